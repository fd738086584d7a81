"""A box is a shape in 2D or 3D."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from ..schema import Point
from .base import Outline


class Box(Outline):
    """A box has its sides along the axes."""

    names = ("box", "rectangle")
    lower: Point
    upper: Point

    @model_validator(mode="after")
    def _check_corners(self) -> Self:
        if len(self.lower) not in (2, 3) or len(self.upper) != len(self.lower):
            raise ValueError("lower and upper of a box need 2 coordinates each, or 3")
        if not np.all(np.less(*self.bounds)):
            raise ValueError("each coordinate of upper must exceed that of lower")
        return self

    @property
    def dimension(self) -> int:
        """Return 2 or 3."""
        return len(self.lower)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return lower and upper corner of the bounding box."""
        return np.array(self.lower), np.array(self.upper)

    @property
    def volume(self) -> float:
        """Return its volume, which in 2D is its area."""
        return float(np.prod(np.ptp(self.bounds, axis=0)))

    @property
    def surface(self) -> float:
        """Return the area of its boundary, which in 2D is a length."""
        return float(np.sum(2 * self.volume / np.ptp(self.bounds, axis=0)))

    def moved(self, offset: np.ndarray) -> Self:
        """Return a copy that is moved by this offset."""
        return self._with(lower=tuple(self.lower + offset), upper=tuple(self.upper + offset))

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return distance from the boundary, positive inside."""
        heights = np.minimum(points - self.lower, self.upper - points)
        return np.maximum(heights.min(axis=-1), 0) - np.linalg.norm(np.minimum(heights, 0), axis=-1)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point lies inside."""
        return self.depth(points) > 0

    def ring(self, count: int = 0) -> np.ndarray:
        """Return the boundary as seen along z: its own vertices, or `count` points on a curve."""
        (left, bottom), (right, top) = self.lower[:2], self.upper[:2]
        return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])

    def for_sides(self, values: Sequence[float]) -> tuple[float, ...]:
        """Return a list with an entry for each side: lower x, upper x, lower y, upper y, lower z, upper z."""
        if len(values) != 2 * self.dimension:
            raise ValueError(f"has {len(values)} entries for the {2 * self.dimension} faces of a box")
        return tuple(values)

    def side_at(self, point: np.ndarray) -> int:
        """Return which entry of such a list holds at a point of the boundary."""
        return int(abs(np.transpose(self.bounds) - point[:, None]).argmin())
