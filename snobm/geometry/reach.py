"""This module says where paths can go, where they can end, and whether they do so in a finite mean time."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from ..model import Problem, Uniform
from .arrangement import NOWHERE, Arrangement, Side
from .building import arrange
from .surfaces import bounds_of

_LIGHT, _PARTS = 100.0, 10**5  # the index from which a tail counts as light, and the parts in which an index is counted


def closure(arrangement: Arrangement, regions: Iterable[int], backwards: bool = False) -> set[int]:
    """Return the regions that paths reach from these, or from which they reach these."""
    onwards, period = defaultdict(set), arrangement.period
    kin = period.owners if period else range(len(arrangement.regions))  # the images of a region are one
    for side in _sides_met(arrangement):
        if side.permeance:
            onwards[kin[side.beyond if backwards else side.region]].add(kin[side.region if backwards else side.beyond])
    if (home := arrangement.reset.region) != NOWHERE:
        for region in kin:
            onwards[kin[home] if backwards else region].add(region if backwards else kin[home])
    regions = set(regions)
    found = set(new := {kin[region] for region in regions})
    while new := set().union(*(onwards[region] for region in new)) - found:
        found |= new
    if not period:
        return found
    own = set(period.regions[np.isin(kin, list(found))].tolist())
    return regions | {k for k in own if period.meets(arrangement.regions[k].bounds, -1e-9)}


def _sides_met(arrangement: Arrangement) -> list[Side]:
    """The outermost images lack their neighbours, so only the faces in a periodic cell count."""
    if not (period := arrangement.period):
        return arrangement.sides
    faces = [face for face in arrangement.faces if period.meets(bounds_of(face.surface), 1e-9)]
    return [side for face in faces for side in face.all_sides if side.region != NOWHERE]


def reached(arrangement: Arrangement) -> set[int]:
    """Return the regions that paths reach from the start."""
    return closure(arrangement, arrangement.start.weights)


def ways_out(arrangement: Arrangement) -> set[tuple[int, int]]:
    """Yield each region from which a path can end, with the outcome."""
    within = {(k, region.outcome) for k, region in enumerate(arrangement.regions) if region.absorption or region.law}
    sides = _sides_met(arrangement)
    return within | {(side.region, sink.outcome) for side in sides for sink in side.sinks if sink.reactivity}


def ends_at_once(problem: Problem) -> bool:
    """Return whether the start is on a wall that absorbs all over."""
    on_wall = problem.start.uniform == "wall" if isinstance(problem.start, Uniform) else problem.start_depth(0) <= 0
    return on_wall and problem.domain.reactivity == math.inf and not problem.domain.patches


def possible_ends(problem: Problem) -> list[bool]:
    """Return for each outcome, whether any path has it."""
    arrangement = arrange(problem)
    regions = reached(arrangement)
    outcomes = (
        {0} if ends_at_once(problem) else {outcome for region, outcome in ways_out(arrangement) if region in regions}
    )
    return [outcome in outcomes for outcome in range(arrangement.outcomes)]


def earliest_end(problem: Problem) -> float:
    """Return a time before which no path ends."""
    laws = dict(enumerate((trap.occupation_threshold for trap in problem.traps), start=1))
    ends = [laws.get(outcome) for outcome, possible in enumerate(possible_ends(problem)) if possible]
    return min((law.frozen().support()[0] if law else 0 for law in ends), default=math.inf)


def tail_indices(problem: Problem, among: set[int] | None = None) -> dict[int, float]:
    """Return β for each region within reach of the start, or of starts `among` some regions: a path is still held
    there at time t with a chance ∝ t^−β. A path that has escaped in open space is not held.

    A reset draws every threshold anew, so with resetting no tail is heavy.
    """
    arrangement = arrange(problem)
    starts = among or set(() if ends_at_once(problem) else arrangement.start.weights)
    # A path that is reset to its own start is held only if it cannot end from there.
    returns = arrangement.reset.rate and arrangement.reset.point is None
    regions = sorted(starts if returns else closure(arrangement, starts))
    if problem.laws and not arrangement.reset.rate:
        return _least_cuts(arrangement, regions)
    free = closure(arrangement, (region for region, _ in ways_out(arrangement)), backwards=True)
    return {region: math.inf if region in free else 0.0 for region in regions}


def _least_cuts(arrangement: Arrangement, regions: list[int]) -> dict[int, float]:
    """A path is held among some regions only if every threshold that could free it is large. Those are independent, so
    their indices add, and β is the least cut between a region and the end."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    end = len(arrangement.regions)
    ways = {(s.region, s.beyond, s.threshold) for s in arrangement.sides if s.permeance}
    ways |= {(s.region, end, s.threshold) for s in arrangement.sides if s.reactivity}
    edges = [(here, there, arrangement.thresholds[number]) for here, there, number in ways]
    edges += [(k, end, region.law) for k, region in enumerate(arrangement.regions) if region.absorption or region.law]
    capacities = np.zeros((end + 1, end + 1), np.int32)
    for here, there, law in edges:
        capacities[here, there] += round(_PARTS * min(law.tail_index if law else _LIGHT, _LIGHT))
    flows = (maximum_flow(csr_array(capacities), region, end).flow_value / _PARTS for region in regions)
    return {region: flow if flow < _LIGHT else math.inf for region, flow in zip(regions, flows, strict=True)}


def wander(problem: Problem, starts: Iterable[int] | None = None) -> bool:
    """Return whether paths from the start, or from some regions, reach open space and take infinitely long on average.

    In 3D some never return from it, and the time of those that do has no mean, as in 2D.
    """
    arrangement = arrange(problem)
    return problem.wanders and arrangement.outside in closure(arrangement, starts or arrangement.start.weights)


def endless(problem: Problem, starts: set[int]) -> dict[int, tuple[int, float]]:
    """Return those of these regions from which the MFPT is infinite.

    Each has a region that holds its paths, and its index.
    """
    arrangement, found = arrange(problem), dict[int, tuple[int, float]]()
    for region, index in tail_indices(problem, starts).items():
        if index <= 1 and region not in found:
            found = dict.fromkeys(closure(arrangement, [region], backwards=True), (region, index)) | found
    return {region: found[region] for region in starts & found.keys()}


def why_endless(problem: Problem, region: int, index: float) -> str:
    """Return in words why the mean time is infinite."""
    cause = (
        f"a threshold law holds them past a time t with a chance of order t^−{index:.3g}, which has no mean"
        if index
        else "have no way from there to absorption (check reactivity, permeability, bias and absorption_rate)"
    )
    return f"the mean time is infinite: paths reach {arrange(problem).regions[region].name}, and {cause}"


def require_absorption(problem: Problem, advice: str = "") -> None:
    """Refuse a problem whose MFPT is infinite because paths are held somewhere. They may wander in open space."""
    for region, index in tail_indices(problem).items():
        if index <= 1:
            raise InputError(why_endless(problem, region, index) + advice)
