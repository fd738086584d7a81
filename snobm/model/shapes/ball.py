"""A ball is a shape in 3D."""

import math

from .base import Round


class Ball(Round):
    """A ball has a centre and a radius."""

    names = ("ball", "sphere")

    @property
    def dimension(self) -> int:
        """Return 2 or 3."""
        return 3

    @property
    def volume(self) -> float:
        """Return its volume, which in 2D is its area."""
        return math.pi * self.radius**2 * (4 * self.radius / 3)
