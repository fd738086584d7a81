"""Several layers ask the same things of a surface of triangles. The searches are libigl's."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

_SCALE = 1e4  # libigl overlooks triangles whose area is under 10⁻⁶, so it is given a larger copy
_ASKEW = np.array([0.5257311, 0.3141593, 0.7905694])  # a direction in which no mesh lines up its edges
_CANDIDATES = 400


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

    @cached_property
    def digest(self) -> str:
        """Return a SHA-256 of its arrays."""
        return hashlib.sha256(self.vertices.tobytes() + self.indices.tobytes()).hexdigest()

    @property
    def corners(self) -> np.ndarray:
        """Return the three corners of each triangle."""
        return self.vertices[self.indices]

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

    @cached_property
    def part_volumes(self) -> np.ndarray:
        """Return the volume of each connected part of the surface.

        A cavity's is negative. Where bodies were cut to make their union, the pieces are not joined, so all open parts
        count as one.
        """
        part = self.vertex_parts()[self.indices[:, 0]]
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
        tree, vertices = self._search
        squares, triangles, feet = tree.squared_distance(vertices, self.indices, self._enlarged(points))
        return np.sqrt(squares) / self._zoom, triangles, feet / self._zoom + self.bounds[0]

    def first_met(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return for each ray how far it goes, and the triangle that it meets; or infinity and −1."""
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

    def cover(self) -> np.ndarray:
        """Return boxes that hold it: its bounds, or if it fills little of them, the columns of a grid cut to its
        height."""
        (low, high), corners = self.bounds, self.corners
        if self.volume > 0.1 * np.prod(high - low):
            return self.bounds[None]
        count = int(np.clip(np.sqrt(len(self)), 16, 256))
        side, (floor, ceiling) = (high - low)[:2] / count, np.multiply.outer([np.inf, -np.inf], np.ones((count, count)))
        bottom, top = corners.min(axis=1), corners.max(axis=1)
        first, last = (((end - low)[:, :2] / side).astype(int).clip(0, count - 1) for end in (bottom, top))
        spans = last - first + 1
        triangle = np.repeat(np.arange(len(self)), spans.prod(axis=1))
        within = np.arange(len(triangle)) - np.searchsorted(triangle, triangle)
        column = tuple(first[triangle].T + np.divmod(within, spans[triangle, 1]))
        np.minimum.at(floor, column, bottom[triangle, 2])
        np.maximum.at(ceiling, column, top[triangle, 2])
        used = ceiling > floor
        corner = low[:2] + np.argwhere(used) * side
        return np.stack([np.column_stack([corner, floor[used]]), np.column_stack([corner + side, ceiling[used]])], 1)

    def section(self, level: float) -> np.ndarray:
        """Return the segments in which the plane z = level cuts it."""
        corners = self.corners[np.ptp((self.vertices[:, 2] > level)[self.indices].astype(int), axis=1) > 0]
        after = np.roll(corners, -1, axis=1)
        cut = (corners[..., 2] > level) != (after[..., 2] > level)
        a, b = corners[cut], after[cut]
        return (a + (b - a) * ((level - a[:, 2]) / (b - a)[:, 2])[:, None])[:, :2].reshape(-1, 2, 2)


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return for each of so many nodes the number of its connected part, given the pairs that are joined."""
    from scipy import sparse

    joins = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return sparse.csgraph.connected_components(joins, directed=False)[1]
