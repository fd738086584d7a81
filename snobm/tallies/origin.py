"""These tallies record where a path began: the place, or the compartment."""

import numpy as np

from ..geometry import Arrangement
from ..jit import records
from ..transport import Event, Extended, Measurement, Particle, Parts, PartSpec, Primitive, Tally


class StartTally(Tally):
    """Its readings, from the `first` on, are the coordinates of the path's start."""

    def __init__(self, particle: Particle, event: Event | None, first: int = 0) -> None:
        super().__init__(particle, event)
        self.first = first

    def on_start(self) -> None:
        """Write the position."""
        self.write_vector(self.first, self.particle.at.x)


class LabelTally(StartTally):
    """Its one reading is the label of the region in which the path began."""

    def on_start(self) -> None:
        """Write the label."""
        self.write(self.first, self.particle.tables.labels[self.particle.at.region].label)


class Starts(Extended):
    """This is another measurement, followed by the start's `coordinates`, if any, and by its body's label."""

    def __init__(self, measurement: Measurement, labels: np.ndarray, coordinates: int = 0) -> None:
        super().__init__(measurement, coordinates + 1)
        self.labels = labels

    def own_parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tallies, and the label of each region."""
        tallies = (PartSpec(StartTally, (self.first,)),) * (self.count > 1) + (
            PartSpec(LabelTally, (self.readings - 1,)),
        )
        return Parts(tallies, tables={"labels": records(label=self.labels[arrangement.owners].astype(float))})
