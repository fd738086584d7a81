"""This module says how far each boundary is from the nearest other one."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..cache import cached_arrays
from ..errors import logger
from .nesting import FEW, Nesting
from .shapes import Faceted, Outline, Round, Shape
from .solids import MESH_GAP, gap_to_mesh, margin_within

_SOURCES = ("spatial.py", "indexing.py", "model")


class Spacing(NamedTuple):
    """These are the gaps on either side of the wall, and then of each trap.

    All its gaps are 0 if it touches another.
    """

    inner: np.ndarray  # to what it holds
    outer: np.ndarray
    neighbour: np.ndarray  # the nearest, on either side

    @property
    def gap(self) -> np.ndarray:
        """Return the smaller gap of each."""
        return np.minimum(self.inner, self.outer)


def measure_spacing(shapes: Sequence[Shape], nesting: Nesting) -> Spacing:
    """Return the gaps between these shapes."""
    if len(nesting.meshed) < 2:
        return _measured(shapes, nesting)
    key = [shape.digest for shape in shapes], nesting.parent, sorted(nesting.partners)
    return Spacing(**cached_arrays(key, _SOURCES, lambda: _measured(shapes, nesting)._asdict()))


def _measured(shapes: Sequence[Shape], nesting: Nesting) -> Spacing:
    logger.info("measuring the gaps between %d shapes", len(shapes))
    gaps, neighbours = np.full((2, len(shapes)), np.inf), np.zeros((2, len(shapes)), int)
    for parent, children in nesting.children.items():
        held = [shapes[child] for child in children]
        # What touches has no gap, so the search is only for the sake of the others.
        is_wanted = np.array([child not in nesting.partners for child in children])
        is_idle = parent in nesting.partners or parent in nesting.meshed
        to_parent = _to_container(shapes[parent], held, is_wanted | (not is_idle))
        between, sibling = _among(held, is_wanted)
        gaps[0, parent], neighbours[0, parent] = to_parent.min(), children[to_parent.argmin()]
        if 0 in nesting.partners.get(parent, ()):
            to_parent = np.minimum(to_parent, _to_container(shapes[0], held, is_wanted))
        gaps[1, children] = np.minimum(between, to_parent)
        neighbours[1, children] = np.where(between < to_parent, np.array(children)[sibling], parent)
    neighbour = np.where(gaps[0] < gaps[1], neighbours[0], neighbours[1])
    for body, partners in nesting.partners.items():
        gaps[:, body], neighbour[body] = 0, min(partners)
    for body, shape in nesting.meshed.items():  # meshes may also touch at points and along lines
        gaps[:, body] = gaps[:, body] if gaps[:, body].min() > MESH_GAP * shape.size else 0
    inner, outer = np.maximum(gaps, 0)
    return Spacing(inner, outer, neighbour)


def _balls(shapes: Sequence[Shape]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return which are round, and those ones' centres and radii."""
    is_round = np.array([isinstance(shape, Round) for shape in shapes])
    balls = [shape for shape in shapes if isinstance(shape, Round)]
    centers = np.array([ball.middle for ball in balls]).reshape(-1, shapes[0].dimension)
    return is_round, centers, np.array([ball.radius for ball in balls])


def _to_container(container: Shape, shapes: Sequence[Shape], is_wanted: np.ndarray) -> np.ndarray:
    (is_round, centers, radii), gaps = _balls(shapes), np.full(len(shapes), np.inf)
    if len(radii):
        gaps[is_round] = container.distance(centers) - radii
    others = [shapes[k] for k in np.flatnonzero(is_wanted & ~is_round).tolist()]
    if container.dimension == 3:
        gaps[is_wanted & ~is_round] = [margin_within(shape, container) for shape in others]
    elif others:
        lines = shapely.shortest_line(_border(container, 2048), [_border(shape, 512) for shape in others])
        gaps[is_wanted & ~is_round] = shapely.length(lines)
    return gaps


def _border(shape: Shape, count: int) -> Any:
    return shape.border if isinstance(shape, Outline) else shapely.LinearRing(shape.ring(count))


