"""Walker's alias method draws from any finite law at one read."""

import numpy as np

from ...jit import Table, Value, records, where


def alias_table(weights: np.ndarray) -> tuple[np.ndarray, int]:
    """It has 2^bits rows. Returns the table and `bits`."""
    bits = max((len(weights) - 1).bit_length(), 1)
    size = 1 << bits
    share = (np.pad(weights / weights.sum(), (0, size - len(weights))) * size).tolist()
    other = list(range(size))
    small, large = [k for k in other if share[k] < 1], [k for k in other if share[k] >= 1]
    while small and large:
        k, other_k = small.pop(), large[-1]
        other[k] = other_k
        share[other_k] -= 1 - share[k]
        if share[other_k] < 1:
            small.append(large.pop())
    # The kernel compares only the bits that are left after the row's index, so round to those.
    thresholds = np.round(np.array(share) * 2**32 / size).astype(np.int64) * size
    return records(threshold=np.minimum(thresholds, 2**32 - 1), other=other), bits


def pick(table: Table, bits: Value, word: Value, first: Value | None = None) -> Value:
    """Return the entry of an alias table that a random word draws. Its rows may begin at the `first` of a table."""
    entry = word >> (32 - bits)
    row = table[entry if first is None else entry + first]
    return where((word << bits) < row.threshold, entry, row.other)
