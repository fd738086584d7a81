"""Shapes, and the measures of them that the rest of the package needs."""

import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from ..errors import suggest
from .schema import Number, Point, Positive, Strict

MAX_VERTICES = 5_000
KEYS = {
    "disk": {"radius"},
    "ball": {"radius"},
    "ellipse": {"semi_axes"},
    "polygon": {"vertices"},
    "box": {"lower", "upper"},
}
SYNONYMS = {"circle": "disk", "sphere": "ball"}
OPTIONAL_KEYS = {"disk": {"center"}, "ball": {"center"}, "ellipse": {"center", "angle"}}
# A point this close to a boundary, relative to the shape's size, is on it.
ON_BOUNDARY = 1e-9


class Shape(Strict):
    shape: Literal["disk", "ball", "ellipse", "polygon", "box"]
    center: Point | None = None
    radius: Positive | None = None
    semi_axes: tuple[Positive, Positive] | None = None
    angle: Number | None = None
    vertices: tuple[tuple[Number, Number], ...] | None = None
    lower: Point | None = None
    upper: Point | None = None

    @field_validator("shape", mode="before")
    @classmethod
    def _known_shape(cls, name: Any) -> Any:
        word = str(name).strip().lower()
        if word not in KEYS | SYNONYMS:
            raise ValueError(f"unknown shape {name!r}; {suggest(name, KEYS)}")
        return SYNONYMS.get(word, word)

    @field_validator("vertices", mode="before")
    @classmethod
    def _few_enough(cls, vertices: Any) -> Any:
        if hasattr(vertices, "__len__") and len(vertices) > MAX_VERTICES:
            raise ValueError(f"has {len(vertices):,} vertices; the limit is {MAX_VERTICES:,}")
        return vertices

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        given = {key for key in Shape.model_fields if key != "shape" and getattr(self, key) is not None}
        for key in sorted(KEYS[self.shape] - given):
            raise ValueError(f"{key} is missing: a {self.shape} needs it")
        for key in sorted(given - KEYS[self.shape] - OPTIONAL_KEYS.get(self.shape, set())):
            raise ValueError(f"{key} does not apply to a {self.shape}")
        for key in sorted(given & {"center", "lower", "upper"}):
            if len(getattr(self, key)) != self.dimension:
                raise ValueError(f"{key} of a {self.shape} needs {self.dimension} coordinates")
        if self.shape == "box" and not np.all(np.less(*self.bounds)):
            raise ValueError("each coordinate of upper must exceed that of lower")
        if self.shape == "polygon":
            self._check_polygon()
        return self

    def _check_polygon(self) -> None:
        from .mending import mended

        if len(set(self.vertices or ())) < 3:
            raise ValueError("vertices: a polygon needs at least 3 different vertices")
        self._take_outline(*mended(np.array(self.vertices)))

    def _take_outline(self, ring: np.ndarray, sides: np.ndarray) -> None:
        """`sides` are those of the given outline that the new one's come from."""
        vars(self)["vertices"] = tuple(map(tuple, ring.tolist()))

    @property
    def dimension(self) -> int:
        return 3 if self.shape in ("ball", "box") else 2

    @property
    def is_round(self) -> bool:
        return self.radius is not None

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper corner of the bounding box."""
        if self.shape == "box":
            return np.array(self.lower), np.array(self.upper)
        if self.shape == "polygon":
            corners = np.array(self.vertices)
            return corners.min(axis=0), corners.max(axis=0)
        half = self.radius or np.linalg.norm(self.axes, axis=0)
        return self.middle - half, self.middle + half

    @property
    def middle(self) -> np.ndarray:
        if self.shape in ("box", "polygon"):
            return np.mean(self.bounds, axis=0)
        return np.array(self.center or (0.0,) * self.dimension)

    @property
    def axes(self) -> np.ndarray:
        """An ellipse's semi-axes, as rows."""
        angle = math.radians(self.angle or 0)
        turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
        return np.array(self.semi_axes)[:, None] * turn

    @property
    def volume(self) -> float:
        """Area in 2D."""
        if self.radius:
            return math.pi * self.radius**2 * (1 if self.dimension == 2 else 4 * self.radius / 3)
        if self.semi_axes:
            return math.pi * math.prod(self.semi_axes)
        if self.vertices:
            return abs(signed_area(np.array(self.vertices)))
        lower, upper = self.bounds
        return float(np.prod(upper - lower))

    @property
    def size(self) -> float:
        """The radius of the disk or ball with this volume."""
        if self.dimension == 2:
            return self.radius or math.sqrt(self.volume / math.pi)
        return self.radius or (0.75 * self.volume / math.pi) ** (1 / 3)

    def ring(self, count: int = 2048) -> np.ndarray:
        """A 2D boundary as vertices: a polygon's own, or `count` points on a curve."""
        if self.vertices:
            return np.array(self.vertices)
        turn = np.arange(count) * 2 * np.pi / count
        circle = np.column_stack([np.cos(turn), np.sin(turn)])
        return self.middle + (circle * self.radius if self.radius else circle @ self.axes)

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Distance from the boundary, positive inside. For an ellipse it has the right sign and is a lower bound."""
        if self.radius:
            return self.radius - np.linalg.norm(points - self.middle, axis=-1)
        if self.semi_axes:
            unit = (points - self.middle) @ np.linalg.inv(self.axes)
            return (1 - np.linalg.norm(unit, axis=-1)) * min(self.semi_axes)
        if self.vertices:
            import shapely

            ring = shapely.LinearRing(self.vertices)
            return shapely.distance(ring, shapely.points(points)) * np.where(self.holds(points), 1, -1)
        lower, upper = self.bounds
        return np.minimum(points - lower, upper - points).min(axis=-1)

    def holds(self, points: np.ndarray) -> np.ndarray:
        if not self.vertices:
            return self.depth(points) > 0
        import shapely

        return shapely.contains_xy(shapely.Polygon(self.vertices), points)


def signed_area(ring: np.ndarray) -> float:
    """Positive for vertices listed anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) / 2)
