import math

import numpy as np

from .base import Curve, Round, unit_circle


class Disk(Round, Curve):
    names = ("disk", "circle")

    @property
    def volume(self) -> float:
        return math.pi * self.radius**2

    def at(self, turn: np.ndarray) -> np.ndarray:
        return self.middle + self.radius * unit_circle(turn)

    def turn_of(self, points: np.ndarray) -> np.ndarray:
        return np.angle((points - self.middle) @ [1, 1j])
