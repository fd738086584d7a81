"""This tally records how far a path has gone, and in which region it is, at set times."""

import numpy as np

from ..geometry import Arrangement
from ..jit import F32, Value, Vector, when
from ..transport import (
    Event,
    Measurement,
    Particle,
    Parts,
    PartSpec,
    Primitive,
    Requirements,
    Schedule,
    Stage,
    Tally,
    Wrap,
)

WIDTH = 4  # readings for each time: a vector, and then a number that is 0 only if the path ended first


class DisplacementTally(Tally):
    """At the end of each stage it writes X − X₀ and the region's number plus 1. A wrap moves X₀ with the particle."""

    def __init__(self, particle: Particle, event: Event) -> None:
        super().__init__(particle, event)
        self.start = particle.new_registers(x=particle.point)
        is_undone = particle.spec.resets and particle.spec.geometry.is_periodic
        self.unwrapped = particle.new_registers(x=particle.point) if is_undone else None

    def displacement(self) -> Vector:
        """Return X − X₀."""
        return Vector(part.to(F32) for part in self.particle.at.x - self.start.x)

    def on_start(self) -> None:
        """Note X₀."""
        self.start.x = self.particle.at.x
        if self.unwrapped:
            self.unwrapped.x = self.particle.at.x

    def on_reset(self) -> None:
        """Undo the wraps, since a reset leads back into the cell in which the path began."""
        if self.unwrapped:
            self.start.x = self.unwrapped.x

    def on_wrap(self, wrap: Wrap) -> None:
        """Shift X₀."""
        self.start.x = self.start.x + wrap.shift

    def on_event(self, stage: Value) -> None:
        """Write this stage's readings."""
        with when(self.particle.is_walking):
            self.write_vector(stage * WIDTH, self.displacement())
            self.write(stage * WIDTH + (WIDTH - 1), (self.particle.at.region + 1).to(F32))


def scheduled(arrangement: Arrangement, schedules: list[list[Stage]], soonest: float) -> Requirements:
    """Return what these schedules require of a walk whose displacement is first read at the time `soonest`."""
    spans = [stage.span for own in schedules for stage in own]
    return Requirements(
        stops=True,
        shortest_span=min(filter(None, spans), default=np.inf),
        finest_length=(soonest * min(region.diffusivity for region in arrangement.regions)) ** 0.5 or np.inf,
        reads_direction=True,
        path_integrals=any(stage.slope for own in schedules for stage in own),
    )


class Displacements(Measurement):
    """This measures displacements at the ends of some consecutive spans of time, which are at unit size."""

    def __init__(self, arrangement: Arrangement, spans: np.ndarray) -> None:
        super().__init__(readings=WIDTH * len(spans))
        self.schedules = [list(map(Stage, spans))]
        self.requirements = scheduled(arrangement, self.schedules, spans[0])

    def parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tally and its schedule."""
        return Parts((PartSpec(DisplacementTally),), PartSpec(Schedule), Schedule.tables(self.schedules, tolerance))
