"""This module gives the mean time and the splitting of one of the paper's walks, with their errors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...errors import logger
from ...model import Problem, Uniform
from ..answer import Quantities, require, require_the_papers_model
from ..multipoles import Circles
from ..series import orders_for
from .collars import NARROWEST, Response, collared_means, respond
from .radial import Band, Chain, Face
from .rule import Rule

AIM, WORST = 1e-3, 5e-3  # errors beyond the first get a warning, and beyond the second a refusal
MOST_TRAPS, MOST_MODES = 100, 300
SMALLEST_DELTA = 1e-6  # of the domain's radius: below it rounding takes over
_FINE, _COARSE = 6, 4  # nodes in a panel


def chain_means(problem: Problem, rule: Rule) -> Quantities:
    """Return the mean time and the splitting of one of the paper's walks.

    The error is the change on coarser panels, and unless the problem is concentric that of the collars too.
    """
    require(problem.dimension == 2 and all(body.is_round for body in problem.bodies), "disk traps in a disk")
    require_the_papers_model(problem)
    require(not problem.laws, "exponential thresholds")
    require(not isinstance(problem.start, Uniform), "a start at a point")
    require(len(problem.traps) <= MOST_TRAPS, f"at most {MOST_TRAPS} traps")
    circles, rule = Circles.of(problem), replace(rule, delta=rule.delta / problem.domain.size)
    require(rule.delta >= SMALLEST_DELTA * (1 - 1e-9), f"a δ of at least {SMALLEST_DELTA:g} of the domain's radius")
    height = abs(abs(circles.start - circles.center) - circles.radius).min()
    require(
        abs(height - rule.jumps).min() > min(2e-7, 1e-3 * rule.delta),
        "a start that is not just where the step's radius jumps, for there rounding decides the first step",
    )
    j = circles.region
    if problem.is_concentric or (j and not circles.kappa[j] * circles.alpha[j]):
        values = _radial_means(circles, rule, _FINE)
        errors = abs(_radial_means(circles, rule, _COARSE) - values)
    else:
        values, errors = _collared(circles, rule, problem.spacing.gap / problem.domain.size)
    # Rounding acts on every step, and there are about 1/δ of those for each unit of time.
    scale = np.append(values[0], np.ones(len(values) - 1))
    errors += 1e-14 * scale * (1 + values[0]) / rule.delta
    worst = (errors / scale).max()
    require(worst < WORST, f"a smaller δ beside the gaps between boundaries, for here its error would be {worst:.0e}")
    units = np.append(circles.unit_time, np.ones(len(values) - 1))
    values[1:] = np.clip(values[1:], 0, 1)
    warnings = [f"the chain was solved to {worst:.0e}, not {AIM:.0e}"] * bool(worst > AIM)
    return Quantities(values * units, errors * units, warnings)


def _wall(circles: Circles) -> Face:
    return Face(circles.kappa[0], 1.0, is_wall=True)


def _membrane(circles: Circles, j: int) -> Face:
    """Return a membrane as it is met from outside."""
    return Face(circles.kappa[j], 1 - circles.alpha[j])


def _inside(circles: Circles, j: int) -> list[Band]:
    """Return the band of trap j, unless no path enters it."""
    band = Band(
        0, circles.radius[j], (None, Face(circles.kappa[j], circles.alpha[j])), circles.diffusivity[j], circles.gamma[j]
    )
    return [band] if circles.region == j or circles.kappa[j] * (1 - circles.alpha[j]) else []


def _start_in(bands: Sequence[Band], circles: Circles, j: int) -> tuple[float | None, ...]:
    """Return the start's radius about centre j, for the band that holds it."""
    r = abs(circles.start - circles.center[j])

    def holds(band: Band) -> bool:
        region = j if band.low == 0 else 0
        return region == circles.region and band.low - 1e-8 <= r <= band.high + 1e-8

    return tuple(min(max(r, band.low), band.high) if holds(band) else None for band in bands)


def _radial_means(circles: Circles, rule: Rule, nodes: int) -> np.ndarray:
    """Return the means where only the radius matters: in a concentric problem, or in a trap that no path leaves."""
    count = len(circles.radius)
    j = circles.region or count - 1
    if not j:
        bands = [Band(0, 1, (None, _wall(circles)))]
    elif circles.region and not circles.kappa[j] * circles.alpha[j]:
        bands = _inside(circles, j)
    else:
        bands = [Band(circles.radius[j], 1, (_membrane(circles, j), _wall(circles))), *_inside(circles, j)]
    chain = Chain(bands, rule, _start_in(bands, circles, j), nodes)
    time, wall, trap = np.linalg.solve(chain.matrix(0), chain.gains)[chain.start]
    return np.array([time, wall, *trap * (np.arange(1, count) == j)])


def _collared(circles: Circles, rule: Rule, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the means, and their error.

    A collar treats its circle as if it stood alone, which is wrong by what is left of the boundary layer at the next
    boundary. The narrowest collars are wrong by what is left at 3δ. So their effect, times the layer's decay, gives the
    error. The constants are set on concentric problems, where the gap is narrow all round and the chain is known.
    """
    orders = orders_for(circles, 1e-7)
    require(orders.max() <= MOST_MODES, "traps that are farther from each other and from the wall")
    cached = cache(respond)  # traps are often alike

    def responses(widths: np.ndarray, nodes: int) -> list[Response]:
        found = []
        for j, (radius, width) in enumerate(zip(circles.radius, widths, strict=True)):
            if j:
                bands = (Band(radius, radius + width, (_membrane(circles, j), None)), *_inside(circles, j))
            else:
                bands = (Band(1 - min(width, 0.9), 1, (None, _wall(circles))),)
            logger.info("solving the chain at circle %d of %d", j + 1, len(widths))
            found.append(cached(bands, rule, _start_in(bands, circles, j), nodes, int(orders[j])))
        return found

    widths = np.maximum(gaps / 2, 12 * rule.delta)
    wide, narrow = responses(widths, _COARSE), responses(np.full(len(gaps), NARROWEST * rule.delta), _COARSE)
    values, coarse, *narrowed = (
        collared_means(circles, trial, rule)
        for trial in (responses(widths, _FINE), wide, narrow[:1] + wide[1:], wide[:1] + narrow[1:])
    )
    ratio = rule.delta / gaps.min()
    left = (40 * ratio) ** 1.4 * (1 + (12 * ratio) ** 3)  # the second factor is for layers that nearly meet
    return values, abs(coarse - values) + left * abs(np.array(narrowed) - coarse).sum(axis=0)
