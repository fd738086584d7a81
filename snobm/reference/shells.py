"""This module holds the closed form for any number of concentric shells, in 2D or 3D.

In each shell u = f/(γ + s) + a·(the radial solution that grows) + b·(the one that decays), with k² = (γ + s)/D. Where
γ + s = 0 those are −fr²/2dD, 1, and ln r or 1/r. Each side of each face gives one equation for the a and b.

One wall or solid may have a threshold law. With the reactivity qD there, each transform is u∞ + B/(q + μ), where μ is
the logarithmic slope of the solution at that face. So with a law it is u∞ + B(1 − ψ(μ))/μ, with ψ(μ) = E[e^{−μℓ̂}].
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..geometry import INSIDE, Arrangement, Side, Sphere, Start, nominal_rate, reached
from .answer import Quantities, require
from .bessel import radial_solution
from .inversion import euler, talbot
from .renewal import renewed, starts_of
from .thresholds import unspent

_SLOW = 1e-7  # γR²/D under which 1/γ would cancel, and absorption is taken as a small correction


def shells(arrangement: Arrangement, times: Sequence[float]) -> Quantities:
    """Return the MFPT, the splitting and the survival in concentric shells."""
    has_law, rate = len(arrangement.thresholds) > 1, arrangement.reset.rate
    require(not any(region.law for region in arrangement.regions), "exponential occupation thresholds")
    at_starts = _with_a_law(arrangement) if has_law else _Shells(arrangement).at_starts
    # A law's transform is known only in the right half-plane, and resetting adds poles off the real axis.
    contour = euler if has_law or rate else talbot

    def transform(s: complex) -> np.ndarray:
        return renewed(at_starts(s + rate), rate, s)

    means = transform(0.0).real
    survival = [
        sum(w * transform(s)[0] for s, w in zip(*contour(t / arrangement.unit_time), strict=True)).real
        if t
        else float(means[0] > 0 or arrangement.is_open)
        for t in times
    ]
    return Quantities(np.array([max(means[0], 0) * arrangement.unit_time, *np.clip([*means[1:], *survival], 0, 1)]))


def _with_a_law(arrangement: Arrangement) -> Callable[[complex], np.ndarray]:
    """Return `at_starts` where a wall or a solid has a law. B and μ follow from three reactivities there."""
    (_, law, *more), sides = arrangement.thresholds, arrangement.sides
    assert law
    require(not more and not any(s.threshold and s.permeance for s in sides), "at most one law, on a wall or a solid")
    nominal = nominal_rate(law, arrangement.unit_length)

    def scaled(factor: float) -> _Shells:
        def change(side: Side, _: Side) -> Side:
            sinks = tuple(sink._replace(reactivity=sink.reactivity * factor) for sink in side.sinks)
            return side._replace(sinks=sinks) if side.threshold else side

        return _Shells(replace(arrangement, faces=[face.with_sides(change) for face in arrangement.faces]))

    solvers = list(map(scaled, (np.inf, 1.0, 4.0)))

    def at_starts(s: complex) -> np.ndarray:
        perfect, *others = (solver.at_starts(s) for solver in solvers)
        slow, quick = (other - perfect for other in others)
        first, second = (each.flat[abs(slow).argmax()] for each in (slow, quick))
        if first == second:  # the face is out of reach
            return perfect
        mu = nominal * (4 * second - first) / (first - second)
        mu = mu if mu.real > 0 else abs(mu)  # only rounding makes it negative
        if abs(mu) < 1e-9 * nominal:
            return perfect + slow * nominal * law.mean / arrangement.unit_length
        return perfect + slow * (nominal + mu) / mu * unspent(law, np.array([mu / arrangement.unit_length]))[0]

    return at_starts


def radial_nodes(low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Return Gauss panels that shrink towards both ends, where a solution has its boundary layers."""
    nodes, spans = np.polynomial.legendre.leggauss(12)
    edges = np.append(0, 2.0 ** np.arange(-24, 0))
    half = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    return low + (high - low) * np.append(half, 1 - half), (high - low) * np.tile(
        np.outer(np.diff(edges), spans).ravel(), 2
    )


