"""This module holds closed forms: a disk or ball with at most one centred trap, under any threshold laws; the box;
the ellipse.

Concentric shells have a module of their own.

With ψ(μ) = E[e^{−μℓ̂}] for a threshold ℓ̂, which is κ/(κ + Dμ) for an exponential one, a round of reflected motion
that begins on its boundary has the transform ψ(μ(s)). Here μ is the inward logarithmic slope of the radial solution.
Rounds renew at each snap, so the whole path's transform is a geometric series.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..geometry import arrange
from ..model import Box, Ellipse, Law, Problem, Uniform
from .answer import Quantities, require, require_the_papers_model
from .bessel import radial_solution
from .box import box
from .inversion import euler
from .renewal import lives_of, renewed
from .shells import radial_nodes, shells
from .thresholds import unspent


def exact(problem: Problem, times: Sequence[float]) -> Quantities:
    """Return the MFPT, the splitting and the survival in closed form."""
    # Beside resetting, a law on the paper's one trap is the only case that needs the geometric series.
    has_one_trap_with_laws = problem.extensions == ["resetting"] and problem.traps and problem.laws
    if problem.is_concentric and problem.extension and not has_one_trap_with_laws:
        return shells(arrange(problem), times)
    require_the_papers_model(problem, "resetting")
    if isinstance(shape := problem.domain.geometry, Box):
        return box(problem, times)
    if isinstance(shape, Ellipse) and not problem.traps:
        return _absorbing_ellipse(problem, shape, times)
    require(problem.is_concentric, "a disk or ball with its traps at its centre")
    if problem.traps and problem.laws:
        reflects = not (problem.domain.reactivity or problem.domain.local_time_threshold)
        require(reflects, "a reflecting wall when there is both a trap and a threshold law")
        law = problem.traps[0].occupation_threshold
        require(not law or _erlang(law), "an occupation threshold that is gamma with a whole shape a ≤ 8")
    if problem.reset_rate:
        return _with_resetting(problem, times)
    radii, weights = _start(problem)
    if problem.traps and problem.traps[0].occupation_threshold:
        mean = _occupied(problem, lambda rate: _means(problem, radii, rate)[0] @ weights)
        wall = 0.0
    else:
        mean, wall = (part @ weights for part in _means(problem, radii, _rate(problem)))

    def survival(time: float) -> float:
        nodes, factors = euler(time)

        def transform(rate: complex) -> Any:
            return factors @ _survival_transform(problem, radii, nodes[:, None], rate) @ weights

        return np.real(_occupied(problem, transform))

    curve = [np.clip(survival(time), 0, 1) if time else float(np.real(mean) > 0) for time in times]
    return Quantities(np.real([mean, wall, *[1 - wall] * len(problem.traps), *curve]))


def _with_resetting(problem: Problem, times: Sequence[float]) -> Quantities:
    """The wall reflects, so every path ends in the trap."""
    rate, starts = problem.reset_rate, list(map(_start, lives_of(problem)))

    def transform(s: np.ndarray) -> np.ndarray:
        def without(radii: np.ndarray, weights: np.ndarray) -> np.ndarray:
            def markov(gamma: complex) -> np.ndarray:
                return _survival_transform(problem, radii, s[:, None] + rate + 0j, gamma) @ weights

            return _occupied(problem, markov)

        rows = np.array([without(*start) for start in starts]).T[..., None]
        return np.array([renewed(own, rate)[0] for own in rows])

    curve = [np.clip((euler(t)[1] @ transform(euler(t)[0])).real, 0, 1) if t else 1.0 for t in times]
    return Quantities(np.array([transform(np.zeros(1))[0].real, 0.0, 1.0, *curve]))


def _absorbing_ellipse(problem: Problem, ellipse: Ellipse, times: Sequence[float]) -> Quantities:
    """T = (1 − x²/a² − y²/b²)/(2D(1/a² + 1/b²)), whose mean over the ellipse is half its peak."""
    domain, start = problem.domain, problem.start
    require_the_papers_model(problem)
    require(domain.reactivity == math.inf and not len(times), "an ellipse's wall to absorb, and no survival times")
    if isinstance(start, Uniform):
        height = 0.0 if start.uniform == "wall" else 0.5
    else:
        height = max(1 - np.sum(((start - domain.middle) @ np.linalg.inv(ellipse.axes)) ** 2), 0)
    return Quantities(np.array([height / (2 * domain.diffusivity * np.sum(np.array(ellipse.semi_axes) ** -2.0)), 1.0]))


def _rate(problem: Problem) -> float:
    return problem.traps[0].absorption_rate or 0.0 if problem.traps else 0.0


def _erlang(law: Law) -> bool:
    given = law.parameters
    return law.distribution == "gamma" and given["a"] in range(1, 9) and not given.get("loc")


def _occupied(problem: Problem, markov: Callable[[complex], Any]) -> Any:
    """Turn an expectation F(γ) for exponential occupation thresholds into that for the trap's own law.

    For an Erlang law of shape a and rate γ it is γᵃ/(a−1)! (−d/dγ)^{a−1}[F(γ)/γ], here by Cauchy's formula.
    """
    law = problem.traps[0].occupation_threshold if problem.traps else None
    if law is None:
        return markov(_rate(problem))
    shape, rate = int(law.parameters["a"]), 1 / law.parameters.get("scale", 1)
    circle = 0.4 * np.exp(2j * np.pi * np.arange(32) / 32)
    return np.mean([markov(rate * (1 + z)) / (1 + z) * (-z) ** (1 - shape) for z in circle], axis=0)


def _start(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Return distances from the centre, negative inside the trap, and their weights."""
    outer, inner = problem.domain.size, problem.traps[0].size if problem.traps else 0.0
    if not isinstance(problem.start, Uniform):
        r = max(float(np.linalg.norm(problem.start - problem.domain.middle)), 1e-100 * outer)
        return np.array([-r if problem.start_bodies[0] else min(r, outer)]), np.ones(1)
    if problem.start.uniform == "wall":
        return np.array([outer]), np.ones(1)
    parts = [radial_nodes(*((-inner, 0) if body else (inner, outer))) for body in problem.start_bodies]
    radii, weights = map(np.concatenate, zip(*parts, strict=True))
    weights *= abs(radii) ** (problem.dimension - 1)
    return radii, weights / weights.sum()


