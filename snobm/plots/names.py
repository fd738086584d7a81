"""This module draws the names of traps and patches, each where it cannot be taken for a neighbour's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ..model import Outline, Problem, Shape
from .style import plain

_FEW = 12
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5}  # so that a walk hides no name


def draw_names(axes: Any, problem: Problem, most: int) -> None:
    """Draw each trap's name above it if they are few and have room there, and else within it."""
    named = [body for body, trap in enumerate(problem.traps, start=1) if trap.name]
    up = -1 if problem.is_from_a_picture else 1
    is_above = len(problem.traps) <= _FEW and all(_has_room(problem, body, up) for body in named)
    size = float(np.clip(60 / np.sqrt(len(named) + 1), 2, 7))
    style: Any = {"bbox": _BACKING} if is_above else {"fontsize": size, "va": "center"}
    shapes, children = problem.shapes, problem.nesting.children
    for body in named if len(named) <= most else ():
        place = _top(shapes[body], up) if is_above else _within(shapes[body], [shapes[k] for k in children[body]])
        name = plain(problem.traps[body - 1].name or "")[:40]
        text = axes.annotate(name, place, (0, 3 * is_above), textcoords="offset points", ha="center", **style)
        text.set(zorder=6, in_layout=is_above)
    patches = [(body.geometry, patch) for body in problem.bodies for patch in body.patches or () if patch.name]
    for shape, patch in patches[:_FEW]:
        middle = shape.part(patch.faces).centroids.mean(axis=0) if patch.faces else patch.ball[0]  # type: ignore[attr-defined]
        axes.annotate(plain(patch.name)[:40], middle[:2], (4, 4), textcoords="offset points", color="#9A6A00", zorder=6)


def _shadow(shape: Shape) -> Any:
    """Return a shape as seen along z."""
    return shape.region if isinstance(shape, Outline) and shape.dimension == 2 else shapely.Polygon(shape.ring(32))


def _top(shape: Shape, up: int) -> tuple[float, float]:
    return shape.middle[0], up * (up * shape.ring(32)[:, 1]).max()


def _has_room(problem: Problem, body: int, up: int) -> bool:
    """Return whether no other trap lies between it and a name above it, but for those that hold it or that it holds."""
    shape, chain = problem.shapes[body], problem.nesting.chain
    x, y = _top(shape, up)
    way = shapely.LineString([_within(shape), (x, y + up * 0.02 * problem.shapes[0].extent)])
    others = [k for k in range(len(problem.shapes)) if k not in chain(body) and body not in chain(k)]
    return not any(_shadow(problem.shapes[other]).intersects(way) for other in others)


def _within(shape: Shape, held: Sequence[Shape] = ()) -> tuple[float, float]:
    """Return the point halfway up the longest upright chord through its middle, clear of what it holds if that
    leaves any."""
    x, (low, high) = shape.middle[0], np.array(shape.bounds)[:, 1]
    chords = _shadow(shape) & shapely.LineString([(x, low), (x, high)])
    clear = chords - shapely.union_all([_shadow(inner) for inner in held])
    return x, max(shapely.get_parts(clear if clear.length else chords), key=shapely.length).centroid.y
