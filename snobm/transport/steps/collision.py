"""The paper's step takes the largest ball, or within δ of a boundary one of a fixed size.

A step that leaves its region is projected back, and credited with local time, at the start of the next one. So one
closest point serves both.
"""

from abc import abstractmethod

import numpy as np

from ...errors import InputError
from ...geometry import Arrangement
from ...jit import F32, Registers, Tables, Value, records, when, where
from ..core import Coin, Limits, Particle, Primitive, Records, Scatter, Snap, StepRecord, face_table, snap_rules
from ..queries import ClosestPoint
from ..variates import alias_table, isotropic, pick
from .exit_times import chances
from .step import Step


def check_delta(delta: float, length: float, what: str) -> None:
    """Raise `InputError` if δ is too large for this length.

    A step of 2δ past one boundary must still end nearer to it than to any other.
    """
    if delta > length / 4 * (1 + 1e-9):
        raise InputError(f"delta: {delta:g} is too large for {what}; use at most {length / 4:.3g}, or the layer method")


def collision_tables(
    arrangement: Arrangement, primitives: list[Primitive], delta: float, tick: float, rounding: str
) -> Tables:
    """Return the tables of the paper's step."""
    check_delta(
        delta,
        min(primitive.neck for primitive in primitives) * arrangement.unit_length,
        "the narrowest neck of a shape",
    )
    times, bits = alias_table(law := chances(tick, rounding, arrangement.dimension))
    mean = tick * float(law @ np.arange(len(law)))
    return {
        "faces": face_table(primitives, *snap_rules(arrangement, primitives, skip_idle=False)),
        "exit_times": times,
        "collision": records(delta=delta / arrangement.unit_length, tick=tick, bits=bits, mean=mean),
    }


class CollisionStep(Step):
    """This is the step of Schumm and Bressloff's Algorithm 1, with the rule for local time left to a subclass."""

    def __init__(self, particle: Particle, limits: Limits) -> None:
        super().__init__(particle, limits)
        self.settings = self.tables.collision[0]
        self.memory = particle.new_registers(last=F32)  # D·T of the last step if it began within δ, else 0

    @abstractmethod
    def credit(self, crossed: Value, push: Value, last: Value) -> Value:
        """Return the local time of the last step."""

    def close_step(self, distance: Value, unit_time: Value) -> tuple[Value, Value | float]:
        """Return the radius of a step from within δ, and its time over ρ²/D. `unit_time` is the table's."""
        return self.settings.delta * 2.0, unit_time

    def sample(self, near: ClosestPoint) -> Records:
        """Settle the last step's collision, take the next step, and yield the records of both."""
        particle, last, contact, crossed = self.particle, self.memory.last, near.nearest, near.nearest.height < 0.0
        if near.clear is not None:  # far from every primitive the sign may be wrong, but there nothing can have crossed
            crossed = crossed & ((last > 0.0) | (-contact.height < near.clear))
        back = contact.offset * (contact.height / contact.length)
        particle.at.x = where(crossed, particle.at.x - back, particle.at.x)
        here = Registers(distance=particle.point[0])
        here.distance = where(crossed, 0.0, near.distance_to_boundary)

        snaps = particle.spend(credit := self.credit(crossed, -contact.height, last), contact.face)
        if particle.spec.reports_threshold_coins:
            yield Coin(particle.surprise(snaps, credit, contact.face), contact.face, particle.at.x)
        with when(snaps):
            particle.redraw(contact.face)
            yield (snap := Snap(contact.face))
            moves = snap.has_crossed & ~crossed  # Zhou's threshold can be passed short of the membrane
            particle.at.x = where(moves, particle.at.x - back, particle.at.x)
            here.distance = where(moves, 0.0, here.distance)

        is_close, origin = here.distance < self.settings.delta, particle.at.x
        unit_time = pick(self.tables.exit_times, self.settings.bits, particle.rng.word()).to(F32) * self.settings.tick
        close_radius, close_time = self.close_step(here.distance, unit_time)
        radius = where(is_close, close_radius, here.distance)
        scaled_time = radius * radius * where(is_close, close_time, unit_time)
        jump = isotropic(particle.rng, particle.spec.dimension) * radius
        particle.at.x = jump + origin
        if particle.spec.reports_innovations:
            mean = self.settings.mean
            mean_time = radius * radius * where(is_close, self.close_step(here.distance, mean)[1], mean)
            yield Scatter(origin, jump, mean_time, scaled_time - mean_time, is_free=~is_close)
        yield StepRecord(origin, scaled_time)
        # The table may give a time of 0, and such a collision must still end a path at an absorbing wall.
        self.memory.last = where(is_close, scaled_time + 1e-26, 0.0)
