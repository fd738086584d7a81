"""From a request to a field."""

import logging
import math
import secrets
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field as Limits

from ..devices.choice import check_device
from ..errors import InputError, collecting, warn
from ..forecast import Forecast
from ..geometry import NOWHERE, Arrangement, arrange
from ..geometry.arrangement import Places, Scoring
from ..geometry.reach import closure, endless, why_endless
from ..problem import Problem
from ..problem.formulas import variables_of
from ..problem.reading import as_problem
from ..problem.schema import Count, NonNegative, Seed, Strict, Threads, checked
from ..problem.starts import Uniform
from ..simulation import Interrupted
from ..walk.options import make_options
from .closed import balanced, closed_parts, settling_time
from .data import examined
from .points import MAX_GRID, Points, from_arguments, listed, on_grid
from .result import Field, FieldPoint, write_csv, write_netcdf
from .sums import MAX_PATHS
from .walking import Setting, Walks

_log = logging.getLogger(__name__)
Progress = Callable[[int, int], None]
_WRITERS = {".csv": write_csv, ".nc": write_netcdf}
PICTURES = (".png", ".svg", ".pdf")


class _Request(Strict):
    paths: Annotated[Count, Limits(le=MAX_PATHS)] = 10_000
    grid: Annotated[Count, Limits(le=MAX_GRID)] | None = None
    time: NonNegative | None = None
    seed: Seed | None = None
    threads: Threads | None = None
    method: Literal["layer", "fem"] = "layer"


