import math

from .base import Round


class Ball(Round):
    names = ("ball", "sphere")

    @property
    def dimension(self) -> int:
        return 3

    @property
    def volume(self) -> float:
        return math.pi * self.radius**2 * (4 * self.radius / 3)
