"""This tally records the boundary local time on some surfaces.

It is the length ℓ in Skorokhod's equation dX = √(2D)dW + n dℓ, so a wall of reactivity κ absorbs at the rate κ/D in ℓ
(Grebenkov, Physical Review Letters 125, 078102, 2020). Most steps report only its mean, given their start or their end.
So the mean of a reading is right, but its spread is less than that of ℓ.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from ..geometry import NOWHERE, Arrangement, Face, Side
from ..geometry.crossings import crossed
from ..jit import records
from ..model import Problem
from ..transport import Event, Extended, LocalTime, Measurement, Particle, Parts, PartSpec, Primitive, Tally
from .bins import NO_BIN, Bins, in_registers


def with_surfaces(problem: Problem, arrangement: Arrangement, surfaces: Mapping[int, int]) -> Arrangement:
    """Return the arrangement whose sides know their surface. `surfaces` has that of the wall and of some traps.

    A trap's is its outside. Where several boundaries coincide, a side lies on the first that it would enter.
    """
    images = problem.unrolled

    def marked(face: Face, inner: Side, outer: Side) -> tuple[Side, Side]:
        def mark(side: Side, body: int, beyond: int) -> Side:
            if side.region == NOWHERE:
                return side
            met = (k for k, enters in crossed(images, body, beyond) if enters or not k)
            owners = (images._owners[k] if images._owners else k for k in met)
            return side._replace(surface=surfaces.get(next(owners, NOWHERE), NOWHERE))

        return mark(inner, *face.between), mark(outer, *face.between[::-1])

    def of_face(face: Face) -> Face:
        both = partial(marked, face)
        caps = tuple(cap._replace(sides=both(*cap.sides)) for cap in face.caps)
        return replace(face, sides=both(*face.sides), caps=caps)

    return replace(arrangement, faces=list(map(of_face, arrangement.faces)))


class LocalTimeTally(Tally):
    """Its readings, from the `first` on, are the local times on each surface."""

    def __init__(self, particle: Particle, event: Event | None, first: int, kept: int) -> None:
        super().__init__(particle, event)
        self.bins = Bins(self, first, kept)

    def on_local_time(self, record: LocalTime) -> None:
        """Add the local time on each side of a face to that side's surface."""
        row = self.particle.tables.surfaces[record.face]
        self.bins.add(row.own, record.length)
        if record.beyond is not None:
            self.bins.add(row.opposite, record.beyond)

    def on_finish(self) -> None:
        """Write the local times."""
        self.bins.write()


class LocalTimes(Extended):
    """This is another measurement, followed by the local time on each of so many surfaces of an arrangement."""

    def __init__(self, measurement: Measurement, arrangement: Arrangement, surfaces: int) -> None:
        beside = {side.region for side in arrangement.sides if side.surface != NOWHERE}
        absorbing = frozenset(k for k in beside if arrangement.absorptions[k])
        super().__init__(
            measurement, surfaces, local_times=True, green_regions=absorbing, samples_every_step=bool(absorbing)
        )

    def own_parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tally, and the surfaces on the two sides of each primitive."""

        def bins(sides: list[Side]) -> list[int]:
            return [NO_BIN if side.surface == NOWHERE else side.surface for side in sides]

        table = records(own=bins([p.side for p in primitives]), opposite=bins([p.back for p in primitives]))
        return Parts((PartSpec(LocalTimeTally, (self.first, in_registers(self.count))),), tables={"surfaces": table})
