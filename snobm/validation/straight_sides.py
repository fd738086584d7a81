"""This module holds shapes with straight sides, on which the layer method's speed is timed and its bias measured."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..model import Positive, Problem, Strict
from ..studies.cases import Case, to_an_error
from ..studies.scales import Scale
from ..transport import DEFAULT_TOLERANCE

L_SHAPE = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]


def _polygon(vertices: Any, **keys: Any) -> dict[str, Any]:
    return {"shape": "polygon", "vertices": np.asarray(vertices).tolist()} | keys


def _rectangle(left: float, bottom: float, right: float, top: float, **keys: Any) -> dict[str, Any]:
    return _polygon([[left, bottom], [right, bottom], [right, top], [left, top]], **keys)


def _round(center: list[float], radius: float, kappa: float, gamma: float, **keys: Any) -> dict[str, Any]:
    shape = {"shape": "disk" if len(center) == 2 else "ball", "center": center, "radius": radius}
    return shape | {"permeability": kappa, "absorption_rate": gamma} | keys


def narrow_escape() -> Problem:
    """Return a square with a window in one side."""
    room = _polygon([[0, 0], [1, 0], [1, 0.45], [1, 0.55], [1, 1], [0, 1]], reactivity=[0, 0, np.inf, 0, 0, 0])
    return Problem(domain=room, start={"uniform": "domain"})


def l_exit() -> Problem:
    """Return an L with one side that absorbs."""
    return Problem(domain=_polygon(L_SHAPE, reactivity=[0, np.inf, 0, 0, 0, 0]), start=[0.5, 1.5])


def wedge() -> Problem:
    """Return a wedge of 5°, with a start at its tip."""
    half = math.tan(math.radians(2.5))
    return Problem(domain=_polygon([[0, 0], [1, -half], [1, half]], reactivity=[0, np.inf, 0]), start=[1e-12, 0])


def ball_in_box() -> Problem:
    """Return a box with a round trap."""
    box = {"shape": "box", "lower": [0, 0, 0], "upper": [1, 1, 1]}
    return Problem(domain=box, traps=[_round([0.4, 0.5, 0.55], 0.2, 3, 10)], start={"uniform": 0})


def pixels() -> Problem:
    """Return the pixels whose centres lie in a disk of radius 15."""
    x, y = np.mgrid[-15:15, -15:15].reshape(2, -1)
    disk = shapely.union_all(shapely.box(x, y, x + 1, y + 1)[np.hypot(x + 0.5, y + 0.5) < 15]).normalize()
    corners = np.array(disk.exterior.coords)[:-1]
    turns = (np.roll(corners, 1, axis=0) != np.roll(corners, -1, axis=0)).all(axis=1)
    return Problem(domain=_polygon(corners[turns]), traps=[_round([-2, 3], 4, 0.25, 0.04)], start={"uniform": 0})


def l_shape() -> Problem:
    """Return an L with rectangular traps."""
    traps = [
        _rectangle(1.3, 0.25, 1.8, 0.75, permeability=5, absorption_rate=20, diffusivity=0.3),
        _rectangle(0.2, 1.3, 0.8, 1.7, permeability=2, bias=0.3, absorption_rate=10, diffusivity=3),
    ]
    return Problem(domain=_polygon(L_SHAPE), traps=traps, start=[0.5, 0.5])


def outline(vertices: int = 200) -> Problem:
    """Return a lobed cell with a round nucleus."""
    angle = np.arange(vertices) * 2 * np.pi / vertices
    radius = 1 + 0.15 * np.cos(3 * angle) + 0.08 * np.sin(5 * angle)
    wall = _polygon(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]))
    return Problem(domain=wall, traps=[_round([0.1, 0], 0.3, 2, 10)], start=[-0.6, 0.2])


def dendrite() -> Problem:
    """Return a dendrite with four sites."""
    sites = {"proximal": (2, 1.9, 0.3), "second": (3.6, 1, 0.25), "third": (5.2, 2, 0.35), "distal": (7.5, 1.3, 0.3)}
    traps = [_round([x, y], r, 0.2, 0.1, bias=0.2, diffusivity=0.02, name=name) for name, (x, y, r) in sites.items()]
    wall = _rectangle(0, 0, 10, 3, diffusivity=0.1, reactivity=[0, np.inf, 0, 0])
    return Problem(domain=wall, traps=traps, start=[0.5, 1.5])


def channel() -> Problem:
    """Return a tilted channel of 1 by 1,000."""
    wall = _polygon([[0, 0], [960, 280], [959.72, 280.96], [-0.28, 0.96]], reactivity=[0, np.inf, 0, np.inf])
    return Problem(domain=wall, start=[383.86, 112.48])


class Shape(NamedTuple):
    """This is one shape of the study, with its reference."""

    problem: Callable[[], Problem]
    reference: str
    spread: float  # about the standard deviation of a guided path's time, over its mean
    survival_at: tuple[float, ...] = ()
    inexact: bool = False  # whether the tolerance sizes most of its steps
    coarser: float = 1  # its standard error over that of the study, where its paths are dear


SHAPES = {
    "narrow escape": Shape(narrow_escape, "fem", 0.38, (0.03, 0.5, 2)),
    "L with an exit": Shape(l_exit, "fem", 0.12, (0.5, 3, 10)),
    "wedge": Shape(wedge, "fem", 0.45, (0.08, 0.2, 0.6)),
    "ball in a box": Shape(ball_in_box, "identity", 0.09),
    "pixels": Shape(pixels, "identity", 0.11, inexact=True),
    "L with two traps": Shape(l_shape, "fem", 0.07, (0.2, 1, 3), inexact=True),
    "outline": Shape(outline, "fem", 0.06, (0.3, 2, 8), inexact=True),
    "dendrite": Shape(dendrite, "fem", 0.12, (20, 100, 300)),
    "channel": Shape(channel, "fem", 0.47, coarser=3),
}


class StraightSides(Strict):
    """This study measures the bias on shapes with straight sides."""

    error: Positive = 1e-4  # the relative standard error to aim at
    tolerances: tuple[Positive, ...] = (1e-2, 3e-3)  # at which the inexact ones run too, to twice that error

    def cases(self, scale: Scale, seed: int) -> Iterator[Case]:
        """Yield the study's cases at this scale."""
        for name in scale.thin(list(SHAPES)):
            shape = SHAPES[name]
            problem, labels = shape.problem(), {"panel": "layer", "name": name, "tolerance": DEFAULT_TOLERANCE}
            case, error = (
                partial(to_an_error, problem=problem, spread=shape.spread, reference=shape.reference),
                self.error * shape.coarser,
            )
            yield case(labels, error=error, survival_at=shape.survival_at)
            for tolerance in scale.thin(self.tolerances) if shape.inexact else ():
                yield case(
                    labels | {"panel": "tolerance", "tolerance": tolerance}, error=2 * error, tolerance=tolerance
                )
