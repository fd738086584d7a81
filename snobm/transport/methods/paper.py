"""These are the two methods of Schumm and Bressloff's paper, and the overshoot rule, which mends the first.

All three are a walk on spheres, with steps of a fixed size within δ of a boundary.
"""

import math
from typing import Any, ClassVar

from ...geometry import Arrangement
from ...jit import Value, sqrt, where
from ..core import Limits, Particle, Primitive, Records, Requirements
from ..queries import Primitives
from ..steps.collision import CollisionStep, collision_tables
from ..variates import Rows
from .method import Method, Prepared


class Colliding(Method):
    """A method of this kind is one `CollisionStep`, which has its rule for local time."""

    parameters, burst, step_seconds = ("delta", "table_step", "rounding"), 64, 3e-9
    rule: ClassVar[type[CollisionStep]]

    def __init__(self, particle: Particle, limits: Limits) -> None:
        super().__init__(particle, limits)
        self.step = self.rule(particle, limits)

    @classmethod
    def prepare(
        cls, arrangement: Arrangement, primitives: list[Primitive], options: Any, required: Requirements, rows: Rows
    ) -> Prepared:
        """Return the tables of exit times and of snaps."""
        tables = collision_tables(arrangement, primitives, options.delta, options.table_step, options.rounding)
        delta = options.delta / arrangement.unit_length
        return Prepared(tables, delta, (2 * delta) ** 2 / arrangement.least_diffusivity)

    def sample(self) -> Records:
        """Take the step, and yield its records."""
        return self.step.sample(Primitives(self.particle).closest_point(self.particle.at.x, self.particle.at.region))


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
