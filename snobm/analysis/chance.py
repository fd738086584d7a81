"""This module gives the chance that one run shows something, when its error is normal with a known mean and standard
deviation."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal, special

_CELLS, _SPAN = 20_000, 8  # on either side of 0, over so many standard deviations


def within(mean: ArrayLike, noise: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
    """Return P(lower < X < upper). The noise may be 0."""
    noise = np.maximum(noise, 1e-300)
    return special.ndtr(np.subtract(upper, mean) / noise) - special.ndtr(np.subtract(lower, mean) / noise)


def larger(first: np.ndarray, second: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return P(|X| > |Y|) for two runs with these means and the same noise. Then X − Y and X + Y are independent."""
    gap, total = (special.ndtr(mean / (np.sqrt(2) * noise)) for mean in (first - second, first + second))
    return gap * total + (1 - gap) * (1 - total)


def shares_within(shares: np.ndarray, paths: float, lower: np.ndarray, upper: np.ndarray) -> float:
    """Return the chance that one run puts every share between its bounds, for shares that add up to 1.

    Their errors are independent normals of variance pⱼ/M, given that these add up to 0. So the chance is the density
    of that sum at 0 with each term cut to its bounds, over the same without.
    """
    noises = np.sqrt(shares / paths)
    edges = (np.arange(-_CELLS, _CELLS + 2) - 0.5) * _SPAN * noises.max() / _CELLS

    def at_zero(lows: np.ndarray, highs: np.ndarray) -> float:
        terms = zip(noises, lows - shares, highs - shares, strict=True)
        masses = [np.diff(special.ndtr(np.clip(edges, low, high) / noise)) for noise, low, high in terms]
        return reduce(lambda a, b: signal.fftconvolve(a, b, "same"), masses)[_CELLS]

    return float(np.clip(at_zero(lower, upper) / at_zero(shares - np.inf, shares + np.inf), 0, 1))
