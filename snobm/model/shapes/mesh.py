"""A mesh is a shape in 3D."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import field_serializer, field_validator, model_validator

from ...io.limits import MAX_TRIANGLES
from ...spatial import Triangles
from ..schema import Positive
from .faceted import Faceted


class Mesh(Faceted):
    """A mesh is kept as it was given, and used as it is mended."""

    names = ("mesh",)
    vertices: Any
    triangles: Any  # each has the places of three vertices, from 0
    resolution: Positive | None = None  # the side of the voxels that it was traced from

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
        return self._given.digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and (self.digest, self.resolution) == (other.digest, other.resolution)

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def _mended(self) -> tuple[Triangles, np.ndarray | None]:
        from ..meshes import mended

        return mended(self._given)

    @cached_property
    def _given(self) -> Triangles:
        return Triangles(self.vertices, self.triangles)

    @classmethod
    def of(cls, surface: Triangles, resolution: float | None = None) -> Self:
        """Return the mesh of a surface of our own making, which needs no mending."""
        from ..meshes import take_as_sound

        take_as_sound(surface)
        return cls(shape="mesh", vertices=surface.vertices, triangles=surface.indices, resolution=resolution)

    def moved(self, offset: np.ndarray) -> Self:
        """Return a copy that is moved by this offset."""
        mesh, (facets, seeds) = self._with(vertices=self.vertices + offset), self._mended
        vars(mesh)["_mended"] = (
            Triangles(facets.vertices + offset, facets.indices),
            None if seeds is None else seeds + offset,
        )
        return mesh.sized_as(self)

    @property
    def facets(self) -> Triangles:
        """Return its mended triangles."""
        return self._mended[0]

    @cached_property
    def seeds(self) -> np.ndarray:
        """Return a point of each connected part of the surface, as it was before any was cut."""
        return super().seeds if self._mended[1] is None else self._mended[1]

    def part(self, faces: tuple[int, ...]) -> Triangles:
        """Return some of its triangles, as they were given."""
        return self._given.part(np.array(faces))

    def on_faces(self, faces: tuple[int, ...], points: np.ndarray) -> np.ndarray:
        """Return whether each point of its boundary lies on one of these triangles, as they were given."""
        own, slack = self.part(faces).nearest(points)[0], 1e-9 * self.size + 100 * self.rounding
        # Mending and welding move a triangle a little, so it is the nearest of those given that counts.
        close = np.flatnonzero(own < 1e-3 * self.size)
        return np.isin(np.arange(len(points)), close[own[close] <= self._given.nearest(points[close])[0] + slack])
