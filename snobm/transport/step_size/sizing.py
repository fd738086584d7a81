"""A sizing function is the largest radius of a ball that reaches past a mesh, as a continuous function of its centre.

A ray that bounces keeps the equilibrium only if the reverse step is as likely, and so only if both of its ends have the
same radius. Where the radius jumps beside an edge of the mesh, paths are pumped across the jump, and at a neck that
shifts the mean time by far more than the edge's own error. So each limit ρⱼ holds on a plateau of radius aⱼ around its
point xⱼ, and beyond that the radius grows with a bounded slope s, which mesh generators call the gradation:

    ρ(x) = minⱼ [ρⱼ + s·max(0, |x − xⱼ| − aⱼ)].
"""

from typing import NamedTuple

import numpy as np

from ...geometry import DEEPEST, REACH

# The `meshes` study measures the bias that these leave. Half the gradation doubles a dumbbell's steps.
GRADATION = 0.5
PLATEAU = 2.0  # a plateau's radius over its limit
_LEAF_SIDE = 2.0  # the side of a leaf that resolves the function, over the function there
_LEVELS = 3  # limits are rounded to so many values for each factor of 2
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

    Where the budget leaves them larger than the radius, the plateaus are as wide as the leaves. That costs steps, and
    no accuracy.
    """

    def __init__(self, limits: Limits, budget: int) -> None:
        from scipy.spatial import KDTree

        lengths = np.linalg.norm(limits.spans, axis=1)
        self.least_side = _least_side(limits, lengths, budget)
        plateaus = np.maximum(PLATEAU * limits.radii, self.least_side * 3**0.5)
        plateaus = np.where(lengths > 0, plateaus, np.maximum(plateaus, 1.5 * np.sqrt(limits.areas)))
        segment, share = subdivided(lengths, plateaus / 2)
        points = limits.starts[segment] + share[:, None] * limits.spans[segment]
        levels = np.round(np.log2([limits.radii, plateaus]) * _LEVELS).astype(int)
        kinds, kind = np.unique((levels[0] + 1000) * 2000 + levels[1] + 1000, return_inverse=True)
        limit_of, plateau_of = 2 ** ((np.array(np.divmod(kinds, 2000)) - 1000) / _LEVELS)
        groups = [points[kind[segment] == k] for k in range(len(kinds))]
        groups = [own[in_bins(own, plateau / 3)[0]] for own, plateau in zip(groups, plateau_of, strict=True)]
        self._groups = list(zip(limit_of, plateau_of, map(KDTree, groups), strict=True))
        counts = list(map(len, groups))
        self._all = np.repeat(limit_of, counts), np.repeat(plateau_of, counts), KDTree(np.vstack([points[:0], *groups]))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return ρ at each point."""
        limits, plateaus, tree = self._all
        if not len(limits):
            return np.full(len(points), _LARGEST)
        apart, nearest = tree.query(points, eps=1, workers=-1)
        radii = np.minimum(limits[nearest] + GRADATION * np.maximum(apart - plateaus[nearest], 0), _LARGEST)
        # That is an upper bound, so each group is searched only as far as it could still lower it.
        for limit, plateau, tree in self._groups:
            rows = np.flatnonzero(radii > limit)
            octaves = np.ceil(np.log2(plateau + (radii[rows] - limit) / GRADATION))
            for octave in np.unique(octaves):
                own = rows[octaves == octave]
                apart = tree.query(points[own], eps=0.1, distance_upper_bound=1.1 * 2**octave, workers=-1)[0]
                radii[own] = np.minimum(radii[own], limit + GRADATION * np.maximum(apart - plateau, 0))
        return radii

    def is_unresolved(self, centers: np.ndarray, half: float, clear: np.ndarray) -> np.ndarray:
        """Return which cubes are too large to interpolate in. It matters only if a ball can reach a mesh from there."""
        found = np.zeros(len(centers), bool)
        if half >= self.least_side:
            rows = np.flatnonzero(clear < half * (2 / _LEAF_SIDE + 3**0.5))
            radii = self(centers[rows])
            found[rows] = (2 * half > _LEAF_SIDE * radii) & (clear[rows] < radii + half * 3**0.5)
        return found


def _least_side(limits: Limits, lengths: np.ndarray, budget: int) -> float:
    """Return the side of the smallest cubes of an octree that the budget allows."""
    side, cubes = _LARGEST, 0.0
    for _ in range(DEEPEST):
        splits = _LEAF_SIDE * limits.radii < side
        edges = np.flatnonzero(splits & (lengths > 0))
        segment, share = subdivided(lengths[edges], side / 2)
        points = limits.starts[edges[segment]] + share[:, None] * limits.spans[edges[segment]]
        cubes += len(in_bins(points, side / 2)[0]) + limits.areas[splits & (lengths == 0)].sum() / (side / 2) ** 2
        if cubes > budget or not splits.any():
            break
        side /= 2
    return side


def subdivided(lengths: np.ndarray, longest: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Cut each segment into equal parts. Return each part's segment, and the share of that before the part's middle."""
    counts = np.maximum(np.ceil(lengths / longest), 1).astype(int)
    segment = np.repeat(np.arange(len(counts)), counts)
    return segment, (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment] + 0.5) / counts[segment]


def in_bins(points: np.ndarray, side: float) -> tuple[np.ndarray, np.ndarray]:
    """Sort points into a grid. Return the first point of each cube that has any, and each point's place among those."""
    cubes = ((points + REACH) / max(side, _LARGEST / 2**20)).astype(np.int64)
    return np.unique(cubes @ [2**42, 2**21, 1], return_index=True, return_inverse=True)[1:]
