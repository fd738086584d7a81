"""Stopping at a set time.

A move is taken only if its slowest rate of exit, times the time left, is over 10.3. It then overshoots once in 20,000.
That shortens the time left by a share at each step, so the last part of it is one ball, which takes its mean time. The
error is of second order in that part, provided that no boundary is near. Near one the steps go on shrinking.
"""

from typing import TYPE_CHECKING

from ..geometry import Arrangement
from ..jit import F32, U32, Registers, Value, constant, maximum, minimum, sqrt, when, where
from .spec import Tables, records

if TYPE_CHECKING:
    pass

SAFE = 10.3
_CLEAR = 18.0  # the least room², over D times the time left, for a last ball: three standard deviations
_NONE = 1e-7  # of the limit
_SLOWEST_RATE = {2: 5.783, 3: 9.870}  # of leaving the unit ball


def deadline_tables(arrangement: Arrangement, tolerance: float) -> Tables:
    if not arrangement.stops:
        return {}
    return {"deadline": records(last=0.5 * tolerance**0.5)}


class Deadline:
    def __init__(self, particle: "Walker") -> None:
        self.particle, self.at = particle, Registers(limit=F32)

    def _left(self) -> Value:
        parts = (self.particle.track.clock if self.particle.track else self.particle.time).parts
        return maximum((self.at.limit - parts.high[0]) - parts.low[0], 0.0)

    def _is_close(self) -> Value:
        return self._left() <= self.at.limit * self.particle.tables.deadline[0].last

    def _is_up(self) -> Value:
        return self._left() <= self.at.limit * _NONE

    def square(self) -> Value:
        """D times the time left."""
        return where(self._is_up(), 0.0, self._left() / self.particle.at.inverse_diffusivity)

    def fitted(self, room: Value) -> tuple[Value, Value]:
        """A ball's radius, and whether it is the last."""
        dimension, square = self.particle.spec.dimension, self.square()
        last = self._is_close() & (room * room >= square * _CLEAR)
        return minimum(room, sqrt(square * where(last, 2.0 * dimension, _SLOWEST_RATE[dimension] / SAFE))), last

    def stop_if_up(self) -> None:
        with when(self._is_up()):
            if self.particle.track:
                self.particle.track.end_stage()
            else:
                self.particle.end(constant(0, U32), self.at.limit, in_time=True)
