"""A quadtree or octree whose leaves each name the few pieces nearest to them."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

TREE_BITS, TREE_REACH, LEAF = 30, 2.0, 2**31  # the tree covers [−2, 2] on each axis
FAR = 1e6
_BATCH = 500_000  # pairs of cell and piece held at once


class Tree(NamedTuple):
    nodes: np.ndarray  # first a uniform grid; each entry is LEAF + a leaf, or where a node's children begin
    grid_bits: int
    candidates: np.ndarray
    clear: np.ndarray  # from anywhere in the leaf to any piece that is not a candidate
    other: np.ndarray  # the same, for pieces of a surface other than the nearest one's


def build_tree(
    distance: Callable[[np.ndarray, np.ndarray], np.ndarray], pieces: np.ndarray, shapes: np.ndarray,
    dimension: int, slots: int,
) -> Tree:  # fmt: skip
    """`distance(points, pieces)` is taken pair by pair, and `shapes[piece]` is a piece's surface.

    A cell is split until the pieces that it leaves out are several times farther than its own corners. Near a boundary
    its candidates then include the nearest piece, and far from one `clear` loses little of a ball's radius.
    """
    margin = float(slots)
    corners = np.array(list(itertools.product((-0.5, 0.5), repeat=dimension)))
    children: list[tuple[np.ndarray, np.ndarray]] = []
    leaves: list[tuple[np.ndarray, ...]] = []
    node_count, leaf_count, depths = 1, 0, [0]
    # Each task is some cells of one depth, with every piece that can still matter to each.
    tasks = [(0, np.zeros(1, int), np.zeros((1, dimension)), np.zeros(len(pieces), int), pieces)]
    while tasks:
        depth, ids, centers, cell, piece = tasks.pop()
        half = TREE_REACH / 2**depth
        corner = half * np.sqrt(dimension)
        apart = distance(centers[cell], piece)
        first = np.searchsorted(cell, np.arange(len(ids)))
        nearest, reach, other = _nearest(apart, cell, first, piece, shapes, slots)
        done = (reach >= margin * corner) | (depth == TREE_BITS)
        bounds = [np.maximum(bound[done] - corner, corner) for bound in (reach, other)]
        leaves.append((nearest[done], *bounds))
        entries = np.where(
            done, LEAF + leaf_count + np.cumsum(done) - 1, node_count + (np.cumsum(~done) - 1) * len(corners)
        )
        children.append((ids, entries))
        leaf_count, node_count = leaf_count + done.sum(), node_count + (~done).sum() * len(corners)
        depths += [depth] * int(done.sum())

        # A child's centre is half a `corner` away, so over all later splits no distance moves by more than one.
        foreign = shapes[piece] != shapes[nearest[cell, 0]]
        keep = ~done[cell] & (apart <= np.where(foreign, np.maximum(reach, other)[cell], reach[cell]) + 2 * corner)
        cell, piece = cell[keep], piece[keep]
        parents, cell = np.unique(cell, return_inverse=True)
        for group in np.array_split(np.arange(len(corners)), len(corners) if len(cell) * len(corners) > _BATCH else 1):
            if len(cell):
                middles = (centers[parents] + half * corners[group, None]).reshape(-1, dimension)
                cells = (cell + len(parents) * np.arange(len(group))[:, None]).ravel()
                tasks.append(
                    (depth + 1, (entries[parents] + group[:, None]).ravel(), middles, cells, np.tile(piece, len(group)))
                )

    nodes = np.empty(node_count, np.int64)
    for ids, entries in children:
        nodes[ids] = entries
    grid_bits = int(
        np.clip(np.quantile(depths, 0.95), 1, min(18 // dimension + 1, np.log2(64 * len(depths)) / dimension))
    )
    return Tree(_with_grid(nodes, grid_bits, dimension), grid_bits, *map(np.concatenate, zip(*leaves, strict=True)))


def _nearest(
    apart: np.ndarray, cell: np.ndarray, first: np.ndarray, piece: np.ndarray, shapes: np.ndarray, slots: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell: its nearest pieces, and the distance of the next piece and of the next of another shape."""
    left, nearest = apart.copy(), []
    for _ in range(slots):
        least = np.minimum.reduceat(left, first)
        best = np.minimum.reduceat(np.where(left == least[cell], np.arange(len(left)), len(left)), first)
        nearest.append(piece[best])
        left[best] = FAR
    foreign = np.where(shapes[piece] != shapes[nearest[0]][cell], left, FAR)
    return np.column_stack(nearest), np.minimum.reduceat(left, first), np.minimum.reduceat(foreign, first)


def _with_grid(nodes: np.ndarray, bits: int, dimension: int) -> np.ndarray:
    """Put the tree's first levels in front of it as one uniform grid, so that most searches take one read."""
    cells = np.indices((2**bits,) * dimension, np.int32).reshape(dimension, -1)
    grid = np.full(cells.shape[1], nodes[0])
    for shift in reversed(range(bits)):
        branch = grid < LEAF
        grid[branch] = nodes[grid[branch] + 2 ** np.arange(dimension)[::-1] @ (cells[:, branch] >> shift & 1)]
    both = np.concatenate([grid, nodes])
    return np.where(both < LEAF, both + len(grid), both)
