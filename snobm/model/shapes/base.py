"""This module says what every shape can say of itself.

In the plane, a shape is a smooth `Curve` or an `Outline` of straight sides.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
import shapely
from pydantic import model_validator

from ...planar import signed_area
from ..schema import Point, Positive, Strict


class Shape(Strict, ABC):
    """A shape is a checked, frozen part of the plane or of space."""

    names: ClassVar[tuple[str, ...]]  # for the key `shape`; the first is the usual one
    shape: str

    def __eq__(self, other: object) -> bool:
        # Pydantic would compare the cached arrays too.
        return type(other) is type(self) and all(vars(self)[key] == vars(other)[key] for key in type(self).model_fields)

    def __hash__(self) -> int:
        return hash(tuple(vars(self)[key] for key in type(self).model_fields))

    @property
    def dimension(self) -> int:
        """Return 2 or 3."""
        return 2

    @property
    @abstractmethod
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return lower and upper corner of the bounding box."""

    @property
    @abstractmethod
    def volume(self) -> float:
        """Return its volume, which in 2D is its area."""

    @abstractmethod
    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return distance from the boundary, positive inside.

        A curve may give less, if it is smooth near the boundary.
        """

    @abstractmethod
    def ring(self, count: int = 2048) -> np.ndarray:
        """Return the boundary as seen along z: its own vertices, or `count` points on a curve."""

    @abstractmethod
    def moved(self, offset: np.ndarray) -> Self:
        """Return a copy that is moved by this offset."""

    def _with(self, **changes: Any) -> Self:
        """Return a copy with these keys, unchecked, and with nothing cached."""
        return self.model_construct(**{key: vars(self)[key] for key in type(self).model_fields} | changes)

    def sized_as(self, other: "Shape") -> Self:
        """Return it with the size of another, for many of whose images it stands.

        Steps are sized by what one cell holds.
        """
        vars(self)["size"] = other.size
        return self

    @property
    def middle(self) -> np.ndarray:
        """Return its centre, or else that of its bounds."""
        return np.mean(self.bounds, axis=0)

    @property
    def extent(self) -> float:
        """Return the radius of a ball about the middle that holds it."""
        return float(np.linalg.norm(np.ptp(self.bounds, axis=0)) / 2)

    def reach(self, point: np.ndarray) -> float:
        """Return the distance from a point to the farthest of its own."""
        corners = self.ring() if self.dimension == 2 else np.array(list(product(*np.transpose(self.bounds))))
        return float(np.linalg.norm(corners - point, axis=1).max())

    @cached_property
    def size(self) -> float:
        """Return the radius of the disk or ball with this volume."""
        return math.sqrt(self.volume / math.pi) if self.dimension == 2 else (0.75 * self.volume / math.pi) ** (1 / 3)

    @property
    def least_radius(self) -> float:
        """Return the length that a δ must resolve."""
        return self.size

    @property
    def surface(self) -> float:
        """Return the area of its boundary, which in 2D is a length."""
        ring = self.ring(200_000)
        return float(np.linalg.norm(np.roll(ring, -1, axis=0) - ring, axis=1).sum())

    @cached_property
    def rounding(self) -> float:
        """Return what its coordinates may be off by."""
        return float(4 * np.spacing(abs(np.array(self.bounds)).max()))

    @property
    def digest(self) -> str:
        """Return a SHA-256 of its keys."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point lies inside."""
        return self.depth(points) > 0

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Return `depth`, but never less than the true distance."""
        return self.depth(points)

    def for_sides(self, values: Sequence[float]) -> tuple[float, ...]:
        """Check a list with a value for each side, and return it in step with `side_at`."""
        raise ValueError("may be a list only for a polygon or a box")

    def side_at(self, point: np.ndarray) -> int:
        """Return which entry of such a list holds at a point of the boundary."""
        return 0


class Centred(Shape, ABC):
    """This shape has a `center`, which by default is the origin."""

    center: Point | None = None

    @model_validator(mode="after")
    def _check_center(self) -> Self:
        if self.center is not None and len(self.center) != self.dimension:
            raise ValueError(f"center of a {self.shape} needs {self.dimension} coordinates")
        return self

    @property
    def middle(self) -> np.ndarray:
        """Return its centre, or else that of its bounds."""
        return np.array(self.center or (0.0,) * self.dimension)

    def moved(self, offset: np.ndarray) -> Self:
        """Return a copy that is moved by this offset."""
        return self._with(center=tuple((self.middle + offset).tolist()))


class Curve(Shape, ABC):
    """This is a smooth closed curve."""

    @abstractmethod
    def at(self, turn: np.ndarray) -> np.ndarray:
        """Return its points, anticlockwise, for a parameter with period 2π."""

    @abstractmethod
    def turn_of(self, points: np.ndarray) -> np.ndarray:
        """Return the parameter at points of the curve."""

    def ring(self, count: int = 2048) -> np.ndarray:
        """Return the boundary as seen along z: its own vertices, or `count` points on a curve."""
        return self.at(np.arange(count) * 2 * np.pi / count)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Return `depth`, but never less than the true distance."""
        return distance_to_ring(self.ring(), points) * np.sign(self.depth(points))


