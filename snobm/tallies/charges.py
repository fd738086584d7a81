"""This tally guides the chance that a path from far away ends on perfect absorbers.

The potential ũ of any charges within the solids is harmonic outside them, and 0 at infinity. So it is a martingale
along a path, and the mean of ũ at the end is its mean over the sphere of starts, which is Σq/R. The reading is

    Σq/R + (1 − ũ where the path ends, or 0 if it escapes),

whose mean is that chance whatever the charges are. The nearer ũ is to 1 on the solids, the less is its variance.
"""

import numpy as np

from ..geometry import Arrangement
from ..jit import F32, U32, Registers, axes, point_of, records, repeat, sqrt, unmasked, where
from ..model import OCCUPIED
from ..transport import End, Event, Measurement, Particle, Parts, PartSpec, Primitive, Requirements, Tally


class PotentialTally(Tally):
    """Its one reading is that."""

    def __init__(self, particle: Particle, event: Event | None) -> None:
        super().__init__(particle, event)
        self.last = particle.new_registers(x=particle.point, is_caught=F32)

    def on_end(self, end: End) -> None:
        """Note where the path ends, and whether it has not escaped."""
        assert end.face is not None
        self.last.x, self.last.is_caught = self.particle.at.x, (end.face > 0).to(F32)

    def on_finish(self) -> None:
        """Sum the potential, and write the reading."""
        tables, x = self.particle.tables, self.last.x
        with unmasked():
            now = Registers(charge=U32, potential=F32)
            with repeat(tables.potential[0].count):
                row = tables.charges[now.charge]
                offset = x - point_of(row, x)
                now.charge, now.potential = now.charge + 1, now.potential + row.strength / sqrt(offset.dot(offset))
        self.write(0, where(self.last.is_caught > 0.0, 1.0 - now.potential, 0.0) + tables.potential[0].mean)


class Captures(Measurement):
    """This measures only how paths end, or with some charges their guided score too. Those are at unit size."""

    requirements = Requirements(is_steady=True, horizon=0.0)

    def __init__(self, places: np.ndarray | None = None, strengths: np.ndarray | None = None) -> None:
        super().__init__()
        self.places, self.strengths = places, strengths

    def parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tally of the potential and its charges, if there are any."""
        if self.strengths is None:
            return Parts()
        charges = records(**axes(self.places), strength=self.strengths)
        potential = records(count=len(charges), mean=charges["strength"].sum(dtype=float) / OCCUPIED)
        return Parts((PartSpec(PotentialTally),), tables={"charges": charges, "potential": potential})
