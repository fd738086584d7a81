"""`simulate` estimates the time to absorption and the outcomes of paths."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..analysis.cautions import summary
from ..backends.device import Block, Device
from ..errors import InputError, collecting
from ..geometry import Arrangement, ends_at_once, require_absorption, wander
from ..model import Problem, checked, from_its_start, to_times
from ..tallies import WALL, Counting, Times, TimeSums, time_sums
from ..tallies.guide import Guided
from ..tallies.guide_sums import GuideCounting, guide_sums, score_table
from ..tallies.reading_sums import Summing, reading_sums
from ..transport import CENSORED, COLLISION_METHODS, Scene, Stopped, make_options, make_scene
from .answers import delivered, output_path, writable
from .bias import with_measured_bias
from .estimates import shares_to_guide
from .estimator import Interrupted, Progress, Settings, keeping
from .guiding import Guidable, chosen_mode, guided_sampler
from .recording import Recording, recordable
from .result import Result, estimates
from .rounds import RequestWithError, first_round, next_round, paths_needed, tolerance_for, worth_of
from .samples import Ends, sample_writer
from .wandering import FOR_SAMPLES, horizon

if TYPE_CHECKING:
    from ..reference.grid import Loads

_DRAWN_ENDS = 100_000  # of the first paths, which a result keeps for its picture


class Paths(NamedTuple):
    """These are consecutive paths: each one's readings, of which the first is its time, and its final status."""

    first: int
    readings: np.ndarray
    ends: np.ndarray


_Reduced = tuple[dict[int, TimeSums], Paths | None]  # of a block: the sums of each part, by the path at which it ends


class _Request(RequestWithError):
    check: bool = False


