"""This module turns a request into a field."""

import math
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field as Limits

from ...analysis.cautions import summary
from ...backends.device import Block
from ...errors import InputError, collecting, warn
from ...geometry import NOWHERE, Arrangement, Places, arrange, closure, endless, ways_out, why_endless
from ...model import Count, NonNegative, Problem, Strict, Uniform, as_problem, checked, variables_of
from ...tallies import Moments, PointSums, Times
from ...tallies.feynman_kac import FeynmanKac
from ...tallies.guide import Guided
from ...transport import CENSORED, Measurement, Options, Scene, Stopped, make_options, make_scene
from ..answers import delivered, output_path
from ..estimates import GuideReport, guided_points, share
from ..estimator import Progress, Settings, requested
from ..guiding import Guidable, Mode, chosen_mode, guided_sampler
from .closed import balanced, closed_parts, settling_time
from .data import DataSize, examined, regions_with_data
from .points import MAX_GRID, Points, from_arguments, listed, on_grid
from .result import Field, FieldPoint

if TYPE_CHECKING:
    from ...reference.grid import Loads

_LARGEST = 1e18  # of a score, so that its square is a float32
_UNMET = "no path met the data, so the value may be anything that so few paths can miss"
_NARROW = "the data have a peak so narrow that paths may have missed it"


class _Flags(Strict):
    grid: Annotated[Count, Limits(le=MAX_GRID)] | None = None
    time: NonNegative | None = None
    method: Literal["layer", "fem"] = "layer"
    guide: Mode = "auto"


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
    guide: str | None = None,
    device: str = "auto",
    threads: int | None = None,
    output: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Field:
    """Return the concentration that the problem's sources and boundary data give: steady, or at `time`.

    With no such data it is the MFPT from each point, or P(T > time). Give one of `at` (a point or several), `points` (a
    table) and `grid`. `paths`, 10⁴ by default, start from each point. The keywords are the flags of `snobm field`, and
    `progress` and Ctrl-C are as in `simulate`.
    """
    problem = everywhere(problem)
    request = requested(paths, 10_000, seed, threads)
    path = output_path(output, [*problem._files, points], (".csv", ".nc"))
    settings = request.settings(make_options(problem, tolerance=tolerance), device)
    with collecting() as warnings:
        where, time = asked(problem, at=at, points=points, grid=grid, time=time)
        flags = checked(_Flags, method=method, guide=guide)
        if flags.guide == "always" and (time is not None or flags.method == "fem"):
            warn("guide: ignored, for it serves only the walks of a steady field")
        if flags.method == "fem":
            found = _by_elements(problem, where, time, settings.options.tolerance)
        else:
            estimator = AtPoints(problem, where, time, settings.options)
            mode = chosen_mode(problem, settings.options, flags.guide, request.paths * estimator.turn)
            found = guided_sampler(estimator, settings, mode).sample(request.paths, progress)
    return delivered(found, warnings, path)


def everywhere(problem: Problem | str | PathLike[str]) -> Problem:
    """Return the problem with a start that is uniform in its domain."""
    return as_problem(problem).changed(start=Uniform(uniform="domain"))


def asked(
    problem: Problem, at: Any = None, points: Any = None, grid: Any = None, time: Any = None
) -> tuple[Points, float | None]:
    """Return the points and the time that these flags ask for, checked."""
    flags = checked(_Flags, grid=grid, time=time)
    if sum(given is not None for given in (at, points, grid)) != 1:
        raise InputError("give one of --at, --points and --grid")
    _check_data(problem, flags.time)
    return _points(problem, at, points, flags.grid), flags.time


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
    from ...io.points import read_points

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
) -> tuple[Arrangement, DataSize | None, list[set[int]]]:
    """Return the arrangement with its data balanced, their size, and the parts of a steady field where none absorbs."""
    arrangement, regions = arrange(problem), set(points.regions[points.valid].tolist())
    if not problem.data:
        return arrangement, None, []
    if time is None and any(place.endswith("initial") for place in problem.data):
        warn("initial: ignored, for the field is steady; give --time")
    parts = closed_parts(arrangement, regions) if time is None else []
    for part in parts:
        arrangement = balanced(problem, arrangement, part, tolerance)
    scaled = None if time is None else time / arrangement.unit_time
    return *examined(problem, arrangement, closure(arrangement, regions), scaled), parts


