"""Among packed disks or balls, the height of a layer depends on the direction from the centre.

One height all round would be that of the narrowest gap. But a layer may overlap a neighbour, so long as that is many
heights away from the particle. So each sphere is cut into sectors, and a table has the tallest rung for each.
"""

from collections import defaultdict
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...geometry import Arrangement, Sphere, distance_to
from ...jit import F32, U32, Value, Vector, minimum
from ..core import Primitive
from .shells import LEVELS

_CUTS = {2: 64, 3: 16}  # of each coordinate of a direction but the last, whose sign counts too
_SIDEWAYS = 4.0  # the least distance to an overlap, in heights. The overlap begins as a cusp, so it may be that near
_FEWEST, _LEAST_SHARE = 10, 0.1  # of the spheres that must be crowded, for the tables to pay
_MOST_OTHER_FACES = 64
_BATCH = 2**22


class Crowd(NamedTuple):
    """These are the primitives whose layers go by sectors."""

    members: np.ndarray
    room: np.ndarray  # |ln(top/R)| that the faces other than their neighbours allow
    rungs: np.ndarray  # for each member and sector; past the last rung where none fits


def sector(direction: Vector) -> Value:
    """Return the sector of a direction, within a kernel. It is found on the octahedron |x| + |y| + |z| = 1."""
    cuts, number = _CUTS[len(direction)], (direction[-1] < 0.0).to(U32)
    parts = [part.to(F32) for part in direction]
    scale = (cuts / 2) / sum(map(abs, parts[1:]), abs(parts[0]))
    for part in parts[:-1]:
        number = number * cuts + minimum(abs(part * scale + cuts / 2), cuts - 0.5).to(U32)
    return number


@cache
def sectors(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the middle direction of each sector, and its angle from the farthest corner."""
    cuts = _CUTS[dimension]
    sign, *cells = np.indices([2] + [cuts] * (dimension - 1)).reshape(dimension, -1)

    def direction(shares: Any) -> np.ndarray:
        first = (np.transpose(cells) + shares) * (2 / cuts) - 1
        whole = np.column_stack([first, np.maximum(1 - abs(first).sum(axis=1), 0) * (1 - 2 * sign)])
        return whole / np.linalg.norm(whole, axis=1, keepdims=True)

    middles = direction(0.5)
    cosines = [(direction(corner) * middles).sum(axis=1) for corner in product((0, 1), repeat=dimension - 1)]
    return middles, np.arccos(np.min(cosines, axis=0).clip(-1, 1))


def find_crowd(
    arrangement: Arrangement, primitives: list[Primitive], room: np.ndarray, heights: np.ndarray, thinnest: float
) -> Crowd:
    """Return the crowd, among the primitives whose `room` is not NaN. `heights` are those of the rungs."""
    balls, others = defaultdict[int, list[int]](list), defaultdict[int, dict[Any, None]](dict)
    for k, primitive in enumerate(primitives):
        if primitive.is_met and not primitive.cap:
            if isinstance(primitive.face.surface, Sphere) and primitive.radius > 0:
                balls[primitive.side.region].append(k)
            else:
                others[primitive.side.region][primitive.face] = None
    found = [(np.empty(0, int), np.empty(0), np.empty((0, len(sectors(arrangement.dimension)[0])), np.uint32))]
    for region, own in balls.items():
        is_tight = room[own] < heights[2]
        if is_tight.sum() < max(_FEWEST, _LEAST_SHARE * len(own)) or len(others[region]) > _MOST_OTHER_FACES:
            continue
        centers, radii = (np.array([getattr(primitives[k], key) for k in own], float) for key in ("start", "radius"))
        gaps = [0.9 * (distance_to(face.surface, centers) - radii) for face in others[region]]
        if period := arrangement.period:  # only the images within the margin are known
            depths = np.minimum(centers - period.bounds[0], period.bounds[1] - centers).min(axis=1) - radii
            gaps.append(np.maximum(depths + period.margin, period.margin / (_SIDEWAYS + 1)))
        allowed = np.minimum(np.log1p(np.min([np.inf * radii, *gaps], axis=0).clip(0) / radii), heights[0])
        chosen = np.flatnonzero((allowed >= thinnest) & (allowed > room[own]))
        found.append((np.array(own)[chosen], allowed[chosen], _rungs(centers, radii, heights)[chosen]))
    return Crowd(*map(np.concatenate, zip(*found, strict=True)))


def _rungs(centers: np.ndarray, radii: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return for each sphere and sector how many of the rungs come too near to an overlap."""
    from scipy.spatial import KDTree

    near = KDTree(centers).query_ball_point(centers, radii * (np.exp(heights[0]) + 1.1))
    larger, smaller = np.repeat(np.arange(len(near)), list(map(len, near))), np.concatenate(near)
    own, other = np.unique(np.hstack([[larger, smaller], [smaller, larger]])[:, np.tile(larger != smaller, 2)], axis=1)
    (middles, widths), ways = sectors(centers.shape[1]), centers[other] - centers[own]
    apart, tops = np.linalg.norm(ways, axis=1, keepdims=True), np.outer(radii[own], np.exp(heights))
    # As in `keep_clear`, a top stays two cells from the centre of a neighbour, however small that is.
    sizes = np.maximum(radii[other, None], tops * heights * (2 / LEVELS))
    reach = np.minimum(tops, np.sqrt(np.maximum(apart**2 - sizes**2, radii[own, None] ** 2)))
    angles = np.arccos(((reach**2 + apart**2 - sizes**2) / (2 * reach * apart)).clip(-1, 1)) + _SIDEWAYS * heights
    angles, rungs = np.where(tops + sizes > apart, angles, -np.inf), np.zeros((len(radii), len(middles)), np.uint32)
    pairs = np.flatnonzero(angles[:, 0] > 0)
    for some in np.array_split(pairs, 1 + len(pairs) * len(middles) * len(heights) // _BATCH):
        away = np.arccos((ways[some] / apart[some] @ middles.T).clip(-1, 1)) - widths
        np.maximum.at(rungs, own[some], (away[:, None] < angles[some, :, None]).sum(axis=1, dtype=np.uint32))
    return rungs
