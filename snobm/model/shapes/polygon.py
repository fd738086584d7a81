"""A polygon is a shape in 2D."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from ...io.limits import MAX_POLYGON_VERTICES
from ...planar import distance_to_sides
from ..schema import Number
from .base import Outline

Ring = tuple[tuple[Number, Number], ...]


class Polygon(Outline):
    """A polygon has vertices, and perhaps holes."""

    names = ("polygon",)
    vertices: Ring
    holes: tuple[Ring, ...] | None = None

    @field_validator("vertices", mode="wrap")
    @classmethod
    def _few_enough(cls, vertices: Any, handler: Any) -> Any:
        if hasattr(vertices, "__len__") and len(vertices) > MAX_POLYGON_VERTICES:
            raise ValueError(f"has {len(vertices):,} vertices; the limit is {MAX_POLYGON_VERTICES:,}")
        sound = isinstance(vertices, np.ndarray) and vertices.dtype == float and vertices.shape[1:] == (2,)
        return _as_tuples(vertices) if sound and (abs(vertices) < 1e100).all() else handler(vertices)

    @field_validator("holes", mode="wrap")
    @classmethod
    def _none_if_empty(cls, holes: Any, handler: Any) -> Any:
        if isinstance(holes, list | tuple) and any(
            np.size(np.array(hole, object)) > 2 * MAX_POLYGON_VERTICES for hole in holes
        ):
            raise ValueError(f"the limit is {MAX_POLYGON_VERTICES:,} vertices in each")
        return handler(holes) or None

    @model_validator(mode="after")
    def _mend(self) -> Self:
        from ..mending import check_holes, mended

        if any(len(set(ring)) < 3 for ring in (self.vertices, *(self.holes or ()))):
            raise ValueError("vertices: a polygon needs at least 3 different vertices")
        (ring, sides), *holes = (mended(np.array(ring)) for ring in (self.vertices, *(self.holes or ())))
        # Beside the fields, where it takes no part in comparisons.
        vars(self).setdefault("_as_given", (self.vertices, sides))
        if not np.array_equal(sides, np.arange(len(self.vertices))):
            vars(self)["vertices"] = _as_tuples(ring)
        if holes:
            vars(self)["holes"] = tuple(_as_tuples(hole) for hole, _ in holes)
            check_holes(self.region)
        return self

    def with_holes(self, holes: Sequence[Any]) -> "Polygon":
        """Return it with other holes, unchecked."""
        polygon = Polygon.model_construct(shape=self.shape, vertices=self.vertices, holes=tuple(holes) or None)
        vars(polygon)["_as_given"] = vars(self)["_as_given"]
        return polygon

    def moved(self, offset: np.ndarray) -> Self:
        """Return a copy that is moved by this offset."""
        vertices, *holes = (_as_tuples(ring + offset) for ring in self.rings)
        return self._with(vertices=vertices, holes=tuple(holes) or None)

    @cached_property
    def rings(self) -> list[np.ndarray]:
        """Return its outline, and then its holes."""
        return [np.array(ring) for ring in (self.vertices, *(self.holes or ()))]

    def ring(self, count: int = 0) -> np.ndarray:
        """Return the boundary as seen along z: its own vertices, or `count` points on a curve."""
        return self.rings[0]

    def for_sides(self, values: Sequence[float]) -> tuple[float, ...]:
        """Return a list with an entry for each side.

        Entry i is for the side from vertex i to the next, as they were given.
        """
        given, sides = vars(self)["_as_given"]
        count = len(given) - (given[0] == given[-1])
        if self.holes:
            raise ValueError("may not be a list for a polygon with holes; use patches")
        if len(values) not in (count, len(given)):
            raise ValueError(f"has {len(values)} entries for {count} sides")
        return tuple(values if given == self.vertices else (values[side % len(values)] for side in sides))

    def side_at(self, point: np.ndarray) -> int:
        """Return which entry of such a list holds at a point of the boundary."""
        corners = self.ring() @ [1, 1j]
        edges = np.roll(corners, -1) - corners
        return int(np.where(edges == 0, np.inf, distance_to_sides(point @ [1, 1j], corners, edges)).argmin())


def _as_tuples(ring: np.ndarray) -> Any:
    return tuple(map(tuple, ring.tolist()))
