"""This tally records in which body a path is at each of some set times."""

from ..geometry import Arrangement
from ..jit import F32, Value, when
from ..transport import Event, Extended, Measurement, Particle, Parts, PartSpec, Primitive, Tally
from .residence import owner_tables


class RegionTally(Tally):
    """Its readings, from the `first` on, are the body's number plus 1 after each stage, or 0 if the path has ended."""

    def __init__(self, particle: Particle, event: Event, first: int) -> None:
        super().__init__(particle, event)
        self.first = first

    def on_event(self, stage: Value) -> None:
        """Write this stage's reading."""
        with when(self.particle.is_walking):
            self.write(stage + self.first, (self.particle.tables.owners[self.particle.at.region].body + 1).to(F32))


class Regions(Extended):
    """This is another measurement, followed by the body at the end of each of its stages."""

    def __init__(self, measurement: Measurement, stages: int) -> None:
        super().__init__(measurement, stages)

    def own_parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tally, and the body of each region."""
        return Parts((PartSpec(RegionTally, (self.first,)),), tables=owner_tables(arrangement))
