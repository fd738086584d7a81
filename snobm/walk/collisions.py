"""The paper's methods: walk on spheres, with steps of a fixed size within δ of a boundary.

A step that leaves its region is projected back, and credited with local time, at the start of the next one. So one
survey of the geometry serves both.

| Method | Radius within δ | Local time |
|---|---|---|
| skorokhod | 2δ | √(π/2 · D·T_ρ) for each collision |
| overshoot | 2δ | the distance projected |
| zhou | δ/3, or 2δ/3 within δ/3 | ρ²/4δ for each step within δ, which takes the time ρ²/4D (6 for 4 in 3D) |
"""

import math

from ..lanes import F32, Registers, Value, sqrt, when, where
from .directions import isotropic
from .geometry import survey
from .walker import Walker


class CollisionWalk:
    def __init__(self, walker: Walker) -> None:
        self.walker = walker
        self.memory = Registers(last=F32)  # D·T of the last step if it began within δ, else 0

    def step(self) -> None:
        walker, variant, delta = self.walker, self.walker.variant, self.walker.settings.delta
        view, last = survey(walker), self.memory.last
        contact, room = view.nearest, view.room
        distance = where(walker.inside, -contact.height, contact.height)
        crossed = distance < 0.0
        if view.clear is not None:  # far from every piece the sign may be wrong, but there nothing can have crossed
            crossed = crossed & ((last > 0.0) | (-distance < view.clear))
        back = contact.offset * (contact.height / contact.length)
        walker.at.x = where(crossed, walker.at.x - back, walker.at.x)
        here = Registers(room=walker.point[0])
        here.room = where(crossed, 0.0, room)

        if variant.method == "zhou":
            credit = last / delta
        else:
            credit = where(crossed, sqrt(last * (math.pi / 2)) if variant.method == "skorokhod" else -distance, 0.0)
        walker.local_time.add(credit.to(F32) * walker.tables.faces[walker.face(contact.piece)].rate, contact.shape)
        with when(walker.local_time.get(contact.shape) > 0.0):
            walker.redraw(contact.shape)
            # Zhou's threshold can be passed short of the membrane.
            moves = walker.snap(contact.piece, contact.shape) & ~crossed
            walker.at.x = where(moves, walker.at.x - back, walker.at.x)
            here.room = where(moves, 0.0, here.room)

        near, unit_time = here.room < delta, self._exit_time()
        if variant.method == "zhou":
            radius = where(near, where(here.room < delta * (1 / 3), delta * (2 / 3), delta * (1 / 3)), here.room)
            unit_time = where(near, 0.5 / variant.dimension, unit_time)
        else:
            radius = where(near, delta * 2.0, here.room)
        squared_length = radius * radius * unit_time
        walker.at.x = isotropic(walker.stream, variant.dimension) * radius + walker.at.x
        walker.elapse(squared_length)
        # The table may give a time of 0, and such a collision must still end a path at an absorbing wall.
        self.memory.last = where(near, squared_length + 1e-26, 0.0)

    def _exit_time(self) -> Value:
        """An entry of the paper's table, by Walker's alias method: the law of a binary search, at one read."""
        word, settings = self.walker.stream.word(), self.walker.settings
        entry = word >> (32 - settings.alias_bits)
        row = self.walker.tables.alias[entry]
        return where((word << settings.alias_bits) < row.threshold, entry, row.other).to(F32) * settings.tick
