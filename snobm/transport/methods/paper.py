"""These are the two methods of Schumm and Bressloff's paper, and the overshoot rule, which mends the first."""

import math

from ...jit import Value, sqrt, where
from ..steps.collision import CollisionStep
from .colliding import Colliding


class _SkorokhodStep(CollisionStep):
    def credit(self, crossed: Value, push: Value, last: Value) -> Value:
        """Return the local time √(π/2 · D·T_ρ) for each collision."""
        return where(crossed, sqrt(last * (math.pi / 2)), 0.0)


class _OvershootStep(CollisionStep):
    def credit(self, crossed: Value, push: Value, last: Value) -> Value:
        """Return the distance that a collision is pushed back."""
        return where(crossed, push, 0.0)


class _ZhouStep(CollisionStep):
    def credit(self, crossed: Value, push: Value, last: Value) -> Value:
        """Return the local time ρ²/4δ for each step within δ. In 3D there is a 6 for the 4."""
        return last / self.settings.delta

    def close_step(self, distance: Value, unit_time: Value) -> tuple[Value, Value | float]:
        """Return the radius δ/3, or 2δ/3 within δ/3, and the mean exit time."""
        third = self.settings.delta * (1 / 3)
        return where(distance < third, self.settings.delta * (2 / 3), third), 0.5 / self.particle.spec.dimension


class Skorokhod(Colliding):
    """This is the paper's Algorithm 1."""

    title, colour, marker, rule = "Algorithm 1", "#D55E00", "s", _SkorokhodStep


class Overshoot(Colliding):
    """This is Algorithm 1, but for the local time, which is the Skorokhod push itself."""

    title, colour, marker, rule = "overshoot rule", "#009E73", "^", _OvershootStep


class Zhou(Colliding):
    """This is the scheme of Zhou, Cai and Hsu, which takes local time from the time spent within δ."""

    title, colour, marker, rule, relative_steps = "Zhou's scheme", "#CC79A7", "D", _ZhouStep, 5
