"""The paper's move: the largest ball, or within δ of a boundary one of a fixed size.

A step that leaves its region is projected back, and credited with local time, at the start of the next one. So one
survey of the geometry serves both.
"""

from abc import ABC, abstractmethod

from ...errors import InputError
from ...geometry import Arrangement
from ...lanes import F32, Registers, Value, when, where
from ..alias import alias_table, pick
from ..directions import isotropic
from ..layout import Tables, records
from ..piece import Piece
from ..survey import survey
from ..walker import Walker, face_table, snap_rules
from .exit_times import chances


def check_delta(delta: float, length: float, what: str) -> None:
    """A step of 2δ past one boundary must still end nearer to it than to any other."""
    if delta > length / 4 * (1 + 1e-9):
        raise InputError(f"delta: {delta:g} is too large for {what}; use at most {length / 4:.3g}, or the layer method")


def collision_tables(arrangement: Arrangement, pieces: list[Piece], delta: float, tick: float, rounding: str) -> Tables:
    check_delta(delta, min(piece.neck for piece in pieces) * arrangement.unit_length, "the narrowest neck of a shape")
    times, bits = alias_table(chances(tick, rounding, arrangement.dimension))
    return {
        "faces": face_table(pieces, *snap_rules(arrangement, pieces, skip_idle=False)),
        "exit_times": times,
        "collision": records(delta=delta / arrangement.unit_length, tick=tick, bits=bits),
    }


class Collision(ABC):
    def __init__(self, walker: Walker) -> None:
        self.walker, self.settings = walker, walker.tables.collision[0]
        self.memory = Registers(last=F32)  # D·T of the last step if it began within δ, else 0

    @abstractmethod
    def credit(self, crossed: Value, push: Value, last: Value) -> Value:
        """The local time of the last step."""

    def close_step(self, room: Value, unit_time: Value) -> tuple[Value, Value | float]:
        """The radius of a step from within δ, and its time over ρ²/D. `unit_time` is the table's."""
        return self.settings.delta * 2.0, unit_time

    def step(self) -> None:
        walker, view, last = self.walker, survey(self.walker), self.memory.last
        contact, crossed = view.nearest, view.nearest.height < 0.0
        if view.clear is not None:  # far from every piece the sign may be wrong, but there nothing can have crossed
            crossed = crossed & ((last > 0.0) | (-contact.height < view.clear))
        back = contact.offset * (contact.height / contact.length)
        walker.at.x = where(crossed, walker.at.x - back, walker.at.x)
        here = Registers(room=walker.point[0])
        here.room = where(crossed, 0.0, view.room)

        with when(walker.spend(self.credit(crossed, -contact.height, last), contact.face)):
            walker.redraw(contact.face)
            # Zhou's threshold can be passed short of the membrane.
            moves = walker.snap(contact.face) & ~crossed
            walker.at.x = where(moves, walker.at.x - back, walker.at.x)
            here.room = where(moves, 0.0, here.room)

        near = here.room < self.settings.delta
        unit_time = (
            pick(walker.tables.exit_times, self.settings.bits, walker.stream.word()).to(F32) * self.settings.tick
        )
        close_radius, close_time = self.close_step(here.room, unit_time)
        radius = where(near, close_radius, here.room)
        squared_length = radius * radius * where(near, close_time, unit_time)
        walker.at.x = isotropic(walker.stream, walker.variant.dimension) * radius + walker.at.x
        walker.elapse(squared_length)
        # The table may give a time of 0, and such a collision must still end a path at an absorbing wall.
        self.memory.last = where(near, squared_length + 1e-26, 0.0)
