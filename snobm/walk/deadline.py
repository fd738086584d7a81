"""Stopping at a set time.

A move is taken only if its slowest rate of exit, times the time left, is over 10.3. It then overshoots once in 20,000.
That shortens the time left by a share at each step, so for the last part of it a ball takes its mean time instead. The
error is of second order in that part.
"""

from typing import TYPE_CHECKING

from ..geometry import Arrangement
from ..lanes import F32, U32, Registers, Value, constant, maximum, when, where
from .layout import Tables, records

if TYPE_CHECKING:
    from .walker import Walker

SAFE = 10.3
_SLOWEST_RATE = {2: 5.783, 3: 9.870}  # of leaving the unit ball


def deadline_tables(arrangement: Arrangement, tolerance: float) -> Tables:
    if not arrangement.stops:
        return {}
    return {"deadline": records(last=0.5 * tolerance**0.5, none=max(0.02 * tolerance, 1e-6))}


class Deadline:
    def __init__(self, walker: "Walker") -> None:
        self.walker, self.at = walker, Registers(limit=F32)

    def _left(self) -> Value:
        parts = (self.walker.track.clock if self.walker.track else self.walker.time).parts
        return maximum((self.at.limit - parts.high[0]) - parts.low[0], 0.0)

    def _is_close(self) -> Value:
        return self._left() <= self.at.limit * self.walker.tables.deadline[0].last

    def _is_up(self) -> Value:
        return self._left() <= self.at.limit * self.walker.tables.deadline[0].none

    def square(self) -> Value:
        """D times the time left."""
        return where(self._is_up(), 0.0, self._left() / self.walker.at.slowness)

    def ball_square(self) -> Value:
        dimension = self.walker.variant.dimension
        return self.square() * where(self._is_close(), 2.0 * dimension, _SLOWEST_RATE[dimension] / SAFE)

    def ball_time(self, drawn: Value) -> Value:
        return where(self._is_close(), 0.5 / self.walker.variant.dimension, drawn)

    def stop_if_up(self) -> None:
        with when(self._is_up()):
            if self.walker.track:
                self.walker.track.end_stage()
            else:
                self.walker.end(constant(0, U32), self.at.limit, in_time=True)
