"""For each of several quantities, its count, sum and sum of squares, exactly. So neither threads, blocks nor shards can
change a bit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis import cautions
from .time import QUANTUM_BITS


def exact_sum(values: np.ndarray) -> int:
    """Of float32s, in quanta. Those with one exponent add up in float64 without rounding."""
    by_exponent = np.bincount((values.view(np.uint32) >> 23).astype(np.intp), values)
    return sum(int(math.ldexp(part, QUANTUM_BITS)) for part in by_exponent[by_exponent != 0].tolist())


def column_of(values: np.ndarray) -> tuple[int, int, int, float, float]:
    """Return the count, the two sums and the extremes of some float32s. A square is the sum of two float32s."""
    squares = values.astype(float) ** 2
    high = squares.astype(np.float32)
    sums = exact_sum(values), exact_sum(high) + exact_sum((squares - high).astype(np.float32))
    return len(values), *sums, float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))


def count_of(hits: int) -> tuple[int, int, int, float, float]:
    """Return the column of something that is only counted."""
    return hits, 0, 0, 0.0, 0.0


@dataclass(frozen=True)
class Moments:
    words: np.ndarray  # Python's integers, in three rows; the sums are in quanta of 2^−QUANTUM_BITS
    extremes: np.ndarray | None = None  # the least and the greatest value of each, which stored sums do not have

    @classmethod
    def of(cls, columns: Iterable[Any]) -> "Moments":
        """Gather columns that each have three sums, and then perhaps two extremes."""
        rows = np.array(list(columns), object).T
        return cls(rows[:3], rows[3:].astype(float) if len(rows) > 3 else None)

    def as_list(self) -> list[list[int]]:
        return self.words.T.tolist()

    def __add__(self, other: "Moments") -> "Moments":
        if self.extremes is None or other.extremes is None:
            return Moments(self.words + other.words)
        low, high = np.stack([self.extremes, other.extremes], axis=1)
        return Moments(self.words + other.words, np.array([low.min(axis=0), high.max(axis=0)]))

    @property
    def counts(self) -> np.ndarray:
        return self.words[0].astype(np.int64)

    def estimates(self) -> tuple[np.ndarray, np.ndarray]:
        """The means and their standard errors, or NaN where there are too few paths."""
        means = [total / (n << QUANTUM_BITS) if n else math.nan for n, total, _ in self.words.T]
        variances = [
            max((square * n << QUANTUM_BITS) - total**2, 0) / (n * n * (n - 1) << 2 * QUANTUM_BITS)
            if n > 1
            else math.nan
            for n, total, square in self.words.T
        ]
        return np.array(means), np.sqrt(variances)

    def cautions(self) -> list[str | None]:
        """Return for each mean why its standard error should not be trusted, or None."""
        counts = self.counts.tolist()
        found = list(map(cautions.few_paths, counts))
        if self.extremes is None:
            return found
        rows = zip(found, counts, *(column.tolist() for column in (*self.estimates(), *self.extremes)), strict=True)
        return [few or cautions.by_extremes(*row) for few, *row in rows]
