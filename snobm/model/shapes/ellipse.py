"""An ellipse is a shape in 2D."""

import math

import numpy as np

from ..schema import Number, Positive
from .base import Centred, Curve, unit_circle


class Ellipse(Centred, Curve):
    """An ellipse has a centre, two semi-axes and an angle."""

    names = ("ellipse",)
    semi_axes: tuple[Positive, Positive]
    angle: Number | None = None  # degrees, anticlockwise

    @property
    def axes(self) -> np.ndarray:
        """Return the semi-axes, as rows."""
        angle = math.radians(self.angle or 0)
        return np.array(self.semi_axes)[:, None] * unit_circle(np.array([angle, angle + math.pi / 2]))

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return lower and upper corner of the bounding box."""
        half = np.linalg.norm(self.axes, axis=0)
        return self.middle - half, self.middle + half

    @property
    def volume(self) -> float:
        """Return its volume, which in 2D is its area."""
        return math.pi * math.prod(self.semi_axes)

    @property
    def least_radius(self) -> float:
        """Return the length that a δ must resolve."""
        return min(self.semi_axes)

    def _on_unit_disk(self, points: np.ndarray) -> np.ndarray:
        return (points - self.middle) @ np.linalg.inv(self.axes) @ [1, 1j]

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return distance from the boundary, positive inside."""
        return (1 - abs(self._on_unit_disk(points))) * self.least_radius

    def at(self, turn: np.ndarray) -> np.ndarray:
        """Return its points, anticlockwise, for a parameter with period 2π."""
        return self.middle + unit_circle(turn) @ self.axes

    def turn_of(self, points: np.ndarray) -> np.ndarray:
        """Return the parameter at points of the curve."""
        return np.angle(self._on_unit_disk(points))
