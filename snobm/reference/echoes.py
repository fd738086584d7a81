"""This module gives spin echoes and effective diffusivities without sampling.

Each returns values and an estimate of their errors.

The magnetisation m obeys Bloch and Torrey's equation, ∂ₜm = ∇·D∇m − γm + iF′(t)(q·x)m, with the membranes' conditions.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg, sparse
from skfem import BilinearForm, LinearForm

from ..geometry import NOWHERE, arrange
from ..model import Equilibrium, Problem
from .answer import require
from .factors import factorised
from .fields import stepped
from .finite_elements import Equations, refined

Found = tuple[np.ndarray, np.ndarray]
_FORGIVEN = 10  # times the usual error, for each step in a pulse needs a factorisation
_OPEN = 1e7  # a permeance that stands for infinity


def by_modes(problem: Problem, q: np.ndarray, pulse: float, separation: float, echo_time: float) -> Found:
    """Return signals by the matrix formalism, for concentric disks or balls: m is expanded in the slowest modes of
    diffusion."""
    require(problem.dimension == 3 or not q[:, 2].any(), "gradients across the axis")
    arrangement, found = arrange(problem), []
    times = np.array([pulse, separation - pulse, echo_time - separation - pulse]) / arrangement.unit_time
    sizes = np.linalg.norm(q, axis=1) * arrangement.unit_length
    for is_fine in (False, True):
        rates, place, uniform = concentric_modes(problem, sizes.max(), is_fine)
        values = []
        for size in sizes:
            in_pulse = linalg.expm(1j * size * place - np.diag(rates * times[0]))
            m = in_pulse.conj() @ (np.exp(-rates * times[1]) * (in_pulse @ uniform))
            values.append((uniform * np.exp(-rates * times[2])) @ m.real)
        found.append(np.array(values))
    return found[1], abs(found[1] - found[0])


def concentric_modes(problem: Problem, largest_q: float, is_fine: bool) -> tuple[np.ndarray, ...]:
    """Return the rates of the slowest modes, the matrix of x in them, and the equilibrium, all at unit size.

    The radial modes are found by finite volumes.
    """
    require(problem.is_concentric and not problem.laws, "concentric disks or balls with exponential thresholds")
    require(isinstance(problem.start, Equilibrium), "a start at equilibrium")
    require(not problem.reset_rate, "a problem without resetting")
    require(largest_q < 20, "qR under 20")
    orders, cells = (16 + int(largest_q), 1200) if is_fine else (10 + int(largest_q), 400)
    arrangement, d = arrange(problem), problem.dimension
    faces: list[Any] = sorted(arrangement.faces, key=lambda face: face.surface.radius)  # type: ignore[union-attr]
    solid = faces[0].sides[0].region == NOWHERE
    radii = [0.0] * (not solid) + [face.surface.radius for face in faces]
    inner = faces[0].sides[1].reactivity if solid else 0.0
    sides = [face.sides[0] for face in faces[solid:]]
    regions, outer = [arrangement.regions[side.region] for side in sides], [side.permeance for side in sides]
    outer[-1] = sides[-1].reactivity
    edges = [np.linspace(a, b, 20 + int(cells * (b - a))) for a, b in pairwise(radii)]
    counts = [len(own) - 1 for own in edges]
    low, high = (np.concatenate([own[part] for own in edges]) for part in (slice(-1), slice(1, None)))
    weight, diffusivity, absorption = (
        np.repeat([getattr(region, key) for region in regions], counts)
        for key in ("weight", "diffusivity", "absorption")
    )
    r, mass, half = (low + high) / 2, weight * (high**d - low**d) / d, (high - low) / 2 / (weight * diffusivity)
    resistance = np.concatenate([[half[0]], half[:-1] + half[1:], [half[-1]]])
    for place, side, own in zip(np.cumsum([0, *counts]), [inner, *outer], [regions[0], *regions], strict=True):
        resistance[place] += 1 / (own.weight * np.clip(side, 1e-30, _OPEN))
    link = np.append(low[0], high) ** (d - 1) / resistance
    for place, face in zip(np.cumsum(counts[:-1]), faces[solid:-1], strict=True):  # a membrane absorbs on both sides
        for cell, side in zip((place - 1, place), face.sides, strict=True):
            absorption[cell] += min(side.reactivity, _OPEN) * weight[cell] * low[place] ** (d - 1) / mass[cell]
    rates, vectors, size = [], [], orders
    for n in range(orders):
        diagonal = (link[:-1] + link[1:]) / mass + absorption + diffusivity * n * (n + d - 2) / r**2
        own, modes = linalg.eigh_tridiagonal(
            diagonal, -link[1:-1] / np.sqrt(mass[:-1] * mass[1:]), select="i", select_range=(0, size - 1)
        )
        rates.append(own)
        vectors.append(modes)
    place = np.zeros((orders, size, orders, size))
    for n in range(orders - 1):  # cos θ joins each order to the next
        angular = (0.5 if n else 0.5**0.5) if d == 2 else (n + 1) / np.sqrt((2 * n + 1) * (2 * n + 3))
        place[n, :, n + 1] = angular * (vectors[n].T * r) @ vectors[n + 1]
    place = place.reshape(orders * size, -1)
    uniform = np.pad(vectors[0].T @ np.sqrt(mass / mass.sum()), (0, size * (orders - 1)))
    return np.concatenate(rates), place + place.T, uniform


def equilibrium(equations: Equations) -> np.ndarray:
    """Return the density at each node."""
    weights = equations.by_node("weight")
    return weights / (weights @ equations.mass @ np.ones(len(weights)))


def turning(equations: Equations, x: float, y: float) -> sparse.csr_array:
    """Return the part of the matrix of −(∇ + iq)·D(∇ + iq) that is linear in q = (x, y)."""
    drift = BilinearForm(lambda u, v, _: (u.grad[0] * x + u.grad[1] * y) * v).assemble(equations.basis)
    return 1j * sparse.diags(equations.by_node("diffusivity")) @ (drift.T - drift)


def by_elements(problem: Problem, q: np.ndarray, pulse: float, separation: float, echo_time: float) -> Found:
    """Return signals by finite elements, in the plane.

    With m = u·exp(iF(t)q·x), u is periodic, and ∂ₜu = (∇ + iFq)·D(∇ + iFq)u − (γ + Dq_z²F²)u.
    """
    require(isinstance(problem.start, Equilibrium), "a start at equilibrium")

    def solve(equations: Equations, fineness: float) -> np.ndarray:
        arrangement, values = equations.arrangement, []
        diffusivity, rest = sparse.diags(equations.by_node("diffusivity")), echo_time - separation - pulse
        spans = [(pulse, 0, 1), (separation - pulse, 1, 1), (pulse, 1, 0), (rest, 0, 0)]
        for x, y, z in q * arrangement.unit_length:
            terms = turning(equations, x, y), diffusivity @ equations.mass * (x * x + y * y + z * z)
            u = np.ones(equations.basis.N, complex)
            for span, first, last in [each for each in spans if each[0] > 1e-9 * separation]:
                u = _through(equations, *terms, u, span / arrangement.unit_time, (first, last), fineness)
            values.append((equilibrium(equations) @ equations.mass @ u).real)
        return np.array(values)

    return refined(problem, solve, lambda _, errors: errors.max() / _FORGIVEN)[:2]


def _through(
    equations: Equations, linear: sparse.csr_array, damping: sparse.csr_array, u: np.ndarray, span: float,
    levels: tuple[int, int], fineness: float,
) -> np.ndarray:  # fmt: skip
    """Return the solution after a span in which F goes from one level to another."""
    solvers: dict[float, Callable[[np.ndarray], np.ndarray]] = {}

    def implicit(known: np.ndarray, step: float, time: float) -> np.ndarray:
        level = levels[0] + (levels[1] - levels[0]) * time / span
        if level not in solvers:
            solvers.clear()
            solvers[level] = factorised(
                equations.mass + step * (equations.operator + level * linear + level**2 * damping)
            ).solve
        return solvers[level](known)

    return stepped(equations.mass, implicit, u, span, round((2 if levels[0] != levels[1] else 6) / fineness))


def cell_diffusivity(problem: Problem) -> Found:
    """Return the effective diffusivity at long times, along each axis.

    It is ∫wD∂(x + χ)/∫w, where the periodic χ makes x + χ harmonic.
    """

    def solve(equations: Equations, _: float) -> np.ndarray:
        diffusivity, density = equations.by_node("diffusivity"), equilibrium(equations)
        # χ is fixed only up to a constant in each connected part.
        factors = factorised(equations.operator + 1e-6 * equations.mass)
        free = (density * diffusivity) @ equations.mass.sum(axis=1)
        slopes = [
            diffusivity * LinearForm(lambda v, w: v.grad[w.axis]).assemble(equations.basis, axis=k) for k in (0, 1)
        ]
        return np.array([np.sum(free) - (density * slope) @ factors.solve(slope) for slope in slopes])

    values, errors, _ = refined(problem, solve, lambda _, errors: errors.max())
    return values * problem.domain.diffusivity, errors * problem.domain.diffusivity
