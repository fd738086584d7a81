"""A sizing function is the largest radius of a ball that reaches past a mesh, as a continuous function of its centre.

A ray that bounces keeps the equilibrium only if the reverse step is as likely, and so only if both of its ends have the
same radius. Where the radius jumps beside an edge of the mesh, paths are pumped across the jump, and at a neck that
shifts the mean time by far more than the edge's own error. So each limit ρⱼ holds on a plateau of radius aⱼ around its
point xⱼ, and beyond that the radius grows with a bounded slope s, which mesh generators call the gradation:

    ρ(x) = minⱼ [ρⱼ + s·max(0, |x − xⱼ| − aⱼ)].
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...geometry import DEEPEST, REACH
from ...indexing import expanded

# The `meshes` study measures the bias that these leave. Half the gradation doubles a dumbbell's steps.
GRADATION = 0.5
PLATEAU = 2.0  # a plateau's radius over its limit
_LEAF_SIDE = 2.0  # the side of a leaf that resolves the function, over the function there
_NEAR = 2.0  # half sides from a plateau, within which a cube is split for its sake
_LEAF_POINTS = 32
_LEVELS = 3  # limits are rounded to so many values for each factor of 2
_SPARE = 0.1  # of the budget, for each level beyond it
_WORTH = 0.02  # of the steps, that a level beyond it must save
_LARGEST = 2 * REACH


class Limits(NamedTuple):
    """These are segments of a surface, each with the largest radius that it allows.

    A point is a segment of no length.
    """

    starts: np.ndarray
    spans: np.ndarray
    radii: np.ndarray
    areas: np.ndarray  # of the surface that each stands for

    @classmethod
    def joined(cls, parts: list["Limits"]) -> "Limits":
        """Return all the parts' segments, but for those that limit nothing."""
        whole = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return cls(*(column[whole.radii < _LARGEST] for column in whole))


