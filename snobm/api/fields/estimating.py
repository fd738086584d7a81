"""This module turns a request into a field."""

from os import PathLike
from typing import Any, Literal

from ...errors import InputError, collecting, warn
from ...geometry import arrange
from ...model import Problem, Strict, Uniform, as_problem, checked
from ...transport import Options, make_options
from ..answers import delivered, output_path
from ..estimator import Progress, requested
from ..guiding import Mode, chosen_mode, guided_sampler
from .far import with_room_for_data
from .means import estimator_for
from .posing import Instants, Sites, asked, posed, with_a_mean
from .result import Field, make_field
from .zones import Zones

DEFAULT_PATHS, PATHS_FOR_A_MEAN = 10_000, 100_000


class _Flags(Strict):
    method: Literal["layer", "fem"] = "layer"
    guide: Mode = "auto"


def field(
    problem: Problem | str | PathLike[str],
    *,
    at: Any = None,
    points: Any = None,
    grid: int | None = None,
    over: Any = None,
    time: Any = None,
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
    """Return the concentration that the problem's sources and boundary data give: steady, or at one `time` or several.

    With no such data it is the MFPT from each point, or P(T > time). Give one of `at` (a point or several), `points` (a
    table), `grid`, and `over` (a name or several, for the mean there). `paths`, 10⁴ by default, start from each point,
    and 10⁵ for a mean. The keywords are the flags of `snobm field`, and `progress` and Ctrl-C are as in `simulate`.
    """
    problem = everywhere(problem)
    request = requested(paths, DEFAULT_PATHS if over is None else PATHS_FOR_A_MEAN, seed, threads)
    path = output_path(output, [*problem._files, points], (".csv", ".nc"))
    settings = request.settings(make_options(problem, tolerance=tolerance), device)
    with collecting() as warnings:
        sites, times = asked(problem, at=at, points=points, grid=grid, over=over, time=time)
        flags = checked(_Flags, method=method, guide=guide)
        if flags.guide == "always" and (times or flags.method == "fem"):
            warn("guide: ignored, for it serves only the walks of a steady field")
        if flags.method == "fem":
            found = _by_elements(problem, sites, times, settings.options)
        else:
            estimator = estimator_for(problem, sites, times, settings.options)
            mode = chosen_mode(problem, settings.options, flags.guide, request.paths * estimator.turn)
            found = guided_sampler(estimator, settings, mode).sample(request.paths, progress)
    return delivered(found, warnings, path)


def everywhere(problem: Problem | str | PathLike[str]) -> Problem:
    """Return the problem with a start that is uniform in its domain."""
    return with_room_for_data(as_problem(problem)).changed(start=Uniform(uniform="domain"))


def _by_elements(problem: Problem, sites: Sites, times: Instants, options: Options) -> Field:
    from ...reference.answer import NotApplicable
    from ...reference.fields import fem_field

    sites = sites if problem.data or times else with_a_mean(problem, sites)
    parts = posed(problem, arrange(problem), sites, times, options)[2]
    try:
        values, errors = fem_field(
            problem, sites.holds if isinstance(sites, Zones) else sites.at[sites.valid], times, parts
        )
    except NotApplicable as error:
        raise InputError(f"method: fem {error}") from None
    return make_field(problem, sites, times, values, None, errors, [None] * len(values), method="fem")
