"""A field in open space has its data near the traps, or else it must say what they are far away."""

import numpy as np

from ...errors import InputError, warn
from ...geometry import even_points, wander
from ...model import OCCUPIED, Problem, Tree, parse, sample
from ...model.intervals import bounds

_DOUBLINGS, _BEYOND = 12, 20  # of the sphere round the traps: at most, and those past it that are looked at
_NEGLIGIBLE = 1e-6


def with_room_for_data(problem: Problem) -> Problem:
    """Return the problem with a sphere round its traps that holds the bulk's data too, where those vanish far away."""
    trees = [parse(problem.domain.source), parse(problem.domain.initial)] if problem.domain.is_open else []
    factor = max((_reach(problem, tree) or 1 for tree in trees), default=1)
    return problem.enlarged(factor) if factor > 1 else problem


def _reach(problem: Problem, tree: Tree) -> float | None:
    """Return in how many times that sphere a formula has all its weight, or None if it does not fall quickly enough.

    A shell of radius a adds about a²·|f| to a steady field. Interval arithmetic bounds that between two cubes.
    """
    if isinstance(tree, float):
        return None if tree else 1.0
    dimension, middle = problem.dimension, problem.domain.middle
    radii = OCCUPIED * problem.domain.size * 2.0 ** np.arange(_DOUBLINGS + _BEYOND)
    halves, points = radii / dimension**0.5, 2 * even_points(4096, dimension) - 1
    sizes = [abs(sample(tree, dict(zip("xyz", (middle + points * r).T, strict=False)) | {"t": 0.0})) for r in radii]
    within = max(np.nan_to_num(size, posinf=0).mean() * r**2 for size, r in zip(sizes, radii, strict=True))
    shells = np.zeros(len(radii))
    for axis, sign in np.ndindex(dimension, 2):
        ends = np.outer([-2, 2], np.ones(dimension))
        ends[:, axis] = (1, 2) if sign else (-2, -1)
        box = {x: tuple(middle[k] + np.outer(ends[:, k], halves)) for k, x in enumerate("xyz"[:dimension])}
        low, high = bounds(tree, box | {"t": (0.0, np.inf)})  # type: ignore[arg-type]
        shells = np.maximum(shells, np.maximum(abs(low), abs(high)) * 4 * radii**2)
    enough = np.flatnonzero(np.cumsum(shells[::-1])[::-1][: _DOUBLINGS + 1] <= _NEGLIGIBLE * within)
    return 2.0 ** int(enough[0]) if len(enough) else None


def check_far_away(problem: Problem, regions: set[int], is_steady: bool) -> None:
    """Raise `InputError` if a field with data has no answer in open space, from these regions."""
    value = parse(problem.domain.value)
    if value and (problem.dimension == 2 or not is_steady):
        kind = "is the bounded solution in 2D" if is_steady else "at a time tends to its `initial` value far away"
        warn(f"domain.value: ignored, for in open space a field {kind}")
    elif value and not isinstance(value, float):
        raise InputError("domain.value: in open space it is the field's limit far away, so it must be a number")
    elif value and problem.domain.absorption_rate:
        raise InputError("domain.value: with decay in open space, a field tends to source/absorption_rate far away")
    if not (is_steady and wander(problem, regions)):
        return
    if _reach(problem, parse(problem.domain.source)) is None:
        raise InputError(
            "domain.source: there is no steady field in open space from a source that does not decay; give the domain "
            "an absorption_rate, or a source that vanishes far away, or give --time"
        )
    if problem.dimension == 2 and problem.escapes:
        raise InputError("there is no steady field in the open plane where nothing absorbs; give --time")
