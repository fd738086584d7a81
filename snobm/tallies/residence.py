"""This tally records a path's residence time, or occupation time, in each region."""

from ..geometry import Arrangement
from ..jit import Tables, records
from ..transport import Event, Extended, Measurement, Particle, Parts, PartSpec, Primitive, StepRecord, Tally
from .bins import Bins, in_registers


def owner_tables(arrangement: Arrangement) -> Tables:
    """Return the table of each region's body."""
    return {"owners": records(body=arrangement.owners)}


class ResidenceTally(Tally):
    """Its readings, from the `first` on, are the times that the path has spent in the bulk and in each trap."""

    def __init__(self, particle: Particle, event: Event | None, first: int, kept: int) -> None:
        super().__init__(particle, event)
        self.bins = Bins(self, first, kept)

    def on_step(self, record: StepRecord) -> None:
        """Add the step's time to its region's body."""
        self.bins.add(self.particle.tables.owners[self.particle.at.region].body, record.time_alive)

    def on_finish(self) -> None:
        """Write the times."""
        self.bins.write()


class Residences(Extended):
    """This is another measurement, followed by the residence time in each of so many bodies."""

    def __init__(self, measurement: Measurement, bodies: int) -> None:
        super().__init__(measurement, bodies, tables_by_region=("owners",))

    def own_parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tally, and the body of each region."""
        tally = PartSpec(ResidenceTally, (self.first, in_registers(self.count)))
        return Parts((tally,), tables=owner_tables(arrangement))
