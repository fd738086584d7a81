"""One octree covers all the triangles of a problem. A leaf lists those that meet its cube, once that is padded."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..spatial import Triangles
from .tree import LEAF, with_grids

REACH = 1.125  # the tree covers [−REACH, REACH] on each axis, so no cube's face lies in the face of a box
PADDED = 1.125  # a ray gets at least an eighth of a half side further before it needs another leaf
DEEPEST = 20
_FEW, _LARGE = 8, 20_000  # triangles in a leaf, and in a tree so large that its leaves take twice as many
_OF_TRIANGLE = 0.4  # the least half side of a crowded leaf, over the root of the area of its triangles
_COARSEST, _SPARSE = 4, 5  # depths: of a leaf that has triangles, and down to which an empty one is split if near some
_SPARE = 4e-6  # more padding than any rounding can use up
_BATCH = 200_000  # pairs of a cell and a triangle
CORNERS = np.array(list(np.ndindex(2, 2, 2))) * 2 - 1


class Octree(NamedTuple):
    """These are an octree's nodes, and for each leaf its cube and the triangles that it lists."""

    nodes: np.ndarray  # as those of a `Forest`
    grid_bits: int
    centers: np.ndarray
    halves: np.ndarray
    counts: np.ndarray
    listed: np.ndarray  # the triangles of each leaf in turn
    clear: np.ndarray  # from an empty leaf's centre to the nearest triangle
    nearest: np.ndarray  # that triangle, or else one of those listed


def planes_of(surface: Triangles) -> np.ndarray:
    """Return for each triangle four rows (n, d), such that n·x − d is the height over its plane, and then the
    distance in from the edge that faces each of its corners."""
    corners, normals = surface.corners, surface.normals
    starts = np.roll(corners, -1, axis=1)
    inwards = np.cross(normals[:, None], np.roll(corners, -2, axis=1) - starts)
    planes = np.empty((len(surface), 4, 4))
    planes[:, 0, :3], planes[:, 1:, :3] = normals, inwards / np.linalg.norm(inwards, axis=2, keepdims=True)
    planes[:, 0, 3] = np.einsum("ti,ti->t", normals, corners[:, 0])
    planes[:, 1:, 3] = np.einsum("tki,tki->tk", planes[:, 1:, :3], starts)
    return planes


def build_octree(
    surface: Triangles,
    kinds: np.ndarray,
    smallest: np.ndarray,
    is_too_large: Callable[[np.ndarray, float, np.ndarray], np.ndarray],
) -> Octree:
    """Return the octree of some triangles, each of which is of one of some `kinds`.

    A cell that has triangles of two is split down to the `smallest` half side that any asks for. Otherwise it is
    split until it has few, or is smaller than they are, as at the hub of a fan. It is also split where
    `is_too_large(centers, half side, distances to the triangles)` says so.
    """
    sorter, sizes = _Sorter(surface), np.sqrt(surface.areas)
    centers, cell, triangle = np.zeros((1, 3)), np.zeros(len(surface), np.int64), np.arange(len(surface))
    few = _FEW * (1 + (len(surface) > _LARGE))
    nodes: list[np.ndarray] = []
    leaves: list[tuple[np.ndarray, ...]] = []
    node_count, leaf_count = 1, 0
    for depth in range(DEEPEST + 1):
        half, counts = REACH / 2**depth, np.bincount(cell, minlength=len(centers))
        full, firsts = counts > 0, (np.cumsum(counts) - counts)[counts > 0]
        clear, nearest = np.zeros(len(centers)), np.zeros(len(centers), np.int64)
        clear[~full], nearest[~full], _ = surface.nearest(centers[~full])
        splits = (clear < 5 * half) & (depth < np.where(full, _COARSEST, _SPARSE))
        if full.any():
            nearest[full], own = triangle[firsts], kinds[triangle]
            crowded = (counts[full] > few) & (
                half > _OF_TRIANGLE * np.add.reduceat(sizes[triangle], firsts) / counts[full]
            )
            mixed = np.minimum.reduceat(own, firsts) != np.maximum.reduceat(own, firsts)
            splits[full] |= crowded | (mixed & (half > np.minimum.reduceat(smallest[triangle], firsts)))
        splits[~splits] = is_too_large(centers[~splits], half, clear[~splits])
        splits &= depth < DEEPEST
        stays, rank = ~splits, np.cumsum(splits) - 1
        nodes.append(np.where(stays, LEAF + leaf_count + np.cumsum(stays) - 1, node_count + 8 * rank))
        own_leaves = centers[stays], np.full(stays.sum(), half), counts[stays], triangle[stays[cell]]
        leaves.append((*own_leaves, clear[stays], nearest[stays]))
        node_count, leaf_count = node_count + 8 * splits.sum(), leaf_count + stays.sum()
        if not splits.any():
            break
        cell, triangle = sorter.into_children(centers[splits], half, rank[cell[splits[cell]]], triangle[splits[cell]])
        centers = (centers[splits, None] + half / 2 * CORNERS).reshape(-1, 3)
    bits = int(np.clip(np.log2(leaf_count) / 3 + 1.5, 1, min(depth, 7)))
    with_grid, _ = with_grids(np.concatenate(nodes), np.array([bits]), 3)
    return Octree(with_grid, bits, *map(np.concatenate, zip(*leaves, strict=True)))


class _Sorter:
    """A triangle may be kept in a cube that it only comes close to, but is never left out of one that it meets."""

    def __init__(self, surface: Triangles) -> None:
        corners = surface.corners
        self.low, self.high, self.planes = corners.min(axis=1), corners.max(axis=1), planes_of(surface)

    def into_children(
        self, centers: np.ndarray, half: float, cell: np.ndarray, triangle: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the pairs of a child cube and a triangle that may meet, sorted by cube."""
        parts = [
            self._batch(centers, half / 2, cell[first : first + _BATCH], triangle[first : first + _BATCH])
            for first in range(0, len(cell) + 1, _BATCH)
        ]
        cell, triangle = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(cell, kind="stable")
        return cell[order], triangle[order]

    def _batch(
        self, centers: np.ndarray, half: float, cell: np.ndarray, triangle: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        reach, middle = PADDED * half + _SPARE, centers[cell]
        low, high = self.low[triangle] - middle, self.high[triangle] - middle
        x, y, z = np.stack([(low <= side + reach) & (high >= side - reach) for side in (-half, half)]).transpose(
            2, 1, 0
        )
        pair, child = np.nonzero((x[:, :, None, None] & y[:, None, :, None] & z[:, None, None, :]).reshape(-1, 8))
        # The box of a triangle that is small beside the cube says enough.
        meets, large = np.ones(len(pair), bool), np.flatnonzero(((high - low).max(axis=1) > half)[pair])
        planes, point = self.planes[triangle[pair[large]]], middle[pair[large]] + half * CORNERS[child[large]]
        heights = np.einsum("pki,pi->pk", planes[..., :3], point) - planes[..., 3]
        room = reach * (abs(planes[..., :3]) @ np.ones(3))
        meets[large] = (heights >= -room).all(axis=1) & (heights[:, 0] <= room[:, 0])
        return cell[pair[meets]] * 8 + child[meets], triangle[pair[meets]]
