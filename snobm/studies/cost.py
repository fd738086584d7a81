"""Rough costs, known before anything runs. They size shards and budgets, and enter no result."""

import math

import numpy as np

from ..problem import Problem
from ..problem.model import Domain, Trap
from ..walk.options import Options

_STEP_SECONDS = {"layer": 1e-8, "skorokhod": 3e-9, "overshoot": 3e-9, "zhou": 3e-9}
_TREE_COST = 5  # how much dearer a step is among sides or many traps


def _surface(shape: Domain | Trap) -> float:
    return shape.dimension * shape.volume / shape.size


def _permeability(problem: Problem, shape: Domain | Trap) -> float:
    if shape.local_time_threshold:
        return problem.domain.diffusivity / shape.local_time_threshold.frozen().median()
    return min(shape.reactivities.mean(), 1e100) if isinstance(shape, Domain) else shape.permeability or 0.0


def rough_time(problem: Problem) -> float:
    """The mean time if the bulk were well mixed, and drained through resistances in series."""
    domain, held, bulk = problem.domain, problem.domain.volume, problem.domain.diffusivity
    kappa = _permeability(problem, domain)
    drain = _surface(domain) * kappa / (1 + kappa * domain.size / (4 * bulk))
    for j, trap in enumerate(problem.traps):
        gamma = 1 / trap.occupation_threshold.frozen().median() if trap.occupation_threshold else trap.absorption_rate
        kappa, inside = _permeability(problem, trap), problem.diffusivity(j + 1)
        depth = min(trap.volume, _surface(trap) * math.sqrt(inside / gamma)) if gamma else trap.volume
        held += depth * (1 - trap.bias) / max(trap.bias, 1e-2) if kappa else 0
        if gamma and kappa and trap.bias < 1:
            approach = trap.size * (1 if problem.dimension == 3 else math.log(domain.size / trap.size) + 0.5) / bulk
            entry = (1 / (kappa * _surface(trap)) + trap.bias / (gamma * depth)) / (1 - trap.bias)
            drain += 1 / (approach / _surface(trap) + entry)
    return held / drain if drain else domain.size**2 / bulk


def rough_steps(problem: Problem, options: Options) -> float:
    """Steps for each path: boundaries are met at a rate D·surface/(volume·the size of a step there)."""
    time, steps = min(rough_time(problem), options.max_time or math.inf), 0.0
    for index, shape in enumerate(problem.shapes):
        gap = min(problem.spacing.gap[index], shape.size)
        layered = shape.is_round and not shape.local_time_threshold and gap > 0.03 * shape.size
        stride = options.delta or (gap if layered else shape.size * np.sqrt(options.tolerance))
        crossing = _permeability(problem, shape) if index else 0
        diffusivity = max(problem.diffusivity(0), problem.diffusivity(index))
        steps += _surface(shape) * (4 * diffusivity / stride + crossing)
    return 10 + steps * time / problem.domain.volume * (5 if options.method == "zhou" else 1)


def rough_seconds(problem: Problem, options: Options) -> float:
    """CPU seconds for each path."""
    plain = len(problem.traps) <= 10 and all(shape.is_round for shape in problem.shapes)
    return rough_steps(problem, options) * _STEP_SECONDS[options.method] * (1 if plain else _TREE_COST)
