"""What is kept of the paths: counts, sums and a histogram, all as exact integers.

Integer sums do not depend on their order, so no choice of threads, blocks, shards or device can change a result.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..backends.device import Counts
from .counting import GROUPS, HISTOGRAM_SHIFT

QUANTUM_BITS = 150  # every float32 is a whole multiple of 2⁻¹⁵⁰
CUT_OFF, WALL, FIRST_TRAP = range(3)  # outcomes; after the traps come the bulk, and each of the wall's patches


@dataclass
class TimeSums:
    """`count`, `total` and `squares` are keyed by outcome, `beyond` by survival time's index, `histogram` by bin."""

    steps: int = 0
    count: Counter[int] = field(default_factory=Counter)
    total: Counter[int] = field(default_factory=Counter)
    squares: Counter[int] = field(default_factory=Counter)
    beyond: Counter[int] = field(default_factory=Counter)
    histogram: Counter[int] = field(default_factory=Counter)

    @property
    def paths(self) -> int:
        return self.count.total()

    @property
    def abridged(self) -> TimeSums:
        """Just what the mean time needs."""
        return TimeSums(0, self.count, self.total, self.squares)

    def _counters(self) -> dict[str, Counter[int]]:
        return {name: value for name, value in vars(self).items() if name != "steps"}

    def __add__(self, other: TimeSums) -> TimeSums:
        sums = {name: counter.copy() for name, counter in self._counters().items()}
        for name, counter in other._counters().items():
            sums[name].update(counter)
        return TimeSums(self.steps + other.steps, **sums)

    def as_dict(self) -> dict[str, Any]:
        return {"steps": self.steps} | {name: dict(sorted(c.items())) for name, c in self._counters().items()}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> TimeSums:
        counters = {name: Counter({int(k): v for k, v in data[name].items()}) for name in cls()._counters()}
        return cls(data["steps"], **counters)


def tally_of(counts: Counts) -> TimeSums:
    """Without the steps, which only a whole block knows."""
    tally = TimeSums(beyond=Counter(dict(enumerate(counts.beyond.tolist()))), histogram=_sparse(counts.histogram))
    tally.count = _sparse(counts.outcomes[:, 0])
    for sums, words in zip((tally.total, tally.squares), np.hsplit(counts.outcomes[:, 1:], [GROUPS]), strict=True):
        for place, word in _sparse(words.ravel()).items():
            sums[place // GROUPS] += word << 8 * (place % GROUPS)
    return tally


def _sparse(words: np.ndarray) -> Counter[int]:
    used = np.flatnonzero(words)
    return Counter(dict(zip(used.tolist(), words[used].tolist(), strict=True)))


def bin_edge(bins: np.ndarray) -> np.ndarray:
    """The time at which each bin of the histogram begins, in the scene's unit."""
    return (bins.astype(np.uint32) << HISTOGRAM_SHIFT).view(np.float32).astype(float)
