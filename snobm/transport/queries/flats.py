"""A ray meets the straight sides of a polygon and the rectangles of a box in the same way."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

from ...jit import Value, Vector, maximum, minimum, point_of


@dataclass
class Flat:
    """This is a straight side or a rectangle. A sphere has no normal, so no ray meets it."""

    number: Value
    start: Vector
    normal: Vector
    extent: Vector  # a side's length, or half the sides of a rectangle

    @classmethod
    def of(cls, row: Any, number: Value, x: Vector) -> "Flat":
        """Return the flat in a row of the table of primitives, with as many dimensions as x has."""
        if len(x) == 2:
            return cls(number, point_of(row, x), Vector([-row.along_y, row.along_x]), Vector([row.length]))
        return cls(number, point_of(row, x), point_of(row, x, "normal_"), point_of(row, x, "half_"))

    @property
    def tangent(self) -> Vector:
        """Return the unit vector along a side."""
        return Vector([self.normal[1], -self.normal[0]])

    def overhang(self, offset: Vector) -> Value:
        """Return how far a point of its plane, at this offset from `start`, lies beyond its rim."""
        if len(offset) == 2:
            along = offset.dot(self.tangent)
            return maximum(-along, along - self.extent[0])
        return reduce(maximum, (abs(part) - half for part, half in zip(offset, self.extent, strict=True)))

    def nearest(self, x: Vector) -> Vector:
        """Return its point that is closest to x."""
        offset = x - self.start
        if len(x) == 2:
            return self.tangent * minimum(maximum(offset.dot(self.tangent), 0.0), self.extent[0]) + self.start
        parts = zip(offset, self.extent, strict=True)
        return Vector(minimum(maximum(part, -half), half) for part, half in parts) + self.start