def _among(shapes: Sequence[Shape], is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each one's gap to the nearest other, and which that is."""
    is_round, centers, radii = _balls(shapes)
    balls, gap, neighbour = np.flatnonzero(is_round), np.full(len(shapes), np.inf), np.zeros(len(shapes), int)
    if len(balls):
        gap[balls], nearest = _between_balls(centers, radii)
        neighbour[balls] = balls[nearest]
    if len(shapes) > 1 and is_wanted.any() and not is_round.all():
        for own, other, apart in (_from_outlines if shapes[0].dimension == 2 else _from_boxes)(shapes, is_wanted):
            closer = apart < gap[own]
            gap[own[closer]], neighbour[own[closer]] = apart[closer], other[closer]
    return gap, neighbour


def _between_balls(centers: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = len(radii)
    gap, neighbour = np.empty(count), np.empty(count, int)

    def search(rows: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        apart = np.linalg.norm(centers[rows, None] - centers[candidates], axis=-1)
        gaps = np.where(candidates == rows[:, None], np.inf, apart - radii[rows, None] - radii[candidates])
        gap[rows], neighbour[rows] = gaps.min(axis=1), candidates[np.arange(len(rows)), gaps.argmin(axis=1)]
        return apart.max(axis=1)

    unsure = np.arange(count)
    if count > FEW:
        from scipy.spatial import KDTree

        # The largest balls can be near while their centres are far, so they are candidates for everyone.
        by_size = np.argsort(radii)
        near = KDTree(centers).query(centers, k=16)
        search(unsure, np.hstack([near[1], np.tile(by_size[-16:], (count, 1))]))
        unsure = np.flatnonzero(near[0][:, -1] - radii - radii[by_size[-17]] < gap)
    for first in range(0, len(unsure), FEW):
        rows = unsure[first : first + FEW]
        search(rows, np.tile(np.arange(count), (len(rows), 1)))
    return gap, neighbour


def _from_outlines(shapes: Sequence[Shape], is_wanted: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Return some of the shapes, a neighbour of each, and the gaps.

    The nearest is among them, unless both are round.
    """
    is_round, centers, radii = _balls(shapes)
    disks, outlines = np.flatnonzero(is_round), np.flatnonzero(~is_round)
    asked = outlines[is_wanted[outlines]]
    borders = np.array([_border(shape, 64 if isinstance(shape, Round) else 512) for shape in shapes], object)
    (own, other), apart = shapely.STRtree(borders).query_nearest(borders[asked], None, True, True, False)
    own = asked[own]
    chosen = is_round[other]
    nearest = np.searchsorted(disks, other[chosen])
    apart[chosen] = shapely.distance(borders[own[chosen]], shapely.points(centers[nearest])) - radii[nearest]
    yield own, other, apart
    (own, other), apart = shapely.STRtree(borders[outlines]).query_nearest(
        shapely.points(centers), None, True, False, False
    )
    yield disks[own], outlines[other], apart - radii[own]


def _from_boxes(shapes: Sequence[Shape], is_wanted: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Return the same in 3D, where a ball is a box of no size with a margin."""
    is_round, centers, radii = _balls(shapes)
    (lower, upper), padding = np.array([shape.bounds for shape in shapes]).transpose(1, 0, 2), np.zeros(len(shapes))
    meshes = np.array([isinstance(shape, Faceted) for shape in shapes])
    lower[is_round], upper[is_round], padding[is_round] = centers, centers, radii
    for j in np.flatnonzero(~is_round).tolist():
        others = np.linalg.norm(np.maximum(np.maximum(lower - upper[j], lower[j] - upper), 0), axis=1) - padding
        others[j], least = np.inf, np.inf
        for k in np.argsort(others).tolist() if meshes.any() and is_wanted[j] else ():  # a mesh is farther than its box
            if others[k] >= least:
                break
            others[k] = gap_to_mesh(shapes[j], shapes[k]) if meshes[j] or meshes[k] else others[k]
            least = min(least, others[k])
        for k in np.flatnonzero(is_round & (others <= 10 * padding)).tolist() if meshes[j] else ():
            others[k] = gap_to_mesh(shapes[j], shapes[k])
        yield np.flatnonzero(is_round), np.full(len(radii), j), others[is_round]
        yield np.array([j]), others.argmin(keepdims=True), others.min(keepdims=True)
