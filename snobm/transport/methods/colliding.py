"""The paper's three methods share a walk on spheres, with steps of a fixed size within δ of a boundary."""

from typing import Any, ClassVar

from ...geometry import Arrangement
from ..limits import Limits
from ..particle import Particle
from ..primitives.primitive import Primitive
from ..queries.primitives import Primitives
from ..records import Records
from ..steps.collision import CollisionStep, collision_tables
from ..tally import Requirements
from ..variates.quantiles import Rows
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
