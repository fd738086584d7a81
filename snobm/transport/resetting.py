"""A reset is like an absorption within a step, after which the path starts again with its clock running."""

from collections.abc import Callable

import numpy as np

from ..geometry import Arrangement
from ..jit import U32, Tables, Value, axes, minimum, point_of, records, when, where
from .core import NEW, WALKING, Particle


def reset_tables(arrangement: Arrangement, double: bool) -> Tables:
    """Return the table of the rate of resetting and of the point that it leads to, if paths are reset."""
    if not (reset := arrangement.reset).rate:
        return {}
    columns = axes((np.zeros(arrangement.dimension) if reset.point is None else reset.point)[None])
    return {"reset": records(tuple(columns) if double else (), **columns, region=max(reset.region, 0), rate=reset.rate)}


class Resets:
    """This resets a particle. From the moment of a reset to the end of that step, the path has the status NEW."""

    def __init__(self, particle: Particle) -> None:
        self.particle = particle
        self.home = particle.new_registers(x=particle.point, region=U32) if particle.spec.resets == "start" else None

    def begin(self) -> None:
        """Note where the path begins, if resets lead there."""
        if self.home:
            self.home.x, self.home.region = self.particle.at.x, self.particle.at.region

    def cut(self, duration: Value) -> tuple[Value, Value]:
        """Return the part of a step's duration that comes before the next reset, and whether that falls within it."""
        left, rate = self.particle.time_to_reset, self.particle.tables.reset[0].rate
        # Steps that are fitted to the time left may fall short of it by rounding, or shrink without end.
        return minimum(duration, left), duration >= left * (1 - 1e-6) - 1e-7 / rate

    def advance(self, duration: Value, is_due: Value) -> None:
        """Let time pass, and halt the paths that are due for a reset."""
        particle = self.particle
        assert particle.since_reset
        particle.reset_clock.add(duration)
        particle.since_reset.time = particle.since_reset.time + duration
        particle.path.status = where(is_due & particle.is_walking, NEW, particle.path.status)

    def restart(self, tell: Callable[[], None]) -> None:
        """Start the halted paths again, and `tell` of that."""
        particle, row = self.particle, self.particle.tables.reset[0]
        with when(particle.path.status.equals(NEW)):
            particle.at.x = self.home.x if self.home else point_of(row, particle.at.x)
            particle.enter((self.home or row).region)
            particle.begin_again()
            particle.path.status = WALKING
            tell()
