"""The census measures the bias of each problem in the gallery, and of the steps that no other study sizes finely."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..files import PROJECT
from ..model import Positive, Problem, Strict, load
from ..studies.cases import Case, to_an_error
from ..studies.scales import Scale

_DISK, _BALL = {"shape": "disk", "radius": 1}, {"shape": "ball", "radius": 1}
_MEMBRANE = {"permeability": 3, "bias": 0.3, "absorption_rate": 8, "diffusivity": 0.5}


def capped_ball(radius: float, reactivity: float) -> tuple[Problem, Problem]:
    """Return a ball with a patch at a pole, and its section. That is a polygon whose solid has the ball's volume."""
    turn = np.linspace(0, np.pi, 201)
    profile = np.column_stack([np.sin(turn), -np.cos(turn)]) * (1 + turn[1] ** 2 / 12)
    ball, section = (
        Problem(
            domain=shape | {"patches": [{"center": [*axis, -1], "radius": radius, "reactivity": reactivity}]},
            start=[*axis, 0.3],
        )
        for shape, axis in [(_BALL, [0, 0]), ({"shape": "polygon", "vertices": profile.round(9)}, [0])]
    )
    return ball, section


def _alone(domain: dict[str, Any], *traps: dict[str, Any], start: Any) -> Callable[[], tuple[Problem, None]]:
    return lambda: (Problem(domain=domain, traps=list(traps), start=start), None)


def _example(name: str) -> tuple[Problem, None]:
    return load(PROJECT / "examples" / f"{name}.yaml"), None


class Entry(NamedTuple):
    """This is one problem of the census, with the problem that is solved for its reference if that is another."""

    problems: Callable[[], tuple[Problem, Problem | None]]
    reference: str
    spread: float  # about the standard deviation of a guided path's time, over its mean
    coarser: float = 1  # its standard error, over that of the study, where its paths are long or its reference rough


_ROUND = {"shape": "disk", "center": [0.3, 0.1], "radius": 0.4}
_GAMMA = {"distribution": "gamma", "a": 4, "scale": 0.25}
ENTRIES = {
    "layers at circles": Entry(
        _alone(_DISK | {"reactivity": 0.5}, _ROUND | _MEMBRANE, start=[-0.5, 0.2]), "series", 0.1
    ),
    "layers at spheres": Entry(
        _alone(_BALL, _BALL | _MEMBRANE | {"center": [0.3, 0.2, -0.1], "radius": 0.4}, start={"uniform": 0}),
        "identity",
        0.2,
    ),
    "bridges in a narrow gap": Entry(
        _alone(_DISK, _ROUND | _MEMBRANE | {"center": [0.595, 0]}, start=[-0.5, 0]), "series", 0.05
    ),
    "bridges at an ellipse": Entry(
        _alone({"shape": "ellipse", "semi_axes": [1.5, 0.6], "reactivity": np.inf}, start=[0.4, 0.2]), "exact", 0.05
    ),
    "bridges at a border with no membrane": Entry(
        _alone(_DISK, _DISK | _MEMBRANE | {"radius": 0.4, "permeability": np.inf}, start=[0.7, 0]), "exact", 0.07
    ),
    "a threshold law": Entry(_alone(_DISK | {"local_time_threshold": _GAMMA}, start=[0.5, 0]), "exact", 0.68),
    "a patch on a circle": Entry(
        _alone(_DISK | {"patches": [{"center": [1, 0], "radius": 0.3, "reactivity": np.inf}]}, start=[0, 0.2]),
        "fem",
        0.09,
    ),
    "a perfect cap on a ball": Entry(partial(capped_ball, 0.6, np.inf), "revolved", 0.09),
    "a reactive cap on a ball": Entry(partial(capped_ball, 0.6, 5), "revolved", 0.08),
    "gallery: dendrite": Entry(partial(_example, "dendrite"), "fem", 0.12),
    "gallery: cell": Entry(partial(_example, "cell"), "fem", 0.06),
    "gallery: narrow escape": Entry(partial(_example, "narrow_escape"), "fem", 0.38),
    "gallery: tissue": Entry(partial(_example, "tissue"), "fem", 0.09),
    "gallery: capsule": Entry(partial(_example, "capsule"), "fem", 0.13),
    "gallery: epithelium": Entry(partial(_example, "epithelium"), "grid", 0.03),
    "gallery: spine": Entry(partial(_example, "spine"), "grid", 0.03, 2),
}


class Census(Strict):
    """This study measures the bias of the MFPT with guided walks."""

    error: Positive = 1e-4  # the relative standard error to aim at

    def cases(self, scale: Scale, seed: int) -> Iterator[Case]:
        """Yield the study's cases at this scale."""
        for name in scale.thin(list(ENTRIES)):
            entry = ENTRIES[name]
            (problem, solved), labels = entry.problems(), {"panel": "layer", "name": name}
            error = self.error * entry.coarser
            yield to_an_error(labels, problem, entry.spread, error, reference=entry.reference, stands_for=solved)
