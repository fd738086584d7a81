"""This module says what happens at a face: the membranes that coincide there act in series."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model import Law, Problem, parse
from .arrangement import NOWHERE, BoundaryData, Side, Sink

_HUGE = 1e150  # it stands for an infinite rate, so that the ratio of two is defined


def patches_at(problem: Problem, bodies: set[int], point: np.ndarray) -> dict[int, int]:
    """Return for each of the bodies that has one there the last of its patches that holds the point."""
    return {
        body: k
        for body in bodies
        for k, patch in enumerate(problem.bodies[body].patches or ())
        if np.linalg.norm(point - patch.ball[0]) <= patch.ball[1]
    }


def crossed(problem: Problem, body: int, beyond: int) -> list[tuple[int, bool]]:
    """Return the boundaries from one body's region to another's, each with whether it is entered.

    At the wall it is alone.
    """
    if beyond == NOWHERE:
        return [(0, False)]
    up, down = problem.nesting.chain(body), problem.nesting.chain(beyond)
    return [(k, False) for k in up if k not in down] + [(k, True) for k in down[::-1] if k not in up]


class _Boundary(NamedTuple):
    """These are the rates of one body's boundary, for a path that meets it from one side."""

    onward: float  # through a membrane
    back: float
    reactivity: float  # of each of its sides
    outcome: int
    share: float  # of a membrane's permeability, that leads onward
    threshold: int = 0


@cache
def nominal_rate(law: Law, unit: float) -> float:
    """Return the snaps for each unit of local time that an exponential threshold with about a law's median has.

    It is a power of 2, so that to scale a threshold by it loses nothing.
    """
    return 2.0 ** round(math.log2(np.clip(math.log(2) * unit / law.frozen().median(), 1e-6, 1e6)))


def side(problem: Problem, body: int, beyond: int, point: np.ndarray, patches: Mapping[int, int], unit: float) -> Side:
    """Return the side of the face between the regions of two bodies, at a point, with this `unit` of length.

    A membrane passes κ(1−α) inwards and κα outwards, and the weight changes by their ratio. Between two boundaries
    that coincide there is no room, so a path there takes one of the ways out at once, by the odds of their rates.
    """
    if body == NOWHERE or problem.is_solid(body):
        return Side(NOWHERE)
    owners = crossed(problem, body, beyond)
    path = [_boundary(problem, body, *each, point, patches, unit) for each in owners]
    if len(path) > 1 and any(each.threshold for each in path):
        first, second = (problem.label(owner) for owner, _ in owners[:2])
        raise InputError(f"{first} and {second} share a boundary, and so cannot have a local_time_threshold there")
    permeance, sinks, through = path[-1].onward, {path[-1].outcome: path[-1].reactivity}, 1.0
    at_the_last = path[-1].reactivity
    for each in reversed(path[:-1]):
        sinks = defaultdict(float, sinks)
        sinks[each.outcome] += each.reactivity
        total = permeance + sum(sinks.values()) + each.back or math.inf
        permeance, at_the_last = each.onward * (permeance / total), each.onward * (at_the_last / total)
        sinks, through = {k: each.onward * (rate / total) for k, rate in sinks.items()}, through * each.back / total
        sinks[each.outcome] += each.reactivity
    ends = tuple(Sink(k, _unbounded(rate)) for k, rate in sinks.items() if rate)
    ratios = [(1 - each.share) / each.share if each.share else 1 for each in path]  # of the weights before and after
    if beyond == NOWHERE or problem.is_solid(beyond):
        owner = max(beyond, 0)
        part: Any = (problem.bodies[owner].patches or ())[patches[owner]] if owner in patches else problem.bodies[owner]
        value = parse(part.value) if at_the_last else 0.0
        flux = parse(part.flux) if _unbounded(at_the_last) < math.inf else 0.0
        ratio = math.prod(ratios[:-1]) * (at_the_last / sum(sinks.values()) if at_the_last else 1)
        data = BoundaryData(value, flux, ratio, through) if value or (flux and through) else BoundaryData()
        return Side(body, sinks=ends or (Sink(path[-1].outcome, 0.0),), data=data, threshold=path[0].threshold)
    permeance, ratio = _unbounded(permeance), math.prod(ratios)
    partition = 1 / ratio if ratio and permeance == math.inf else 0.0
    switch = path[0].share if len(path) == 1 else 1.0
    return Side(body, permeance, switch, beyond, ends, partition, threshold=path[0].threshold)


def _unbounded(rate: float) -> float:
    return rate if rate < _HUGE**0.75 else math.inf


def _boundary(
    problem: Problem, region: int, owner: int, enters: bool, point: np.ndarray, patches: Mapping[int, int], unit: float
) -> _Boundary:
    body: Any = problem.bodies[owner]
    speed = unit / (unit**2 / problem.domain.diffusivity)
    outcome, patch = problem.outcomes.at(owner, patches.get(owner)), owner in patches and body.patches[patches[owner]]

    def rate(key: str) -> float:
        given = getattr(patch if patch and getattr(patch, key) is not None else body, key) or 0.0
        given = given[body.geometry.side_at(point) % len(given)] if isinstance(given, tuple) else given
        return min(given / speed, _HUGE)

    if body.is_open:  # far out a solution goes as 1/r, so on the unit sphere it is as if the reactivity were 1
        return _Boundary(0.0, 0.0, float(problem.escapes), outcome, 1.0)
    number, reactivity = 0, rate("reactivity")
    permeability = rate("permeability") * (reactivity < _HUGE) if body.has_membrane else 0.0
    if law := body.law_on(patch or None):
        own = patches[owner] if patch and patch.local_time_threshold else None
        number = 1 + list(problem.thresholds).index((owner, own))
        nominal = nominal_rate(law, unit) * problem.diffusivity(region) / problem.domain.diffusivity
        permeability, reactivity = (nominal, 0.0) if body.has_membrane else (0.0, nominal)
    share = (1 - body.bias if enters else body.bias) if body.has_membrane else 1.0
    return _Boundary(permeability * share, permeability * (1 - share), reactivity, outcome, share, number)
