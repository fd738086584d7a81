"""Several layers ask the same things of a surface of triangles. The searches are libigl's."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from .indexing import components, distinct_rows

_SCALE = 1e4  # libigl overlooks triangles whose area is under 10⁻⁶, so it is given a larger copy
_ASKEW = np.array([0.5257311, 0.3141593, 0.7905694])  # a direction in which no mesh lines up its edges
_CANDIDATES, _MOST_COLUMNS = 400, 512


class Triangles:
    """These are vertices, and the triangles between them.

    Once mended, each runs anticlockwise as seen from outside.
    """

    def __init__(self, vertices: np.ndarray, indices: np.ndarray) -> None:
        self.vertices, self.indices = np.ascontiguousarray(vertices, float), np.ascontiguousarray(indices, np.int64)

    def __len__(self) -> int:
        return len(self.indices)

    @classmethod
    def joined(cls, parts: list["Triangles"]) -> "Triangles":
        """Return several surfaces as one."""
        firsts = np.cumsum([0, *(len(part.vertices) for part in parts)])
        indices = [part.indices + first for part, first in zip(parts, firsts, strict=False)]
        return parts[0] if len(parts) == 1 else cls(np.vstack([part.vertices for part in parts]), np.vstack(indices))

    @classmethod
    def of_box(cls, bounds: np.ndarray) -> "Triangles":
        """Return the twelve triangles of a box."""
        corners = np.where(np.array(list(np.ndindex(2, 2, 2))), bounds[1], bounds[0])
        quads = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
        return cls(corners, np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]))

    @classmethod
    def of_ball(cls, center: np.ndarray, radius: float, sides: int = 96) -> "Triangles":
        """Return a polyhedron with a ball's volume, and so many sides around its equator."""
        from manifold3d import Manifold

        solid = Manifold.sphere(1.0, sides)
        made, scale = solid.to_mesh64(), radius * (4 / 3 * np.pi / solid.volume()) ** (1 / 3)
        return cls(center + scale * made.vert_properties[:, :3], made.tri_verts)

    @classmethod
    def of_corners(cls, corners: np.ndarray) -> "Triangles":
        """Return the triangles that have these corners. Equal corners become one vertex."""
        vertices, indices, _ = distinct_rows(corners.reshape(-1, 3) + 0.0)
        return cls(vertices, indices.reshape(-1, 3))

    @staticmethod
    def packed(parts: list["Triangles"]) -> dict[str, np.ndarray]:
        """Return several surfaces as arrays for the cache."""
        vertices = np.vstack([np.empty((0, 3)), *(part.vertices for part in parts)])
        indices = np.vstack([np.empty((0, 3)), *(part.indices for part in parts)]).astype(np.int32)
        ends = np.cumsum(np.reshape([(len(part.vertices), len(part)) for part in parts], (-1, 2)), axis=0, dtype=int)
        return {"vertices": vertices, "indices": indices, "ends": ends}

    @classmethod
    def unpacked(cls, arrays: dict[str, np.ndarray]) -> list["Triangles"]:
        """Return the surfaces that were `packed`."""
        vertices, indices = map(np.split, (arrays["vertices"], arrays["indices"]), arrays["ends"].T)
        return list(map(cls, vertices[:-1], indices[:-1]))

    def as_manifold(self) -> Any:
        """Return it for Manifold's booleans. That is empty unless each edge has two triangles."""
        from manifold3d import Manifold, Mesh64

        return Manifold(Mesh64(np.array(self.vertices, float), np.array(self.indices, np.uint64)))

    def part(self, chosen: np.ndarray) -> "Triangles":
        """Return some of its triangles, with only the vertices that they use."""
        used, indices = np.unique(self.indices[chosen], return_inverse=True)
        return Triangles(self.vertices[used], indices.reshape(-1, 3))

    def turned(self, chosen: Any = True) -> "Triangles":
        """Return it with all or some of its triangles facing the other way."""
        return Triangles(self.vertices, np.where(np.reshape(chosen, (-1, 1)), self.indices[:, [0, 2, 1]], self.indices))

    @cached_property
    def digest(self) -> str:
        """Return a SHA-256 of its arrays."""
        return hashlib.sha256(self.vertices.tobytes() + self.indices.tobytes()).hexdigest()

    @property
    def corners(self) -> np.ndarray:
        """Return the three corners of each triangle."""
        return self.vertices[self.indices]

    @property
    def centroids(self) -> np.ndarray:
        """Return the centroid of each triangle."""
        a, b, c = self.indices.T
        return (self.vertices[a] + self.vertices[b] + self.vertices[c]) / 3

    @cached_property
    def bounds(self) -> np.ndarray:
        """Return the lower and upper corners of its bounding box."""
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])

    @cached_property
    def vector_areas(self) -> np.ndarray:
        """Return each triangle's area times its normal."""
        a, b, c = self.corners.transpose(1, 0, 2)
        return np.cross(b - a, c - a) / 2

    @cached_property
    def areas(self) -> np.ndarray:
        """Return each triangle's area."""
        return np.linalg.norm(self.vector_areas, axis=1)

    @cached_property
    def normals(self) -> np.ndarray:
        """Return each triangle's unit normal."""
        return self.vector_areas / np.maximum(self.areas, 1e-300)[:, None]

    @property
    def cones(self) -> np.ndarray:
        """Return the signed volume between each triangle and the middle."""
        return (
            np.einsum("ij,ij->i", self.vertices[self.indices[:, 0]] - self.bounds.mean(axis=0), self.vector_areas) / 3
        )

    @cached_property
    def volume(self) -> float:
        """Return the volume that it encloses."""
        return float(self.cones.sum())

    def vertex_parts(self) -> np.ndarray:
        """Return for each vertex the number of its connected part."""
        return components(len(self.vertices), self.indices[:, [0, 0]].ravel(), self.indices[:, 1:].ravel())

    def triangle_parts(self) -> np.ndarray:
        """Return for each triangle the number of its connected part."""
        return self.vertex_parts()[self.indices[:, 0]]

    @cached_property
    def part_volumes(self) -> np.ndarray:
        """Return the volume of each connected part of the surface.

        A cavity's is negative. Where bodies were cut to make their union, the pieces are not joined, so all open parts
        count as one.
        """
        part = self.triangle_parts()
        gaps = np.linalg.norm([np.bincount(part, self.areas * axis) for axis in self.normals.T], axis=0)
        part[gaps[part] > 1e-9 * np.bincount(part, self.areas)[part]] = -1
        return np.bincount(np.unique(part, return_inverse=True)[1], self.cones)

    def points_at(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return points of the unit cube, mapped onto the surface so that even ones stay even. Also their triangles."""
        total = np.cumsum(self.areas)
        chosen = np.searchsorted(total, shares[:, 0] * total[-1]).clip(0, len(self) - 1)
        u, v = np.where(shares[:, 1:].sum(axis=1, keepdims=True) > 1, 1 - shares[:, 1:], shares[:, 1:]).T[..., None]
        a, b, c = self.vertices[self.indices[chosen]].transpose(1, 0, 2)
        return a + u * (b - a) + v * (c - a), chosen

    @cached_property
    def _zoom(self) -> float:
        return _SCALE / np.ptp(self.bounds, axis=0).max()

    def _enlarged(self, points: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((np.reshape(points, (-1, 3)) - self.bounds[0]) * self._zoom)

    @cached_property
    def _search(self) -> tuple[Any, np.ndarray]:
        import igl

        tree, vertices = igl.AABB(), self._enlarged(self.vertices)
        tree.init(vertices, self.indices)
        return tree, vertices

    def __getstate__(self) -> dict[str, Any]:
        return {"vertices": self.vertices, "indices": self.indices}  # the search tree cannot be pickled

    def nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return for each point the distance, the nearest triangle, and the nearest point."""
        if not (points.size and len(self)):
            return np.full(points.size // 3, np.inf), np.zeros(points.size // 3, int), points.reshape(-1, 3)
        tree, vertices = self._search
        squares, triangles, feet = tree.squared_distance(vertices, self.indices, self._enlarged(points))
        return np.sqrt(squares) / self._zoom, triangles, feet / self._zoom + self.bounds[0]

    def first_met(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return for each ray how far it goes, and the triangle that it meets; or infinity and −1."""
        if not (origins.size and len(self)):
            return np.full(origins.size // 3, np.inf), np.full(origins.size // 3, -1)
        tree, vertices = self._search
        met, reach, _ = tree.intersect_ray_first(vertices, self.indices, self._enlarged(origins), directions.copy())
        return np.where(met < 0, np.inf, reach / self._zoom), met

    def widths(self, points: np.ndarray, ways: np.ndarray) -> np.ndarray:
        """Return how far rays go from points of the surface before they meet it again, up to its extent."""
        extent = np.ptp(self.bounds, axis=0).max()
        return self.first_met(points + 1e-6 * extent * ways, ways)[0].clip(1e-6 * extent, extent)

    def all_met(self, origins: np.ndarray, directions: np.ndarray) -> list[list[int]]:
        """Return for each ray all the triangles that it meets."""
        tree, vertices = self._search
        hits = tree.intersect_ray(vertices, self.indices, self._enlarged(origins), directions.copy())
        return [[hit[0] for hit in ray] for ray in hits]

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point lies inside. A ray from within first meets a triangle from behind."""
        met = self.first_met(points, np.tile(_ASKEW, (points.size // 3, 1)))[1]
        return ((met >= 0) & (self.normals[met] @ _ASKEW > 0)).reshape(points.shape[:-1])

    def gap_to_sphere(self, center: np.ndarray, radius: float) -> float:
        """It is negative if the sphere has some of the surface on each side."""
        return float(
            max(self.nearest(center)[0][0] - radius, radius - np.linalg.norm(self.vertices - center, axis=1).max())
        )

    def gap_to(self, other: "Triangles") -> float:
        """Return the gap to another surface.

        From some points of each, the search goes to and fro between the two, down to a least distance.
        """
        gap = np.inf
        for own, far in [(self, other), (other, self)]:
            points = own.vertices[:: 1 + len(own.vertices) // _CANDIDATES]
            least = np.inf
            for turn in range(30):
                apart, _, feet = (own if turn % 2 else far).nearest(points)
                if apart.min() > least * (1 - 1e-6):
                    break
                points, least = feet[np.argsort(apart)[:8]], apart.min()
            gap = min(gap, least)
        return float(gap)

    def crossing_pairs(self, other: "Triangles | None" = None) -> np.ndarray:
        """Return triangles that cut or touch: one of each surface, or else two of this one that are no neighbours."""
        from igl import predicates

        zoom = 2.0 ** round(np.log2(self._zoom))  # which moves no vertex off any plane
        if other is None:
            return predicates.find_self_intersections(self.vertices * zoom, self.indices)[1].reshape(-1, 2)
        found = predicates.find_intersections(
            self.vertices * zoom, self.indices, other.vertices * zoom, other.indices, True
        )
        return found[1].reshape(-1, 2)

    def heights(self, pairs: np.ndarray) -> np.ndarray:
        """Return for pairs of triangles the height of each corner of each over the plane of the other."""
        corners = self.vertices[self.indices[pairs]]
        return np.einsum("pkij,pkj->pki", corners - corners[:, ::-1, :1], self.normals[pairs[:, ::-1]])

    def cover(self) -> np.ndarray:
        """Return boxes that hold it: its bounds, or if it fills little of them, pieces of the columns of a grid."""
        (low, high), corners = self.bounds, self.corners
        if self.volume > 0.1 * np.prod(high - low):
            return self.bounds[None]
        bottom, top = corners.min(axis=1), corners.max(axis=1)
        counts = np.clip((high - low)[:2] * self.areas.sum() / (2 * self.volume), 4, _MOST_COLUMNS).astype(int)
        while np.sum(np.prod((top - bottom)[:, :2] / (high - low)[:2] * counts + 1, axis=1)) > 8 * len(self) + 2e6:
            counts = (counts + 1) // 2
        side = (high - low)[:2] / counts
        first, last = (((end - low)[:, :2] / side).astype(int).clip(0, counts - 1) for end in (bottom, top))
        spans = last - first + 1
        triangle = np.repeat(np.arange(len(self)), spans.prod(axis=1))
        within = np.arange(len(triangle)) - np.searchsorted(triangle, triangle)
        column = (first[triangle] + np.transpose(np.divmod(within, spans[triangle, 1]))) @ [counts[1], 1]
        # The columns are set end to end, so that one pass merges the heights of the triangles in each.
        pitch = 2 * (high - low)[2]
        starts, ends = (column * pitch + end[triangle, 2] - low[2] for end in (bottom, top))
        order = np.argsort(starts)
        column, starts, ends = column[order], starts[order], np.maximum.accumulate(ends[order])

        def points(rows: np.ndarray, share: float, heights: np.ndarray) -> np.ndarray:
            across = (np.transpose(np.divmod(column[rows], counts[1])) + share) * side
            return low + np.column_stack([across, heights - column[rows] * pitch])

        gaps = np.flatnonzero(starts[1:] > ends[:-1])
        is_inner = (column[gaps] == column[gaps + 1]) & self.holds(
            points(gaps, 0.5, (ends[gaps] + starts[gaps + 1]) / 2)
        )
        firsts, lasts = np.append(0, gaps[~is_inner] + 1), np.append(gaps[~is_inner], len(ends) - 1)
        return np.stack([points(firsts, 0, starts[firsts]), points(lasts, 1, ends[lasts])], axis=1)

    def section(self, level: float) -> np.ndarray:
        """Return the segments in which the plane z = level cuts it."""
        corners = self.corners[np.ptp((self.vertices[:, 2] > level)[self.indices].astype(int), axis=1) > 0]
        after = np.roll(corners, -1, axis=1)
        cut = (corners[..., 2] > level) != (after[..., 2] > level)
        a, b = corners[cut], after[cut]
        return (a + (b - a) * ((level - a[:, 2]) / (b - a)[:, 2])[:, None])[:, :2].reshape(-1, 2, 2)


def spiral(count: int) -> np.ndarray:
    """Return so many evenly spread unit vectors, on the Fibonacci spiral."""
    height, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    return np.column_stack([*np.sqrt(1 - height**2) * [np.cos(turn), np.sin(turn)], height])