def _unspent(law: Law | None, kappa: float | None, diffusivity: float, mu: Any) -> Any:
    """Return 1 − ψ(μ), without cancellation."""
    if law is None:
        return mu / (mu + min(kappa or 0.0, 1e200) / diffusivity)
    return unspent(law, mu)


def _mean_threshold(law: Law | None, kappa: float | None, diffusivity: float) -> float:
    return law.mean if law else diffusivity / kappa if kappa else math.inf


def _survival_transform(problem: Problem, radii: np.ndarray, s: np.ndarray, rate: complex) -> np.ndarray:
    """Return ∫e^{−st} P(T > t) dt, with a row for each s and a column for each start."""
    domain, d = problem.domain, problem.dimension
    outer, k, r = domain.size, np.sqrt(s / domain.diffusivity), abs(radii)
    if not problem.traps:
        mu = radial_solution(k, outer, outer, d, True)[1]
        spent = 1 - _unspent(domain.local_time_threshold, domain.rates[0], domain.diffusivity, mu)
        return (1 - radial_solution(k, r, outer, d, True)[0] * spent) / s
    trap, inside = problem.traps[0], problem.diffusivity(1)
    inner, q, k_in = trap.size, min(domain.rates[0] / domain.diffusivity, 1e200), np.sqrt((s + rate) / inside)

    def bulk(r: Any) -> tuple[Any, Any]:
        """Return two solutions as (value, slope): one that is 1 on the membrane and lost at the wall, and one that
        is 0 on the membrane and gained at the wall."""
        up, down = np.array(radial_solution(k, r, outer, d, True)), np.array(radial_solution(k, r, inner, d, False))
        up_wall, down_wall = (
            slope + q * value
            for value, slope in (radial_solution(k, outer, outer, d, True), radial_solution(k, outer, inner, d, False))
        )
        up_membrane = radial_solution(k, inner, outer, d, True)[0]
        determinant = up_wall - down_wall * up_membrane
        return (down * up_wall - up * down_wall) / determinant, q * (up - down * up_membrane) / determinant

    (_, slope), (_, gain) = bulk(inner)
    mu_out, mu_in = -slope, radial_solution(k_in, inner, inner, d, True)[1]
    out, in_ = (
        _unspent(trap.local_time_threshold, trap.permeability, D, mu)
        for D, mu in [(domain.diffusivity, mu_out), (inside, mu_in)]
    )
    # What a round would give if it never snapped, on the membrane; and from those, the value just after a snap.
    stay_out, stay_in = (1 - gain / mu_out) / s, 1 / (s + rate)
    renewed = (trap.bias * out * stay_out + (1 - trap.bias) * in_ * stay_in) / (trap.bias * out + (1 - trap.bias) * in_)
    (reach, _), (absorbed, _) = bulk(np.maximum(r, inner))
    outside = (1 - reach - absorbed) / s + reach * (stay_out + (1 - out) * (renewed - stay_out))
    within = stay_in + radial_solution(k_in, np.minimum(r, inner), inner, d, True)[0] * (1 - in_) * (renewed - stay_in)
    return np.where(radii < 0, within, outside)


