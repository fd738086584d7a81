"""This module checks where and when a field is asked for, and makes its data ready."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field as Limits

from ...errors import InputError, warn
from ...geometry import NOWHERE, Arrangement, arrange, closure, endless, wander, why_endless
from ...model import Count, Problem, Strict, checked, to_times, variables_of
from ...transport import Options
from .closed import balanced, closed_parts
from .data import DataSize, examined
from .far import check_far_away
from .points import MAX_GRID, Points, from_arguments, listed, on_grid
from .zones import Zones, named

MAX_VALUES = 1_000_000  # sites, multiplied by times
Sites = Points | Zones
Instants = tuple[float, ...]  # ascending; there is none for a steady field


class _Flags(Strict):
    grid: Annotated[Count, Limits(le=MAX_GRID)] | None = None


def asked(
    problem: Problem, at: Any = None, points: Any = None, grid: Any = None, over: Any = None, time: Any = None
) -> tuple[Sites, Instants]:
    """Return the sites and the times that these flags ask for, checked."""
    side, times = checked(_Flags, grid=grid).grid, tuple(sorted(set(to_times(time, "time"))))
    if sum(given is not None for given in (at, points, grid, over)) != 1:
        raise InputError("give one of --at, --points, --grid and --over")
    if time is not None and not times:
        raise InputError("time: give one or more, as in 0.1,1,10; or leave it out, for a steady field")
    _check_data(problem, times)
    sites = _points(problem, at, points, side) if over is None else named(problem, over)
    if len(times) > 1:
        arrange(problem).require_resolved("time", times)
    if sites.size * len(times) > MAX_VALUES:
        raise InputError(f"time: with {sites.size:,} points the limit is {MAX_VALUES // sites.size:,} times")
    return sites, times


def _check_data(problem: Problem, times: Instants) -> None:
    if problem.data and problem.laws:
        raise InputError("a field with data cannot be combined with threshold laws")
    if problem.data and problem.reset_rate:
        raise InputError("a field with data cannot be combined with resetting, for it is found by walking backwards")
    for j, trap in enumerate(problem.traps if problem.data else (), start=1):
        if trap.bias in (0, 1):
            raise InputError(f"{problem.label(j)}: a field with data needs a bias between 0 and 1, not {trap.bias:g}")
    for place, tree in () if times else problem.data.items():
        if "t" in variables_of(tree) and not place.endswith("initial"):
            raise InputError(f"{place}: a steady field cannot depend on t; give --time")


def _points(problem: Problem, at: Any, points: Any, grid: int | None) -> Points:
    if grid:
        return on_grid(problem, arrange(problem), grid, grid)
    if at is not None:
        return listed(problem, arrange(problem), from_arguments(at, problem.dimension), "at")
    from ...io.points import read_points

    return listed(problem, arrange(problem), read_points(points, problem.dimension), "points")


def with_a_mean(problem: Problem, sites: Sites) -> Sites:
    """Return the sites, if the MFPT is finite there. A grid is left empty where it is not, if that leaves any."""
    if wander(problem, sites.occupied):
        raise InputError("the mean time is infinite in open space; give --time, for the survival")
    if not (lost := endless(problem, sites.occupied)):
        return sites
    bad, cause = sites.lie_in(lost), why_endless(problem, *lost[min(lost)])
    if isinstance(sites, Zones):
        raise InputError(f"over {sites.names[bad.argmax()]!r} {cause}; give --time")
    if not sites.grid or bad.all():
        k = np.flatnonzero(sites.valid)[bad.argmax()]
        raise InputError(f"from {sites.at[k].tolist()} {why_endless(problem, *lost[sites.regions[k]])}; give --time")
    warn(f"{bad.sum():,} points are left empty, for from them {cause}")
    return sites._replace(regions=np.where(np.isin(sites.regions, list(lost)), NOWHERE, sites.regions))


def posed(
    problem: Problem, arrangement: Arrangement, sites: Sites, times: Instants, options: Options
) -> tuple[Arrangement, DataSize | None, list[set[int]]]:
    """Return the arrangement with its data balanced, their size, and the parts of a steady field where none absorbs."""
    if not problem.data:
        return arrangement, None, []
    if problem.domain.is_open:
        check_far_away(problem, sites.occupied, not times)
    if not times and any(place.endswith("initial") for place in problem.data):
        warn("initial: ignored, for the field is steady; give --time")
    parts = [] if times else closed_parts(arrangement, sites.occupied)
    if parts and isinstance(sites, Zones):
        closed = set().union(*parts)
        for zone in np.flatnonzero(sites.lie_in(closed) & sites.lie_in(sites.occupied - closed)):
            rule = "nothing absorbs in some of it, and something does in the rest; ask for each part by itself"
            raise InputError(f"over: {sites.names[zone]!r}: {rule}")
    for part in parts:
        arrangement = balanced(problem, arrangement, part, options.tolerance)
    latest = times[-1] / arrangement.unit_time if times else None
    return *examined(problem, arrangement, closure(arrangement, sites.occupied), latest), parts
