"""This module holds rough costs, known before anything runs.

They size shards, budgets, guides and forecasts. A wrong one costs time, and biases nothing.
"""

import math

import numpy as np

from ..model import Body, Problem
from ..transport import Options
from ..transport.primitives.simplifying import OPEN

_TREE_COST = 5  # how much dearer a step is among sides or many traps
_HUGE = 1e100


def _surface(body: Body) -> float:
    return body.geometry.dimension * body.geometry.volume / body.size


def permeability(problem: Problem, body: Body) -> float:
    """Return one permeability that stands for all of a body's boundary."""
    if body.local_time_threshold:
        return problem.domain.diffusivity / body.local_time_threshold.frozen().median()
    # A patch passes at most what diffuses to it.
    shares = [(patch.rate, body.radius_of(patch) / body.size) for patch in body.patches or ()]
    patches = [
        min(rate * share, problem.domain.diffusivity / body.size) * share ** (problem.dimension - 2)
        for rate, share in shares
    ]
    return min(body.rates.mean() + sum(patches) / 3, _HUGE)


def rough_time(problem: Problem, horizon: float | None = None) -> float:
    """Return the mean time if the bulk were well mixed, and drained through resistances in series.

    `horizon` bounds it.
    """
    domain, held, bulk = problem.domain, problem.domain.geometry.volume, problem.domain.diffusivity
    kappa = permeability(problem, domain)
    drain = _surface(domain) * kappa / (1 + kappa * domain.size / (4 * bulk)) + held * (domain.absorption_rate or 0)
    for j, trap in enumerate(problem.traps):
        gamma = 1 / trap.occupation_threshold.frozen().median() if trap.occupation_threshold else trap.absorption_rate
        gamma, bias = (gamma, trap.bias) if trap.has_membrane else (_HUGE, 0)
        kappa, inside, volume = permeability(problem, trap), problem.diffusivity(j + 1), trap.geometry.volume
        if trap.has_membrane and (loss := min(np.max(trap.reactivity or 0), _HUGE)):
            drain += _surface(trap) * loss / (1 + loss * trap.size / bulk)
        depth = min(volume, _surface(trap) * math.sqrt(inside / gamma)) if gamma else volume
        held += depth * (1 - bias) / max(bias, 1e-2) if kappa else 0
        if gamma and kappa and bias < 1:
            spread = 1 if problem.dimension == 3 else max(math.log(domain.size / trap.size), 0) + 0.5
            entry = (1 / (kappa * _surface(trap)) + bias / (gamma * depth)) / (1 - bias)
            drain += 1 / (trap.size * spread / bulk / _surface(trap) + entry)
    return min(held / drain, horizon or math.inf) if drain else horizon or domain.size**2 / bulk


def rough_steps(problem: Problem, options: Options, horizon: float | None = None) -> float:
    """Return steps for each path: boundaries are met at a rate D·surface/(volume·the size of a step there)."""
    time, steps = rough_time(problem, horizon or options.max_time), 0.0
    for index, (body, gap) in enumerate(zip(problem.bodies, problem.spacing.gap, strict=True)):
        gap, crossing = min(gap, body.size), permeability(problem, body) * body.has_membrane
        crossing = _HUGE if crossing * gap * options.tolerance > OPEN * problem.domain.diffusivity else crossing
        layered = body.is_round and not (body.local_time_threshold or body.patches) and gap > 0.03 * body.size
        step = options.delta or (gap if layered and crossing < _HUGE else body.size * np.sqrt(options.tolerance))
        diffusivity = max(problem.diffusivity(0), problem.diffusivity(index))
        walled = index or not all(problem.domain.periodic or [False])
        steps += bool(walled) * _surface(body) * (4 * diffusivity / step + crossing * (crossing < _HUGE))
    return (200 if horizon else 10) + steps * time / problem.domain.geometry.volume * options.kind.relative_steps


def step_seconds(problem: Problem, options: Options) -> float:
    """Return roughly how many seconds a step takes on a CPU."""
    plain = len(problem.traps) <= 10 and all(body.is_round for body in problem.bodies) and not problem.nesting.partners
    return options.kind.step_seconds * (1 if plain else _TREE_COST)
