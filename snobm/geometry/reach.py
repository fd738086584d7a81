"""Where paths can go, where they can end, and whether they do so in a finite mean time."""

import math
from collections import defaultdict
from collections.abc import Iterable

from ..errors import InputError
from ..problem import Problem
from ..problem.laws import Law
from ..problem.starts import Uniform
from .arrangement import NOWHERE, Arrangement
from .building import arrange


def _closure(arrangement: Arrangement, regions: Iterable[int], backwards: bool = False) -> set[int]:
    """The regions that paths reach from these, or from which they reach these."""
    onwards = defaultdict(set)
    for side in arrangement.sides:
        if side.permeance and side.beyond != NOWHERE:
            onwards[side.beyond if backwards else side.region].add(side.region if backwards else side.beyond)
    found = set(new := set(regions))
    while new := set().union(*(onwards[region] for region in new)) - found:
        found |= new
    return found


def reached(arrangement: Arrangement) -> set[int]:
    return _closure(arrangement, arrangement.start.weights)


def _ends(arrangement: Arrangement) -> set[tuple[int, int]]:
    """Each region from which a path can end, with the outcome."""
    within = {
        (k, region.outcome) for k, region in enumerate(arrangement.regions) if region.absorption or region.laws[1]
    }
    return within | {
        (side.region, side.outcome) for side in arrangement.sides if side.permeance and side.outcome is not None
    }


def ends_at_once(problem: Problem) -> bool:
    """Whether the start is on a wall that absorbs all over."""
    on_wall = problem.start.uniform == "wall" if isinstance(problem.start, Uniform) else problem.start_depth(0) <= 0
    return on_wall and problem.domain.reactivity == math.inf and not problem.domain.patches


def possible_ends(problem: Problem) -> list[bool]:
    """For each outcome, whether any path has it."""
    arrangement = arrange(problem)
    regions = reached(arrangement)
    outcomes = (
        {0} if ends_at_once(problem) else {outcome for region, outcome in _ends(arrangement) if region in regions}
    )
    return [outcome in outcomes for outcome in range(arrangement.outcomes)]


def earliest_end(problem: Problem) -> float:
    """No path ends before this time."""
    laws = dict(enumerate((trap.occupation_threshold for trap in problem.traps), start=1))
    ends = [laws.get(outcome) for outcome, possible in enumerate(possible_ends(problem)) if possible]
    return min((law.frozen().support()[0] if law else 0 for law in ends), default=math.inf)


def _index(rate: float | None, law: Law | None) -> float:
    """P(threshold > x) ∝ x^−index. It is 0 for a threshold that is never passed, and infinite for a light tail."""
    return law.tail_index if law else math.inf if rate else 0.0


def tail_indices(problem: Problem) -> dict[int, float]:
    """For each region within reach, β such that a path is still held there at time t with a chance ∝ t^−β.

    It is held only if every threshold that could free it is large. Those are independent, so their indices add. A trap
    fails to take a path from the bulk if either its membrane's threshold is large or, after a return, its own.
    """
    arrangement = arrange(problem)
    regions = [] if ends_at_once(problem) else sorted(reached(arrangement))
    if not problem.laws:
        free = _closure(arrangement, (region for region, _ in _ends(arrangement)), backwards=True)
        return {region: math.inf if region in free else 0.0 for region in regions}
    wall = next((side.permeance for side in arrangement.sides if side.outcome == 0 and side.permeance), 0)
    indices = {0: _index(wall, problem.domain.local_time_threshold)}
    for j, trap in enumerate(problem.traps, start=1):
        membrane = _index(trap.permeability, trap.local_time_threshold)
        sink = _index(trap.absorption_rate, trap.occupation_threshold)
        indices[j] = sink + (membrane if trap.bias > 0 else 0)
        indices[0] += 0 if trap.bias == 1 else min(membrane, sink) if trap.bias > 0 else membrane
    return {region: indices[region] for region in regions}


def require_absorption(problem: Problem, advice: str = "") -> None:
    """Refuse a problem whose MFPT is infinite."""
    for region, index in tail_indices(problem).items():
        if index <= 1:
            cause = (
                f"a threshold law holds them past a time t with a chance of order t^−{index:.3g}, which has no mean"
                if index
                else "have no way from there to absorption (check reactivity, permeability, bias and absorption_rate)"
            )
            where = arrange(problem).regions[region].name
            raise InputError(f"the mean time is infinite: paths reach {where}, and {cause}{advice}")
