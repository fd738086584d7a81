"""This module sizes the steps among all the faces that are made of triangles."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...geometry import CORNERS, DEEPEST, REACH, Octree
from ...indexing import grouped
from ...spatial import Triangles
from .mesh_edges import Boundary, Rates, shape_limits
from .sizing import Limits, SizingFunction

_PROBES, _FEWEST_PROBES = 16_000, 400  # for all the meshes, and for each
_FINE_LEAVES = 12_000  # that the sizing function may ask for at edges, and one more for every eight triangles


class Sheet(NamedTuple):
    """This is a face of triangles, with what sizes the steps at it."""

    surface: Triangles
    shells: tuple[int, int]  # behind it and in front; see `queries.faults`
    sides: tuple[Rates | None, ...]
    body: int
    size: float
    gap: float
    shortest: float  # of the maximum radii that its rates allow, which only matters beside other faces
    is_uniform: bool  # whether that is its maximum radius all over, and on both sides


def sizing_function(sheets: list[Sheet], tolerance: float, within: np.ndarray) -> SizingFunction:
    """Return the sizing function for the limits of each region's boundary, as far as that is `within` a box."""
    boundaries = defaultdict[Any, list[tuple[Triangles, Rates]]](list)
    for sheet in sheets:
        for shell, rates, surface in zip(
            sheet.shells, sheet.sides, (sheet.surface, sheet.surface.turned()), strict=True
        ):
            if rates:  # a mesh that touches nothing is measured by itself
                boundaries[shell, sheet.body if sheet.gap else None].append((surface, rates))
    whole, limits = sum(sheet.surface.areas.sum() for sheet in sheets), []
    for parts in boundaries.values():
        boundary = Boundary.of(parts)
        probes = max(int(_PROBES * boundary.surface.areas.sum() / whole), _FEWEST_PROBES)
        limits += shape_limits(boundary, probes * (1 + len(boundary.surface) // 200_000), tolerance, within)
    count = sum(len(sheet.surface) for sheet in sheets)
    return SizingFunction(Limits.joined(limits), _FINE_LEAVES + count // 8, free=(whole / count) ** 0.5)


def kinds_of(sheets: list[Sheet]) -> np.ndarray:
    """Return a number for each face, which is the same for those that allow the same radius everywhere."""
    numbers: dict[Any, int] = {}
    keys = [sheet.shortest if sheet.is_uniform else (k,) for k, sheet in enumerate(sheets)]
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def at_corners(sizing: SizingFunction, sheets: list[Sheet], tree: Octree, owner: np.ndarray) -> np.ndarray:
    """Return the maximum radius at the eight corners of each leaf.

    A kernel knows the rates of the leaf's `owner` alone. So a ball keeps clear of a face of any other kind, unless it
    is small enough for that one's rates.
    """
    unit, weights = 2 * REACH / 2**DEEPEST, np.array([2**42, 2**21, 1])
    lowest = np.round((tree.centers - tree.halves[:, None] + REACH) / unit).astype(np.int64) @ weights
    keys = lowest[:, None] + np.outer(np.round(2 * tree.halves / unit).astype(np.int64), (CORNERS > 0) @ weights)
    keys, nodes = np.unique(keys, return_inverse=True)
    points, nodes, diagonal = (
        keys[:, None] // weights % 2**21 * unit - REACH,
        nodes.reshape(-1, 8),
        3**0.5 * tree.halves,
    )
    max_radii, kinds = sizing(points)[nodes], kinds_of(sheets)
    if not kinds.any():
        return max_radii
    longest = np.array([max(side.max_radius for side in sheet.sides if side) for sheet in sheets])
    max_radii = np.minimum(max_radii, longest[owner, None])
    reach = max_radii.max(axis=1) + diagonal
    leaves = np.flatnonzero(tree.clear < reach)
    leaves, farthest = leaves[np.argsort(tree.centers[leaves, 0], kind="stable")], reach[leaves].max()
    along = tree.centers[leaves, 0]
    for kind, own in enumerate(grouped(kinds)):
        surface, shortest = Triangles.joined([sheets[k].surface for k in own]), sheets[own[0]].shortest
        near = leaves[slice(*along.searchsorted(surface.bounds[:, 0] + [-farthest, farthest]))]
        near = near[(kinds[owner[near]] != kind) & (shortest + diagonal[near] < reach[near])]
        near = near[np.linalg.norm(tree.centers[near] - tree.centers[near].clip(*surface.bounds), axis=1) < reach[near]]
        near = near[surface.nearest(tree.centers[near])[0] < reach[near] + diagonal[near]]
        used, places = np.unique(nodes[near], return_inverse=True)
        apart = surface.nearest(points[used])[0][places.reshape(-1, 8)] - diagonal[near, None]
        max_radii[near] = np.minimum(max_radii[near], np.maximum(apart, shortest))
    return max_radii
