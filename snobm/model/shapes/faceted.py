"""A faceted shape is one that the walk meets as triangles: a mesh, a cylinder, or a mesh with its periodic images."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ...spatial import Triangles
from .base import Shape


class Faceted(Shape, ABC):
    """This is what a closed surface of triangles encloses."""

    @property
    @abstractmethod
    def facets(self) -> Triangles:
        """Return its triangles, each of which faces outwards."""

    @property
    def seams(self) -> list[tuple[int, float]]:
        """Return the axis and the level of each plane in which its `facets` may have the shape on both sides."""
        return []

    @cached_property
    def seeds(self) -> np.ndarray:
        """Return a point of each connected part of the surface."""
        return self.facets.centroids[np.unique(self.facets.triangle_parts(), return_index=True)[1]]

    @property
    def dimension(self) -> int:
        """Return 2 or 3."""
        return 3

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return lower and upper corner of the bounding box."""
        return self.facets.bounds[0], self.facets.bounds[1]

    @property
    def volume(self) -> float:
        """Return its volume, which in 2D is its area."""
        return self.facets.volume

    @property
    def surface(self) -> float:
        """Return the area of its boundary, which in 2D is a length."""
        return float(self.facets.areas.sum())

    def reach(self, point: np.ndarray) -> float:
        """Return the distance from a point to the farthest of its own."""
        return float(np.linalg.norm(self.facets.vertices - point, axis=1).max())

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point lies inside."""
        return self.facets.holds(points)

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return distance from the boundary, positive inside."""
        return self.facets.nearest(points)[0].reshape(points.shape[:-1]) * np.where(self.holds(points), 1, -1)

    def on_faces(self, faces: tuple[int, ...], points: np.ndarray) -> np.ndarray:
        """Return whether each point of its boundary lies on one of these triangles, as they were given."""
        raise ValueError(f"a {self.shape} has no faces to choose from; give center and radius")

    def cover(self) -> np.ndarray:
        """Return boxes that hold it, and do not overlap."""
        return self.facets.cover()

    def ring(self, count: int = 0) -> np.ndarray:
        """Return the convex hull of its shadow."""
        from scipy.spatial import ConvexHull

        shadow = self.facets.vertices[:, :2]
        return shadow[ConvexHull((shadow - self.middle[:2]) / self.extent).vertices]
