"""Where paths can go, where they can end, and whether they do so in a finite mean time."""

import math

from ..errors import InputError
from .laws import Law
from .model import Problem, Uniform


def _index(rate: float | None, law: Law | None) -> float:
    """P(threshold > x) ∝ x^−index. It is 0 for a threshold that is never passed, and infinite for a light tail."""
    return law.tail_index if law else math.inf if rate else 0.0


def _membranes(problem: Problem) -> list[float]:
    return [_index(trap.permeability, trap.local_time_threshold) for trap in problem.traps]


def _sinks(problem: Problem) -> list[float]:
    """For the wall, and then each trap."""
    wall = _index(problem.domain.reactivities.max(), problem.domain.local_time_threshold)
    return [wall, *(_index(trap.absorption_rate, trap.occupation_threshold) for trap in problem.traps)]


def reached(problem: Problem) -> set[int]:
    """The regions that some path visits."""
    regions, leaky = set(problem.start_regions), [bool(index) for index in _membranes(problem)]
    if ends_at_once(problem):
        return regions
    if any(j + 1 in regions and leaky[j] and trap.bias > 0 for j, trap in enumerate(problem.traps)):
        regions.add(0)
    if 0 in regions:
        regions.update(j + 1 for j, trap in enumerate(problem.traps) if leaky[j] and trap.bias < 1)
    return regions


def ends_at_once(problem: Problem) -> bool:
    """Whether the start is on a wall that absorbs all over."""
    on_wall = (
        problem.start.uniform == "wall"
        if isinstance(problem.start, Uniform)
        else problem.start_depth(problem.domain) <= 0
    )
    return on_wall and problem.domain.reactivity == math.inf


def possible_ends(problem: Problem) -> list[bool]:
    """Whether any path ends at the wall, and then in each trap."""
    regions = reached(problem)
    return [bool(index) and region in regions for region, index in enumerate(_sinks(problem))]


def earliest_end(problem: Problem) -> float:
    """No path ends before this time."""
    laws = [None, *(trap.occupation_threshold for trap in problem.traps)]
    ends = zip(laws, possible_ends(problem), strict=True)
    return min((law.frozen().support()[0] if law else 0 for law, possible in ends if possible), default=math.inf)


def tail_indices(problem: Problem) -> dict[int, float]:
    """For each region within reach, β such that a path is still held there at time t with a chance ∝ t^−β.

    It is held only if every threshold that could free it is large. Those are independent, so their indices add. A trap
    fails to take a path from the bulk if either its membrane's threshold is large or, after a return, its own.
    """
    (wall, *sinks), membranes, indices = _sinks(problem), _membranes(problem), {}
    for j, (trap, membrane, sink) in enumerate(zip(problem.traps, membranes, sinks, strict=True)):
        indices[j + 1] = sink + (membrane if trap.bias > 0 else 0)
        wall += 0 if trap.bias == 1 else min(membrane, sink) if trap.bias > 0 else membrane
    return {region: indices.get(region, wall) for region in sorted(reached(problem))}


def require_absorption(problem: Problem, advice: str = "") -> None:
    """Refuse a problem whose MFPT is infinite."""
    for region, index in tail_indices(problem).items():
        if index <= 1:
            where = problem.label(region) if region else "the bulk"
            cause = (
                f"a threshold law holds them past a time t with a chance of order t^−{index:.3g}, which has no mean"
                if index
                else "have no way from there to absorption (check reactivity, permeability, bias and absorption_rate)"
            )
            raise InputError(f"the mean time is infinite: paths reach {where}, and {cause}{advice}")
