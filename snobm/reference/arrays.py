"""This module gives the effective diffusivity of a square or cubic array of disks or balls, by Rayleigh's
multipoles."""

import numpy as np
from scipy import special

from ..model import Problem
from .answer import require


def array_diffusivity(problem: Problem) -> tuple[float, float]:
    """Return the array's effective diffusivity, and its error.

    About a trap of radius a in the unit cell, the potential of a unit field along x is

        Σ cₙ (rⁿ + βₙ a^{2n+d−2} r^{2−d−n}) Yₙ,

    where βₙ follows from the membrane. The cₙ are fitted on the cell's faces, and the dipole gives the conductivity.
    """
    d, domain = problem.dimension, problem.domain
    sides = np.ptp(domain.geometry.bounds, axis=0)
    require(
        all(domain.periodic or [False]) and np.allclose(sides, sides[0], rtol=1e-12, atol=0),
        "a square or cubic periodic cell",
    )
    require(len(problem.traps) == 1 and problem.traps[0].is_round and not problem.traps[0].patches, "one disk or ball")
    trap = problem.traps[0]
    a, share = trap.size / sides[0], trap.geometry.volume / domain.geometry.volume
    require(not trap.reactivity, "a trap whose surface does not absorb")
    require(a < 0.49 and 0 < trap.bias < 1, "a trap that keeps clear of its images, and has an equilibrium")
    weight = (1 - trap.bias) / trap.bias * trap.has_membrane
    membrane = (trap.permeability or 0) * (1 - trap.bias) * trap.size / domain.diffusivity
    inner = weight * problem.diffusivity(1) / domain.diffusivity

    def conductivity(orders: int) -> float:
        n, potential, slope, wanted = _collocation(d, orders)
        rate = 1 / (1 / membrane + 1 / (inner * n)) if membrane else 0 * n  # a·∂ᵣu/u
        beta = (n - rate) / (n + d - 2 + rate) * a ** (2 * n + d - 2.0)
        matrix = np.vstack([potential[0] + beta * potential[1], slope[0] + beta * slope[1]])
        scale = np.linalg.norm(matrix, axis=0)
        return 1 - 2 * (d - 1) * np.pi * beta[0] * np.linalg.lstsq(matrix / scale, wanted)[0][0] / scale[0]

    coarse, fine = (
        conductivity(orders) / (1 - share + weight * share) for orders in ((40, 60) if d == 2 else (16, 24))
    )
    return fine * domain.diffusivity, abs(fine - coarse) * domain.diffusivity


def _collocation(dimension: int, orders: int) -> tuple[np.ndarray, ...]:
    """Return each harmonic's degree; its growing and decaying forms on the face x = ½, and their slopes on y = ½;
    and the values that the sum must have there.

    By symmetry the degree is odd, and the order about x a multiple of four.
    """
    n, m = np.array([(n, m) for n in range(1, orders, 2) for m in range(0, n + 1 if dimension == 3 else 1, 4)]).T
    nodes = np.sin((np.arange(orders) + 0.5) / orders * np.pi / 2) / 2
    u, v = (part.reshape(-1, 1) for part in np.meshgrid(nodes, nodes if dimension == 3 else [0.0]))

    def harmonics(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        r = np.sqrt(x * x + y * y + z * z)
        angular = (
            special.eval_chebyt(n, x / r)
            if dimension == 2
            else special.lpmv(m, n, x / r) * np.cos(m * np.arctan2(z, y))
        )
        return np.array([r**n, r ** (2.0 - dimension - n)]) * angular

    half, step = np.full(u.shape, 0.5), 1e-6
    slope = (harmonics(u, half + step, v) - harmonics(u, half - step, v)) / (2 * step) / orders
    return n, harmonics(half, u, v), slope, np.concatenate([half, 0 * half])[:, 0]
