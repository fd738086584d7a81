import math

from ...jit import Value, sqrt, where
from .colliding import Colliding


class Skorokhod(Colliding):
    """The paper's Algorithm 1. Each collision is credited with the local time √(π/2 · D·T_ρ)."""

    title, colour, marker = "Algorithm 1", "#D55E00", "s"

    def credit(self, crossed: Value, push: Value, last: Value) -> Value:
        return where(crossed, sqrt(last * (math.pi / 2)), 0.0)
