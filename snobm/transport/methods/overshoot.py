from ...jit import Value, where
from .colliding import Colliding


class Overshoot(Colliding):
    """Algorithm 1, but a collision is credited with the distance that it is pushed back."""

    title, colour, marker = "overshoot rule", "#009E73", "^"

    def credit(self, crossed: Value, push: Value, last: Value) -> Value:
        return where(crossed, push, 0.0)