def _means(problem: Problem, radii: np.ndarray, rate: complex) -> tuple[np.ndarray, np.ndarray]:
    """Return the MFPT and the wall's share at each start. In the bulk each is A + B·h(r), less r²/2dD for the MFPT."""
    domain, d, r = problem.domain, problem.dimension, abs(radii)
    outer, bulk = domain.size, domain.diffusivity
    wall = _mean_threshold(domain.local_time_threshold, domain.rates[0], bulk)
    if not problem.traps:
        return (outer**2 - r**2) / (2 * d * bulk) + wall * outer / (d * bulk), np.ones(len(r))
    trap, inside = problem.traps[0], problem.diffusivity(1)
    inner, law, k = trap.size, trap.local_time_threshold, np.sqrt(complex(rate) / inside)
    if radii.max() < 0 and not (trap.bias and (law or trap.permeability)):
        return np.full(len(r), 1 / rate), np.zeros(len(r))

    # Inside, u = time·f + back·v, where v is the value just after a snap, and f is 1 for the MFPT and 0 for a share.
    r_in = np.append(np.minimum(r, inner), inner)
    if rate:
        shape, slope = radial_solution(k, r_in, inner, d, True)
        back = shape * (1 - (lost := _unspent(law, trap.permeability, inside, slope[-1:])[0]))
        time = (1 - shape + shape * lost) / rate
    else:
        length = min(_mean_threshold(law, trap.permeability, inside), 1e200)
        lost, back, time = 0.0, np.ones(len(r_in)), ((inner**2 - r_in**2) / 2 + length * inner) / (d * inside)

    # Outside, u⁺ − v = E[ℓ̂]·∂u⁺, and v = αu⁺ + (1−α)u⁻. Eliminating v leaves ∂u⁺ = weight·u⁺ − gain·f.
    entry = (1 - trap.bias) / _mean_threshold(law, trap.permeability, bulk)
    kept = trap.bias + (1 - trap.bias) * lost
    weight, gain = (entry * lost / kept, entry * time[-1] / kept) if entry else (0.0, 0.0)

    def harmonic(r: Any) -> tuple[Any, Any]:
        return np.log(r / inner) if d == 2 else 1 - inner / r, inner ** (d - 2) / r ** (d - 1)

    def forced(r: Any) -> tuple[Any, Any]:
        return (inner**2 - r**2) / (2 * d * bulk), -r / (d * bulk)

    on_value, on_slope = (0.0, 1.0) if wall == math.inf else (1.0, wall)
    matrix = [[-weight, harmonic(inner)[1]], [on_value, np.dot([on_value, on_slope], harmonic(outer))]]
    given = [[-gain - forced(inner)[1], 0], [-np.dot([on_value, on_slope], forced(outer)), on_value]]
    a, b = np.linalg.solve(np.array(matrix, complex), np.array(given, complex))
    f, r_out = np.array([1, 0]), np.maximum(r, inner)[:, None]
    renewed = (trap.bias * a + (1 - trap.bias) * time[-1] * f) / kept if kept else 0 * a
    within = time[:-1, None] * f + back[:-1, None] * renewed
    values = np.where(radii[:, None] < 0, within, a + b * harmonic(r_out)[0] + f * forced(r_out)[0])
    return values[:, 0], values[:, 1]
