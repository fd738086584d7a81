"""`simulate` estimates the time to absorption and the outcomes of paths."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from ..backends.device import Block, Device
from ..errors import InputError, collecting
from ..files import atomic
from ..geometry import require_absorption
from ..model import Count, Positive, Problem, checked, from_its_start, to_times
from ..tallies import CUT_OFF, FIRST_TRAP, Counting, Times, TimeSums, time_sums
from ..transport import CENSORED, Scene, make_options
from .answers import delivered, output_path, writable
from .estimator import Estimator, Interrupted, Progress, Request, Sampler, Settings
from .result import Result, estimates, mean_time

DEFAULT_PATHS = 1_000_000
MAX_PATHS = 10**14
_PILOT_PATHS = 10_000


class Paths(NamedTuple):
    """These are consecutive paths: each one's time in the scene's unit, and its final status."""

    first: int
    times: np.ndarray
    ends: np.ndarray


_Reduced = tuple[dict[int, TimeSums], Paths | None]  # of a block: the sums of each part, by the path at which it ends


class _Request(Request):
    paths: Annotated[Count, Field(le=MAX_PATHS)]
    rel_error: Annotated[Positive, Field(ge=1e-6, lt=1)] | None = None


class AbsorptionTimes(Estimator):
    """This estimates what `simulate` reports. At each path whose number is in `marks` it notes the sums so far."""

    remedies = None
    keep: Callable[[Paths], None] | None = None  # it is shown the paths in order; only then do they leave a GPU

    def __init__(
        self, problem: Problem, survival_at: Sequence[float] = (), marks: Sequence[int] = (),
        rel_error: float | None = None,
    ) -> None:  # fmt: skip
        super().__init__(problem, Times())
        self.survival_at, self.rel_error, self._wanted, self.marks = (
            survival_at,
            rel_error,
            marks,
            dict[int, TimeSums](),
        )
        self._survival_times = [moment / self.arrangement.unit_time for moment in survival_at]
        self.measurement = Times(min(filter(None, self._survival_times), default=math.inf))

    def scene(self, settings: Settings) -> Scene:
        """Return the scene, unless its paths might never end, or would be cut off before a time that is asked for."""
        self._max_time = max_time = settings.options.max_time
        if max_time is None:
            require_absorption(self.problem, "; give --max-time to cut such paths off")
        elif max(self.survival_at, default=0) > max_time:
            raise InputError(f"survival_at: {max(self.survival_at):g} is later than max_time, {max_time:g}")
        scene = super().scene(settings)
        self._resolution = scene.resolution
        return scene

    def prepare(self, device: Device) -> None:
        """Load the kernel that sums times."""
        device.load(Counting(device.shares_tables))

    def reduce(self, block: Block) -> _Reduced:
        """Return the sums of a block, in parts that end at the marks."""
        within = (mark - block.first for mark in self._wanted if 0 < mark - block.first < block.count)
        spans = pairwise(sorted({0, block.count, *within}))
        parts = {block.first + b: time_sums(block, a, b, self._survival_times) for a, b in spans}
        parts[block.first + block.count].steps = block.steps
        return parts, Paths(block.first, block.readings()[:, 0], block.ends()) if self.keep else None

    def added(self, sums: TimeSums | None, part: _Reduced) -> TimeSums:
        """Return the sums with those of the next block, and note them at its marks."""
        (parts, paths), sums = part, sums or TimeSums()
        if self.keep and paths:
            self.keep(paths)
        for end, own in parts.items():
            sums += own
            if end in self._wanted:
                self.marks[end] = sums.abridged
        return sums

    def plan(self, sums: TimeSums | None, done: int, most: int) -> tuple[int, int]:
        """Return the next round for a relative error. It follows from the sums alone, so a seed fixes the last."""
        if not (self.rel_error and sums):
            return (planned := min(most, _PILOT_PATHS) if self.rel_error else most), planned
        needed = _paths_needed(sums, self.rel_error)
        expected = math.ceil(min(most, 1.02 * needed)) if needed > done else done
        return min(expected, 30 * done), expected

    def answer(self, moments: TimeSums, paths: int = 0, steps: int = 0, partial: bool = False, **run: Any) -> Result:
        """Return the result. The sums know their own paths and steps."""
        unit, problem = self.arrangement.unit_time, self.problem
        found = estimates(problem, moments, unit, self.survival_at, self._max_time, self._resolution)
        return Result(**found, **run, partial=partial, _names=problem._names)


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
        estimator = AbsorptionTimes(problem, times, rel_error=request.rel_error)
        sampler = Sampler(estimator, request.settings(options, device))
    with ExitStack() as stack:
        if sample_path:
            writer = _sample_writer(sample_path, len(problem.traps), estimator.arrangement.unit_time)
            estimator.keep = stack.enter_context(writer)
        try:
            found = sampler.sample(request.paths, progress)
        except Interrupted as interrupt:
            raise Interrupted(interrupt.result and delivered(interrupt.result, warnings, None)) from None
    if request.rel_error and _paths_needed(sampler.sums, request.rel_error) > sampler.paths:
        warnings.append(f"stopped at {request.paths:,} paths, short of the relative error {request.rel_error:g}")
    return delivered(found, warnings, path)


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
