"""`snobm plot` draws a problem's geometry with a walk, its survival curve, and its MFPT over starting points."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import arrange
from ..model import Count, Problem, Strict, Uniform, checked, from_its_start
from ..plots.exporting import MESHES, export
from ..plots.fields import draw_values, plane_of
from ..plots.geometry import draw_geometry, draw_walk, geometry_figure
from ..plots.results import draw_survival
from ..plots.style import NAMES, panels, power, save, styled
from ..transport import make_options
from .answers import output_path
from .estimator import Interrupted, Settings
from .fields.points import on_grid
from .fields.walks import AtSites
from .guiding import Mode, chosen_mode, guided_sampler
from .result import Result
from .simulation import simulate

_WALK_STEPS, _PATHS_PER_CELL = 3000, 200


class _Counts(Strict):
    paths: Count
    map_paths: Count


def draw_shapes(problem: Problem, output: Path) -> None:
    """Draw the geometry alone, or write its triangles. Nothing is walked."""
    output_path(output, problem._files, MESHES)
    if output.suffix.lower() not in MESHES:
        with styled():
            save(geometry_figure(problem), output)
    elif problem.dimension == 2:
        raise InputError(f"output: a problem in 2D has no triangles for {output}; ask for a picture")
    else:
        export(problem, output)


def draw_portrait(
    problem: Problem, output: Path, paths: Any, map_paths: Any, progress: Callable[[int, int], None], **flags: Any
) -> Result:
    """Draw a problem with a walk, its survival and its MFPT.

    `flags` are those of `simulate`. Returns the run behind the survival curve.
    """
    output_path(output, problem._files, ())
    problem, counts = from_its_start(problem), checked(_Counts, paths=paths, map_paths=map_paths)
    total = counts.paths + counts.map_paths
    result = simulate(problem, paths=counts.paths, progress=lambda ended, _: progress(ended, total), **flags)
    options = make_options(problem, method=result.method, **result.parameters)
    with styled():
        figure, (walk, survival, mean) = panels(1, 3, 4.6, 4.2)
        draw_geometry(walk, problem, legend=True)
        view = ", seen along z" if problem.dimension == 3 else ""
        walk.set_title(f"One walk{view}: {draw_walk(walk, problem, options, result.seed, _WALK_STEPS)}")
        draw_survival(survival, result)
        threads = flags.get("threads") and int(float(flags["threads"]))
        settings = Settings(options, result.seed ^ 1, flags.get("device", "auto"), threads)
        try:
            mode = chosen_mode(problem, options, flags.get("guide"), counts.map_paths)
            _draw_map(mean, problem, counts.map_paths, settings, mode, lambda n, _: progress(counts.paths + n, total))
        except KeyboardInterrupt:
            raise Interrupted(replace(result, partial=True)) from None
        figure.suptitle(f"{NAMES[result.method]}, seed {result.seed}", fontsize=9)
        save(figure, output)
    return result


def _draw_map(
    axes: Any, problem: Problem, paths: int, settings: Settings, mode: Mode, progress: Callable[[int, int], None]
) -> None:
    """Draw the field of the MFPT, on cells that are about square."""
    problem = problem.changed(start=Uniform(uniform="domain"))
    domain, sides = problem.shapes[0], np.ptp(problem.shapes[0].bounds, axis=0)[:2]
    area = domain.volume if problem.dimension == 2 else np.prod(sides)
    counts = np.clip(sides / np.sqrt(area * _PATHS_PER_CELL / paths), 1, 200).round().astype(int)
    points = on_grid(problem, arrange(problem), *counts.tolist())
    try:
        sampler = guided_sampler(AtSites(problem, points, (), settings.options), settings, mode)
        found = sampler.sample(max(paths // max(int(points.valid.sum()), 1), 2), progress)
    except InputError:
        where = "in open space" if problem.wanders else "from elsewhere"
        axes.set_title(f"No map: {where} the mean time is infinite" if points.valid.any() else "No map")
        axes.set_axis_off()
        return
    means, stderrs = (found.columns()[name] for name in ("value", "stderr"))
    draw_values(axes, problem, found, means, ", ".join(filter(None, ["MFPT", plane_of(found)])))
    noise = np.nanmedian(stderrs / np.maximum(means, 1e-300))
    axes.set_title(f"By start, M = {power(paths)}: standard error about {noise:.{int(noise < 0.01)}%}")
