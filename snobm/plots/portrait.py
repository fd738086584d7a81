"""`snobm plot`: a problem's geometry with a walk, its survival curve, and its MFPT over starting points."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.result import Result
from ..devices.device import Paths
from ..errors import InputError
from ..geometry.reach import require_absorption
from ..problem import Problem
from ..problem.schema import Count, Strict, checked
from ..simulation import Run, simulate
from ..walk.options import Options, make_options
from .geometry import draw_geometry, draw_walk
from .style import COLOURS, NAMES, panels, power, save, styled

KINDS = (".png", ".svg", ".pdf")
_WALK_STEPS, _PATHS_PER_CELL, _FEWEST_IN_CELL = 3000, 200, 20


class _Counts(Strict):
    paths: Count
    map_paths: Count


def draw_portrait(
    problem: Problem, output: Path, paths: Any, map_paths: Any, progress: Callable[[int, int], None], **flags: Any
) -> Result:
    """`flags` are those of `simulate`. Returns the run behind the survival curve."""
    if output.suffix.lower() not in KINDS:
        raise InputError(f"output: {output} must end in {', '.join(KINDS)}")
    counts = checked(_Counts, paths=paths, map_paths=map_paths)
    total = counts.paths + counts.map_paths
    result = simulate(problem, paths=counts.paths, progress=lambda ended, _: progress(ended, total), **flags)
    options = make_options(problem, method=result.method, **result.parameters)
    with styled():
        figure, (walk, survival, mean) = panels(1, 3, 4.6, 4.2)
        draw_geometry(walk, problem, legend=True)
        view = ", seen along z" if problem.dimension == 3 else ""
        walk.set_title(f"One walk{view}: {draw_walk(walk, problem, options, result.seed, _WALK_STEPS)}")
        _draw_survival(survival, result)
        if everywhere := _started_everywhere(problem, options):
            threads = flags.get("threads") and int(float(flags["threads"]))
            run = Run(everywhere, options, result.seed ^ 1, (), flags.get("device", "auto"), threads)
            _draw_map(mean, everywhere, run, counts.map_paths, lambda ended: progress(counts.paths + ended, total))
        else:
            mean.set_title("No map: from elsewhere the mean time is infinite")
            mean.set_axis_off()
        figure.suptitle(f"{NAMES[result.method]}, seed {result.seed}", fontsize=9)
        save(figure, output)
    return result


def _draw_survival(axes: Any, result: Result) -> None:
    time, value, stderr = np.array([(e.time, e.value, e.stderr) for e in result.survival_curve]).reshape(-1, 3).T
    axes.plot(time, value, color=COLOURS[result.method])
    axes.fill_between(time, value - 1.96 * stderr, value + 1.96 * stderr, color=COLOURS[result.method], alpha=0.3)
    axes.set(title=f"Survival with its 95% band, M = {power(result.paths)}", xlabel="time", ylabel="P(T > t)")
    axes.set(xscale="log" if len(time) and time[0] > 0 else "linear", ylim=(0, 1.02))


def _started_everywhere(problem: Problem, options: Options) -> Problem | None:
    for region in ("domain", "bulk"):
        try:
            candidate = Problem(domain=problem.domain, traps=problem.traps, start={"uniform": region})
            if not options.max_time:
                require_absorption(candidate)
        except InputError:
            continue
        return candidate
    return None


def _draw_map(axes: Any, problem: Problem, run: Run, paths: int, progress: Callable[[int], None]) -> None:
    """Paths start uniformly, and each counts for the cell in which it began. In 3D a cell is a column along z."""
    domain, lower, upper = problem.shapes[0], *(corner[:2] for corner in problem.shapes[0].bounds)
    area = domain.volume if problem.dimension == 2 else np.prod(upper - lower)
    counts = np.clip((upper - lower) / np.sqrt(area * _PATHS_PER_CELL / paths), 1, 200).round().astype(int)
    edges = [np.linspace(*ends) for ends in zip(lower, upper, counts + 1, strict=True)]
    moments = np.zeros((3, *counts))

    def keep(block: Paths) -> None:
        x, y = run.scene.unscaled(block.origins)[:, :2].T
        for order in range(3):
            moments[order] += np.histogram2d(x, y, edges, weights=block.times.astype(float) ** order)[0]

    run.device.keeps_origins = True
    run.walk(0, paths, keep, progress)
    hits = np.ma.masked_less(moments[0], min(_FEWEST_IN_CELL, moments[0].max()))
    means = moments[1] / hits
    noise = np.ma.median(np.sqrt(np.maximum(moments[2] / hits / means**2 - 1, 0) / hits))
    mesh = axes.pcolormesh(*edges, means.T * run.scene.unit_time, cmap="cividis")
    axes.figure.colorbar(
        mesh, ax=axes, shrink=0.8, label="MFPT" + (", averaged over z" if problem.dimension == 3 else "")
    )
    draw_geometry(axes, problem, filled=False)
    axes.set_title(f"By start, M = {power(paths)}: standard error about {float(noise):.0%}")
