"""The kernel that reduces ended paths to exact integers, on the device that walked them.

A float32 is m·2^(e − 150), with a whole m under 2²⁴. Eight exponents share a word of 64 bits, to which a value adds
m·2^(e mod 8), so a word takes 2³³ values without rounding. Integer sums do not depend on their order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from llvmlite import ir

from ..jit import F32, U32, Registers, Table, Value, constant, maximum, minimum, repeat, when, where
from ..transport.spec import CENSORED

HISTOGRAM_SHIFT = 17  # a bin is a float32's exponent and 6 bits of its mantissa: 64 bins to a doubling
BINS = 2 ** (31 - HISTOGRAM_SHIFT)
GROUPS = 32  # of exponents
WORDS = 1 + 2 * GROUPS  # for each outcome: its count, then the groups of ΣT and of ΣT²


@dataclass(frozen=True)
class Counting:
    """`sums` has the histogram, and then some stripes. A stripe has the words of each outcome, and then how many paths
    outlived exactly 0, 1, 2, … of the `limits`. Threads that share a table take turns over the stripes, so that fewer
    of them wait for the same word."""

    shared: bool

    @cached_property
    def dtypes(self) -> dict[str, np.dtype]:
        span = np.dtype([(name, np.uint32) for name in ("first", "last", "outcomes", "limits", "stripes")])
        return {"span": span} | {
            name: np.dtype(kind) for name, kind in [("times", "f4"), ("ends", "u4"), ("limits", "f4"), ("sums", "u8")]
        }

    def emit(self, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
        """Thread `lane` takes every `lanes`-th path of the span. It has one lane."""
        spans, times, ends, limits, sums = map(Table, addresses, self.dtypes.values())
        span, thread, now = spans[0], Value(lane).to(U32), Registers(path=U32)
        stripe = (thread & (span.stripes - 1)) * (span.outcomes * WORDS + span.limits + 1) + BINS

        def add(index: Value, term: Value) -> None:
            sums.add(index, term, atomic=self.shared)

        now.path = span.first + thread
        with repeat(Value(rounds)) as keep_on:
            keep_on(now.path < span.last)
            time, outcome = abs(times[now.path]), ends[now.path] - CENSORED
            row, one = stripe + outcome * WORDS, constant(1, U32)
            add(row, one)
            for first, value in [(1, time), (1 + GROUPS, time * time)]:
                group, term = _split(value)
                add(row + group + first, term)
            with when(outcome > 0):
                add(time.view(U32) >> HISTOGRAM_SHIFT, one)
            with when(span.limits > 0):  # a path that was cut off has outlived them all
                add(
                    stripe
                    + span.outcomes * WORDS
                    + where(outcome > 0, _outlived(limits, span.limits, time), span.limits),
                    one,
                )
            now.path = now.path + Value(lanes).to(U32)


def _split(value: Value) -> tuple[Value, Value]:
    bits = value.to(F32).view(U32)
    exponent = maximum(bits >> 23, 1)  # a subnormal number has the scale of exponent 1
    return exponent >> 3, ((bits & 0x7FFFFF) | (minimum(bits >> 23, 1) << 23)) << (exponent & 7)


def _outlived(limits: Table, count: Value, time: Value) -> Value:
    """How many of the sorted limits are below the time, by bisection."""
    search = Registers(low=U32, high=U32)
    search.high = count
    with repeat(32) as keep_on:
        keep_on(search.low < search.high)
        middle = (search.low + search.high) >> 1
        below = limits[middle] < time
        search.low, search.high = where(below, middle + 1, search.low), where(below, search.high, middle)
    return search.low
