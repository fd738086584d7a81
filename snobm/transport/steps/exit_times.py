"""This module holds the paper's table of exit times: the distribution function at multiples of δt, read at the
nearest entry."""

import numpy as np
from scipy import special

ROUNDINGS = ("nearest", "down", "up")


def survival(times: np.ndarray, dimension: int) -> np.ndarray:
    """Return P(T₁ > t) from the centre: of the unit disk Σ 2e^{−β²t}/(β J₁(β)), and of the ball Σ 2(−1)^{n+1}
    e^{−n²π²t}."""
    if dimension == 2:
        roots = special.jn_zeros(0, 40)
        weights = 2 / (roots * special.j1(roots))
    else:
        roots, weights = np.pi * np.arange(1, 41), 2.0 * (-1) ** np.arange(40)
    # Before t = 0.005 the chance of an exit is under 10⁻²⁰, and the series is slow.
    return np.where(times < 0.005, 1.0, np.minimum(np.exp(-np.outer(times, roots**2)) @ weights, 1.0))


def chances(tick: float, rounding: str, dimension: int) -> np.ndarray:
    """Return the chance that a uniform variate is read as the time k·δt, for each k from 0."""
    cumulative = np.maximum.accumulate(1 - survival(np.arange(int(4 / tick) + 2) * tick, dimension))
    edges = {"nearest": (cumulative[:-1] + cumulative[1:]) / 2, "down": cumulative[1:], "up": cumulative[:-1]}
    return np.diff(edges[rounding], prepend=0, append=1)
