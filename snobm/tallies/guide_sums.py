"""This kernel reduces the guide's readings to exact integers, on the device that walked the paths.

A score S is the time, or 1 if a path has one of some outcomes. With its control variate Z and the guide's own value c,
the residual is R = S − Z − c. The sums are those of 1, Z, Z², R, R², R³ and R⁴.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from llvmlite import ir

from ..analysis.regression import Controlled
from ..backends.device import Block
from ..jit import F32, U32, Registers, Table, Value, constant, records, repeat
from ..transport import CENSORED
from .exact_sums import GROUPS, QUANTUM_BITS, add_exactly, summed_stripes
from .time import WALL, TimeSums

MOST_OUTCOMES = 4
_TERMS, _STRIPES = 7, 32


def score_table(outcomes: Sequence[int], shares: Sequence[Sequence[int]], values: Sequence[float]) -> np.ndarray:
    """Return a row for the time, and one for each share, which is some of the outcomes.

    The guide has a column for the time and for each outcome but the last, whose Z is minus the sum of the others'.
    `values` are the guide's own for its columns.
    """
    weights = np.zeros((1 + len(shares), MOST_OUTCOMES))
    members, centers = np.full(weights.shape, 2**31), np.zeros(len(weights))
    weights[0, 0] = 1
    for row, share in enumerate(shares, start=1):
        centers[row], members[row, : len(share)] = outcomes[-1] in share, np.add(share, WALL + CENSORED)
        weights[row, 1 : len(outcomes)] = np.isin(outcomes[:-1], share) - centers[row]
    columns = {f"weight_{k}": weights[:, k] for k in range(MOST_OUTCOMES)}
    columns |= {f"member_{k}": members[:, k] for k in range(MOST_OUTCOMES)}
    return records(center=centers + weights[:, : len(values)] @ values, **columns)


def guide_sums(block: Block, first: int, last: int, scores: np.ndarray, columns: int) -> Counter[int]:
    """Return the sums of a block's own paths first ≤ i < last, for each row of a `score_table`.

    A path's first reading is its time, and the next are the guide's `columns`.
    """
    device, count = block.device, len(scores) * _TERMS
    program = GuideCounting(device.shares_tables, columns, len(scores))
    lanes, stripes = (device.lanes(last - first), _STRIPES) if program.shared else (1, 1)
    buffers = block.buffers | {
        "span": device.write("span", np.array([(first, last, stripes, device.scene.readings)], program.dtypes["span"])),
        "scores": device.write("scores", scores),
        "sums": device.zeros("sums", 8 * stripes * count * GROUPS),
    }
    device.launch(program, lanes, -(-(last - first) // lanes), buffers)
    sums = summed_stripes(device.read(buffers["sums"], np.dtype(np.int64), stripes * count * GROUPS), count)
    sums[::_TERMS] = last - first
    return Counter(dict(enumerate(sums)))


def controlled(tally: TimeSums, row: int, hits: int | None = None) -> tuple[Controlled, float] | None:
    """Return the sample of the time, or of a share with so many hits; and how many paths carry its variance.

    That is (Σx²)²/Σx⁴, with x = R less its mean. There is no sample unless every path was guided.
    """
    paths, *sums = (tally.guide[row * _TERMS + term] for term in range(_TERMS))
    if not paths or paths != tally.paths:
        return None
    own = (tally.total.total(), tally.squares.total()) if hits is None else (hits << QUANTUM_BITS,) * 2
    s, s2, z, z2, r, r2, r3, r4 = (Fraction(total, paths << QUANTUM_BITS) for total in (*own, *sums))
    variances = (max(float(square - mean**2), 0) for mean, square in [(s, s2), (z, z2), (r, r2)])
    fourth = r4 - 4 * r * r3 + 6 * r**2 * r2 - 3 * r**4
    carriers = float(paths * (r2 - r**2) ** 2 / fourth) if fourth > 0 else paths
    return Controlled(paths, float(s), float(z), *variances), carriers


@dataclass(frozen=True)
class GuideCounting:
    """This program adds paths with so many `columns` of a guide to the table `sums`, for so many `rows` of `scores`.

    Threads that share the table take turns over its stripes. A word holds a signed number.
    """

    shared: bool
    columns: int
    rows: int
    is_vectorised = False

    @cached_property
    def dtypes(self) -> dict[str, np.dtype]:
        """Return the layout of each of its tables."""
        span = np.dtype([(name, np.uint32) for name in ("first", "last", "stripes", "readings")])
        own = {"span": span, "scores": score_table((), (), [0.0]).dtype}
        return own | {name: np.dtype(kind) for name, kind in [("readings", "f4"), ("ends", "u4"), ("sums", "u8")]}

    def emit(self, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
        """Write the kernel. Thread `lane` takes every `lanes`-th path of the span. It has one lane."""
        spans, scores, readings, ends, sums = map(Table, addresses, self.dtypes.values())
        span, thread, now = spans[0], Value(lane).to(U32), Registers(path=U32)
        stripe = (thread & (span.stripes - 1)) * (self.rows * _TERMS)
        now.path = span.first + thread
        with repeat(Value(rounds)) as keep_on:
            keep_on(now.path < span.last)
            time, *columns = (readings[now.path * span.readings + k] for k in range(1 + self.columns))
            for number in range(self.rows):
                row, end = scores[number], ends[now.path]
                z = sum((getattr(row, f"weight_{k}") * each for k, each in enumerate(columns)), constant(0, F32))
                hits = sum(end.equals(getattr(row, f"member_{k}")).to(F32) for k in range(MOST_OUTCOMES))
                r = (hits if number else abs(time)) - z - row.center
                for term, value in enumerate(
                    [z, z * z, r, r * r, r * r * r, r * r * (r * r)], start=number * _TERMS + 1
                ):
                    add_exactly(sums, stripe + term, value, self.shared)
            now.path = now.path + Value(lanes).to(U32)
