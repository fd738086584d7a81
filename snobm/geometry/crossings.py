"""This module says what happens at a face: the membranes that coincide there act in series."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model import Problem, parse
from .arrangement import NOWHERE, BoundaryData, Side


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


def side(problem: Problem, body: int, beyond: int, point: np.ndarray, patches: Mapping[int, int], speed: float) -> Side:
    """Return the side of the face between the regions of two bodies, at a point. `speed` is the unit of a permeability.

    A membrane passes κ(1−α) inwards and κα outwards, and the weight changes by their ratio. With aᵢ the rate onwards
    and wᵢ the weight before each, as a share of the first, 1/permeance = Σ 1/(wᵢaᵢ).
    """
    if body == NOWHERE or problem.is_solid(body):
        return Side(NOWHERE)
    resistance, weight_ratio, share = 0.0, 1.0, 1.0  # the second is 1/w
    before, there = 0.0, 1.0  # the same, up to the last boundary
    for owner, enters in (path := crossed(problem, body, beyond)):
        rate, share, before, there = _rate(problem, owner, point, patches) / speed, 1.0, resistance, weight_ratio
        if problem.bodies[owner].has_membrane:
            bias = problem.traps[owner - 1].bias
            share = 1 - bias if enters else bias
        if problem.bodies[owner].local_time_threshold:
            resistance = 1.0 if share else math.inf
        else:
            resistance += weight_ratio / (rate * share) if rate and share else math.inf
        weight_ratio *= (1 - share) / share if share else 1
    permeance, switch = 1 / resistance if resistance else math.inf, share if len(path) == 1 else 1.0
    if beyond == NOWHERE or problem.is_solid(beyond):
        owner = max(beyond, 0)
        part: Any = (problem.bodies[owner].patches or ())[patches[owner]] if owner in patches else problem.bodies[owner]
        value, flux = parse(part.value) if permeance else 0.0, parse(part.flux) if resistance else 0.0
        through = 1.0 if not before else 1 - before * permeance if before < math.inf else 0.0
        data = BoundaryData(value, flux, there, through) if value or (flux and through) else BoundaryData()
        at_patch = beyond == NOWHERE and 0 in patches
        return Side(body, permeance, outcome=len(problem.bodies) + 1 + patches[0] if at_patch else owner, data=data)
    return Side(
        body,
        permeance,
        switch,
        beyond,
        partition_coefficient=1 / weight_ratio if weight_ratio and not resistance else 0.0,
    )


def _rate(problem: Problem, owner: int, point: np.ndarray, patches: Mapping[int, int]) -> float:
    body = problem.bodies[owner]
    if owner in patches:
        return (body.patches or ())[patches[owner]].rate
    rates = body.rates
    return float(rates[body.geometry.side_at(point) % len(rates) if len(rates) > 1 else 0])
