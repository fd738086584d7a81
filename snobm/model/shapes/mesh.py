"""A mesh is a shape in 3D."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import field_serializer, field_validator, model_validator

from ...io.limits import MAX_TRIANGLES
from ...spatial import Triangles
from .base import Shape


class Mesh(Shape):
    """This is what a closed surface of triangles encloses. It is kept as it was given, and used as it is mended."""

    names = ("mesh",)
    vertices: Any
    triangles: Any  # each has the places of three vertices, from 0

    @field_validator("vertices", "triangles")
    @classmethod
    def _rows_of_three(cls, rows: Any, info: Any) -> np.ndarray:
        most = MAX_TRIANGLES * (3 if info.field_name == "vertices" else 1)
        if hasattr(rows, "__len__") and len(rows) > most:
            raise ValueError(f"there are {len(rows):,}; the limit is {most:,}")
        try:
            array = np.array(rows, float)
        except (TypeError, ValueError):
            array = np.empty(0)
        if array.ndim != 2 or array.shape[1] != 3 or not len(array) or not (abs(array) < 1e100).all():
            raise ValueError("a mesh needs rows of three finite numbers")
        if info.field_name == "triangles":
            if (array % 1).any() or array.min() < 0 or array.max() >= len(info.data.get("vertices", range(2**62))):
                raise ValueError("each must have the places of three vertices, counted from 0")
            array = array.astype(np.int64)
        array.flags.writeable = False
        return array

    @field_serializer("vertices", "triangles")
    def _as_lists(self, rows: np.ndarray) -> list[Any]:
        return rows.tolist()

    @model_validator(mode="after")
    def _is_closed(self) -> Self:
        assert self._mended
        return self

    @cached_property
    def digest(self) -> str:
        """Return a SHA-256 of its keys."""
        return Triangles(self.vertices, self.triangles).digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def _mended(self) -> tuple[Triangles, np.ndarray]:
        from ..meshes import mended

        return mended(Triangles(self.vertices, self.triangles))

    def moved(self, offset: np.ndarray) -> Self:
        """Return a copy that is moved by this offset."""
        mesh = self._with(vertices=self.vertices + offset)
        vars(mesh)["_mended"] = Triangles(self.facets.vertices + offset, self.facets.indices), self.seeds + offset
        return mesh

    @property
    def facets(self) -> Triangles:
        """Return its mended triangles."""
        return self._mended[0]

    @property
    def seeds(self) -> np.ndarray:
        """Return a point of each connected part of the surface."""
        return self._mended[1]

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

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point lies inside."""
        return self.facets.holds(points)

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return distance from the boundary, positive inside."""
        return self.facets.nearest(points)[0].reshape(points.shape[:-1]) * np.where(self.holds(points), 1, -1)

    def ring(self, count: int = 0) -> np.ndarray:
        """Return the convex hull of its shadow."""
        from scipy.spatial import ConvexHull

        shadow = self.facets.vertices[:, :2]
        return shadow[ConvexHull((shadow - self.middle[:2]) / self.extent).vertices]
