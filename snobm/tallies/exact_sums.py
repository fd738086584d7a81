"""Sums of float32s are kept as whole numbers, so no choice of threads, blocks, shards or device can change a bit.

A float32 is m·2^(e − 150), with a whole m under 2²⁴. Eight exponents make a *group*, which shares a word of 64 bits. A
value adds m·2^(e mod 8) to its group's word, so a word takes 2³² values without rounding (Kulisch's long accumulator).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..jit import F32, U32, U64, Table, Value, constant, maximum, minimum, where

QUANTUM_BITS = 150  # every float32 is a whole multiple of 2⁻¹⁵⁰
GROUPS = 32
_MOST_TERMS = 2**22  # of one group, that float64 adds without rounding
Words = dict[int, np.ndarray]  # for each group that is in use, the word of each of some sums


def split(value: Value) -> tuple[Value, Value]:
    """Return, within a kernel, the group of a value that is not negative, and what it adds to that group's word."""
    bits = value.to(F32).view(U32)
    exponent = maximum(bits >> 23, 1)  # a subnormal number has the scale of exponent 1
    return exponent >> 3, ((bits & 0x7FFFFF) | (minimum(bits >> 23, 1) << 23)) << (exponent & 7)


def add_exactly(sums: Table, number: Value, value: Value, atomic: bool) -> None:
    """Add a value of either sign, within a kernel, to the sum with this number. Each sum has a word for every group."""
    group, size = split(abs(value))
    signed = where(value < 0.0, constant(0, U64) - size.to(U64), size.to(U64))
    sums.add(number * GROUPS + group, signed, atomic=atomic)


def summed_stripes(words: np.ndarray, count: int) -> Any:
    """Return, as `integers` does, so many sums that `add_exactly` has kept in one or more copies of its table."""
    words = words.reshape(-1, count, GROUPS).sum(axis=0)
    return integers({group: words[:, group] for group in np.flatnonzero(words.any(axis=0)).tolist()}, count)


def words_of(values: np.ndarray, bins: np.ndarray | None, count: int) -> Words:
    """Return the words of `count` sums of float32s: that of each row, or else of the values in each of the `bins`."""
    if values.shape[-1] > _MOST_TERMS:
        parts = np.s_[:_MOST_TERMS, _MOST_TERMS:]
        return added(*(words_of(values[..., k], None if bins is None else bins[k], count) for k in parts))
    if bins is None:  # by sign and exponent first, so that additions seldom wait for each other
        fine = np.array([np.bincount(row.view(np.uint32) >> 23, row, 512) for row in values])
        used, sums = np.arange(GROUPS), fine.reshape(count, 2, GROUPS, 8).sum(axis=(1, 3)).T
    else:
        used = np.flatnonzero(is_used := np.bincount(groups := (values.view(np.uint32) >> 26) & GROUPS - 1) > 0)
        sums = np.bincount(((np.cumsum(is_used) - 1) * count)[groups] + bins, values, len(used) * count)
    wholes = (sums.reshape(-1, count) * 2.0 ** (QUANTUM_BITS - 8 * used[:, None])).astype(np.int64)
    return {int(used[k]): wholes[k] for k in np.flatnonzero(wholes.any(axis=1))}


def added(first: Words, second: Words) -> Words:
    """Return the words of the sums of both."""
    return first | {group: word + first.get(group, 0) for group, word in second.items()}


def integers(words: Mapping[int, np.ndarray], count: int) -> Any:
    """Return the sums that these words hold, as an array of Python's integers in quanta of 2^−QUANTUM_BITS."""
    return sum((word.astype(object) << 8 * group for group, word in words.items()), np.zeros(count, object))
