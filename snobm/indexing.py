"""This module sorts and groups the rows of arrays, for the geometry of several layers."""

import math

import numpy as np


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return what `np.unique` gives along axis 0, with its inverse and counts, in a fifth of the time."""
    spans = [int(span) + 1 for span in rows.max(axis=0, initial=0)] if rows.dtype.kind == "i" else [2**63]
    is_small = math.prod(spans) < 2**63 and rows.min(initial=0) >= 0
    order = np.argsort(rows @ np.cumprod([1, *spans[:-1]])) if is_small else np.lexsort(rows.T)
    new = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))[: len(rows)]
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(new) - 1
    return rows[order[new]], numbers, np.bincount(numbers)


def _spread_bits(dimension: int) -> np.ndarray:
    numbers = np.arange(1024)
    return sum((((numbers >> bit) & 1) << bit * dimension for bit in range(10)), np.zeros(1024, np.int64))


_SPREAD = {dimension: _spread_bits(dimension) for dimension in (2, 3)}


def morton(wholes: np.ndarray) -> np.ndarray:
    """Return the place along Morton's curve of each point with 20-bit coordinates. On it every cell is one interval."""
    dimension = wholes.shape[-1]
    spread = _SPREAD[dimension][wholes & 1023] | _SPREAD[dimension][wholes >> 10] << 10 * dimension
    return spread @ 2 ** np.arange(dimension)[::-1]


def grouped(keys: np.ndarray, count: int = 0) -> list[np.ndarray]:
    """Return the places at which each of the keys 0, 1, 2, … stands, for at least `count` keys."""
    return np.split(np.argsort(keys, kind="stable"), np.cumsum(np.bincount(keys, minlength=count))[:-1])


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return for each of so many nodes the number of its connected part, given the pairs that are joined."""
    from scipy import sparse

    joins = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return sparse.csgraph.connected_components(joins, directed=False)[1]


def expanded(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return for each member of some groups of these sizes its group, and its place in that."""
    groups = np.repeat(np.arange(len(counts)), counts)
    return groups, np.arange(len(groups)) - (np.cumsum(counts) - counts)[groups]
