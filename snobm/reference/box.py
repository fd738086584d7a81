"""This module solves the empty box with reactive walls.

Its coordinates are independent, so its survival is a product.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import integrate, special

from ..model import Problem, Uniform
from .answer import Quantities, require
from .renewal import lives_of, renewed

_TERMS = 60


def box(problem: Problem, times: Sequence[float]) -> Quantities:
    """Return the MFPT and the survival in a box, where the survival is the product of those of its slabs."""
    require(not problem.traps and not problem.laws, "a box without traps or threshold laws")
    require(len(set(problem.domain.rates)) == 1, "one reactivity on all faces of a box")
    require(problem.start != Uniform(uniform="wall"), "a start at a point, or uniform in the box")
    if not (rate := problem.reset_rate):
        return Quantities(_values(problem, times))
    require(not times, "no survival times in a box with resetting")
    transforms = np.array([_values(life, (), rate)[:1] for life in lives_of(problem)])
    return Quantities(np.append(renewed(transforms, rate), 1.0))


def _values(problem: Problem, times: Sequence[float], s: float = 0.0) -> np.ndarray:
    """Return the survival's Laplace transform at s, the wall's share, and the survival at each time."""
    domain = problem.domain
    halves = np.ptp(domain.geometry.bounds, axis=0) / 2
    offsets = (
        [None] * len(halves)
        if isinstance(problem.start, Uniform)
        else np.minimum(abs(problem.start - domain.middle) / halves, 1)
    )
    slabs = [
        _Slab(min(domain.rates[0] * half / domain.diffusivity, 1e15), x)
        for half, x in zip(halves, offsets, strict=True)
    ]

    def survival(time: float) -> float:
        return np.prod(
            [slab.survival(time * domain.diffusivity / half**2) for slab, half in zip(slabs, halves, strict=True)]
        ).item()

    rates = (domain.diffusivity * (slab.roots[0] / half) ** 2 for slab, half in zip(slabs, halves, strict=True))
    slowest = np.log(1 / (sum(rates) + s))
    mean = integrate.quad(
        lambda x: np.exp(x - s * np.exp(x)) * survival(np.exp(x)),
        slowest - 30,
        slowest + 4,
        epsabs=0,
        epsrel=1e-10,
        limit=200,
    )
    return np.array([mean[0], 1.0, *(survival(time) if time else 1.0 for time in times)])


class _Slab:
    """This is the slab |x| < 1 with D = 1 and reactivity q, from the point x or, for None, from a uniform start."""

    def __init__(self, q: float, x: Any) -> None:
        low = np.pi * np.arange(_TERMS)
        high = low + np.pi / 2
        for _ in range(80):  # bisection for λ tan λ = q, one root in each interval
            middle = (low + high) / 2
            above = middle * np.tan(middle) > q
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        self.q, self.x, self.roots = q, x, low
        at_start = np.sin(low) / low if x is None else np.cos(low * x)
        self.weights = 2 * np.sin(low) / (low + np.sin(low) * np.cos(low)) * at_start

    def survival(self, time: float) -> float:
        """Return Σ wₙ e^{−λₙ²t}; or early on, when that is slow and only one wall is felt, the half-line's solution."""
        if time > 0.005:
            return float(self.weights @ np.exp(-(self.roots**2) * time))
        b = self.q * np.sqrt(time)
        if self.x is None:
            lost = b * b if b < 1e-4 else special.erfcx(b) - 1 + 2 * b / np.sqrt(np.pi)
            return float(1 - lost / self.q)
        a = (1 - self.x) / np.sqrt(4 * time)
        return float(special.erf(a) + np.exp(-a * a) * special.erfcx(a + b))
