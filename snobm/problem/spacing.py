"""How far each boundary is from the nearest other one."""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .shapes import Shape

_log = logging.getLogger(__name__)
_FEW = 64  # up to here all pairs are cheaper than importing a tree


class Spacing(NamedTuple):
    """For the wall and then each trap. A gap of 0 or less means that the two touch, cross or nest wrongly."""

    gap: np.ndarray
    neighbour: np.ndarray


def measure_spacing(shapes: Sequence[Shape]) -> Spacing:
    domain, *traps = shapes
    if not traps:
        return Spacing(np.array([np.inf]), np.array([0]))
    _log.info("measuring the gaps between %d shapes", len(shapes))
    is_round = np.array([trap.is_round for trap in traps])
    balls = np.flatnonzero(is_round)
    to_wall, gap, neighbour = np.empty(len(traps)), np.full(len(traps), np.inf), np.zeros(len(traps), int)
    centers = np.array([traps[j].middle for j in balls]).reshape(-1, domain.dimension)
    radii = np.array([traps[j].size for j in balls])
    if len(balls):
        gap[balls], nearest = _between_balls(centers, radii)
        neighbour[balls] = balls[nearest]
        to_wall[balls] = _depth(domain, centers) - radii
    if not is_round.all():
        for j, clearance, others in _from_outlines(shapes, centers, radii, is_round):
            closer = is_round & (others < gap)
            gap[closer], neighbour[closer] = others[closer], j
            to_wall[j], gap[j], neighbour[j] = clearance, others.min(), others.argmin()
    return Spacing(
        np.append(to_wall.min(), np.minimum(gap, to_wall)),
        np.append(to_wall.argmin() + 1, np.where(gap < to_wall, neighbour + 1, 0)),
    )


def _depth(shape: Shape, points: np.ndarray) -> np.ndarray:
    """`Shape.depth`, but a true distance for an ellipse too."""
    if shape.semi_axes:
        shape = Shape.model_construct(shape="polygon", vertices=tuple(map(tuple, shape.ring())))
    return shape.depth(points)


def _between_balls(centers: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = len(radii)
    gap, neighbour = np.empty(count), np.empty(count, int)

    def search(rows: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        apart = np.linalg.norm(centers[rows, None] - centers[candidates], axis=-1)
        gaps = np.where(candidates == rows[:, None], np.inf, apart - radii[rows, None] - radii[candidates])
        gap[rows], neighbour[rows] = gaps.min(axis=1), candidates[np.arange(len(rows)), gaps.argmin(axis=1)]
        return apart.max(axis=1)

    unsure = np.arange(count)
    if count > _FEW:
        from scipy.spatial import KDTree

        # The largest balls can be near while their centres are far, so they are candidates for everyone.
        by_size = np.argsort(radii)
        near = KDTree(centers).query(centers, k=16)
        search(unsure, np.hstack([near[1], np.tile(by_size[-16:], (count, 1))]))
        unsure = np.flatnonzero(near[0][:, -1] - radii - radii[by_size[-17]] < gap)
    for first in range(0, len(unsure), _FEW):
        rows = unsure[first : first + _FEW]
        search(rows, np.tile(np.arange(count), (len(rows), 1)))
    return gap, neighbour


def _from_outlines(
    shapes: Sequence[Shape], centers: np.ndarray, radii: np.ndarray, is_round: np.ndarray
) -> Iterator[tuple[int, float, np.ndarray]]:
    """For each trap that is a polygon or an ellipse: its index, its gap to the wall, and its gap to every trap."""
    import shapely

    domain, *traps = shapes
    cores = np.empty(len(traps), object)
    cores[is_round] = shapely.points(centers)
    cores[~is_round] = [shapely.Polygon(trap.ring(512)) for trap in traps if not trap.is_round]
    padding = np.zeros(len(traps))
    padding[is_round] = radii
    boxes = shapely.envelope(cores)
    for j in np.flatnonzero(~is_round).tolist():
        # Bounding boxes give lower bounds, which are good enough for all outlines but the nearest.
        others = shapely.distance(boxes[j], boxes) - padding
        others[j] = np.inf
        if len(traps) > 1:
            first = others.argmin()
            near = is_round | (others <= shapely.distance(cores[j], cores[first]) - padding[first])
            others[near] = shapely.distance(cores[j], cores[near]) - padding[near]
        to_wall = domain.depth(traps[j].ring(512)).min()
        if to_wall > 0 and not domain.is_round:
            to_wall = shapely.distance(cores[j], shapely.LinearRing(domain.ring()))
        yield j, float(to_wall), others
