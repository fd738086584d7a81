"""A path may keep a running sum for each of many things, such as regions or surfaces."""

from ..jit import U32, Value, constant, when, where
from ..transport import Tally

FEW = 8  # bins, which all stay in registers
NO_BIN = 2**31 - 1


def in_registers(count: int) -> int:
    """Return how many of so many bins a kernel keeps in registers: all of them, or none."""
    return count if count <= FEW else 0


class Bins:
    """These are the sums that a tally writes as its readings, from the `first` on.

    Unless they are `kept` in registers, only the one that was last added to is, and the rest lie in the readings.
    """

    def __init__(self, tally: Tally, first: int, kept: int) -> None:
        self.tally, self.particle, self.first, self.kept = tally, tally.particle, first, kept
        self.sums, self.open = self.particle.new_sum(kept or 1), self.particle.new_registers(bin=U32)

    def add(self, bin: Value, term: Value) -> None:
        """Add a term to a bin, unless that is NO_BIN or the path has ended."""
        counts = self.particle.is_walking & bin.differs(NO_BIN)
        if not self.kept:
            with when(counts & bin.differs(self.open.bin) & term.differs(0.0)):
                self.write()
                self.open.bin = bin
        self.sums.add(where(counts, term, 0.0), bin)

    def write(self) -> None:
        """Bring the readings up to date."""
        if self.kept:
            self.tally.write_vector(self.first, self.sums.parts.high + self.sums.parts.low)
            return
        index = self.open.bin + self.first
        self.tally.write(index, self.tally.read(index) + self.sums.get())
        self.sums.reset(constant(0, self.sums.get().kind))
