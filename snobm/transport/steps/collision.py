"""The paper's move: the largest ball, or within δ of a boundary one of a fixed size.

A step that leaves its region is projected back, and credited with local time, at the start of the next one. So one
survey of the geometry serves both.
"""

from abc import ABC, abstractmethod

from ...errors import InputError
from ...geometry import Arrangement
from ...jit import F32, Registers, Value, when, where
from ..particle import Particle, face_table, snap_rules
from ..primitives.primitive import Primitive
from ..queries.primitives import survey
from ..spec import Tables, records
from ..variates.alias import alias_table, pick
from ..variates.directions import isotropic
from .exit_times import chances


def check_delta(delta: float, length: float, what: str) -> None:
    """A step of 2δ past one boundary must still end nearer to it than to any other."""
    if delta > length / 4 * (1 + 1e-9):
        raise InputError(f"delta: {delta:g} is too large for {what}; use at most {length / 4:.3g}, or the layer method")


def collision_tables(
    arrangement: Arrangement, primitives: list[Primitive], delta: float, tick: float, rounding: str
) -> Tables:
    check_delta(
        delta,
        min(primitive.neck for primitive in primitives) * arrangement.unit_length,
        "the narrowest neck of a shape",
    )
    times, bits = alias_table(chances(tick, rounding, arrangement.dimension))
    return {
        "faces": face_table(primitives, *snap_rules(arrangement, primitives, skip_idle=False)),
        "exit_times": times,
        "collision": records(delta=delta / arrangement.unit_length, tick=tick, bits=bits),
    }


class Collision(ABC):
    def __init__(self, particle: Particle) -> None:
        self.particle, self.settings = particle, particle.tables.collision[0]
        self.memory = Registers(last=F32)  # D·T of the last step if it began within δ, else 0

    @abstractmethod
    def credit(self, crossed: Value, push: Value, last: Value) -> Value:
        """The local time of the last step."""

    def close_step(self, room: Value, unit_time: Value) -> tuple[Value, Value | float]:
        """The radius of a step from within δ, and its time over ρ²/D. `unit_time` is the table's."""
        return self.settings.delta * 2.0, unit_time

    def step(self) -> None:
        particle, view, last = self.particle, survey(self.particle), self.memory.last
        contact, crossed = view.nearest, view.nearest.height < 0.0
        if view.clear is not None:  # far from every primitive the sign may be wrong, but there nothing can have crossed
            crossed = crossed & ((last > 0.0) | (-contact.height < view.clear))
        back = contact.offset * (contact.height / contact.length)
        particle.at.x = where(crossed, particle.at.x - back, particle.at.x)
        here = Registers(room=particle.point[0])
        here.room = where(crossed, 0.0, view.room)

        with when(particle.spend(self.credit(crossed, -contact.height, last), contact.face)):
            particle.redraw(contact.face)
            # Zhou's threshold can be passed short of the membrane.
            moves = particle.snap(contact.face) & ~crossed
            particle.at.x = where(moves, particle.at.x - back, particle.at.x)
            here.room = where(moves, 0.0, here.room)

        near = here.room < self.settings.delta
        unit_time = (
            pick(particle.tables.exit_times, self.settings.bits, particle.rng.word()).to(F32) * self.settings.tick
        )
        close_radius, close_time = self.close_step(here.room, unit_time)
        radius = where(near, close_radius, here.room)
        squared_length = radius * radius * where(near, close_time, unit_time)
        particle.at.x = isotropic(particle.rng, particle.spec.dimension) * radius + particle.at.x
        particle.elapse(squared_length)
        # The table may give a time of 0, and such a collision must still end a path at an absorbing wall.
        self.memory.last = where(near, squared_length + 1e-26, 0.0)
