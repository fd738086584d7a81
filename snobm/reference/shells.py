"""This module holds the closed form for any number of concentric shells, in 2D or 3D, with exponential thresholds.

In each shell u = f/(γ + s) + a·(the radial solution that grows) + b·(the one that decays), with k² = (γ + s)/D. Where
γ + s = 0 those are −fr²/2dD, 1, and ln r or 1/r. Each side of each face gives one equation for the a and b.
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ..geometry import Arrangement, Side, Sphere, reached
from .answer import Quantities
from .bessel import radial_solution
from .inversion import talbot

_SLOW = 1e-7  # γR²/D under which 1/γ would cancel, and absorption is taken as a small correction


def shells(arrangement: Arrangement, times: Sequence[float]) -> Quantities:
    """Return the MFPT, the splitting and the survival in concentric shells."""
    layers = _Shells(arrangement)
    means = layers.at_start(0.0).real
    survival = [
        sum(w * layers.at_start(s)[0] for s, w in zip(*talbot(t / arrangement.unit_time), strict=True)).real
        if t
        else float(means[0] > 0)
        for t in times
    ]
    return Quantities(np.array([max(means[0], 0) * arrangement.unit_time, *np.clip([*means[1:], *survival], 0, 1)]))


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
        if rate:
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
        the outside's that the fluxes, each times its weight, agree."""
        (value, left), side = self._imbalance(radius, k, sides[k], s), sides[k]
        if not side.permeance:
            return left
        beyond, left_beyond = self._imbalance(radius, 1 - k, sides[1 - k], s)
        if side.partition_coefficient and k:
            return left + side.partition_coefficient * left_beyond
        return beyond - value if side.permeance == np.inf else left - side.permeance * (beyond - value)

    def at_start(self, s: complex) -> np.ndarray:
        """Return the Laplace transforms at the start."""
        count, start = 2 * len(self.order), self.arrangement.start
        rows = [self._condition(*side, s) for side in self.sides]
        rows += [np.eye(len(rows[0]))[2 * k + 1] for k, region in enumerate(self.order) if not self.limits[region][0]]
        matrix = np.array(rows) / abs(np.array(rows)[:, :count]).max(axis=1, keepdims=True)
        coefficients = np.vstack(
            [np.linalg.solve(matrix[:, :count], -matrix[:, count:]), np.eye(matrix.shape[1] - count)]
        )
        total, weight = 0.0, 0.0
        for region, density in start.weights.items():
            low, high = self.limits[region]
            if start.point is None and not start.on_wall:
                r, spans = radial_nodes(low, high)
                spans = density * spans * r ** (self.arrangement.dimension - 1)
            else:
                r = np.clip([high if start.point is None else np.linalg.norm(start.point)], low, high)
                spans = np.ones(1)
            total, weight = total + spans @ self._terms(region, r, s)[0], weight + spans.sum()
        return total @ coefficients / weight