class SizingFunction:
    """It is meant to be interpolated in an octree, which may have about `budget` more cubes along the segments.

    Cubes down to the side `free` are there for the triangles' sake anyway. Where the budget leaves the cubes larger
    than the radius, the plateaus are as wide as the leaves. That costs steps, and no accuracy.
    """

    def __init__(self, limits: Limits, budget: int, free: float) -> None:
        from scipy.spatial import KDTree

        lengths = np.linalg.norm(limits.spans, axis=1)
        tree_of = partial(KDTree, leafsize=_LEAF_POINTS, balanced_tree=False)
        plateaus = np.maximum(PLATEAU * limits.radii, _least_sides(limits, lengths, budget, free) * 3**0.5)
        plateaus = np.where(lengths > 0, plateaus, np.maximum(plateaus, 1.5 * np.sqrt(limits.areas)))
        segment, share = subdivided(lengths, plateaus / 2)
        points = limits.starts[segment] + share[:, None] * limits.spans[segment]
        levels = np.round(np.log2([limits.radii, plateaus]) * _LEVELS).astype(int)
        kinds, kind = np.unique((levels[0] + 1000) * 2000 + levels[1] + 1000, return_inverse=True)
        limit_of, plateau_of = 2 ** ((np.array(np.divmod(kinds, 2000)) - 1000) / _LEVELS)
        groups = [points[kind[segment] == k] for k in range(len(kinds))]
        groups = [own[in_bins(own, plateau / 3)[0]] for own, plateau in zip(groups, plateau_of, strict=True)]
        self._groups = list(zip(limit_of, plateau_of, map(tree_of, groups), strict=True))
        counts = list(map(len, groups))
        self._all = (
            np.repeat(limit_of, counts),
            np.repeat(plateau_of, counts),
            tree_of(np.vstack([points[:0], *groups])),
        )

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return ρ at each point."""
        limits, plateaus, tree = self._all
        if not len(limits):
            return np.full(len(points), _LARGEST)
        apart, nearest = tree.query(points, eps=1, workers=-1)
        radii = np.minimum(limits[nearest] + GRADATION * np.maximum(apart - plateaus[nearest], 0), _LARGEST)
        apart_at_least = apart / 2
        # That is an upper bound, so each group is searched only as far as it could still lower it.
        for limit, plateau, tree in self._groups:
            # No point of the group is much nearer than the nearest of all.
            rows = np.flatnonzero(radii > limit + GRADATION * np.maximum(apart_at_least - plateau, 0))
            octaves = np.ceil(np.log2(plateau + (radii[rows] - limit) / GRADATION))
            for octave in np.unique(octaves):
                own = rows[octaves == octave]
                apart = tree.query(points[own], eps=0.1, distance_upper_bound=1.1 * 2**octave, workers=-1)[0]
                radii[own] = np.minimum(radii[own], limit + GRADATION * np.maximum(apart - plateau, 0))
        return radii

    def is_unresolved(self, centers: np.ndarray, half: float, clear: np.ndarray) -> np.ndarray:
        """Return which cubes are too large to interpolate in. It matters only if a ball can reach a mesh from there."""
        found = np.zeros(len(centers), bool)
        rows, is_near = np.flatnonzero(clear < half * (2 / _LEAF_SIDE + 3**0.5)), np.zeros(len(centers), bool)
        for _, plateau, tree in self._groups:
            if plateau < 1.4 * 3**0.5 * half and len(own := rows[~is_near[rows]]):  # a cube would not fit on it
                reach = plateau + half * _NEAR
                is_near[own] = tree.query(centers[own], eps=0.1, distance_upper_bound=reach, workers=-1)[0] < reach
        radii = self(centers[rows := np.flatnonzero(is_near)])
        found[rows] = (2 * half > _LEAF_SIDE * radii) & (clear[rows] < radii + half * 3**0.5)
        return found


def _least_sides(limits: Limits, lengths: np.ndarray, budget: int, free: float) -> np.ndarray:
    """Return for each segment the side of the smallest cubes of an octree that the budget allows along it,
    or 0 if it allows all that the limits ask for.

    Once the budget is spent, each level has a little more for the least limits, as long as their plateaus cost many
    steps. The steps at a surface go as its area over the radius.
    """
    sides, side, left = np.full(len(lengths), _LARGEST), _LARGEST, float(budget)
    rows, steps = np.argsort(limits.radii, kind="stable"), np.sum(limits.areas / limits.radii)
    for _ in range(DEEPEST):
        rows, side = rows[_LEAF_SIDE * limits.radii[rows] < side], side / 2
        if side < free or left > 0:
            rows = rows[np.cumsum(lengths[rows] / side) <= 20 * budget] if side < free else rows  # more could never fit
            edges = np.flatnonzero(lengths[rows] > 0)
            segment, share = subdivided(lengths[rows[edges]], side)
            own = rows[edges[segment]]
            firsts = in_bins(limits.starts[own] + share[:, None] * limits.spans[own], side)[0]
            cubes = (lengths[rows] == 0) * limits.areas[rows] / side**2
            cubes += np.bincount(edges[segment[firsts]], minlength=len(rows))
            left -= cubes.sum()
        if side < free and left < 0:
            beyond = limits.radii[rows[np.cumsum(cubes) > budget * _SPARE]].min(initial=np.inf)
            rows = rows[limits.radii[rows] < beyond]
            if np.sum((lengths[rows] + side) * side / limits.radii[rows]) < _WORTH * steps:
                break
        if not len(rows):
            break
        sides[rows] = side
    return sides * (left < 0)


def subdivided(lengths: np.ndarray, longest: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Cut each segment into equal parts. Return each part's segment, and the share of that before the part's middle."""
    counts = np.maximum(np.ceil(lengths / longest), 1).astype(int)
    segment, place = expanded(counts)
    return segment, (place + 0.5) / counts[segment]


def in_bins(points: np.ndarray, side: float) -> tuple[np.ndarray, np.ndarray]:
    """Sort points into a grid. Return the first point of each cube that has any, and each point's place among those."""
    cubes = ((points + REACH) / max(side, _LARGEST / 2**20)).astype(np.int64)
    return np.unique(cubes @ [2**42, 2**21, 1], return_index=True, return_inverse=True)[1:]