class _Shells:
    def __init__(self, arrangement: Arrangement) -> None:
        self.arrangement, self.order = arrangement, sorted(reached(arrangement))
        self.limits = {region: [0.0, 0.0] for region in self.order}  # the inner radius, and the outer
        self.sides = [
            (cast(Sphere, face.surface).radius, k, face.sides)
            for face in arrangement.faces
            for k, side in enumerate(face.sides)
            if side.region in self.limits
        ]  # type: ignore[union-attr]
        for radius, k, sides in self.sides:
            self.limits[sides[k].region][1 - k] = radius

    def _terms(self, region: int, r: Any, s: complex) -> np.ndarray:
        """Return the value and slope at r, as rows over every shell's a and b and then the sources: time, and each
        outcome."""
        own, d, (low, high) = self.arrangement.regions[region], self.arrangement.dimension, self.limits[region]
        r, rate = np.maximum(np.atleast_1d(r), 1e-100), own.absorption + s
        terms = np.zeros((2, len(r), 2 * len(self.order) + 1 + self.arrangement.outcomes), complex)
        first = 2 * self.order.index(region)
        grows: Any
        if rate and region == self.arrangement.outside:  # nothing grows there
            k = np.sqrt(complex(rate) / own.diffusivity)
            grows, forced = 0, np.array([[1], [0]]) / rate
            decays = radial_solution(k, r, low, d, False) if low else 0
        elif rate:
            k = np.sqrt(complex(rate) / own.diffusivity)
            grows = np.array(radial_solution(k, r, high, d, True))
            decays = radial_solution(k, r, low, d, False) if low else 0
            # (1 − the growing solution)/rate stays finite as the rate falls.
            forced = (np.array([[1], [0]]) - grows) / rate
            if abs(k * high) ** 2 < _SLOW:
                forced = np.array([high**2 - r**2, -2 * r]) / (2 * d * own.diffusivity)
        else:
            grows, forced = np.array([[1], [0]]), np.array([high**2 - r**2, -2 * r]) / (2 * d * own.diffusivity)
            decays = ((np.log(r / low), 1 / r) if d == 2 else (low / r, -low / r**2)) if low else 0
        terms[:, :, first], terms[:, :, first + 1], terms[:, :, 2 * len(self.order)] = grows, decays, forced
        terms[:, :, 2 * len(self.order) + 1 + own.outcome] = own.absorption * forced
        return terms

    def _imbalance(self, radius: float, k: int, side: Side, s: complex) -> tuple[np.ndarray, np.ndarray]:
        """Return u on one side of a face, and D∂ₙu less what the sinks there ask for; or u less that, if perfect."""
        value, slope = self._terms(side.region, radius, s)[:, 0]
        left = self.arrangement.regions[side.region].diffusivity * slope * (1 - 2 * k)
        for outcome, reactivity in side.sinks:
            excess = value - (np.arange(len(value)) == 2 * len(self.order) + 1 + outcome)
            if reactivity == np.inf:
                return value, excess
            left = left + reactivity * excess
        return value, left

    def _condition(self, radius: float, k: int, sides: tuple[Side, Side], s: complex) -> np.ndarray:
        """D∂ₙu = permeance·(u beyond − u) − reactivity·u. With no membrane the inside's says that u is continuous, and
        the outside's that the fluxes, each times its weight, agree.

        In open space the condition on the unit sphere is exact for a solution that is harmonic. Any other has a = 0.
        """
        (value, left), side = self._imbalance(radius, k, sides[k], s), sides[k]
        is_far = side.region == self.arrangement.outside and k == INSIDE
        if is_far and self.arrangement.regions[side.region].absorption + s:
            return np.eye(len(value))[2 * self.order.index(side.region)]
        if not side.permeance:
            return left
        beyond, left_beyond = self._imbalance(radius, 1 - k, sides[1 - k], s)
        if side.partition_coefficient and k:
            return left + side.partition_coefficient * left_beyond
        return beyond - value if side.permeance == np.inf else left - side.permeance * (beyond - value)

    def at_starts(self, s: complex) -> np.ndarray:
        """Return the Laplace transforms without resetting: at the start, and at the point of resets if there is one."""
        count = 2 * len(self.order)
        rows = [self._condition(*side, s) for side in self.sides]
        rows += [np.eye(len(rows[0]))[2 * k + 1] for k, region in enumerate(self.order) if not self.limits[region][0]]
        matrix = np.array(rows) / abs(np.array(rows)[:, :count]).max(axis=1, keepdims=True)
        coefficients = np.vstack(
            [np.linalg.solve(matrix[:, :count], -matrix[:, count:]), np.eye(matrix.shape[1] - count)]
        )
        return np.array([self._mean_terms(start, s) @ coefficients for start in starts_of(self.arrangement)])

    def _mean_terms(self, start: Start, s: complex) -> Any:
        total, weight = 0.0, 0.0
        for region, density in start.weights.items():
            low, high = self.limits[region]
            farthest = np.inf if region == self.arrangement.outside else high
            if start.point is None and not start.on_wall:
                r, spans = radial_nodes(low, high)
                spans = density * spans * r ** (self.arrangement.dimension - 1)
            else:
                r = np.clip([high if start.point is None else np.linalg.norm(start.point)], low, farthest)
                spans = np.ones(1)
            total, weight = total + spans @ self._terms(region, r, s)[0], weight + spans.sum()
        return total / weight
