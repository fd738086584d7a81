"""A tally observes a path inside the kernel, and a measurement is what set-up must know of some tallies."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..geometry import Arrangement
from ..jit import Tables, Value
from .core import (
    Coin,
    Deadline,
    End,
    Event,
    GreenSample,
    Limit,
    LocalTime,
    Particle,
    PartSpec,
    Primitive,
    Requirements,
    Scatter,
    Schedule,
    Snap,
    Stage,
    StepRecord,
    Wrap,
)


class Tally:
    """A tally is told all that happens on a path, and writes its readings. It changes nothing but its own state.

    Each method runs once, when the kernel is traced, and acts on the lanes that the thing happens to.
    """

    def __init__(self, particle: Particle, event: Event | None) -> None:
        self.particle, self.event = particle, event

    def write(self, index: Value | int, value: Value) -> None:
        """Store one of the path's readings."""
        particle = self.particle
        particle.tables.readings[particle.path.number * particle.settings.readings + index] = value

    def read(self, index: Value | int) -> Value:
        """Return one of the path's readings, which is 0 until it is written."""
        particle = self.particle
        return particle.tables.readings[particle.path.number * particle.settings.readings + index]

    def write_vector(self, first: Value | int, values: Iterable[Value]) -> None:
        """Store several of the path's readings in a row."""
        for k, value in enumerate(values):
            self.write(first + k, value)

    def limit(self) -> Limit:
        """Return the longest step that the tally can bear."""
        return Limit()

    def on_start(self) -> None:
        """Observe a particle that has been put at its start."""

    def on_green_sample(self, sample: GreenSample) -> None:
        """Observe a sample of the coming step's Green's function, if the measurement requires those."""

    def on_scatter(self, scatter: Scatter) -> None:
        """Observe what chance has added to the coming step, if the measurement requires innovations."""

    def on_coin(self, coin: Coin) -> None:
        """Observe whether a snap that had a known chance has happened, if the measurement requires innovations."""

    def on_step(self, record: StepRecord) -> None:
        """Observe a step, before its time is added to the particle's clock. The path may have ended earlier."""

    def on_local_time(self, record: LocalTime) -> None:
        """Observe some local time, if the measurement requires that. The path may have ended earlier."""

    def on_snap(self, snap: Snap) -> None:
        """Observe a snap, before the particle changes sides."""

    def on_wrap(self, wrap: Wrap) -> None:
        """Observe a particle that has been put back into the periodic cell."""

    def on_reset(self) -> None:
        """Observe a particle that a reset has just moved."""

    def on_event(self, stage: Value) -> None:
        """Observe an event that has fired at the end of this stage."""

    def on_end(self, end: End) -> None:
        """Observe the end of a path, while the particle is still where it ended."""

    def on_finish(self) -> None:
        """Write the readings of a path that has ended or was cut off. This is done for many lanes at once."""


class Parts(NamedTuple):
    """These are what a measurement adds to a kernel."""

    tallies: tuple[PartSpec, ...] = ()
    event: PartSpec | None = None
    tables: Tables = {}


class Measurement:
    """A measurement is some tallies that together write so many readings for each path.

    One that needs tables, an event or anything of the walk is a subclass.
    """

    requirements = Requirements()
    tables_by_region: tuple[str, ...] = ()  # those that have a row for each region, and may fit in registers

    def __init__(self, *tallies: type[Tally], readings: int = 1) -> None:
        self.tallies, self.readings = tallies, readings

    def parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tallies, the event and their tables."""
        return Parts(tuple(map(PartSpec, self.tallies)))


class Extended(Measurement, ABC):
    """This is another measurement, followed by so many more readings from the `first` on. Those may `require` more."""

    def __init__(self, measurement: Measurement, count: int, tables_by_region: tuple[str, ...] = (), **require: Any):
        super().__init__(readings=measurement.readings + count)
        self.measurement, self.first, self.count = measurement, measurement.readings, count
        self.tables_by_region = measurement.tables_by_region + tables_by_region
        more = {name: getattr(measurement.requirements, name) | also for name, also in require.items()}
        self.requirements = replace(measurement.requirements, **more)

    @abstractmethod
    def own_parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tallies of the further readings, and their tables."""

    def parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the other's parts, and its own."""
        first, own = (parts(arrangement, primitives, tolerance) for parts in (self.measurement.parts, self.own_parts))
        return Parts(first.tallies + own.tallies, first.event, first.tables | own.tables)


class Stopped(Measurement):
    """This is another measurement, whose paths end at deadlines that they take in turn. Those are at unit size."""

    def __init__(self, measurement: Measurement, deadlines: np.ndarray) -> None:
        super().__init__(readings=measurement.readings)
        self.measurement, self.deadlines, self.tables_by_region = measurement, deadlines, measurement.tables_by_region
        shortest = float(deadlines[deadlines > 0].min(initial=np.inf))
        self.requirements = replace(measurement.requirements, stops=True, shortest_span=shortest, is_steady=False)

    def parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the other's tallies, with a deadline."""
        tallies, _, tables = self.measurement.parts(arrangement, primitives, tolerance)
        return Parts(tallies, PartSpec(Deadline), tables | Deadline.tables(self.deadlines, tolerance))


class Staged(Stopped):
    """This is another measurement, whose paths all halt at each of some ascending times, and end at the last."""

    def __init__(self, measurement: Measurement, times: np.ndarray) -> None:
        super().__init__(measurement, np.diff(times, prepend=0))
        self.requirements = replace(self.requirements, earliest=float(times[times > 0].min(initial=np.inf)))

    def parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the other's tallies, with a schedule."""
        tallies, _, tables = self.measurement.parts(arrangement, primitives, tolerance)
        return Parts(
            tallies, PartSpec(Schedule), tables | Schedule.tables([list(map(Stage, self.deadlines))], tolerance)
        )
