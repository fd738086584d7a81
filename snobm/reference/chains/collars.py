"""The chain near each circle acts as an effective boundary condition for the multipole series, wherever traps lie.

Steps from beyond δ keep the mean-value property. So the chain's mean is u = v + e, where v solves the continuous
equation, and e is a boundary layer. In a collar round each circle, and for each Fourier mode, e solves

    (I − K)e = gains − (I − K)v,  with e = 0 beyond the collar.

The right side vanishes beyond δ. It is linear in the value and slope of v on the circle, and asking that e has died
away at the collar's top ties the two together. The layer decays as (δ/distance)^1.4, which sets the method's error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..multipoles import Circles, Conditions, Expansion
from .radial import Band, Chain
from .rule import Rule

_WAVES = 3  # a collar is at most so many times R/n wide, for beyond that mode n itself has died away
NARROWEST = 3  # in δ: the farthest that a step from within δ can land


class Response(NamedTuple):
    """This has, for each mode n ≥ 0, e as a linear form in v's value, v's slope, and the gains (time, wall, trap)."""

    top: np.ndarray
    start: np.ndarray


def respond(bands: Sequence[Band], rule: Rule, start: Sequence[float | None], nodes: int, order: int) -> Response:
    """Return the response of the chain near one circle. The first band is the collar."""
    chain = Chain(bands, rule, start, nodes, order)
    collar, radius = chain.parts[0], bands[0].low if bands[0].faces[0] else bands[0].high
    rest = len(chain.gains) - len(collar.radii)
    height = np.append(collar.distance, np.zeros(rest))  # inside the trap v is 0, and e is the whole mean
    forms = np.zeros((2, order + 1, 5))
    for n in range(order + 1):
        # Past 3δ by a whole panel, so that every step from within δ lands among kept nodes.
        kept = np.flatnonzero(height <= max(_WAVES * radius / max(n, 1e-9), 2 * NARROWEST * rule.delta))
        matrix, smooth = chain.matrix(n)[np.ix_(kept, kept)], np.zeros((len(kept), 5))
        smooth[: len(kept) - rest, :3] = _smooth(collar.radii[kept[: len(kept) - rest]], radius, n)
        # The table's pace multiplies every time, and is taken out here.
        given = np.pad(chain.gains[kept] / [rule.pace, 1, 1] * (n == 0), [(0, 0), (2, 0)]) - matrix @ smooth
        layer = np.zeros((len(height), 5))
        layer[kept] = np.linalg.solve(matrix, given * (height[kept, None] < rule.delta))
        forms[0, n] = layer[kept[height[kept].argmax()]]
        forms[1, n] = 0 if chain.start is None else layer[chain.start]
    return Response(*forms)


def _smooth(r: np.ndarray, radius: float, n: int) -> np.ndarray:
    """Return mode n of a harmonic function with value 1 and slope 0 on the circle, of one with value 0 and slope 1,
    and of the solution of Δv = −1 with neither."""
    x = np.log(r / radius)
    if n == 0:
        return np.column_stack([np.ones(len(r)), radius * x, radius**2 * (2 * x - np.expm1(2 * x)) / 4])
    return np.column_stack([np.cosh(n * x), radius * np.sinh(n * x) / n, 0 * x])


def collared_means(circles: Circles, responses: list[Response], rule: Rule) -> np.ndarray:
    """Return the mean time, then the wall's share and each trap's."""
    orders = np.array([len(response.top) - 1 for response in responses])
    top, start = (
        np.vstack([_over_modes(form, j, len(orders)) for j, form in enumerate(forms)])
        for forms in zip(*responses, strict=True)
    )
    expansion = Expansion(circles, orders, 0, Conditions(top[:, 0], top[:, 1], -top[:, 2:]))
    layer = start[:, :1] * expansion.on_circles + start[:, 1:2] * expansion.slope_on_circles + start[:, 2:]
    assert isinstance(circles.start, complex)
    angles = np.angle(circles.start - circles.center)
    phases = np.concatenate([np.exp(1j * np.arange(-n, n + 1) * a) for n, a in zip(orders, angles, strict=True)])
    means = np.real(phases @ layer + (0 if circles.region else expansion.at_start()))
    means[0] *= rule.pace
    return means


def _over_modes(form: np.ndarray, j: int, count: int) -> np.ndarray:
    """Return circle j's form for n = −order … order, with its gains in the series' columns."""
    form = np.vstack([form[:0:-1], form])
    return np.hstack([form[:, :3], np.outer(form[:, 4 if j else 3], np.arange(count) == j)])
