"""Mean times that hold for any shape."""

from collections.abc import Sequence

import numpy as np

from ..problem import Problem
from ..problem.model import Uniform
from .answer import Answer, require


def identity(problem: Problem, times: Sequence[float]) -> Answer:
    """Both follow from the equilibrium density.

    No traps, and a start uniform on the wall: E[T] = |Ω|/(κ|∂Ω|).
    One trap U, a reflecting wall, and a start uniform in U: γE[T] = 1 + α|Ω∖U|/((1−α)|U|).
    """
    domain, traps = problem.domain, problem.traps
    require(not len(times) and not problem.laws, "exponential thresholds and no survival times")
    if not traps and problem.start == Uniform(uniform="wall") and isinstance(domain.reactivity, float):
        return Answer(np.array([domain.volume / (domain.reactivity * _surface(problem)), 1.0]))
    require(len(traps) == 1 and problem.start == Uniform(uniform=0), "a start uniform on the wall, or in the only trap")
    require(not domain.reactivities.any() and traps[0].permeability, "a reflecting wall and a permeable membrane")
    trap = traps[0]
    assert trap.absorption_rate
    outside = trap.bias * (domain.volume - trap.volume) / ((1 - trap.bias) * trap.volume)
    return Answer(np.array([(1 + outside) / trap.absorption_rate, 0.0, 1.0]))


def _surface(problem: Problem) -> float:
    domain = problem.domain
    if domain.radius:
        return problem.dimension * domain.volume / domain.radius
    if problem.dimension == 3:
        return float(np.sum(2 * domain.volume / np.ptp(domain.bounds, axis=0)))
    ring = domain.ring(200_000)
    return float(np.linalg.norm(np.roll(ring, -1, axis=0) - ring, axis=1).sum())
