"""A kernel descends a quadtree or an octree to the leaf that holds a point."""

from functools import reduce
from typing import Any

from ...geometry import LEAF, TREE_BITS
from ...jit import U32, Registers, Table, Value, Vector, maximum, minimum, point_of, repeat, unmasked, where


def find_leaf(frame: Any, nodes: Table, x: Vector, lanes: Value | None = None) -> Value:
    """Return the leaf that holds a point, in a tree whose cube has this frame."""
    return descend(frame.root, nodes, (x - point_of(frame, x)) * frame.scale, lanes)


def descend(root: Value, nodes: Table, place: Vector, lanes: Value | None = None) -> Value:
    """Return the leaf that holds a place, whose coordinates run from 0 to 2^TREE_BITS.

    A uniform grid gives the first node; from there each level of the tree reads one more bit of each coordinate. If
    only some `lanes` are asked for, the others get leaf 0.
    """
    cells = [minimum(maximum(part, 0.0), 2.0**TREE_BITS - 128).to(U32) for part in place]
    bits, shift = root & 31, TREE_BITS - (root & 31)
    first = nodes[reduce(lambda a, b: (a << bits) + b, (cell >> shift for cell in cells)) + (root >> 5)]
    with unmasked():
        search = Registers(node=U32, shift=U32)
        search.node, search.shift = first if lanes is None else where(lanes, first, LEAF), shift
        with repeat(TREE_BITS) as keep_on:
            branch = search.node < LEAF
            keep_on(branch)
            search.shift = search.shift - branch.to(U32)
            child = reduce(lambda a, b: a * 2 + b, ((cell >> search.shift) & 1 for cell in cells))
            search.node = where(branch, nodes[where(branch, search.node + child, 0)], search.node)
    return search.node - LEAF
