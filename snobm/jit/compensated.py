"""Compensated sums."""

from . import F32, Registers, Value, Vector, where


class CompensatedSum:
    """Running sums in float32 that do not saturate: terms gather in `low`, and `carry` moves them up without loss."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self.parts = Registers(high=(F32,) * count, low=(F32,) * count)

    def _at(self, index: Value | None, new: list[Value], old: Vector) -> list[Value]:
        if index is None or self.count == 1:
            return new
        return [where(index.equals(k), new[k], old[k]) for k in range(self.count)]

    def get(self, index: Value | None = None) -> Value:
        totals = self.parts.high + self.parts.low
        total = totals[0]
        for k in range(1, self.count):
            assert index is not None
            total = where(index.equals(k), totals[k], total)
        return total

    def add(self, term: Value, index: Value | None = None) -> None:
        self.parts.low = self._at(index, [low + term for low in self.parts.low], self.parts.low)

    def reset(self, value: Value, index: Value | None = None) -> None:
        self.parts.high = self._at(index, [value] * self.count, self.parts.high)
        self.parts.low = self._at(index, [low * 0.0 for low in self.parts.low], self.parts.low)

    def carry(self) -> None:
        high, low = self.parts.high, self.parts.low
        total = high + low
        self.parts.high, self.parts.low = total, low - (total - high)
