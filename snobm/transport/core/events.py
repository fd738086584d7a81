"""An event stops a particle at a set time: at a deadline, or at the end of a stage of a schedule.

A move is taken only if its slowest rate of exit, times the time left, is over 10.3. It then overshoots once in 20,000.
That shortens the time left by a share at each step, so the last part of it is one jump, provided that no boundary is
near. Near one the steps go on shrinking. That jump has one of two lengths, which are the nodes of the Gauss–Laguerre
rule, so its moments are those of a normal law up to the seventh.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...jit import F32, U32, CompensatedSum, Tables, Value, constant, maximum, minimum, records, sqrt, where
from ..variates import uniform
from .particle import Particle

SAFE = 10.3
_CLEAR = 18.0  # the least squared distance, over D times the time left, for a last jump: three standard deviations
_NONE = 1e-7  # the share of a span that counts as no time
_SLOWEST_RATE = {2: 5.783, 3: 9.870}  # of leaving the unit ball


class Event(ABC):
    """An event is due once its `clock` has run for its `span`."""

    clock: CompensatedSum

    def __init__(self, particle: Particle) -> None:
        self.particle, self.state = particle, particle.new_registers(span=F32, stage=U32)

    @abstractmethod
    def begin(self) -> None:
        """Set the span for a new path."""

    def advance(self, duration: Value) -> None:  # noqa: B027
        """Let time pass, if the event has a clock of its own."""

    def fire(self) -> Value | None:
        """Act now that it is due. Return which paths end here, or None if all do."""
        return None

    def _left_of_span(self) -> Value:
        return maximum((self.state.span - self.clock.parts.high[0]) - self.clock.parts.low[0], 0.0)

    def _left(self) -> Value:
        """A step that a reset cuts short has no known path integral, so where that is read a reset stops it too."""
        halts = self.particle.spec.resets and self.particle.spec.reports_path_integrals
        return minimum(self._left_of_span(), self.particle.time_to_reset) if halts else self._left_of_span()

    def is_due(self) -> Value:
        """Return whether no time is left."""
        return self._left_of_span() <= self.state.span * _NONE

    def time_left(self) -> Value:
        """Return D times the time that is left."""
        return where(self.is_due(), 0.0, self._left() / self.particle.at.inverse_diffusivity)

    def fitted(self, radius: Value) -> tuple[Value, Value]:
        """Return the largest ball within this radius that ends in time, and whether it is the last jump."""
        dimension, left = self.particle.spec.dimension, self.time_left()
        is_close = self._left() <= self.state.span * self.particle.tables.event[0].last_share
        is_last, middle = is_close & (radius * radius >= left * _CLEAR), dimension / 2 + 1
        is_long = uniform(self.particle.rng.word()) <= (1 - middle**-0.5) / 2
        last = where(is_long, 4 * (middle + middle**0.5), 4 * (middle - middle**0.5))
        return minimum(radius, sqrt(left * where(is_last, last, _SLOWEST_RATE[dimension] / SAFE))), is_last


def _event_table(tolerance: float, turn: int, stages: int = 1) -> Tables:
    return {"event": records(last_share=0.5 * tolerance**0.5, turn=turn, stages=stages)}


class Deadline(Event):
    """A deadline ends the path. The paths of a run take the deadlines in turn."""

    def __init__(self, particle: Particle) -> None:
        super().__init__(particle)
        self.clock = particle.time

    @staticmethod
    def tables(times: np.ndarray, tolerance: float) -> Tables:
        """Return the tables for deadlines at these times."""
        return _event_table(tolerance, len(times)) | {"deadlines": np.minimum(times, 1e18).astype(np.float32)}

    def begin(self) -> None:
        """Set the path's own deadline."""
        tables = self.particle.tables
        self.state.span = tables.deadlines[self.particle.turn(tables.event[0].turn)]


class Stage(NamedTuple):
    """A stage is a span of time, over which a function F starts at `level`, has a `slope`, and ends with a `jump`."""

    span: float
    slope: float = 0.0
    level: float = 0.0
    jump: float = 0.0


class Schedule(Event):
    """A schedule stops the particle after each of its stages, and ends it after the last. Paths take them in turn."""

    def __init__(self, particle: Particle) -> None:
        super().__init__(particle)
        self.clock = particle.new_sum()

    @staticmethod
    def tables(schedules: list[list[Stage]], tolerance: float) -> Tables:
        """Return the tables for these schedules, which are padded to one length."""
        count = max(map(len, schedules))
        rows = [(*own[min(k, len(own) - 1)], k >= len(own) - 1) for own in schedules for k in range(count)]
        span, slope, level, jump, last = np.array(rows, float).T
        stages = records(span=span, slope=slope, level=level, is_last=last > 0, jump=jump)
        return _event_table(tolerance, len(schedules), count) | {"stages": stages}

    def begin(self) -> None:
        """Enter the first stage of the path's own schedule."""
        row = self.particle.tables.event[0]
        self._enter(self.particle.turn(row.turn) * row.stages)

    def _enter(self, stage: Value) -> None:
        self.state.stage, self.state.span = stage, self.particle.tables.stages[stage].span
        self.clock.reset(constant(0, F32))

    def advance(self, duration: Value) -> None:
        """Let time pass in the stage."""
        self.clock.add(duration)

    def fire(self) -> Value:
        """Enter the next stage, and return which paths have none."""
        is_last = self.particle.tables.stages[self.state.stage].is_last > 0
        self._enter(self.state.stage + (~is_last).to(U32))
        return is_last
