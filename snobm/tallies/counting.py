"""This kernel reduces the times of ended paths to exact integers, on the device that walked them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from llvmlite import ir

from ..backends.device import Block
from ..jit import U32, Registers, Table, Value, constant, repeat, when, where
from ..transport import CENSORED
from .exact_sums import GROUPS, integers, split
from .time import TimeSums

HISTOGRAM_SHIFT = 17  # a bin is a float32's exponent and 6 bits of its mantissa: 64 bins to a doubling
BINS = 2 ** (31 - HISTOGRAM_SHIFT)
_STRIPED_WORDS = 2**15  # so many for all stripes together, unless one alone needs more
WORDS = 1 + 2 * GROUPS  # for each outcome: its count, then the groups of ΣT and of ΣT²


def time_sums(block: Block, first: int, last: int, survival_times: Sequence[float]) -> TimeSums:
    """Return the sums of a block's own paths first ≤ i < last, without the steps, which only the whole block knows."""
    device, outcomes = block.device, 1 + block.device.scene.arrangement.outcomes
    program, order, lanes = Counting(device.shares_tables), np.argsort(survival_times), 1
    width, stripes = outcomes * WORDS + len(order) + 1, 1
    if program.shared:
        lanes, stripes = device.lanes(last - first), 1 << max(min(_STRIPED_WORDS // width, 64).bit_length() - 1, 0)
    span = np.array([(first, last, outcomes, len(order), stripes, device.scene.readings)], program.dtypes["span"])
    buffers = block.buffers | {
        "span": device.write("span", span),
        "limits": device.write("limits", _at_most(np.append(np.array(survival_times)[order], 0))),
        "sums": device.zeros("sums", 8 * (BINS + stripes * width)),
    }
    device.launch(program, lanes, -(-(last - first) // lanes), buffers)
    sums = device.read(buffers["sums"], np.dtype(np.uint64), BINS + stripes * width)
    words = sums[BINS:].reshape(stripes, width).sum(axis=0)
    beyond, rows = np.cumsum(words[: outcomes * WORDS : -1])[::-1], words[: outcomes * WORDS].reshape(outcomes, WORDS)
    total, squares = (
        _sparse(integers({group: part[:, group] for group in np.flatnonzero(part.any(axis=0)).tolist()}, outcomes))
        for part in np.hsplit(rows[:, 1:], [GROUPS])
    )
    survivors = Counter(dict(enumerate(beyond[np.argsort(order)].tolist())))
    return TimeSums(0, _sparse(rows[:, 0]), total, squares, survivors, _sparse(sums[:BINS]))


def _sparse(words: np.ndarray) -> Counter[int]:
    used = np.flatnonzero(words)
    return Counter(dict(zip(used.tolist(), words[used].tolist(), strict=True)))


def _at_most(times: np.ndarray) -> np.ndarray:
    """Return them rounded down to float32, so that a float32 exceeds the one just if it exceeds the other."""
    nearest = np.minimum(times, np.finfo(np.float32).max).astype(np.float32)
    return np.where(nearest > times, np.nextafter(nearest, np.float32(0)), nearest)


def bin_edge(bins: np.ndarray) -> np.ndarray:
    """Return the time at which each bin of the histogram begins, in the scene's unit."""
    return (bins.astype(np.uint32) << HISTOGRAM_SHIFT).view(np.float32).astype(float)


@dataclass(frozen=True)
class Counting:
    """This program adds paths to the table `sums`.

    `sums` has the histogram, and then some stripes. A stripe has the words of each outcome, and then how many paths
    outlived exactly 0, 1, 2, … of the `limits`. Threads that share a table take turns over the stripes, so that fewer
    of them wait for the same word."""

    shared: bool
    is_vectorised = False

    @cached_property
    def dtypes(self) -> dict[str, np.dtype]:
        """Return the layout of each of its tables."""
        span = np.dtype([(name, np.uint32) for name in ("first", "last", "outcomes", "limits", "stripes", "readings")])
        return {"span": span} | {
            name: np.dtype(kind)
            for name, kind in [("readings", "f4"), ("ends", "u4"), ("limits", "f4"), ("sums", "u8")]
        }

    def emit(self, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
        """Write the kernel. Thread `lane` takes every `lanes`-th path of the span. It has one lane."""
        spans, times, ends, limits, sums = map(Table, addresses, self.dtypes.values())
        span, thread, now = spans[0], Value(lane).to(U32), Registers(path=U32)
        stripe = (thread & (span.stripes - 1)) * (span.outcomes * WORDS + span.limits + 1) + BINS

        def add(index: Value, term: Value) -> None:
            sums.add(index, term, atomic=self.shared)

        now.path = span.first + thread
        with repeat(Value(rounds)) as keep_on:
            keep_on(now.path < span.last)
            time, outcome = abs(times[now.path * span.readings]), ends[now.path] - CENSORED
            row, one = stripe + outcome * WORDS, constant(1, U32)
            add(row, one)
            for first, value in [(1, time), (1 + GROUPS, time * time)]:
                group, term = split(value)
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


def _outlived(limits: Table, count: Value, time: Value) -> Value:
    """Return how many of the sorted limits are below the time, by bisection."""
    search = Registers(low=U32, high=U32)
    search.high = count
    with repeat(32) as keep_on:
        keep_on(search.low < search.high)
        middle = (search.low + search.high) >> 1
        below = limits[middle] < time
        search.low, search.high = where(below, middle + 1, search.low), where(below, search.high, middle)
    return search.low
