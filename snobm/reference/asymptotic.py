"""This module solves narrow capture, by the paper's matched asymptotics in 2D and to leading order in 3D.

Both leave out terms of the order of the traps' area: the time 1/γ spent inside, and the room that the traps take up.
"""

from collections.abc import Sequence

import numpy as np

from ..model import Problem, Uniform
from .answer import Quantities, require, require_the_papers_model
from .bessel import scaled_i
from .green import green, regular_part

MOST_TRAPS = 2_000


def asymptotic(problem: Problem, times: Sequence[float]) -> Quantities:
    """Return the MFPT and the splitting by the asymptotics."""
    domain, traps = problem.domain, problem.traps
    require(domain.is_round or problem.dimension == 3, "a disk, a ball or a box")
    require_the_papers_model(problem, "solids")
    require(0 < len(traps) <= MOST_TRAPS and all(t.is_round for t in traps), f"1 to {MOST_TRAPS:,} disk or ball traps")
    require(not domain.reactivity and not problem.laws, "a reflecting wall and exponential thresholds")
    absorbs = (t.permeability and t.absorption_rate and t.bias < 1 if t.has_membrane else t.reactivity for t in traps)
    require(all(absorbs), "traps that all absorb")
    require(not len(times), "no survival times")
    if problem.dimension == 3:
        require(problem.start_bodies[0] == 0, "a start outside the traps")
        # Each trap draws the flux 4πD·capacity from a uniform far field.
        capacity = capacities(problem)
        return Quantities(
            np.array(
                [
                    domain.geometry.volume / (4 * np.pi * domain.diffusivity * capacity.sum()),
                    0,
                    *capacity / capacity.sum(),
                ]
            )
        )
    require(
        not isinstance(problem.start, Uniform) or problem.start.uniform in ("domain", "bulk"),
        "a start at a point, or in the domain",
    )
    matched = Matched(problem)
    values = (
        matched.far
        if isinstance(problem.start, Uniform)
        else matched.at(np.array(problem.start), problem.start_bodies[0])
    )
    return Quantities(np.insert(values, 1, 0.0))


def capacities(problem: Problem) -> np.ndarray:
    """Return each trap's capacitance in 3D, which is its radius over 1 plus its resistance."""
    return np.array([trap.size / (1 + resistance(problem, j)[0]) for j, trap in enumerate(problem.traps)])


def resistance(problem: Problem, j: int) -> tuple[float, float]:
    """Return the paper's 𝒞ⱼ, and the part of it that lies inside the membrane: D₀/(R(1−α)) · (1/κ + α/(Dⱼλ)).

    λ = kI₁(kR)/I₀(kR) with k² = γ/Dⱼ; in 3D the orders are 3/2 and 1/2. For a solid it is D₀/Rκ.
    """
    trap, inside, order = problem.traps[j], problem.diffusivity(j + 1), problem.dimension / 2 - 1
    if not trap.has_membrane:
        return problem.domain.diffusivity / (trap.size * trap.rates[0]), 0.0
    assert trap.absorption_rate and trap.permeability
    k = np.sqrt(trap.absorption_rate / inside)
    slope = k * (scaled_i(order + 1, k * trap.size) / scaled_i(order, k * trap.size)).real
    factor = problem.domain.diffusivity / (trap.size * (1 - trap.bias))
    return factor * (1 / trap.permeability + trap.bias / (inside * slope)), factor * trap.bias / (inside * slope)


class Matched:
    """This is the matched solution, with the MFPT and each splitting probability as columns.

    Each is far − 2π Σ strengthⱼ G(x, xⱼ) outside.

    The strengths are the paper's ν𝒜 and νℱ. With the true radii Rⱼ = ερⱼ no ε is needed:
    ℋ/ν = diag(𝒞ⱼ − ln Rⱼ + 2πR(xⱼ, xⱼ)) + 2πG(xᵢ, xⱼ), and ℋ/ν · strengths = far − (the value deep in each trap).
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, domain, count = problem, problem.domain, len(problem.traps)
        self.centers = np.array([trap.middle for trap in problem.traps]) - domain.middle
        self.radii = np.array([trap.size for trap in problem.traps])
        self.outer_part, self.inner_part = np.array([resistance(problem, j) for j in range(count)]).T
        apart = np.linalg.norm(self.centers[:, None] - self.centers, axis=-1) + np.diag(self.radii)
        regular = regular_part(self.centers[:, None], self.centers, domain.size)
        self.matrix = np.diag(self.outer_part) - np.log(apart) + 2 * np.pi * regular
        self.deep = np.eye(count, count + 1, 1)
        # The last row is the balance of fluxes: Σ strength = |Ω|/2πD for the MFPT, and 0 for a probability.
        bordered = np.block([[self.matrix, -np.ones((count, 1))], [np.ones(count), 0]])
        balance = np.eye(1, count + 1) * domain.geometry.volume / (2 * np.pi * domain.diffusivity)
        solution = np.linalg.solve(bordered, np.vstack([-self.deep, balance]))
        self.strengths, self.far = solution[:-1], solution[-1]

    def outer(self, x: np.ndarray) -> np.ndarray:
        """Return the outer solution at a point."""
        domain = self.problem.domain
        return self.far - 2 * np.pi * green(x - domain.middle, self.centers, domain.size) @ self.strengths

    def inner(self, j: int, r: float, inside: bool) -> np.ndarray:
        """Return the inner solution at a distance r from the centre of trap j, on one side of its membrane."""
        if not inside:
            return self.deep[j] + self.strengths[j] * (self.outer_part[j] + np.log(r / self.radii[j]))
        k = np.sqrt((self.problem.traps[j].absorption_rate or 0) / self.problem.diffusivity(j + 1))
        profile = (scaled_i(0, k * r) / scaled_i(0, k * self.radii[j])).real * np.exp(k * (r - self.radii[j]))
        return self.deep[j] + self.strengths[j] * self.inner_part[j] * profile

    def at(self, x: np.ndarray, region: int) -> np.ndarray:
        """Return the solution at a point of this region."""
        if region == 0:
            return self.outer(x)
        return self.inner(region - 1, float(np.linalg.norm(x - self.problem.traps[region - 1].middle)), inside=True)
