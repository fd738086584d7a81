"""The paper's table of exit times: the distribution function at multiples of δt, read at the nearest entry."""

from functools import lru_cache

import numpy as np
from scipy import special

ROUNDINGS = ("nearest", "down", "up")


def survival(times: np.ndarray, dimension: int) -> np.ndarray:
    """P(T₁ > t) from the centre: of the unit disk Σ 2e^{−β²t}/(β J₁(β)), and of the ball Σ 2(−1)^{n+1} e^{−n²π²t}."""
    if dimension == 2:
        roots = special.jn_zeros(0, 40)
        weights = 2 / (roots * special.j1(roots))
    else:
        roots, weights = np.pi * np.arange(1, 41), 2.0 * (-1) ** np.arange(40)
    # Before t = 0.005 the chance of an exit is under 10⁻²⁰, and the series is slow.
    return np.where(times < 0.005, 1.0, np.minimum(np.exp(-np.outer(times, roots**2)) @ weights, 1.0))


def chances(tick: float, rounding: str, dimension: int) -> np.ndarray:
    """The chance that a uniform variate is read as the time k·δt, for k = 0, 1, …"""
    cumulative = np.maximum.accumulate(1 - survival(np.arange(int(4 / tick) + 2) * tick, dimension))
    edges = {"nearest": (cumulative[:-1] + cumulative[1:]) / 2, "down": cumulative[1:], "up": cumulative[:-1]}
    return np.diff(edges[rounding], prepend=0, append=1)


@lru_cache(maxsize=8)
def alias_table(tick: float, rounding: str, dimension: int) -> np.ndarray:
    """Rows (threshold, other) of Walker's alias method, a power of two in number."""
    weights = chances(tick, rounding, dimension)
    size = 1 << (len(weights) - 1).bit_length()
    share = (np.pad(weights, (0, size - len(weights))) * size).tolist()
    other = list(range(size))
    small, large = [k for k in other if share[k] < 1], [k for k in other if share[k] >= 1]
    while small and large:
        k, other_k = small.pop(), large[-1]
        other[k] = other_k
        share[other_k] -= 1 - share[k]
        if share[other_k] < 1:
            small.append(large.pop())
    # The kernel compares only the bits that are left after the row's index, so round to those.
    thresholds = np.round(np.array(share) * 2**32 / size) * size
    return np.column_stack([np.minimum(thresholds, 2**32 - 1), other]).astype(np.uint32)
