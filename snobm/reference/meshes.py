"""This module holds triangle meshes of a 2D arrangement.

They follow every face, and are cut open along each, so that a function on one may jump there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree
from skfem import MeshTri1, MeshTri2

from ..geometry import NOWHERE, Arrangement, Path
from ..indexing import components
from .answer import NotApplicable
from .sizing import Sizes

_TRIES, _MOST_EDGES, _ROUNDING = 20, 20_000, 1e-8


@dataclass
class Mesh:
    """This is a mesh of triangles, which is cut open along the faces."""

    curved: MeshTri2
    region: np.ndarray  # of each triangle
    face: np.ndarray  # of each edge that lies on one
    nodes: np.ndarray  # for the inside and the outside of each such edge: its two ends and its middle, or −1
    twins: np.ndarray  # pairs of those edges that are one, on opposite sides of a periodic cell


def make_mesh(arrangement: Arrangement, fineness: float, periods: np.ndarray) -> Mesh:
    """Return the mesh of an arrangement.

    `fineness` is about the size of a triangle, where nothing asks for smaller ones.
    """
    sizes, lines = Sizes(arrangement, fineness), [_Line(face.surface, face.ends) for face in arrangement.faces]

    def size(points: np.ndarray) -> np.ndarray:
        """Return sizes that are alike on opposite sides, and off the round numbers at which rounding would decide."""
        found = sizes.at(points)
        for period in periods:
            on_side = abs(abs(points @ period) - period @ period / 2) < _ROUNDING
            found[on_side] = (
                np.minimum(
                    found[on_side], sizes.at(points[on_side] - np.outer(np.sign(points[on_side] @ period), period))
                )
                * 1.001
            )
        return found

    for line in lines:
        line.refine(size)
    for _ in range(_TRIES):
        points, edges, face = _boundary(lines)
        if len(edges) > _MOST_EDGES:
            break
        points = np.vstack(
            [points, _interior(points, edges, sizes.at), 4 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])]
        )
        triangles = _anticlockwise(points, Delaunay(points).simplices)
        # The corner at which each edge begins in the triangle on its left, and in that on its right.
        corners = np.array([_find(_edges(triangles), pair) for pair in (edges, edges[:, ::-1])])
        lost = (corners[0] < 0) | (corners[1] < 0)
        twins = _twins(points[edges].mean(axis=1), periods)
        lost[twins] = lost[twins].any(axis=0)
        if not lost.any():
            middles = np.vstack([line.middles() for line in lines])
            regions = np.array([[side.region for side in each.sides] for each in arrangement.faces])[face].T
            return _cut_open(points, triangles, corners, regions, middles, face, twins)
        for f, line in enumerate(lines):
            line.split(lost[face == f])
    raise NotApplicable("needs shapes that are not too close to be meshed")


def _twins(middles: np.ndarray, periods: np.ndarray) -> np.ndarray:
    pairs = [np.empty((2, 0), int)]
    for period in periods:
        lower, upper = (
            np.flatnonzero(abs(middles @ period - sign * period @ period / 2) < _ROUNDING) for sign in (-1, 1)
        )
        across = middles @ period[::-1]
        if len(lower) != len(upper) or not np.allclose(
            np.sort(across[lower]), np.sort(across[upper]), 0, 100 * _ROUNDING
        ):
            raise NotApplicable("needs a cell whose opposite sides can be meshed alike")
        pairs.append(np.array([own[np.argsort(across[own])] for own in (lower, upper)]))
    return np.hstack(pairs)


class _Line:
    """This is a face, as the places along it at which the mesh has a vertex."""

    def __init__(self, surface: Any, ends: tuple[int, int] | None) -> None:
        self.at, self.places, self.ends = surface.at, surface.knots, ends
        self.corners = self.places if isinstance(surface, Path) else self.places[[0, -1] if ends else []]

    def middles(self) -> np.ndarray:
        """Return the middle of each edge."""
        return self.at((self.places[:-1] + self.places[1:]) / 2)

    def lengths(self) -> np.ndarray:
        """Return the length of each edge."""
        return np.linalg.norm(np.diff(self.at(self.places), axis=0), axis=1)

    def refine(self, size: Callable[[np.ndarray], np.ndarray]) -> None:
        """Split edges until none is longer than the size at its middle."""
        while (long := self.lengths() > size(self.middles())).any():
            self.split(long)

    def split(self, chosen: np.ndarray) -> None:
        """Split edges in the middle; but beside a corner at a power of two from it, so that all faces that meet
        there match."""
        first, last, length = self.places[:-1][chosen], self.places[1:][chosen], self.lengths()[chosen]
        from_first, from_last = np.isin(first, self.corners), np.isin(last, self.corners)
        shell = 2 ** np.round(np.log2(length / 2)) / length
        share = np.where(from_first == from_last, 0.5, np.where(from_first, shell, 1 - shell))
        self.places = np.union1d(self.places, first + share * (last - first))


def _boundary(lines: list[_Line]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the vertices on faces, the edges between them, and each edge's face."""
    points: list[np.ndarray] = []
    junctions: dict[int, int] = {}
    edges = []
    for line in lines:
        own, count = line.at(line.places), sum(len(part) for part in points)
        numbers = count + np.arange(len(own))
        numbers[[0, -1]] = (
            [junctions.setdefault(end, numbers[k]) for end, k in zip(line.ends, (0, -1), strict=True)]
            if line.ends
            else count
        )
        points.append(own)
        edges.append(np.column_stack([numbers[:-1], numbers[1:]]))
    used, numbers = np.unique(np.vstack(edges), return_inverse=True)
    return (
        np.vstack(points)[used],
        numbers.reshape(-1, 2),
        np.repeat(np.arange(len(lines)), [len(part) for part in edges]),
    )


