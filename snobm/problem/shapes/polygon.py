from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from ...planar import distance_to_sides
from ..schema import Number
from .base import Outline

MAX_VERTICES = 5_000


class Polygon(Outline):
    names = ("polygon",)
    vertices: tuple[tuple[Number, Number], ...]

    @field_validator("vertices", mode="before")
    @classmethod
    def _few_enough(cls, vertices: Any) -> Any:
        if hasattr(vertices, "__len__") and len(vertices) > MAX_VERTICES:
            raise ValueError(f"has {len(vertices):,} vertices; the limit is {MAX_VERTICES:,}")
        return vertices

    @model_validator(mode="after")
    def _mend(self) -> Self:
        from ..mending import mended

        if len(set(self.vertices)) < 3:
            raise ValueError("vertices: a polygon needs at least 3 different vertices")
        ring, sides = mended(np.array(self.vertices))
        # Beside the fields, where it takes no part in comparisons.
        vars(self).setdefault("_as_given", (self.vertices, tuple(sides.tolist())))
        vars(self)["vertices"] = tuple(map(tuple, ring.tolist()))
        return self

    def ring(self, count: int = 0) -> np.ndarray:
        return np.array(self.vertices)

    def for_sides(self, values: Sequence[float]) -> tuple[float, ...]:
        """Entry i is for the side from vertex i to the next, as they were given."""
        given, sides = vars(self)["_as_given"]
        count = len(given) - (given[0] == given[-1])
        if len(values) not in (count, len(given)):
            raise ValueError(f"has {len(values)} entries for {count} sides")
        return tuple(values if given == self.vertices else (values[side % len(values)] for side in sides))

    def side_at(self, point: np.ndarray) -> int:
        corners = self.ring() @ [1, 1j]
        edges = np.roll(corners, -1) - corners
        return int(np.where(edges == 0, np.inf, distance_to_sides(point @ [1, 1j], corners, edges)).argmin())
