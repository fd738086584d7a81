"""Every command that walks is an `Estimator`, and one loop, the `Sampler`, runs them all."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from .._version import __version__
from ..backends.choice import check_device, open_device
from ..backends.device import Block, Device
from ..backends.runs import walk_blocks
from ..errors import logger, warn
from ..geometry import arrange
from ..model import Count, Problem, Seed, Strict, Threads, checked
from ..tallies import Moments, columns_of
from ..transport import Measurement, Options, Scene, make_scene
from .answers import Answer, delivered
from .forecast import Forecast
from .result import FORMAT

Progress = Callable[[int, int], None]
MAX_PATHS = 2**31  # for each point or timing


class Interrupted(KeyboardInterrupt):
    """This is raised on Ctrl-C during the walks.

    `result` holds the blocks that were complete, or None if there was none.
    """

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


@contextmanager
def keeping(warnings: list[str]) -> Iterator[None]:
    """Add the warnings of a set-up to the result of a run that is interrupted."""
    try:
        yield
    except Interrupted as interrupt:
        raise Interrupted(interrupt.result and delivered(interrupt.result, warnings, None)) from None


class Settings(NamedTuple):
    """These say how a run is made: its options, its seed and its device."""

    options: Options
    seed: int
    device: str = "cpu"
    threads: int | None = None


class Request(Strict):
    """These are the flags that every command that walks has, checked."""

    paths: Annotated[Count, Field(le=MAX_PATHS)]
    seed: Seed | None = None
    threads: Threads | None = None

    def settings(self, options: Options, device: str) -> Settings:
        """Return the run's settings, with a fresh seed if none was given."""
        check_device(device)
        return Settings(options, secrets.randbits(48) if self.seed is None else self.seed, device, self.threads)


def requested(paths: Any, usual: int, seed: Any, threads: Any) -> Request:
    """Return the checked request, with the `usual` number of paths if none was given."""
    return checked(Request, paths=usual if paths is None else paths, seed=seed, threads=threads)


@dataclass(frozen=True, kw_only=True)
class Sampled(Answer):
    """This says how a result was made."""

    warnings: tuple[str, ...]
    method: str
    parameters: dict[str, Any]
    paths: int  # for each timing
    steps: int
    seconds: float
    device: str
    seed: int
    partial: bool | None = None
    version: str = __version__
    format: int = FORMAT


class Estimator:
    """An estimator says what is walked, how a block's readings are reduced to sums, and what answer the sums give.

    This one gives the mean of each reading of a measurement. Those of the commands are subclasses.
    """

    turn: int = 1  # the points or timings that paths take in turn
    horizon: float | None = None  # the time at which its paths stop
    remedies: tuple[str, ...] | None = ()  # for a run that is long; None stands for those of `simulate`

    def __init__(self, problem: Problem, measurement: Measurement) -> None:
        self.problem, self.arrangement, self.measurement = problem, arrange(problem), measurement

    def scene(self, settings: Settings) -> Scene:
        """Return what a device walks."""
        return make_scene(self.arrangement, settings.options, self.measurement)

    def prepare(self, device: Device) -> None:
        """Load the programs that `reduce` launches, so that compiling them is no part of the run's time."""

    def reduce(self, block: Block) -> Any:
        """Return the sums of a block. This is called on the thread that walked it, and in any order."""
        return Moments.of(columns_of(block.readings().T))

    def added(self, sums: Any, part: Any) -> Any:
        """Return the sums so far, which are None at first, with those of the next block. Blocks come in order."""
        return part if sums is None else sums + part

    def moments(self, sums: Any) -> Any:
        """Return the sums in the form that is stored, and that `answer` takes."""
        return sums

    def plan(self, sums: Any, done: int, most: int) -> tuple[int, int]:
        """Return how many paths the run should have after its next round, and how many it is expected to end with."""
        return most, most

    def answer(self, moments: Any, **run: Any) -> Any:
        """Return the result, which may also say how it was run. Here it is the means and their standard errors."""
        return moments.estimates()


class Sampler:
    """A sampler walks an estimator's paths on a device. Its sums grow block by block, so they survive Ctrl-C."""

    def __init__(self, estimator: Estimator, settings: Settings) -> None:
        self.estimator, self.settings, self.scene = estimator, settings, estimator.scene(settings)
        self.device, passed_over = open_device(self.scene, settings.device, settings.threads)
        if passed_over:
            warn(passed_over)
        estimator.prepare(self.device)
        logger.info("")  # the set-up is over
        self.reset()

    def reset(self) -> None:
        """Forget the paths that have been walked."""
        self.sums: Any = None
        self.paths, self.steps, self.seconds = 0, 0, 0.0

    def walk(self, first: int, last: int, progress: Callable[[int], None] = lambda ended: None) -> None:
        """Add the paths first ≤ i < last of each point or timing to the sums."""
        estimator, began = self.estimator, time.perf_counter()

        def reduce(block: Block) -> tuple[Any, int, int]:
            return estimator.reduce(block), block.count, block.steps

        span = first * estimator.turn, last * estimator.turn
        try:
            with closing(walk_blocks(self.device, self.settings.seed, *span, reduce, progress)) as blocks:
                for part, count, steps in blocks:
                    sums = estimator.added(self.sums, part)
                    self.sums, self.paths, self.steps = sums, self.paths + count, self.steps + steps
        finally:
            self.seconds += time.perf_counter() - began

    def sample(self, paths: int, progress: Progress | None = None) -> Any:
        """Return the estimator's answer from at most so many paths of each point or timing.

        On Ctrl-C it raises `Interrupted`, with the answer so far.
        """
        estimator, options, turn, done = self.estimator, self.settings.options, self.estimator.turn, 0
        if estimator.horizon is not None:
            options = options.model_copy(update={"max_time": max(estimator.horizon, 1e-100)})
        points = None if estimator.remedies is None else turn
        forecast = Forecast(estimator.problem, options, points, estimator.remedies or ())

        def report(ended: int) -> None:
            forecast.update(ended, plan[1] * turn, self.device.steps)
            if progress:
                progress(ended, plan[0] * turn)

        try:
            while (plan := estimator.plan(self.sums, done, paths))[0] > done:
                self.walk(done, done := plan[0], report)
        except KeyboardInterrupt:
            raise Interrupted(self._answer(partial=True) if self.paths else None) from None
        return self._answer()

    def _answer(self, **extra: Any) -> Any:
        estimator, (options, seed, *_) = self.estimator, self.settings
        return estimator.answer(
            estimator.moments(self.sums), method=options.method, parameters=options.parameters, seed=seed,
            paths=self.paths // estimator.turn, steps=self.steps, seconds=self.seconds, device=self.device.name,
            **extra,
        )  # fmt: skip
