"""A running sum in float32 loses small terms once it is large, unless it is compensated (Kahan, 1965)."""

from .control import Registers
from .maths import Vector
from .values import Value, where


class CompensatedSum:
    """These are some sums whose `parts` are two vectors: terms gather in `low`, and `carry` moves them up to `high`."""

    def __init__(self, parts: Registers) -> None:
        self.parts, self.count = parts, len(parts.high)

    def _at(self, index: Value | None, new: list[Value], old: Vector) -> list[Value]:
        if index is None or self.count == 1:
            return new
        return [where(index.equals(k), new[k], old[k]) for k in range(self.count)]

    def get(self, index: Value | None = None) -> Value:
        """Return the sum with this index, which may be left out if there is only one."""
        totals = self.parts.high + self.parts.low
        total = totals[0]
        for k in range(1, self.count):
            assert index is not None
            total = where(index.equals(k), totals[k], total)
        return total

    def add(self, term: Value, index: Value | None = None) -> None:
        """Add a term to one of the sums."""
        self.parts.low = self._at(index, [low + term for low in self.parts.low], self.parts.low)

    def reset(self, value: Value, index: Value | None = None) -> None:
        """Set one of the sums to a value."""
        self.parts.high = self._at(index, [value] * self.count, self.parts.high)
        self.parts.low = self._at(index, [low * 0.0 for low in self.parts.low], self.parts.low)

    def carry(self) -> None:
        """Move as much of each low part into its high part as can go without rounding."""
        high, low = self.parts.high, self.parts.low
        total = high + low
        self.parts.high, self.parts.low = total, low - (total - high)
