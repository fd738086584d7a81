"""`simulate`: answers by walking."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from ..backends.device import Block, Paths
from ..errors import InputError, collecting
from ..files import atomic
from ..geometry import arrange
from ..geometry.reach import require_absorption
from ..model import Problem
from ..model.reading import from_its_start
from ..model.schema import Count, Positive, checked, to_times
from ..tallies.time import CUT_OFF, FIRST_TRAP, TimeSums, tally_of
from ..transport.options import make_options
from ..transport.spec import CENSORED
from .answers import delivered
from .estimator import Interrupted, Progress, Request, Sampler, Settings
from .forecast import Forecast
from .outputs import output_path, writable
from .result import Result, estimates, mean_time

DEFAULT_PATHS = 1_000_000
MAX_PATHS = 10**14
_PILOT_PATHS = 10_000
_Digest = tuple[dict[int, TimeSums], Paths | None]  # of a block: the tally of each part, by the path at which that ends


class _Request(Request):
    paths: Annotated[Count, Field(le=MAX_PATHS)]
    rel_error: Annotated[Positive, Field(ge=1e-6, lt=1)] | None = None


class Run(Sampler):
    """Its sums are a tally. On reaching a path whose number is in `marks`, those so far are noted in `self.marks`."""

    sums: TimeSums
    keep: Callable[[Paths], None] | None = None  # it is shown the paths in order; only then do they leave a card

    def __init__(
        self, problem: Problem, setting: Settings, survival_at: Sequence[float] = (), marks: Sequence[int] = ()
    ) -> None:
        max_time = setting.options.max_time
        if max_time is None:
            require_absorption(problem, "; give --max-time to cut such paths off")
        elif max(survival_at, default=0) > max_time:
            raise InputError(f"survival_at: {max(survival_at):g} is later than max_time, {max_time:g}")
        earliest = min(filter(None, survival_at), default=None)
        setting = setting._replace(options=setting.options.model_copy(update={"earliest": earliest}))
        super().__init__(arrange(problem), setting, 1, self._counted)
        self._survival_times = [moment / self.scene.unit_time for moment in survival_at]
        self.sums, self._wanted, self.marks = TimeSums(), marks, dict[int, TimeSums]()

    def _counted(self, block: Block) -> _Digest:
        within = (mark - block.first for mark in self._wanted if 0 < mark - block.first < block.count)
        spans = pairwise(sorted({0, block.count, *within}))
        parts = {block.first + b: tally_of(block.counts(a, b, self._survival_times)) for a, b in spans}
        parts[block.first + block.count].steps = block.steps
        return parts, block.paths() if self.keep else None

    def added(self, digest: _Digest) -> TimeSums:
        (parts, paths), tally = digest, self.sums
        if self.keep and paths:
            self.keep(paths)
        for end, part in parts.items():
            tally += part
            if end in self._wanted:
                self.marks[end] = tally.abridged
        return tally


def simulate(
    problem: Problem | str | PathLike[str],
    *,
    paths: float | None = None,
    seed: int | None = None,
    method: str = "layer",
    delta: float | None = None,
    device: str = "auto",
    threads: int | None = None,
    survival_at: Iterable[float] = (),
    rel_error: float | None = None,
    max_time: float | None = None,
    tolerance: float | None = None,
    table_step: float | None = None,
    samples: str | PathLike[str] | None = None,
    output: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Walk `paths` paths (10⁶ by default), or as many as bring the MFPT's relative standard error to `rel_error`.

    The keywords are the flags of `snobm simulate`. `progress(ended, planned)` is called a few times a second. On Ctrl-C
    the `KeyboardInterrupt` that is raised has the estimate so far as its `result`. A run that will take over a minute
    logs a warning with the expected time and its cause.
    """
    problem, times = from_its_start(problem), to_times(survival_at)
    path, sample_path = (
        output_path(output, problem._files),
        writable("samples", samples or None, [*problem._files, output]),
    )
    if paths is None:
        paths = DEFAULT_PATHS if rel_error is None else MAX_PATHS
    request = checked(_Request, paths=paths, seed=seed, threads=threads, rel_error=rel_error)
    options = make_options(
        problem, method=method, delta=delta, tolerance=tolerance, table_step=table_step, max_time=max_time
    )
    with collecting() as warnings:
        run = Run(problem, request.setting(options, device), times)

    def result(partial: bool) -> Result:
        found = estimates(problem, run.sums, run.scene.unit_time, times, options.max_time, run.scene.resolution)
        if request.rel_error and not partial and _paths_needed(run.sums, request.rel_error) > run.sums.paths:
            warnings.append(f"stopped at {request.paths:,} paths, short of the relative error {request.rel_error:g}")
        found |= {"method": options.method, "parameters": options.parameters, "seconds": run.seconds}
        found |= {"device": run.device.name, "seed": run.seed, "partial": partial}
        return delivered(Result(**found, _names=problem._names), warnings, None if partial else path)

    with ExitStack() as stack:
        if sample_path:
            run.keep = stack.enter_context(_sample_writer(sample_path, len(problem.traps), run.scene.unit_time))
        try:
            _walk_in_rounds(run, request, Forecast(problem, options), progress)
        except KeyboardInterrupt:
            raise Interrupted(result(partial=True) if run.sums.paths else None) from None
    return result(partial=False)


def _walk_in_rounds(run: Run, request: _Request, forecast: Forecast, progress: Progress | None) -> None:
    """Each round's size follows from the tally alone, so a seed fixes where the run stops."""
    planned = expected = min(request.paths, _PILOT_PATHS) if request.rel_error else request.paths

    def report(ended: int) -> None:
        forecast.update(ended, expected, run.device.steps)
        if progress:
            progress(ended, planned)

    while run.paths < planned:
        run.walk(run.paths, planned, report)
        if request.rel_error and (needed := _paths_needed(run.sums, request.rel_error)) > planned:
            expected = math.ceil(min(request.paths, 1.02 * needed))
            planned = min(expected, 30 * planned)


def _paths_needed(tally: TimeSums, rel_error: float) -> float:
    mean = mean_time(tally, 1.0)
    if mean.stderr is None:
        return math.inf
    return tally.paths * (mean.stderr / mean.value / rel_error) ** 2 if mean.value else 0


@contextmanager
def _sample_writer(path: Path, traps: int, unit_time: float) -> Iterator[Callable[[Paths], None]]:
    import pandas as pd

    with atomic(path) as scratch, scratch.open("w", newline="") as file:
        file.write("path,time,outcome,trap\n")

        def keep(paths: Paths) -> None:
            outcomes = paths.ends.astype(int) - CENSORED
            in_trap = (outcomes >= FIRST_TRAP) & (outcomes < FIRST_TRAP + traps)
            columns = {
                "path": paths.first + np.arange(len(outcomes)),
                "time": paths.times.astype(float) * unit_time,
                "outcome": np.select(
                    [outcomes == CUT_OFF, in_trap, outcomes == FIRST_TRAP + traps], ["censored", "trap", "bulk"], "wall"
                ),
                "trap": np.where(in_trap, outcomes - FIRST_TRAP, -1),
            }
            pd.DataFrame(columns).to_csv(file, header=False, index=False, float_format="%.9g", lineterminator="\n")

        yield keep