class AtPoints(Guidable):
    """This estimates what `field` reports.

    The problem's start is uniform in its domain. Without data, any method will do.
    """

    _stops: np.ndarray | None = None

    def __init__(self, problem: Problem, points: Points, time: float | None, options: Options) -> None:
        self.survival = time is not None and not problem.data
        if not (problem.data or self.survival or options.max_time):
            points = _with_a_mean(problem, points)
        if not points.valid.any():
            raise InputError("grid: none of its points is in the domain; take a finer one")
        self.problem, self.points, self.horizon, self.turn = problem, points, time, int(points.valid.sum())
        self.arrangement, self.size, self.parts = _posed(problem, points, time, options.tolerance)
        self.remedies = ("fewer points",) * (self.turn > 1) + ("--method fem",) * (problem.dimension == 2)

    def _started(self) -> Arrangement:
        at, regions = (column[self.points.valid] for column in (self.points.at, self.points.regions))
        return self.arrangement.starting_at(Places(self.arrangement.scaled(self.problem.wrapped(at)), regions))

    def _deadlines(self, settings: Settings) -> np.ndarray:
        """Return the time at which the paths from each point stop, at unit size."""
        if self._stops is None:
            time, regions = self.horizon, self.points.regions[self.points.valid]
            self._stops = np.full(self.turn, math.inf if time is None else time / self.arrangement.unit_time)
            for part in self.parts:
                self._stops[np.isin(regions, list(part))] = settling_time(self.problem, part, settings)
        return self._stops

    def equations(self, settings: Settings) -> "tuple[Arrangement, Loads] | None":
        """Return the equation of a steady field. A slow decay gives it a solution where nothing absorbs."""
        if self.horizon is not None:
            return None
        from ...reference.grid import field_loads, outcome_loads

        if not self.size:
            return self._started(), outcome_loads(
                (), self.arrangement.unit_time / (settings.options.max_time or math.inf)
            )
        return self._started(), field_loads(self.size.unit, 0.01 / self._deadlines(settings).min())

    def scene(self, settings: Settings) -> Scene:
        """Return the scene. A path's score is its time if there are no data, or whether it was cut off for survival."""
        time, options, deadlines = self.horizon, settings.options, self._deadlines(settings)
        measurement: Measurement = Times()
        if self.size:
            measurement = FeynmanKac(self.arrangement, self.size.unit, time is not None)
            measurement = Stopped(measurement, deadlines) if deadlines.min() < math.inf else measurement
        elif time is not None:
            options = options.model_copy(update={"max_time": max(time, 1e-100)})
        if self.guide:
            measurement = Guided(measurement, self.guide.tables, None if self.size else ())
        return make_scene(self._started(), options, measurement)

    def reduce(self, block: Block) -> PointSums:
        """Return each point's sums over a block: of the score S, and with a guide also of Z and of S − Z."""
        scores = (block.ends() == CENSORED).astype(np.float32)[None] if self.survival else block.readings().T
        if not (abs(scores[0]) <= _LARGEST).all():
            raise InputError("where a path went, a formula is not finite or is vastly larger than elsewhere")
        rows = np.vstack([scores, scores[0] - scores[1]]) if self.guide else scores
        return PointSums.of(rows, block.first, self.turn)

    def moments(self, sums: PointSums) -> Moments:
        """Return each point's moments."""
        return sums.moments()

    def answer(self, moments: Moments, **run: Any) -> Field:
        """Return the field at each point, with its standard error and any caution."""
        units: Any = 1.0 if self.survival else self.arrangement.unit_time
        if size := self.size:
            weights = np.array([region.weight for region in self.arrangement.regions])
            units = size.unit * weights[self.points.regions[self.points.valid]]
        moments, guided = moments[: self.turn], moments[self.turn :]
        means, stderrs = moments.estimates()
        better, errors, own_cautions = guided_points(moments, guided) if len(guided.counts) else (means, stderrs, None)
        cautions = self._cautions(moments, means, stderrs, own_cautions or moments.cautions())
        if own_cautions:
            gains = (stderrs[errors > 0] / errors[errors > 0]) ** 2
            run["guide"] = GuideReport("grid", float(np.median(gains)) if len(gains) else None, self.guide_seconds)
            is_met = np.array([caution != _UNMET for caution in cautions])
            means, stderrs = np.where(is_met, better, means), np.where(is_met, errors, stderrs)
        # Where no path met the data, one that did would have moved the mean by about this much.
        unmet = np.array([caution == _UNMET for caution in cautions]) & (stderrs == 0)
        stderrs = np.where(unmet, (size.peak or np.nan if size else 0) / moments.counts, stderrs)
        field = _field(self.problem, self.points, self.horizon, means * units, stderrs * units, None, **run)
        own = dict(zip(np.flatnonzero(self.points.valid).tolist(), cautions, strict=True))
        entries = tuple(replace(each, caution=own[k]) if own.get(k) else each for k, each in enumerate(field.field))
        return replace(field, field=entries, warnings=(*field.warnings, *summary("values", cautions)))

    def _cautions(
        self, moments: Moments, means: np.ndarray, stderrs: np.ndarray, found: list[str | None]
    ) -> list[str | None]:
        if self.horizon == 0:
            return [None] * self.turn
        if self.survival:
            can_end = closure(self.arrangement, (region for region, _ in ways_out(self.arrangement)), backwards=True)
            rows = zip(means, moments.counts.tolist(), self.points.regions[self.points.valid].tolist(), strict=True)
            return [share(round(mean * count), count, possible=k in can_end).caution for mean, count, k in rows]
        if not (size := self.size):
            return found
        fed = closure(self.arrangement, regions_with_data(self.arrangement, self.horizon is not None), backwards=True)
        is_fed = np.isin(self.points.regions[self.points.valid], list(fed))
        narrow = _NARROW if size.is_narrow else None
        return [
            _UNMET if reached and is_nil else caution or (narrow if reached else None)
            for caution, reached, is_nil in zip(
                found, is_fed, (means == 0) | (stderrs == 0) & size.is_narrow, strict=True
            )
        ]


def _by_elements(problem: Problem, points: Points, time: float | None, tolerance: float) -> Field:
    from ...reference.answer import NotApplicable
    from ...reference.fields import fem_field

    points = points if problem.data or time is not None else _with_a_mean(problem, points)
    parts = _posed(problem, points, time, tolerance)[2]
    try:
        values, errors = fem_field(problem, points.at[points.valid], time, parts)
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
    return Field(entries, quantity, time, points.grid, problem.warnings, **rest, _problem=problem)