def _interior(boundary: np.ndarray, edges: np.ndarray, size: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return the centres of a quadtree's cells, but for those that would crowd an edge."""
    ends = boundary[edges]
    tree, lengths = KDTree(ends.mean(axis=1)), np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    lower, upper = boundary.min(axis=0), boundary.max(axis=0)
    centers, side, found = np.array([[0.013, 0.007]]), 2.1, []
    while len(centers):
        centers = centers[((centers + side > lower) & (centers - side < upper)).all(axis=1)]
        distance, near = tree.query(centers, k=[1, 2, 3])
        done = side <= np.minimum(size(centers), (1.5 * lengths[near] + 0.7 * distance).min(axis=1))
        found.append(centers[done & (distance > 0.75 * np.maximum(lengths[near], 0.7 * side)).all(axis=1)])
        centers = (centers[~done, None] + side / 4 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])).reshape(-1, 2)
        side /= 2
    return np.vstack(found)


def _anticlockwise(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    a, b, c = (points @ [1, 1j])[triangles.T]
    return np.where(((c - a) * (b - a).conj()).imag[:, None] > 0, triangles, triangles[:, ::-1]).astype(np.int64)


def _edges(triangles: np.ndarray) -> np.ndarray:
    """Row 3t + k runs from corner k of triangle t to the next."""
    return np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=-1).reshape(-1, 2)


def _find(pairs: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the row of each wanted pair, or −1."""
    keys, sought = (part.astype(np.int64) @ [2**31, 1] for part in (pairs, wanted))
    order = np.argsort(keys)
    rows = order[np.searchsorted(keys, sought, sorter=order).clip(max=len(keys) - 1)]
    return np.where(keys[rows] == sought, rows, -1)


def _next(corners: np.ndarray) -> np.ndarray:
    return corners - corners % 3 + (corners + 1) % 3


def _cut_open(
    points: np.ndarray,
    triangles: np.ndarray,
    corners: np.ndarray,
    regions: np.ndarray,
    middles: np.ndarray,
    face: np.ndarray,
    twins: np.ndarray,
) -> Mesh:
    """Triangles are joined only across edges that are on no face. Each group so joined lies in one region."""
    edges = _edges(triangles)
    twin = _find(edges, edges[:, ::-1])
    twin[corners.ravel()] = -1
    joined = np.flatnonzero(twin >= 0)
    group = components(len(triangles), joined // 3, twin[joined] // 3)
    of_group = np.full(group.max() + 1, NOWHERE)
    of_group[group[corners.ravel() // 3]] = regions.ravel()
    region, vertex = of_group[group], components(len(edges), joined, _next(twin[joined]))
    kept = np.repeat(region != NOWHERE, 3)
    _, first, vertex[kept] = np.unique(vertex[kept], return_index=True, return_inverse=True)
    straight = MeshTri1(points[triangles.ravel()[kept][first]].T.copy(), vertex[kept].reshape(-1, 3).T.copy())
    curved = MeshTri2.from_mesh(straight)

    # The outside's edge runs the other way, so its ends are swapped back.
    ends = np.array([[corners[0], _next(corners[0])], [_next(corners[1]), corners[1]]])
    nodes = np.full((2, 3, len(face)), -1)
    for side, met in enumerate(regions != NOWHERE):
        pairs = vertex[ends[side][:, met]]
        between = straight.nvertices + _find(np.sort(straight.facets, axis=0).T, np.sort(pairs, axis=0).T)
        nodes[side][:, met] = *pairs, between
        curved.doflocs[:, between] = middles[met].T  # so that the geometry's error is of fourth order
    return Mesh(curved, region[region != NOWHERE], face, nodes, twins)
