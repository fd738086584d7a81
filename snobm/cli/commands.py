"""This module holds the commands and their flags.

Each imports what it needs when it runs, so that `--help` answers at once.
"""

import gc
import json
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import snobm

from ..errors import InputError
from ..exiting import terminate_as_interrupt, to_the_exit
from .notices import notices, show_warning

app = typer.Typer(
    help="Snapping out Brownian motion: diffusion through semipermeable membranes into partially absorbing traps.",
    epilog="To begin, try: snobm example cell && snobm simulate cell.yaml",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _flag(metavar: str, text: str) -> Any:
    """Numbers arrive as text, and are read by the same checks as in Python, which take 1e6 for a count."""
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _output(text: str, metavar: str = "FILE") -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=text, show_default=False)


ProblemFile = Annotated[Path, typer.Argument(metavar="PROBLEM", help="A problem file, in YAML or JSON.")]
Seed = Annotated[str | None, _flag("N", "Fixes the result bit for bit. By default a fresh one is drawn and reported.")]
Method = Annotated[str, _flag("NAME", "layer (the default), skorokhod (the paper's Algorithm 1), overshoot or zhou.")]
Delta = Annotated[
    str | None,
    _flag(
        "LENGTH",
        "δ of the paper's methods, at most a quarter of any radius or gap. Default: 0.0025 of the domain's radius.",
    ),
]
TableStep = Annotated[str | None, _flag("DT", "δt of the paper's table of exit times. Default: 0.01.")]
DeviceName = Annotated[str, _flag("NAME", "auto (the default: a GPU if there is one), cpu or cuda.")]
Threads = Annotated[str | None, _flag("N", "CPU threads. Default: all cores.")]
SurvivalAt = Annotated[str, _flag("T,T,…", "Times at which to give the share of paths that have not ended.")]
MaxTime = Annotated[str | None, _flag("TIME", "Cut paths off at this time, and report how many were.")]
Tolerance = Annotated[str | None, _flag("SHARE", "The relative bias that the walk aims to stay under. Default: 5e-4.")]
Guide = Annotated[
    str | None,
    _flag(
        "WHEN",
        "auto, always or none: whether a rough solution cuts the noise. Default: auto, which drops a guide that would "
        "not pay; with the paper's methods, none.",
    ),
]
Table = Annotated[Path | None, _output("Write a .csv table, or draw a .png, .svg or .pdf picture.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of a table.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"snobm {snobm.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def simulate(
    file: ProblemFile,
    paths: Annotated[str | None, _flag("N", "How many paths. Default: 1e6; with --rel-error, no limit.")] = None,
    seed: Seed = None,
    method: Method = "layer",
    delta: Delta = None,
    device: DeviceName = "auto",
    threads: Threads = None,
    survival_at: SurvivalAt = "",
    rel_error: Annotated[
        str | None, _flag("SHARE", "The MFPT's relative standard error, and its bias at most.")
    ] = None,
    max_time: MaxTime = None,
    tolerance: Tolerance = None,
    table_step: TableStep = None,
    guide: Guide = None,
    check: Annotated[
        bool, typer.Option("--check", help="Also walk at another tolerance, to measure the bias.")
    ] = False,
    record: Annotated[
        list[str] | None, _flag("WHAT,…", "Also measure any of place (of the end), residence and local_time.")
    ] = None,
    samples: Annotated[Path | None, _flag("FILE", "Write a row for each path to this CSV file.")] = None,
    output: Table = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the mean first passage time, and where paths end."""
    from .display import result_table

    problem = snobm.load(file)
    _sample(
        file, None if as_json else partial(result_table, problem, output=output), snobm.simulate, problem,
        paths=paths, seed=seed, method=method, delta=delta, device=device, threads=threads, survival_at=survival_at,
        rel_error=rel_error, max_time=max_time, tolerance=tolerance, table_step=table_step, samples=samples,
        guide=guide, check=check, record=record, output=output,
    )  # fmt: skip


@app.command()
def solve(
    file: ProblemFile,
    method: Annotated[
        str | None,
        _flag(
            "NAME",
            "series, exact, asymptotic, identity, fem or grid; by default the best. "
            "skorokhod, overshoot or zhou give that walk's means with infinitely many paths.",
        ),
    ] = None,
    delta: Delta = None,
    table_step: TableStep = None,
    survival_at: SurvivalAt = "",
    output: Table = None,
    as_json: AsJson = False,
) -> None:
    """Solve for the mean first passage time, with no sampling."""
    from .display import solution_table

    problem = snobm.load(file)
    flags: dict[str, Any] = {"method": method, "survival_at": survival_at, "delta": delta, "table_step": table_step}
    with InputError.within(file):
        answer = snobm.solve(problem, **flags, output=output)
    _answer(answer, None if as_json else solution_table(problem, answer, output))


@app.command()
def rate(
    file: ProblemFile,
    paths: Annotated[str | None, _flag("N", "How many paths. Default: 1e6; with --rel-error, no limit.")] = None,
    rel_error: Annotated[
        str | None, _flag("SHARE", "The rate's relative standard error, and its bias at most.")
    ] = None,
    seed: Seed = None,
    tolerance: Tolerance = None,
    guide: Guide = None,
    device: DeviceName = "auto",
    threads: Threads = None,
    output: Table = None,
    as_json: AsJson = False,
) -> None:
    """Estimate a reaction rate and a capacitance, in open space."""
    from .display import rate_table

    _sample(
        file, None if as_json else partial(rate_table, output=output), snobm.rate, snobm.load(file),
        paths=paths, rel_error=rel_error, seed=seed, tolerance=tolerance, guide=guide, device=device, threads=threads,
        output=output,
    )  # fmt: skip


@app.command()
def field(
    file: ProblemFile,
    at: Annotated[list[str] | None, _flag("X,Y", "A point. It may be given several times.")] = None,
    points: Annotated[Path | None, _flag("FILE", "A table of points, with the columns x, y and in 3D z.")] = None,
    grid: Annotated[str | None, _flag("N", "N × N points over the domain; in 3D, on its middle plane.")] = None,
    over: Annotated[list[str] | None, _flag("NAME", "The mean over domain, bulk or the traps of a name.")] = None,
    time: Annotated[str | None, _flag("T,T,…", "The field at these times. By default it is steady.")] = None,
    output: Annotated[Path | None, _output("A .csv or .nc file, or a picture.")] = None,
    paths: Annotated[str | None, _flag("N", "How many paths from each point. Default: 1e4; 1e5 for a mean.")] = None,
    seed: Seed = None,
    method: Annotated[str, _flag("NAME", "layer (the default), or in 2D fem, for finite elements.")] = "layer",
    tolerance: Tolerance = None,
    guide: Guide = None,
    device: DeviceName = "auto",
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Estimate a concentration, at points or over regions."""
    from .display import field_table

    problem = snobm.load(file)
    _sample(
        file, None if as_json else partial(field_table, output=output), snobm.field, problem,
        at=at or None, points=points, grid=grid, over=over or None, time=time, output=output, paths=paths, seed=seed,
        method=method, tolerance=tolerance, guide=guide, device=device, threads=threads,
    )  # fmt: skip


@app.command()
def spread(
    file: ProblemFile,
    times: Annotated[str, _flag("T,T,…", "The times at which to look.")],
    samples: Annotated[Path | None, _flag("FILE", "Write each path's place at each time to this CSV file.")] = None,
    output: Table = None,
    paths: Annotated[str | None, _flag("N", "How many paths. Default: 1e5.")] = None,
    seed: Seed = None,
    tolerance: Tolerance = None,
    device: DeviceName = "auto",
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Estimate how far paths spread, and the effective diffusivity."""
    from .display import spread_table

    problem = snobm.load(file)
    _sample(
        file, None if as_json else partial(spread_table, problem, output=output), snobm.spread, problem,
        times=times, samples=samples, output=output, paths=paths, seed=seed, tolerance=tolerance, device=device,
        threads=threads,
    )  # fmt: skip


@app.command()
def signal(
    file: ProblemFile,
    b: Annotated[str | None, typer.Option("--b", metavar="B,B,…", help="b-values, in the problem's own units.")] = None,
    direction: Annotated[list[str] | None, _flag("X,Y,Z", "Of the gradient; it may be repeated. Default: x.")] = None,
    pulse: Annotated[str | None, _flag("TIME", "δ, the length of each pulse. It may be 0.")] = None,
    separation: Annotated[str | None, _flag("TIME", "Δ, from the start of one pulse to that of the other.")] = None,
    scheme: Annotated[Path | None, _flag("FILE", "A Camino scheme of pulses or waveforms, in their place.")] = None,
    bvals: Annotated[Path | None, _flag("FILE", "FSL's b-values, in place of --b.")] = None,
    bvecs: Annotated[Path | None, _flag("FILE", "FSL's directions, in place of --direction.")] = None,
    output: Table = None,
    paths: Annotated[str | None, _flag("N", "How many paths for each timing. Default: 1e5.")] = None,
    seed: Seed = None,
    tolerance: Tolerance = None,
    device: DeviceName = "auto",
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the signal of a spin echo, as in diffusion MRI."""
    from .display import signal_table

    problem = snobm.load(file)
    _sample(
        file, None if as_json else partial(signal_table, output=output), snobm.signal, problem,
        b=b, direction=direction or None, pulse=pulse, separation=separation, scheme=scheme, bvals=bvals, bvecs=bvecs,
        output=output, paths=paths, seed=seed, tolerance=tolerance, device=device, threads=threads,
    )  # fmt: skip


@app.command()
def describe(file: ProblemFile, output: Table = None, as_json: AsJson = False) -> None:
    """List each region's volume, area, parent and neighbours."""
    from .display import description_table

    problem = snobm.load(file)
    with InputError.within(file):
        answer = snobm.describe(problem, output=output)
    _answer(answer, None if as_json else description_table(answer, output))


@app.command()
def plot(
    file: ProblemFile,
    output: Annotated[
        Path | None, _output("PNG, SVG or PDF; with --geometry in 3D, also VTP or PLY. Default: PROBLEM.png here.")
    ] = None,
    paths: Annotated[str, _flag("N", "Paths for the survival curve. Default: 2e4.")] = "2e4",
    map_paths: Annotated[str, _flag("N", "Paths for the map of the MFPT, over all its cells. Default: 1e5.")] = "1e5",
    seed: Seed = None,
    method: Method = "layer",
    delta: Delta = None,
    device: DeviceName = "auto",
    threads: Threads = None,
    max_time: MaxTime = None,
    tolerance: Tolerance = None,
    table_step: TableStep = None,
    guide: Guide = None,
    geometry: Annotated[bool, typer.Option("--geometry", help="Draw only the shapes, with their names.")] = False,
) -> None:
    """Draw the shapes, a walk, the survival and the mean time."""
    from ..api.portrait import draw_portrait, draw_shapes
    from .display import result_table

    problem, output = snobm.load(file), output or Path(f"{file.stem}.png")
    flags: dict[str, Any] = {
        "seed": seed, "method": method, "delta": delta, "device": device, "threads": threads, "max_time": max_time,
        "tolerance": tolerance, "table_step": table_step, "guide": guide,
    }  # fmt: skip
    if geometry or problem.start is None:
        with InputError.within(file):
            draw_shapes(problem, output)
        print(f"wrote {output}" + ", of the shapes alone, for the problem has no start" * (not geometry))
        return
    _sample(
        file, lambda result: result_table(problem, result) if result.partial else f"wrote {output}",
        draw_portrait, problem, output, paths, map_paths, **flags,
    )  # fmt: skip


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave it out to list them.")] = None,
    output: Annotated[Path, _output("The folder to copy it to. Default: here.", "DIR")] = Path(),
) -> None:
    """Copy a problem of the gallery with its files, or list them all."""
    from .examples import copy_example, listing

    print(listing() if name is None else f"wrote {', '.join(map(str, copy_example(name, output)))}")


@app.command()
def schema() -> None:
    """Print the JSON schema of a problem file, for an editor."""
    from ..model.json_schema import problem_schema

    print(json.dumps(problem_schema(), indent=2))


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def reproduce(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the workflow and its results go.")],
    scale: Annotated[str | None, _flag("NAME", "smoke, desktop or paper. Default: that of DIR's config.")] = None,
    device: Annotated[str | None, _flag("NAME", "auto, cpu or cuda. Default: that of DIR's config.")] = None,
) -> None:
    """Reproduce the paper in DIR. Other arguments go to Snakemake."""
    from .project import run_workflow

    raise typer.Exit(run_workflow(folder, {"scale": scale, "device": device}, context.args))


def _sample(file: Path, table: Callable[[Any], str] | None, run: Callable[..., Any], *given: Any, **flags: Any) -> None:
    """On Ctrl-C it prints what there is so far."""
    from ..api.estimator import Interrupted
    from .display import progress_bar

    status = 0
    try:
        with InputError.within(file), progress_bar() as progress:
            result = run(*given, **flags, progress=progress)
    except Interrupted as interruption:
        if interruption.result is None:
            raise
        result, status = interruption.result, 130
    _answer(result, table(result) if table else None)
    raise typer.Exit(status)


def _answer(answer: Any, table: str | None) -> None:
    for warning in answer.warnings:
        show_warning(warning)
    print(table or json.dumps(answer.as_dict(), allow_nan=False), flush=True)


def main() -> None:
    """Run the command that the arguments name, and exit."""
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    # The walks have threads of their own, and idle BLAS threads would spin beside them.
    if sys.argv[1:2] in (["simulate"], ["rate"], ["field"], ["spread"], ["signal"]):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(10_000)  # imports and a tissue's set-up make many objects, and little garbage
    terminate_as_interrupt()
    with to_the_exit(), notices():
        app(prog_name="snobm")
