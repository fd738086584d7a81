from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from ..schema import Point
from .base import Outline


class Box(Outline):
    """With its sides along the axes, in 2D or 3D."""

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
        return len(self.lower)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(self.lower), np.array(self.upper)

    @property
    def volume(self) -> float:
        return float(np.prod(np.ptp(self.bounds, axis=0)))

    @property
    def surface(self) -> float:
        return float(np.sum(2 * self.volume / np.ptp(self.bounds, axis=0)))

    def moved(self, offset: np.ndarray) -> Self:
        return self._with(lower=tuple(self.lower + offset), upper=tuple(self.upper + offset))

    def depth(self, points: np.ndarray) -> np.ndarray:
        heights = np.minimum(points - self.lower, self.upper - points)
        return np.maximum(heights.min(axis=-1), 0) - np.linalg.norm(np.minimum(heights, 0), axis=-1)

    def holds(self, points: np.ndarray) -> np.ndarray:
        return self.depth(points) > 0

    def ring(self, count: int = 0) -> np.ndarray:
        (left, bottom), (right, top) = self.lower[:2], self.upper[:2]
        return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])

    def for_sides(self, values: Sequence[float]) -> tuple[float, ...]:
        """Lower x, upper x, lower y, upper y, lower z, upper z."""
        if len(values) != 2 * self.dimension:
            raise ValueError(f"has {len(values)} entries for the {2 * self.dimension} faces of a box")
        return tuple(values)

    def side_at(self, point: np.ndarray) -> int:
        return int(abs(np.transpose(self.bounds) - point[:, None]).argmin())
