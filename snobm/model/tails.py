"""This module gives a law's tail and mean, from its own density.

SciPy's formulas for moments can be finite, or negative, where the moment is infinite. Laws here have loc 0 and scale 1.
"""

import math
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

_LIGHT = 30  # a tail that falls faster than this power counts as falling faster than any
# Beyond these points SciPy's density is lost to rounding, or to its quadrature.
_TRUSTED = {"studentized_range": 1e3, "ncf": 1e9}


class Tail(NamedTuple):
    """This says that P(X > x) ∝ x^−power from `start` on. A light tail has an infinite power, and ends at `start`."""

    power: float
    start: float


def tail(law: Any) -> Tail:
    """Return the slope of ln p against ln x, as far out as floats reach."""
    if (top := law.support()[1]) < math.inf:
        return Tail(math.inf, top)
    first = 2 * max(abs(law.median()), 1)
    x = first * 2.0 ** np.arange(max(math.log2(_TRUSTED.get(law.dist.name, 1e300) / first), 2))
    logs = list(takewhile(lambda log: -700 < log < math.inf, (float(law.logpdf(point)) for point in x[:12])))
    if len(logs) == 12:  # most laws end sooner, and some fail when asked far beyond their end
        logs = list(takewhile(lambda log: -700 < log < math.inf, law.logpdf(x)))
    index = (logs[-2] - logs[-1]) / math.log(2) - 1 if len(logs) > 1 else math.inf
    if index > _LIGHT:
        return Tail(math.inf, x[min(len(logs), len(x) - 1)])
    return Tail(round(index, 4) if abs(index - round(index)) < 5e-5 else index, x[len(logs) - 1])


def mean(law: Any) -> float:
    """Return ∫P(X > x) dx over the body. In the tail that loses its digits, so there it is ∫(x − x*)p(x) dx."""
    from scipy import integrate

    (low, top), (index, far) = law.support(), tail(law)
    if index <= 1:
        return math.inf
    knots = law.ppf([1e-6, 1e-3, 0.1, 0.5, 0.9, 0.999])
    split = top if top < math.inf else min(knots[-1], far / 2 if index < math.inf else far)
    # In ln(x − low), so that no scale is missed.
    last = math.log(split - low)
    first = max(last - 60, math.log(max(knots[3] - low, 1e-300)) - 35)
    points = [math.log(x - low) for x in knots if low + math.exp(first) < x < split]
    body = integrate.quad(
        lambda t: math.exp(t) * law.sf(low + math.exp(t)),
        first,
        last,
        points=points,
        epsabs=0,
        epsrel=1e-11,
        limit=100,
        full_output=True,
    )[0]
    if far <= split:
        return low + body
    nodes, weights = np.polynomial.legendre.leggauss(10)
    first, last = math.log(split - knots[3]) - 15 if split > knots[3] else last - 15, math.log(far - split)
    edges = np.linspace(first, last, math.ceil(2 * (last - first)) + 1)
    t = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    rest = np.nansum(np.exp(2 * t + law.logpdf(split + np.exp(t))) * weights) * (edges[1] - edges[0]) / 2
    if index < math.inf:
        rest += math.exp(2 * math.log(far) + law.logpdf(far)) * (1 / (index - 1) - split / far / index)
    return low + body + rest