class Outline(Shape, ABC):
    """This is a polygon, whose `ring` is its vertices in either direction."""

    @property
    def rings(self) -> list[np.ndarray]:
        """Return its outline, and then its holes."""
        return [self.ring()]

    @cached_property
    def region(self) -> Any:
        """Return it as a shapely polygon."""
        shapely.prepare(region := shapely.Polygon(self.rings[0], self.rings[1:]))
        return region

    @cached_property
    def border(self) -> Any:
        """Return its boundary, prepared for shapely's searches."""
        shapely.prepare(border := self.region.boundary)
        return border

    @cached_property
    def corners(self) -> dict[complex, set[complex]]:
        """Return each vertex, with its neighbours."""
        rings = [(ring @ [1, 1j]).tolist() for ring in self.rings]
        return {ring[k - 1]: {ring[k - 2], ring[k]} for ring in rings for k in range(len(ring))}

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return lower and upper corner of the bounding box."""
        return self.ring().min(axis=0), self.ring().max(axis=0)

    @cached_property
    def volume(self) -> float:
        """Return its volume, which in 2D is its area."""
        outline, *holes = (abs(signed_area(ring)) for ring in self.rings)
        return outline - sum(holes)

    @property
    def surface(self) -> float:
        """Return the area of its boundary, which in 2D is a length."""
        return self.border.length

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return distance from the boundary, positive inside."""
        return shapely.length(shapely.shortest_line(self.border, shapely.points(points))) * np.where(
            self.holds(points), 1, -1
        )

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point lies inside."""
        return shapely.contains_xy(self.region, points)


class Round(Centred, ABC):
    """This is a disk or a ball."""

    radius: Positive

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return lower and upper corner of the bounding box."""
        return self.middle - self.radius, self.middle + self.radius

    @property
    def size(self) -> float:
        """Return the radius of the disk or ball with this volume."""
        return self.radius

    @property
    def extent(self) -> float:
        """Return the radius of a ball about the middle that holds it."""
        return self.radius

    def reach(self, point: np.ndarray) -> float:
        """Return the distance from a point to the farthest of its own."""
        return math.dist(self.middle, point) + self.radius

    @property
    def surface(self) -> float:
        """Return the area of its boundary, which in 2D is a length."""
        return self.dimension * self.volume / self.radius

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return distance from the boundary, positive inside."""
        return self.radius - np.linalg.norm(points - self.middle, axis=-1)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Return `depth`, but never less than the true distance."""
        return self.depth(points)

    def ring(self, count: int = 2048) -> np.ndarray:
        """Return the boundary as seen along z: its own vertices, or `count` points on a curve."""
        return self.middle[:2] + self.radius * unit_circle(np.arange(count) * 2 * np.pi / count)


def unit_circle(turn: np.ndarray) -> np.ndarray:
    """Return the points of the unit circle at these angles."""
    return np.stack([np.cos(turn), np.sin(turn)], axis=-1)


def distance_to_ring(ring: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the distance from points to a closed polygon."""
    return shapely.distance(shapely.LinearRing(ring), shapely.points(points))