def field(
    problem: Problem | str | PathLike[str],
    *,
    at: Any = None,
    points: Any = None,
    grid: int | None = None,
    time: float | None = None,
    paths: float | None = None,
    seed: int | None = None,
    method: str = "layer",
    tolerance: float | None = None,
    device: str = "auto",
    threads: int | None = None,
    output: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Field:
    """The concentration that the problem's sources and boundary data give: steady, or at `time`.

    With no such data it is the MFPT from each point, or P(T > time). Give one of `at` (a point or several), `points` (a
    table) and `grid`. `paths`, 10⁴ by default, start from each point. The keywords are the flags of `snobm field`, and
    `progress` and Ctrl-C are as in `simulate`.
    """
    problem = as_problem(problem)
    request = checked(_Request, paths=paths, grid=grid, time=time, seed=seed, threads=threads, method=method)
    path = None if output is None else Path(output)
    if path and path.suffix.lower() not in (*_WRITERS, *PICTURES):
        raise InputError(f"output: {path} must end in {', '.join([*_WRITERS, *PICTURES])}")
    if sum(given is not None for given in (at, points, grid)) != 1:
        raise InputError("give one of --at, --points and --grid")
    check_device(device)
    _check_data(problem, request.time)
    everywhere = problem.changed(start=Uniform(uniform="domain"))
    options = make_options(everywhere, tolerance=tolerance)
    setting = Setting(options, secrets.randbits(48) if request.seed is None else request.seed, device, request.threads)
    with collecting() as warnings:
        where = _points(everywhere, at, points, request.grid)
        if request.method == "fem":
            found = _by_elements(everywhere, where, request.time, options.tolerance)
        else:
            found = estimate(everywhere, where, request.time, request.paths, setting, progress)
    found = replace(found, warnings=tuple(dict.fromkeys([*problem.warnings, *warnings])))
    if path and path.suffix.lower() in _WRITERS:
        _WRITERS[path.suffix.lower()](found, path)
    elif path:
        from ..plots.fields import draw_field

        draw_field(everywhere, found, path)
    return found


def _check_data(problem: Problem, time: float | None) -> None:
    if problem.data and problem.laws:
        raise InputError("a field with data cannot be combined with threshold laws")
    for j, trap in enumerate(problem.traps if problem.data else (), start=1):
        if trap.bias in (0, 1):
            raise InputError(f"{problem.label(j)}: a field with data needs a bias between 0 and 1, not {trap.bias:g}")
    for place, tree in problem.data.items() if time is None else ():
        if "t" in variables_of(tree) and not place.endswith("initial"):
            raise InputError(f"{place}: a steady field cannot depend on t; give --time")


def _points(problem: Problem, at: Any, points: Any, grid: int | None) -> Points:
    if grid:
        return on_grid(problem, arrange(problem), grid, grid)
    if at is not None:
        return listed(problem, arrange(problem), from_arguments(at, problem.dimension), "at")
    from ..formats.points import read_points

    return listed(problem, arrange(problem), read_points(points, problem.dimension), "points")


def _with_a_mean(problem: Problem, points: Points) -> Points:
    """A grid is left empty where the MFPT is infinite, unless that is everywhere."""
    lost = endless(problem, set(points.regions[points.valid].tolist()))
    bad = np.isin(points.regions, list(lost))
    if lost and (not points.grid or (bad == points.valid).all()):
        k = int(bad.argmax())
        raise InputError(f"from {points.at[k].tolist()} {why_endless(problem, *lost[points.regions[k]])}; give --time")
    if lost:
        warn(f"{bad.sum():,} points are left empty, for from them {why_endless(problem, *lost[min(lost)])}")
    return points._replace(regions=np.where(bad, NOWHERE, points.regions))


def _posed(
    problem: Problem, points: Points, time: float | None, tolerance: float
) -> tuple[Arrangement, list[set[int]]]:
    """The arrangement with its data checked and balanced, and the parts of a steady field in which nothing absorbs."""
    arrangement, regions = arrange(problem), set(points.regions[points.valid].tolist())
    if not problem.data:
        return arrangement, []
    if time is None and any(place.endswith("initial") for place in problem.data):
        warn("initial: ignored, for the field is steady; give --time")
    parts = closed_parts(arrangement, regions) if time is None else []
    for part in parts:
        arrangement = balanced(problem, arrangement, part, tolerance)
    scaled = None if time is None else time / arrangement.unit_time
    return examined(problem, arrangement, closure(arrangement, regions), scaled), parts


def estimate(
    problem: Problem, points: Points, time: float | None, paths: int, setting: Setting, progress: Progress | None
) -> Field:
    """The problem's start is uniform in its domain. Without data, any method will do."""
    options, survival = setting.options, time is not None and not problem.data
    if not (problem.data or survival or options.max_time):
        points = _with_a_mean(problem, points)
    if not points.valid.any():
        raise InputError("grid: none of its points is in the domain; take a finer one")
    arrangement, parts = _posed(problem, points, time, options.tolerance)
    regions = points.regions[points.valid]
    limits = np.full(len(regions), math.inf if time is None else time / arrangement.unit_time)
    for part in parts:
        limits[np.isin(regions, list(part))] = _settling_time(problem, part, setting)
    if scoring := arrangement.scoring:
        arrangement = replace(arrangement, scoring=scoring._replace(stops=bool(limits.min() < math.inf)))
        units = scoring.unit * np.array([region.weight for region in arrangement.regions])[regions]
    else:
        units = np.full(len(regions), 1.0 if survival else arrangement.unit_time)
    cut = options.model_copy(update={"max_time": max(time, 1e-100)}) if time is not None else options
    places = Places(arrangement.scaled(points.at[points.valid]), regions, limits)
    walks = Walks(arrangement, places, setting._replace(options=cut if survival else options), survival)
    forecast, planned = Forecast(problem, cut, len(regions)), paths * len(regions)
    _log.info("")

    def report(ended: int) -> None:
        forecast.update(ended, planned, walks.device.steps)
        if progress:
            progress(ended, planned)

    def result(**extra: Any) -> Field:
        means, stderrs = walks.sums.estimates()
        return _field(
            problem, points, time, means * units, stderrs * units, None, method=options.method,
            parameters=options.parameters, paths=walks.sums.paths // len(regions), steps=walks.steps,
            seconds=walks.seconds, device=walks.device.name, seed=setting.seed, **extra,
        )  # fmt: skip

    try:
        walks.walk(paths, report)
    except KeyboardInterrupt:
        raise Interrupted(result(partial=True) if walks.sums.paths else None) from None
    return result()


def _settling_time(problem: Problem, part: set[int], setting: Setting) -> float:
    """Rough walks suffice, and a fixed seed makes it a property of the problem."""
    bare = replace(arrange(problem.without_data()), scoring=Scoring(stops=True))
    rough = setting._replace(options=setting.options.model_copy(update={"tolerance": 3e-3}), seed=0)
    tolerance = setting.options.tolerance
    return settling_time(problem, bare, part, tolerance, lambda places: Walks(bare, places, rough).ends())


def _by_elements(problem: Problem, points: Points, time: float | None, tolerance: float) -> Field:
    from ..reference.answer import NotApplicable
    from ..reference.fields import fem_field

    points = points if problem.data or time is not None else _with_a_mean(problem, points)
    arrangement, parts = _posed(problem, points, time, tolerance)
    places = Places(arrangement.scaled(points.at[points.valid]), points.regions[points.valid])
    try:
        values, errors = fem_field(problem, places, time, parts)
    except NotApplicable as error:
        raise InputError(f"method: fem {error}") from None
    return _field(problem, points, time, values, None, errors, method="fem")


def _field(problem: Problem, points: Points, time: float | None, *columns: np.ndarray | None, **rest: Any) -> Field:
    """The columns are the values, standard errors and errors at the valid points."""
    table = np.full((len(points.at), 3), np.nan)
    for k, column in enumerate(columns):
        table[points.valid, k] = np.nan if column is None else column
    rows = np.where(np.isnan(table), None, table).tolist()  # type: ignore[call-overload]
    entries = tuple(FieldPoint(tuple(at), *row) for at, row in zip(points.at.tolist(), rows, strict=True))
    quantity = "concentration" if problem.data else "mfpt" if time is None else "survival"
    return Field(entries, quantity, time, points.grid, problem.warnings, **rest)