class AbsorptionTimes(Guidable):
    """This estimates what `simulate` reports. At each path whose number is in `marks` it notes the sums so far."""

    remedies = None
    keep: Callable[[Paths], None] | None = None  # it is shown the paths in order; only then do they leave a GPU

    def __init__(
        self, problem: Problem, survival_at: Sequence[float] = (), marks: Sequence[int] = (),
        rel_error: float | None = None, record: tuple[str, ...] = (), keeps_every_time: bool = False,
    ) -> None:  # fmt: skip
        super().__init__(problem, Times())
        self.recording, self._ends = Recording(problem, self.arrangement, record), list[tuple[np.ndarray, ...]]()
        self.survival_at, self.rel_error, self._wanted, self.marks = (
            survival_at,
            rel_error,
            marks,
            dict[int, TimeSums](),
        )
        self._survival_times = [moment / self.arrangement.unit_time for moment in survival_at]
        latest = max(horizon(problem, survival_at), FOR_SAMPLES * keeps_every_time)
        self.measurement = Times(min(filter(None, self._survival_times), default=math.inf), latest)

    def equations(self, settings: Settings) -> "tuple[Arrangement, Loads] | None":
        """Return the equations of the mean time, and of each outcome's chance but the last if paths are not cut off."""
        from ..reference.grid import outcome_loads

        self._check(max_time := settings.options.max_time)
        self._outcomes, self._shares = ([], []) if max_time else shares_to_guide(self.problem)
        decay = self.arrangement.reset.rate + (self.arrangement.unit_time / max_time if max_time else 0.0)
        loads = outcome_loads(self._outcomes[:-1], decay)
        return None if ends_at_once(self.problem) else (self.arrangement, loads)

    def _check(self, max_time: float | None) -> None:
        if max_time is None:
            require_absorption(self.problem, "; give --max-time to cut such paths off")
        elif max(self.survival_at, default=0) > max_time:
            raise InputError(f"survival_at: {max(self.survival_at):g} is later than max_time, {max_time:g}")

    def scene(self, settings: Settings) -> Scene:
        """Return the scene, unless its paths might never end, or would be cut off before a time that is asked for."""
        self._max_time, measurement = settings.options.max_time, self.measurement
        self._check(self._max_time)
        if self.guide:
            measurement = Guided(measurement, self.guide.tables, self._outcomes[:-1])
            self._scores = score_table(self._outcomes, self._shares, self.guide.at_start.tolist())
        self._unrecorded, measurement = measurement.readings, self.recording.after(measurement)
        if self.recording.width and self._max_time:
            # Paths must then stop at the very time, and count as cut off.
            latest = np.float32(min(self._max_time / self.arrangement.unit_time, 1e17))
            measurement = Stopped(measurement, np.array([latest * np.float32(1 + 3e-7)]))
        scene = make_scene(self.recording.arrangement, settings.options, measurement)
        self._resolution, self._bias = scene.resolution, settings.options.kind.bias(settings.options, self.arrangement)
        return scene

    def prepare(self, device: Device) -> None:
        """Load the kernels that sum the readings."""
        device.load(Counting(device.shares_tables))
        if self.guide:
            device.load(GuideCounting(device.shares_tables, self._unrecorded - 1, len(self._scores)))
        if self.recording.width:
            device.load(Summing(device.shares_tables))

    def reduce(self, block: Block) -> _Reduced:
        """Return the sums of a block, in parts that end at the marks."""
        within = (mark - block.first for mark in self._wanted if 0 < mark - block.first < block.count)
        spans = pairwise(sorted({0, block.count, *within}))
        parts = {block.first + b: time_sums(block, a, b, self._survival_times) for a, b in spans}
        last = parts[block.first + block.count]
        last.steps = block.steps
        if self.guide:
            last.guide = guide_sums(block, 0, block.count, self._scores, self._unrecorded - 1)
        if self.recording.width:
            last.recorded = reading_sums(block, self._unrecorded)
        is_shown = self.keep or ("place" in self.recording.columns and block.first < _DRAWN_ENDS)
        return parts, Paths(block.first, block.readings(), block.ends()) if is_shown else None

    def added(self, sums: TimeSums | None, part: _Reduced) -> TimeSums:
        """Return the sums with those of the next block, and note them at its marks."""
        (parts, paths), sums = part, sums or TimeSums()
        if self.keep and paths:
            self.keep(paths)
        if paths and "place" in self.recording.columns and (count := _DRAWN_ENDS - paths.first) > 0:
            outcomes = paths.ends[:count].astype(int) - CENSORED - WALL
            kept = (outcomes != 0) | (not self.problem.domain.is_open)  # one that escaped has no end
            self._ends.append((self.recording.of_paths(paths.readings[:count], "place")[kept], outcomes[kept]))
        for end, own in parts.items():
            sums += own
            if end in self._wanted:
                self.marks[end] = sums.abridged
        return sums

    def plan(self, sums: TimeSums | None, done: int, most: int) -> tuple[int, int]:
        """Return the next round for a relative error. It follows from the sums alone, so a seed fixes the last."""
        if not self.rel_error:
            return most, most
        if not sums:
            return (planned := min(most, first_round(bool(self.guide)))), planned
        return next_round(paths_needed(sums, self.rel_error), done, most)

    def answer(self, moments: TimeSums, paths: int = 0, steps: int = 0, partial: bool = False, **run: Any) -> Result:
        """Return the result. The sums know their own paths and steps."""
        unit, problem = self.arrangement.unit_time, self.problem
        found = estimates(problem, moments, unit, self.survival_at, self._max_time, self._resolution)
        if self._bias is not None and not found["mfpt"].infinite:
            found["mfpt"] = replace(found["mfpt"], bias=self._bias * found["mfpt"].value)
        found["guide"] = found["guide"] and replace(found["guide"], seconds=self.guide_seconds)
        recorded = self.recording.estimates(moments, bool(found["mfpt"].infinite))
        means = [*recorded.get("residence", ()), *recorded.get("local_time", {}).values()]
        found["warnings"] += tuple(summary("recorded means", [mean.caution for mean in means]))
        ends = (problem, *map(np.concatenate, zip(*self._ends, strict=True))) if self._ends else None
        return Result(**found, **recorded, **run, partial=partial, _names=problem._names, _ends=ends)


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
    guide: str | None = None,
    check: bool = False,
    record: str | Iterable[str] | None = None,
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
    request = checked(_Request, paths=paths, seed=seed, threads=threads, rel_error=rel_error, guide=guide, check=check)
    if tolerance is None and method not in COLLISION_METHODS:
        tolerance = tolerance_for(request.rel_error)
    options = make_options(
        problem, method=method, delta=delta, tolerance=tolerance, table_step=table_step, max_time=max_time
    )
    if request.check and method in COLLISION_METHODS:
        raise InputError(f"check: {method} has no tolerance; `snobm solve --method {method}` gives its bias")
    wanders = wander(problem) and not max_time
    for flag in [flag for flag in ("rel_error", "check") if wanders and getattr(request, flag)]:
        raise InputError(f"{flag}: applies to the MFPT, which is infinite in open space; give --paths, or --max-time")
    quantities = recordable(record, method)
    worth = worth_of(request.rel_error, request.paths)
    plain_paths = min(request.paths, worth) if request.rel_error else request.paths
    with collecting() as warnings:
        estimator = AbsorptionTimes(problem, times, (), request.rel_error, quantities, bool(sample_path))
        settings, mode = request.settings(options, device), chosen_mode(problem, options, request.guide, plain_paths)
        sampler = guided_sampler(estimator, settings, mode, worth)
    with sample_writer(sample_path) as write:
        if write:
            rows = Ends(problem, estimator.recording, wanders)
            estimator.keep = lambda paths: write(rows.columns(*paths))
        with keeping(warnings):
            found = sampler.sample(request.paths, progress)
    if request.rel_error:
        warnings += request.shortfall(paths_needed(sampler.sums, request.rel_error) > sampler.paths)
    if request.rel_error and found.mfpt.bias and found.mfpt.bias > 1.001 * request.rel_error * found.mfpt.value:
        warnings.append(
            f"the bias may reach {found.mfpt.bias / found.mfpt.value:.1g} of the MFPT, which is more than the relative "
            f"error {request.rel_error:g}"
        )
    if request.check:
        estimator.rel_error = estimator.keep = None
        estimator.recording = Recording(problem, estimator.arrangement, ())
        try:
            found = with_measured_bias(found, estimator, settings, progress)
        except KeyboardInterrupt:
            raise Interrupted(delivered(replace(found, partial=True), warnings, None)) from None
    return delivered(found, warnings, path)
