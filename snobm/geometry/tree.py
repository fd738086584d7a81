"""This module builds quadtrees or octrees whose leaves each name the few primitives nearest to them."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

TREE_BITS, TREE_REACH, LEAF = 30, 2.0, 2**31  # a tree reaches twice as far as its region's bounds
FAR = 1e6
_BATCH = 100_000  # pairs of cell and primitive held at once
_MANY_PIECES, _GRID_CELLS = 20_000, 2**22  # beyond these, memory counts for more than the last of the speed


class Forest(NamedTuple):
    """These are the nodes and the leaves of a tree for each region."""

    nodes: np.ndarray  # first each tree's uniform grid; each entry is LEAF + a leaf, or where a node's children begin
    grids: np.ndarray  # where each tree's begins
    grid_bits: np.ndarray
    candidates: np.ndarray
    clear: np.ndarray  # from anywhere in the leaf to any primitive that is not a candidate
    other: np.ndarray  # the same, for primitives of a surface other than the nearest one's


def build_forest(
    distance: Callable[[np.ndarray, np.ndarray], np.ndarray], owners: np.ndarray, primitives: np.ndarray,
    shapes: np.ndarray, middles: np.ndarray, halves: np.ndarray, slots: int, finest: float = 0.0,
) -> Forest:  # fmt: skip
    """Return a tree for each region.

    Each of `primitives` belongs to the tree in `owners`, which ascend. `distance(points, primitives)` is taken pair by
    pair, and `shapes[primitive]` is a primitive's surface.

    A cell is split until the primitives that it leaves out are several times farther than its own corners. Near a
    boundary its candidates then include the nearest, and far from one `clear` loses little of a ball's radius.

    Among overlapping solids a distance may be negative, and a cell that is buried is not split. Many of their surfaces
    may nearly coincide, so neither is one whose corners are within `finest` of its centre.
    """
    count, dimension = middles.shape
    margin = float(slots) if len(primitives) < _MANY_PIECES else min(slots, 2.5)
    margin = 2.0 if finest else margin
    corners = np.array(list(itertools.product((-0.5, 0.5), repeat=dimension)))
    children: list[tuple[np.ndarray, np.ndarray]] = []
    leaves: list[tuple[np.ndarray, ...]] = []
    node_count, leaf_count, depths = count, 0, np.zeros((count, TREE_BITS + 1), int)
    # Each task is some cells of one depth, with every primitive that can still matter to each.
    tasks = [(0, np.arange(count), np.arange(count), middles, owners, primitives)]
    while tasks:
        depth, ids, tree, centers, cell, primitive = tasks.pop()
        if len(cell) > _BATCH and len(ids) > 1:
            cut = np.searchsorted(cell, half_way := max(cell[len(cell) // 2], 1))
            tasks.append((depth, ids[:half_way], tree[:half_way], centers[:half_way], cell[:cut], primitive[:cut]))
            tasks.append(
                (depth, ids[half_way:], tree[half_way:], centers[half_way:], cell[cut:] - half_way, primitive[cut:])
            )
            continue
        half = halves[tree] * (TREE_REACH / 2**depth)
        corner = half * np.sqrt(dimension)
        apart = distance(centers[cell], primitive)
        first = np.searchsorted(cell, np.arange(len(ids)))
        nearest, reach, other = _nearest(apart, cell, first, primitive, shapes, slots)
        done = (reach >= margin * corner) | (depth == TREE_BITS)
        if finest:
            done |= (corner <= finest) | (np.minimum.reduceat(apart, first) < -corner)
        bounds = [np.maximum(bound - corner, corner)[done].astype(np.float32) for bound in (reach, other)]
        leaves.append((nearest[done].astype(np.uint32), *bounds))
        rank = np.cumsum(~done) - 1
        entries = np.where(done, LEAF + leaf_count + np.cumsum(done) - 1, node_count + rank * len(corners))
        children.append((ids, entries))
        leaf_count, node_count = leaf_count + done.sum(), node_count + (~done).sum() * len(corners)
        np.add.at(depths[:, depth], tree[done], 1)
        if done.all():
            continue

        # A child's centre is half a `corner` away, so over all later splits no distance moves by more than one.
        foreign = shapes[primitive] != shapes[nearest[:, 0]][cell]
        limit = np.where(foreign, np.maximum(reach, other)[cell], reach[cell]) + 2 * corner[cell]
        keep, parents, way = ~done[cell] & (apart <= limit), np.flatnonzero(~done), np.arange(len(corners))[:, None]
        tasks.append((
            depth + 1, (entries[parents] + way).ravel(), np.tile(tree[parents], len(corners)),
            (centers[parents] + half[parents, None] * corners[:, None]).reshape(-1, dimension),
            (rank[cell[keep]] + len(parents) * way).ravel(), np.tile(primitive[keep], len(corners)),
        ))  # fmt: skip

    nodes = np.empty(node_count, np.uint32)
    for ids, entries in children:
        nodes[ids] = entries
    usual = np.argmax(depths.cumsum(axis=1) >= 0.95 * depths.sum(axis=1, keepdims=True), axis=1)
    cells = depths.sum(axis=1) * np.clip(_GRID_CELLS / leaf_count, 2, 64)
    bits = np.minimum(usual, np.minimum(18 // dimension + 1, np.log2(cells) // dimension)).astype(int)
    return Forest(*with_grids(nodes, bits, dimension), bits, *map(np.concatenate, zip(*leaves, strict=True)))


def _nearest(
    apart: np.ndarray, cell: np.ndarray, first: np.ndarray, primitive: np.ndarray, shapes: np.ndarray, slots: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return for each cell its nearest primitives, and the distances of the next one and of the next of another
    shape."""
    left, nearest = apart.copy(), []
    for _ in range(slots):
        least = np.minimum.reduceat(left, first)
        best = np.minimum.reduceat(np.where(left == least[cell], np.arange(len(left)), len(left)), first)
        nearest.append(primitive[best])
        left[best] = FAR
    foreign = np.where(shapes[primitive] != shapes[nearest[0]][cell], left, FAR)
    return np.column_stack(nearest), np.minimum.reduceat(left, first), np.minimum.reduceat(foreign, first)


def with_grids(nodes: np.ndarray, bits: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes, with a uniform grid in front of each tree.

    The first nodes are the roots. Put each tree's first levels in front as one uniform grid, so that most searches
    take one read. Also returns where each grid begins.
    """
    sizes, order = 2 ** (bits * dimension), np.argsort(bits, kind="stable")
    firsts, grids = np.empty(len(bits), int), []
    firsts[order] = np.cumsum(sizes[order]) - sizes[order]
    for levels in np.unique(bits):
        grid = nodes[: len(bits)][bits == levels].reshape(-1, *[1] * dimension)
        for level in range(levels):
            for axis in range(dimension):
                grid = np.repeat(grid, 2, axis + 1)
            child = np.tile(np.arange(2**dimension, dtype=np.uint32).reshape([2] * dimension), [2**level] * dimension)
            branch = grid < LEAF
            grid[branch] = nodes[(grid + child)[branch]]
        grids.append(grid.ravel())
    both = np.concatenate([*grids, nodes]).astype(np.uint32, copy=False)
    both[both < LEAF] += np.uint32(sizes.sum())
    return both, firsts
