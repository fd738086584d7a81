"""A disk is a shape in 2D."""

import math

import numpy as np

from .base import Curve, Round, unit_circle


class Disk(Round, Curve):
    """A disk has a centre and a radius."""

    names = ("disk", "circle")

    @property
    def volume(self) -> float:
        """Return its volume, which in 2D is its area."""
        return math.pi * self.radius**2

    def at(self, turn: np.ndarray) -> np.ndarray:
        """Return its points, anticlockwise, for a parameter with period 2π."""
        return self.middle + self.radius * unit_circle(turn)

    def turn_of(self, points: np.ndarray) -> np.ndarray:
        """Return the parameter at points of the curve."""
        return np.angle((points - self.middle) @ [1, 1j])
