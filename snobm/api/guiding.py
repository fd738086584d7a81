"""This module makes a guide for an estimator, and drops it where it would not pay.

Each choice follows from rough costs and from paths with a fixed seed, and never from a clock, so a seed fixes a result.
"""

import time
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ..analysis.cautions import FEW_HITS
from ..analysis.regression import Controlled, coefficient
from ..backends.device import Device
from ..errors import logger
from ..geometry import Arrangement, arrange
from ..jit import Tables
from ..model import Problem
from ..spatial import Triangles
from ..tallies.quadratics import Leaves, quadratic_tables, rounded
from ..transport import COLLISION_METHODS, Options
from .cost import rough_steps, step_seconds
from .estimator import Estimator, Sampler, Settings

if TYPE_CHECKING:
    from ..reference.grid import Loads

Mode = Literal["auto", "always", "none"]
USUAL_WORTH = 4e6  # unguided paths, for whose accuracy a guide is sized if no error is asked for
_MOST_ELEMENTS = {2: 40_000, 3: 24_000}
_FIRST_ELEMENTS = {2: 400, 3: 2000}
_ELEMENT_SECONDS = {2: 2.5e-5, 3: 1e-4}
_MESH_STEPS, _MESH_STEP_SECONDS = 3000, 4e-8  # at least, since a rough count of steps knows of no necks
_DEARER = 2.5  # a guided step, over a plain one
_HOPED_GAIN = 2  # at least, over the cost of a guide's refinements
_PILOT_PATHS, _PILOT_STEPS = 128, 2**19


class Guide(NamedTuple):
    """This is a rough solution as a kernel reads it, with its mean over the start for each column."""

    tables: Tables
    at_start: np.ndarray


class Guidable(Estimator, ABC):
    """This is an estimator whose first reading is a score that a guide can serve. The guide's own come next."""

    guide: Guide | None = None
    guide_seconds = 0.0

    @abstractmethod
    def equations(self, settings: Settings) -> "tuple[Arrangement, Loads] | None":
        """Return the steady problems whose solutions guide it, from its start; or None if there are none."""


def _triangles(problem: Problem) -> int:
    return sum(len(face.surface) for face in arrange(problem).faces if isinstance(face.surface, Triangles))


def _path_seconds(problem: Problem, options: Options) -> float:
    steps = rough_steps(problem, options)
    if _triangles(problem):
        return max(steps, _MESH_STEPS) * _MESH_STEP_SECONDS
    return steps * step_seconds(problem, options)


def chosen_mode(problem: Problem, options: Options, asked: Mode | None, paths: float) -> Mode:
    """Return the mode that was asked for, or the method's default; or `none` if that is `auto` and no guide can pay.

    That is so for a run of `paths` that is short beside a guide's set-up, and with threshold laws, which it ignores.
    """
    if (mode := asked or ("none" if options.method in COLLISION_METHODS else "auto")) != "auto":
        return mode
    elements = _FIRST_ELEMENTS[problem.dimension] + 10 * len(problem.traps) + _triangles(problem) / 8
    set_up = elements * _ELEMENT_SECONDS[problem.dimension]
    pays = paths >= FEW_HITS and paths * _path_seconds(problem, options) * _HOPED_GAIN > set_up
    return "auto" if pays and not problem.laws else "none"


def guided_sampler(estimator: Guidable, settings: Settings, mode: Mode, worth: float = USUAL_WORTH) -> Sampler:
    """Return a sampler for the estimator, which has been given a guide that is sized for a run worth so many paths.

    With `auto` the guide is dropped if it misses some shape, or if it saves a pilot run less than it costs.
    """
    began, estimator.guide = time.perf_counter(), None
    if mode != "none" and (equations := estimator.equations(settings)):
        guide = make_guide(
            estimator.problem, *equations, worth * _path_seconds(estimator.problem, settings.options), mode
        )
        estimator.guide, estimator.guide_seconds = guide, time.perf_counter() - began
    sampler = Sampler(estimator, settings)
    if estimator.guide and mode == "auto":
        began, gain = time.perf_counter(), _pilot_gain(sampler.device, estimator.turn)
        estimator.guide_seconds += time.perf_counter() - began
        if gain < _DEARER:
            estimator.guide = None
            return Sampler(estimator, settings)
    return sampler


def make_guide(problem: Problem, arrangement: Arrangement, loads: "Loads", seconds: float, mode: Mode) -> Guide | None:
    """Return a guide for a run that would take so long without one. It is refined while that saves more than it costs."""
    from threadpoolctl import threadpool_limits

    from ..reference.grid import DEEPEST, refinements

    dimension = arrangement.dimension
    with threadpool_limits(1):  # so that the sums within the solver keep their order
        for solution in refinements(problem, arrangement, loads, _MOST_ELEMENTS[dimension]):
            if mode == "auto" and not solution.is_resolved:
                return None
            saved = seconds * _DEARER * min(solution.errors.sum(), 1) / 2
            if saved < 2 * len(solution.elements) * _ELEMENT_SECONDS[dimension]:
                break
    elements, grid = solution.elements, solution.elements.grid
    leaves = Leaves(
        elements.parts, grid.origins[elements.cells], grid.sizes[elements.cells], DEEPEST, grid.lower, grid.unit
    )
    quadratics = solution.centroids, solution.values, solution.gradients, solution.hessians
    tables = quadratic_tables(leaves, elements.layout.part_of[:-1], *quadratics)
    logger.info("")
    return Guide(tables, np.array([rounded(value) for value in solution.at_start]))


def _pilot_gain(device: Device, turn: int) -> float:
    """Return the gain among pairs of paths from the same points. Long paths are not waited for, and always gain."""
    pairs, first = [], turn // 2
    for start in (first, first + turn * -(-_PILOT_PATHS // turn)):
        device.steps = 0
        block, device.steps = device.walk(0, start, _PILOT_PATHS, lambda ended: device.steps < _PILOT_STEPS), 0
        if not block or block.steps >= _PILOT_STEPS:
            return np.inf
        pairs.append(block.readings()[:, :2].astype(float))
    score, control = (pairs[0] - pairs[1]).T
    sample = Controlled(len(score), 0, 0, score.var(), control.var(), (score - control).var())
    return (sample.estimate(0)[1] / (sample.estimate(coefficient([sample]))[1] or 1e-100)) ** 2
