"""This module makes a guide for an estimator, and drops it where it would not pay.

Each choice follows from rough costs and from paths with a fixed seed, and never from a clock, so a seed fixes a result.
"""

import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ..analysis.cautions import FEW_HITS
from ..analysis.regression import Controlled, coefficient
from ..backends.device import Device
from ..errors import logger, warn
from ..geometry import Arrangement, arrange
from ..jit import Tables
from ..model import Problem
from ..spatial import Triangles
from ..tallies.quadratics import Leaves, quadratic_tables, rounded
from ..transport import COLLISION_METHODS, Options
from .cost import rough_steps, rough_time, step_seconds
from .estimator import Estimator, Sampler, Settings

if TYPE_CHECKING:
    from ..reference.grid import Loads

Mode = Literal["auto", "always", "none"]
USUAL_WORTH = 4e6  # unguided paths, for whose accuracy a guide is sized if no error is asked for
_MOST_ELEMENTS = {2: 40_000, 3: 18_000}  # the factors of more in 3D would take over 200 MB
_MOST_TRAPS = 2000  # that so many elements might resolve
_FIRST_ELEMENTS = {2: 400, 3: 2000}
_MESH_STEPS, _LAYER_STEPS = 3000, 1000  # of a path: a guess for any mesh, and the most that is believed without one
_MESH_STEP_SECONDS, _LAYER_STEP_SECONDS = 6e-8, 1.5e-8
_DEARER = 2.5  # a guided step over a plain one, at worst
_HOPED_GAIN = 5  # at least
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


def _path_seconds(problem: Problem, options: Options, mean_time: float | None = None) -> float:
    """A rough count of steps needs the mean time to know of a mesh's necks, and is too high among mirrors."""
    steps = rough_steps(problem, options)
    if options.method in COLLISION_METHODS:
        return steps * step_seconds(problem, options)
    if not _triangles(problem):
        return min(steps, _LAYER_STEPS) * _LAYER_STEP_SECONDS
    steps = max(steps, _MESH_STEPS) if mean_time is None else steps * mean_time / rough_time(problem, options.max_time)
    return steps * _MESH_STEP_SECONDS


def _solver_seconds(dimension: int, elements: float) -> float:
    return 2e-5 * elements if dimension == 2 else 8e-5 * elements * (elements / 6000) ** 0.4


def chosen_mode(problem: Problem, options: Options, asked: Mode | None, paths: float) -> Mode:
    """Return the mode that was asked for, or the method's default; or `none` if that is `auto` and no guide can pay.

    That is so for a run of `paths` that is short beside a guide's set-up, among very many traps, with
    threshold laws, which it ignores, and in open space, which no grid covers.
    """
    if (mode := asked or ("none" if options.method in COLLISION_METHODS else "auto")) != "auto":
        return mode
    elements = _FIRST_ELEMENTS[problem.dimension] + 10 * len(problem.traps) + _triangles(problem) / 8
    saved = paths * _path_seconds(problem, options) * _HOPED_GAIN
    pays = paths >= FEW_HITS and saved > _solver_seconds(problem.dimension, elements)
    is_covered = not (problem.laws or problem.domain.is_open) and len(problem.traps) <= _MOST_TRAPS
    return "auto" if pays and is_covered else "none"


def guided_sampler(estimator: Guidable, settings: Settings, mode: Mode, worth: float = USUAL_WORTH) -> Sampler:
    """Return a sampler for the estimator, which has been given a guide that is sized for a run worth so many paths.

    With `auto` the guide is dropped if it misses some shape, or if it saves a pilot run less than it costs.
    """
    began, estimator.guide = time.perf_counter(), None
    if mode == "always" and estimator.problem.domain.is_open:
        warn("guide: ignored, for in open space only `rate` has one")
    elif mode != "none" and (equations := estimator.equations(settings)):
        estimator.guide = make_guide(estimator.problem, settings.options, *equations, mode, worth)
        estimator.guide_seconds = time.perf_counter() - began
    sampler = Sampler(estimator, settings)
    if estimator.guide and mode == "auto":
        began, gain = time.perf_counter(), _pilot_gain(sampler.device, estimator.turn)
        estimator.guide_seconds += time.perf_counter() - began
        if gain < _DEARER:
            estimator.guide = None
            return Sampler(estimator, settings)
    return sampler


def make_guide(
    problem: Problem, options: Options, arrangement: Arrangement, loads: "Loads", mode: Mode, worth: float
) -> Guide | None:
    """Return a guide that has been refined for as long as that saves more time than it takes."""
    from threadpoolctl import threadpool_limits

    from ..reference.grid import DEEPEST, refinements

    dimension, solution = arrangement.dimension, None
    # One thread keeps the order of the solver's sums. If a grid's equations are singular, the last one serves.
    with threadpool_limits(1), suppress(RuntimeError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        for solution in refinements(problem, arrangement, loads, _MOST_ELEMENTS[dimension]):
            if mode == "auto" and not solution.is_resolved:
                return None
            seconds = worth * _path_seconds(problem, options, solution.mean_time * arrangement.unit_time)
            cost = _solver_seconds(dimension, max(len(solution.elements), _triangles(problem) / 16))
            # The next grid has twice the elements, and takes away about as much variance as is estimated to be left.
            if not seconds * min(solution.errors.sum(), 1) >= 1.5 * cost:
                break
    if solution is None:
        return None
    elements, grid, cells = solution.elements, solution.elements.grid, solution.elements.cells
    leaves = Leaves(elements.parts, grid.origins[cells], grid.sizes[cells], DEEPEST, grid.lower, grid.unit)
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
