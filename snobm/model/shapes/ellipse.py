import math

import numpy as np

from ..schema import Number, Positive
from .base import Centred, Curve, unit_circle


class Ellipse(Centred, Curve):
    names = ("ellipse",)
    semi_axes: tuple[Positive, Positive]
    angle: Number | None = None  # degrees, anticlockwise

    @property
    def axes(self) -> np.ndarray:
        """The semi-axes, as rows."""
        angle = math.radians(self.angle or 0)
        return np.array(self.semi_axes)[:, None] * unit_circle(np.array([angle, angle + math.pi / 2]))

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        half = np.linalg.norm(self.axes, axis=0)
        return self.middle - half, self.middle + half

    @property
    def volume(self) -> float:
        return math.pi * math.prod(self.semi_axes)

    @property
    def least_radius(self) -> float:
        return min(self.semi_axes)

    def _on_unit_disk(self, points: np.ndarray) -> np.ndarray:
        return (points - self.middle) @ np.linalg.inv(self.axes) @ [1, 1j]

    def depth(self, points: np.ndarray) -> np.ndarray:
        return (1 - abs(self._on_unit_disk(points))) * self.least_radius

    def at(self, turn: np.ndarray) -> np.ndarray:
        return self.middle + unit_circle(turn) @ self.axes

    def turn_of(self, points: np.ndarray) -> np.ndarray:
        return np.angle(self._on_unit_disk(points))
