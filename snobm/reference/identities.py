"""This module holds mean times that hold for any shape."""

from collections.abc import Sequence

import numpy as np

from ..model import Problem, Uniform
from .answer import Quantities, require, require_the_papers_model


def identity(problem: Problem, times: Sequence[float]) -> Quantities:
    """Return a mean time that follows from the equilibrium density.

    No traps, and a start uniform on the wall: E[T] = |Ω|/(κ|∂Ω|).
    One trap U, a reflecting wall, and a start uniform in U: γE[T] = 1 + α|Ω∖U|/((1−α)|U|).
    """
    domain, traps = problem.domain, problem.traps
    require_the_papers_model(problem, "holes", "meshes")
    require(not len(times) and not problem.laws, "exponential thresholds and no survival times")
    if not traps and problem.start == Uniform(uniform="wall") and isinstance(domain.reactivity, float):
        return Quantities(np.array([domain.geometry.volume / (domain.reactivity * domain.geometry.surface), 1.0]))
    require(len(traps) == 1 and problem.start == Uniform(uniform=0), "a start uniform on the wall, or in the only trap")
    require(not domain.rates.any() and traps[0].permeability, "a reflecting wall and a permeable membrane")
    trap = traps[0]
    assert trap.absorption_rate
    outside = trap.bias * (domain.geometry.volume - trap.geometry.volume) / ((1 - trap.bias) * trap.geometry.volume)
    return Quantities(np.array([(1 + outside) / trap.absorption_rate, 0.0, 1.0]))
