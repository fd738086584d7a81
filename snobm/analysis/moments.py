"""For each of several quantities, its count, sum and sum of squares, exactly. So neither threads, blocks nor shards can
change a bit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .tally import QUANTUM_BITS


def exact_sum(values: np.ndarray) -> int:
    """Of float32s, in quanta. Those with one exponent add up in float64 without rounding."""
    by_exponent = np.bincount((values.view(np.uint32) >> 23).astype(np.intp), values)
    return sum(int(math.ldexp(part, QUANTUM_BITS)) for part in by_exponent[by_exponent != 0].tolist())


def column_of(values: np.ndarray) -> tuple[int, int, int]:
    """Of float32s. A square is the sum of two."""
    squares = values.astype(float) ** 2
    high = squares.astype(np.float32)
    return len(values), exact_sum(values), exact_sum(high) + exact_sum((squares - high).astype(np.float32))


@dataclass(frozen=True)
class Moments:
    words: np.ndarray  # Python's integers, in three rows; the sums are in quanta of 2^−QUANTUM_BITS

    @classmethod
    def of(cls, columns: Iterable[Any]) -> "Moments":
        return cls(np.array(list(columns), object).reshape(-1, 3).T)

    def as_list(self) -> list[list[int]]:
        return self.words.T.tolist()

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.words + other.words)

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
