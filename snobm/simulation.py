"""`simulate`: answers by walking."""

import logging
import math
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from .analysis.result import Result, estimates, mean_time
from .analysis.tally import CUT_OFF, FIRST_TRAP, Tally, tally_of
from .devices.choice import check_device, open_device
from .devices.device import Block, Paths
from .devices.runs import walk_blocks
from .errors import InputError, warn
from .files import atomic
from .forecast import Forecast
from .geometry import arrange
from .geometry.reach import require_absorption
from .problem import Problem
from .problem.reading import from_its_start
from .problem.schema import Count, Positive, Seed, Strict, Threads, checked, to_times
from .walk.layout import CENSORED
from .walk.options import Options, make_options
from .walk.scene import make_scene

_log = logging.getLogger(__name__)
DEFAULT_PATHS = 1_000_000
MAX_PATHS = 10**14
_PILOT_PATHS = 10_000


class _Request(Strict):
    paths: Annotated[Count, Field(le=MAX_PATHS)] | None = None
    seed: Seed | None = None
    threads: Threads | None = None
    rel_error: Annotated[Positive, Field(ge=1e-6, lt=1)] | None = None


class Run:
    """Paths of one problem, method and seed on one device. The tally grows block by block, so it survives Ctrl-C."""

    def __init__(
        self, problem: Problem, options: Options, seed: int, survival_at: Sequence[float] = (),
        device: str = "cpu", threads: int | None = None,
    ) -> None:  # fmt: skip
        if options.max_time is None:
            require_absorption(problem, "; give --max-time to cut such paths off")
        elif max(survival_at, default=0) > options.max_time:
            raise InputError(f"survival_at: {max(survival_at):g} is later than max_time, {options.max_time:g}")
        check_device(device)
        self.seed, self.scene = seed, make_scene(arrange(problem), options)
        self.device, self.passed_over = open_device(self.scene, device, threads)
        if self.passed_over:
            warn(self.passed_over)
        _log.info("")
        self._survival_times = [moment / self.scene.unit_time for moment in survival_at]
        self.tally, self.seconds = Tally(), 0.0
        self.marks: dict[int, Tally] = {}

    def walk(
        self, first: int, last: int, keep: Callable[[Paths], None] | None = None,
        progress: Callable[[int], None] = lambda ended: None, marks: Sequence[int] = (),
    ) -> None:  # fmt: skip
        """Add paths first ≤ i < last to the tally, and show them in order to `keep`. Only then do they leave a card.

        On reaching a path whose number is in `marks`, the sums so far are noted in `self.marks`.
        """

        def digest(block: Block) -> tuple[dict[int, Tally], Paths | None]:
            cuts = sorted(
                {0, block.count, *(mark - block.first for mark in marks if 0 < mark - block.first < block.count)}
            )
            parts = {block.first + b: tally_of(block.counts(a, b, self._survival_times)) for a, b in pairwise(cuts)}
            parts[block.first + block.count].steps = block.steps
            return parts, block.paths() if keep else None

        began = time.perf_counter()
        try:
            with closing(walk_blocks(self.device, self.seed, first, last, digest, progress)) as blocks:
                for parts, paths in blocks:
                    if keep and paths:
                        keep(paths)
                    tally = self.tally
                    for end, part in parts.items():
                        tally += part
                        self.marks |= {end: tally.sums} if end in marks else {}
                    self.tally = tally
        finally:
            self.seconds += time.perf_counter() - began


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during the walks. `result` holds the blocks that were complete, or None if there was none."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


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
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Walk `paths` paths (10⁶ by default), or as many as bring the MFPT's relative standard error to `rel_error`.

    The keywords are the flags of `snobm simulate`. `progress(ended, planned)` is called a few times a second. On Ctrl-C
    the `KeyboardInterrupt` that is raised has the estimate so far as its `result`. A run that will take over a minute
    logs a warning with the expected time and its cause.
    """
    problem, times = from_its_start(problem), to_times(survival_at)
    request = checked(_Request, paths=paths, seed=seed, threads=threads, rel_error=rel_error)
    options = make_options(
        problem, method=method, delta=delta, tolerance=tolerance, table_step=table_step, max_time=max_time
    )
    run = Run(
        problem, options, secrets.randbits(48) if request.seed is None else request.seed, times, device, request.threads
    )
    most = request.paths or (MAX_PATHS if request.rel_error else DEFAULT_PATHS)

    def result(**extra: Any) -> Result:
        found = estimates(problem, run.tally, run.scene.unit_time, times, options.max_time)
        found["warnings"] += (run.passed_over,) if run.passed_over else ()
        if request.rel_error and not extra and _paths_needed(run, request.rel_error) > run.tally.paths:
            found["warnings"] += (f"stopped at {most:,} paths, short of the relative error {request.rel_error:g}",)
        return Result(**found, seconds=run.seconds, method=options.method, parameters=options.parameters,
                      device=run.device.name, seed=run.seed, **extra)  # fmt: skip

    with ExitStack() as stack:
        keep = (
            stack.enter_context(_sample_writer(Path(samples), len(problem.traps), run.scene.unit_time))
            if samples
            else None
        )
        planned = expected = min(most, _PILOT_PATHS) if request.rel_error else most
        forecast = Forecast(problem, options)

        def report(ended: int) -> None:
            forecast.update(ended, expected, run.device.steps)
            if progress:
                progress(ended, planned)

        try:
            # Each round's size follows from the tally alone, so a seed fixes where the run stops.
            while run.tally.paths < planned:
                run.walk(run.tally.paths, planned, keep, report)
                if request.rel_error and (needed := _paths_needed(run, request.rel_error)) > planned:
                    expected = math.ceil(min(most, 1.02 * needed))
                    planned = min(expected, 30 * planned)
        except KeyboardInterrupt:
            raise Interrupted(result(partial=True) if run.tally.paths else None) from None
    return result()


def _paths_needed(run: Run, rel_error: float) -> float:
    mean = mean_time(run.tally, 1.0)
    if mean.stderr is None:
        return math.inf
    return run.tally.paths * (mean.stderr / mean.value / rel_error) ** 2 if mean.value else 0


@contextmanager
def _sample_writer(path: Path, traps: int, unit_time: float) -> Iterator[Callable[[Paths], None]]:
    import pandas as pd

    if path.is_dir():
        raise InputError(f"samples: {path} is a folder")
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
