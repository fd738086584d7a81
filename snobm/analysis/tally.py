"""What is kept of the paths: counts, sums and a histogram, all as exact integers.

Integer sums do not depend on their order, so no choice of threads, blocks, shards or device can change a result.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..devices.device import Paths
from ..walk.layout import CENSORED

QUANTUM_BITS = 150  # every float32 is a whole multiple of 2⁻¹⁵⁰
HISTOGRAM_SHIFT = 17  # a bin is a float32's exponent and 6 bits of its mantissa: 64 bins to a doubling
CUT_OFF, WALL, FIRST_TRAP = range(3)  # outcomes
_SLICE = 2**15  # keeps temporaries in the cache, and float64 sums of 31-bit terms exact


@dataclass
class Tally:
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
    def sums(self) -> Tally:
        """Just what the mean time needs."""
        return Tally(0, self.count, self.total, self.squares)

    def _counters(self) -> dict[str, Counter[int]]:
        return {name: value for name, value in vars(self).items() if name != "steps"}

    def __add__(self, other: Tally) -> Tally:
        sums = {name: counter.copy() for name, counter in self._counters().items()}
        for name, counter in other._counters().items():
            sums[name].update(counter)
        return Tally(self.steps + other.steps, **sums)

    def as_dict(self) -> dict[str, Any]:
        return {"steps": self.steps} | {name: dict(sorted(c.items())) for name, c in self._counters().items()}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Tally:
        counters = {name: Counter({int(k): v for k, v in data[name].items()}) for name in cls()._counters()}
        return cls(data["steps"], **counters)


def tally_paths(paths: Paths, survival_times: Sequence[float]) -> Tally:
    """`survival_times` are in the scene's unit. A path that was cut off has outlived every one."""
    tally, histogram = Tally(paths.steps), np.zeros(2 ** (31 - HISTOGRAM_SHIFT), np.int64)
    for first in range(0, len(paths.times), _SLICE):
        times = np.abs(paths.times[first : first + _SLICE])
        outcomes = paths.ends[first : first + _SLICE].astype(np.intp) - CENSORED
        tally.count.update(_sparse(np.bincount(outcomes)))
        _add_exactly(tally.total, times, outcomes)
        _add_exactly(tally.squares, times * times, outcomes)
        if tally.count[CUT_OFF]:
            times = times[outcomes != CUT_OFF]
        histogram += np.bincount(times.view(np.uint32) >> HISTOGRAM_SHIFT, minlength=len(histogram))
        if survival_times:
            ended = np.searchsorted(np.sort(times).astype(float), survival_times, side="right")
            tally.beyond.update(dict(enumerate((len(outcomes) - ended).tolist())))
    tally.histogram.update(_sparse(histogram))
    return tally


def _sparse(counts: np.ndarray) -> dict[int, int]:
    used = np.flatnonzero(counts)
    return dict(zip(used.tolist(), counts[used].astype(np.int64).tolist(), strict=True))


def _add_exactly(sums: Counter[int], values: np.ndarray, outcomes: np.ndarray) -> None:
    """Values within 8 binary orders of each other add without rounding in float64, so add those groups apart."""
    groups = np.bincount(outcomes * 32 + (values.view(np.uint32) >> 26), values)
    for key in np.flatnonzero(groups).tolist():
        sums[key // 32] += int(groups[key] * 2.0**QUANTUM_BITS)


def bin_edge(bins: np.ndarray) -> np.ndarray:
    """The time at which each bin of the histogram begins, in the scene's unit."""
    return (bins.astype(np.uint32) << HISTOGRAM_SHIFT).view(np.float32).astype(float)
