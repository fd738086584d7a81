"""A guide's rough solution is a quadratic in each leaf of a tree. Each region has its own tree, so it may jump."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..geometry import LEAF, TREE_BITS, with_grids
from ..jit import F32, Tables, Value, Vector, axes, point_of, records
from ..transport import Particle
from ..transport.queries.lookup import descend

_KEPT_BITS = 18  # of each number, so that the last digits of a solver seldom change the table
_GRID_BITS = {2: 9, 3: 6}  # of the uniform grid in front of a tree, at most


class Leaves(NamedTuple):
    """These are boxes that do not overlap within one tree. They are in the order of their trees, and then Morton's."""

    trees: np.ndarray
    origins: np.ndarray  # in whole coordinates, which run to 2^bits
    sizes: np.ndarray
    bits: int
    lower: np.ndarray  # the point at which whole coordinates are 0
    unit: np.ndarray  # the length of one on each axis


def quadratic_tables(
    leaves: Leaves, tree_of: np.ndarray, centers: np.ndarray, values: np.ndarray, gradients: np.ndarray,
    hessians: np.ndarray,
) -> Tables:  # fmt: skip
    """Return the tables of a quadratic about the centre of each leaf, for each of the columns on the last axis.

    `tree_of` has each region's tree, or −1 for a region that no path reaches.
    """
    columns, names = dict[str, np.ndarray](), "xyz"[: centers.shape[1]]
    for k in range(values.shape[1]):
        columns |= {f"u{k}": values[:, k]} | axes(gradients[..., k], f"u{k}")
    for k in range(values.shape[1]):
        for i, j in combinations_with_replacement(range(len(names)), 2):
            columns[f"u{k}{names[i]}{names[j]}"] = hessians[:, i, j, k]
    used, trees = np.unique(leaves.trees, return_inverse=True)
    nodes, roots = _forest(leaves._replace(trees=trees))
    frame = axes(leaves.lower[None]) | axes(2.0 ** (TREE_BITS - leaves.bits) / leaves.unit[None], "scale_")
    return {
        "guide_frame": records(**frame),
        "guide_trees": records(root=roots[used.searchsorted(tree_of).clip(max=len(used) - 1)]),
        "guide_nodes": nodes,
        "guide": records(
            **axes(centers),
            width=leaves.sizes * leaves.unit.mean(),
            **{name: rounded(column) for name, column in columns.items()},
        ),
    }


def rounded(numbers: np.ndarray) -> np.ndarray:
    """Return them with fewer bits, beside their usual size too, since one that should be 0 is all rounding."""
    numbers = np.nan_to_num(numbers).clip(-1e15, 1e15)
    exponents = np.frexp(np.maximum(abs(numbers), np.quantile(abs(numbers), 0.75)))[1] - _KEPT_BITS
    return np.ldexp(np.round(np.ldexp(numbers, -exponents)), exponents) + 0.0


def _forest(leaves: Leaves) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and each tree's root. Where a tree has no leaf, a neighbour in Morton's order stands in."""
    dimension, counts = leaves.origins.shape[1], np.bincount(leaves.trees)
    children, rows, node = 2**dimension, np.arange(len(leaves.trees)), leaves.trees
    levels, count, total = [], len(counts), 0
    for level in range(leaves.bits + 1):
        # `rows` are the leaves at this level or below, and `node` is that of each among this level's `count`.
        firsts = node.searchsorted(np.arange(count))
        is_empty = (found := node[firsts.clip(max=len(rows) - 1)]) != np.arange(count)
        is_astray = (firsts == len(rows)) | (found // children != np.arange(count) // children)
        nearest = rows[firsts - (is_empty & is_astray)]
        splits, total = ~is_empty & (leaves.sizes[nearest] < 2 ** (leaves.bits - level)), total + count
        ranks = np.cumsum(splits) - 1
        levels.append(np.where(splits, total + children * ranks, LEAF + nearest))
        rows, node, count = rows[splits[node]], node[splits[node]], children * splits.sum()
        if not count:
            break
        child = (leaves.origins[rows] >> leaves.bits - level - 1 & 1) @ 2 ** np.arange(dimension)[::-1]
        node = ranks[node] * children + child
    spare = 4 if len(counts) <= 16 else 2
    bits = np.minimum(np.log2(counts) / dimension + spare, min(level, _GRID_BITS[dimension])).astype(int)
    nodes, grids = with_grids(np.concatenate(levels), bits, dimension)
    return nodes, grids * 32 + bits


class Quadratics:
    """These are the quadratics of each column, near a point of a region."""

    def __init__(self, particle: Particle, x: Vector, region: Value, columns: int) -> None:
        tables, frame, names = particle.tables, particle.tables.guide_frame[0], "xyz"[: len(x)]
        x = Vector(part.to(F32) for part in x)
        place = Vector(a * b for a, b in zip(x - point_of(frame, x), point_of(frame, x, "scale_"), strict=True))
        row = tables.guide[descend(tables.guide_trees[region].root, tables.guide_nodes, place)]
        self.offset, self.width = x - point_of(row, x), row.width
        self.terms = [
            (
                getattr(row, f"u{k}"),
                point_of(row, x, f"u{k}"),
                [Vector(getattr(row, f"u{k}{min(i, j)}{max(i, j)}") for j in names) for i in names],
            )
            for k in range(columns)
        ]

    def value(self) -> Vector:
        """Return their values at the point."""
        half = self.offset * 0.5
        return Vector(u + (Vector(row.dot(half) for row in h) + g).dot(self.offset) for u, g, h in self.terms)

    def linear_value(self) -> Vector:
        """Return their values to first order, for which less of the table is read."""
        return Vector(g.dot(self.offset) + u for u, g, _ in self.terms)

    def slope(self, move: Vector) -> Vector:
        """Return their changes to first order, for this move from the point."""
        move = Vector(part.to(F32) for part in move)
        return Vector((Vector(row.dot(self.offset) for row in h) + g).dot(move) for _, g, h in self.terms)

    def change(self, isotropic: Vector, skew: Vector | None) -> Vector:
        """Return the part of their change whose mean is zero, for a move of two parts; see `Scatter`."""
        jump = Vector(part.to(F32) for part in isotropic)
        move, square = jump + Vector(part.to(F32) for part in skew) if skew else jump, jump.dot(jump) * (1 / len(jump))
        changes = []
        for _, g, h in self.terms:
            bend = Vector(row.dot(jump) for row in h).dot(jump) - sum((row[k] for k, row in enumerate(h)), 0.0) * square
            changes.append(bend * 0.5 + (Vector(row.dot(self.offset) for row in h) + g).dot(move))
        return Vector(changes)
