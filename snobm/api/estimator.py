"""What the commands that walk share: a request, and sums that grow block by block.

A field, a spread and a signal are each a `Estimator`, which the moments of its paths answer.
"""

import logging
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from .._version import __version__
from ..backends.choice import check_device, open_device
from ..backends.device import Block
from ..backends.runs import walk_blocks
from ..errors import warn
from ..geometry import Arrangement
from ..model import Problem
from ..model.schema import Count, Seed, Strict, Threads, checked
from ..tallies.moments import Moments
from ..transport.options import Options
from ..transport.scene import make_scene
from .answers import Answer
from .forecast import Forecast
from .result import FORMAT

_log = logging.getLogger(__name__)
Progress = Callable[[int, int], None]
MAX_PATHS = 2**31  # for each point or timing


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during the walks. `result` holds the blocks that were complete, or None if there was none."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


class Settings(NamedTuple):
    options: Options
    seed: int
    device: str = "cpu"
    threads: int | None = None


class Request(Strict):
    paths: Annotated[Count, Field(le=MAX_PATHS)]
    seed: Seed | None = None
    threads: Threads | None = None

    def setting(self, options: Options, device: str) -> Settings:
        """With a fresh seed, if none was given."""
        check_device(device)
        return Settings(options, secrets.randbits(48) if self.seed is None else self.seed, device, self.threads)


def requested(paths: Any, usual: int, seed: Any, threads: Any) -> Request:
    return checked(Request, paths=usual if paths is None else paths, seed=seed, threads=threads)


@dataclass(frozen=True, kw_only=True)
class Sampled(Answer):
    """How a result was made."""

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


class Sampler:
    """Paths take `turn` places or timings in turn. The sums grow block by block, so they survive Ctrl-C."""

    def __init__(self, arrangement: Arrangement, setting: Settings, turn: int, digest: Callable[[Block], Any]) -> None:
        self.scene = make_scene(arrangement, setting.options)
        self.device, passed_over = open_device(self.scene, setting.device, setting.threads)
        if passed_over:
            warn(passed_over)
        _log.info("")  # the set-up is over
        self.seed, self.turn, self.digest = setting.seed, turn, digest
        self.sums: Any = None
        self.paths, self.steps, self.seconds = 0, 0, 0.0

    def added(self, digest: Any) -> Any:
        """The sums with one more block's digest. Blocks come in order, and on the caller's thread."""
        return digest if self.sums is None else self.sums + digest

    @property
    def moments(self) -> Moments:
        return self.sums

    def walk(self, first: int, last: int, progress: Callable[[int], None] = lambda ended: None) -> None:
        """The rounds first ≤ i < last."""

        def digest(block: Block) -> tuple[Any, int, int]:
            return self.digest(block), block.count, block.steps

        began, span = time.perf_counter(), (first * self.turn, last * self.turn)
        try:
            with closing(walk_blocks(self.device, self.seed, *span, digest, progress)) as blocks:
                for part, count, steps in blocks:
                    self.sums, self.paths, self.steps = self.added(part), self.paths + count, self.steps + steps
        finally:
            self.seconds += time.perf_counter() - began


class Estimator(ABC):
    problem: Problem
    turn: int = 1
    horizon: float | None = None  # the time at which its paths stop
    remedies: tuple[str, ...] = ()  # for a run that is long

    @abstractmethod
    def sampler(self, setting: Settings) -> Sampler: ...

    @abstractmethod
    def answer(self, moments: Moments, **run: Any) -> Any:
        """The command's result, which also says how it was run."""

    def sample(self, paths: int, setting: Settings, progress: Progress | None) -> Any:
        sampler, options, planned = self.sampler(setting), setting.options, paths * self.turn
        cut = options if self.horizon is None else options.model_copy(update={"max_time": max(self.horizon, 1e-100)})
        forecast = Forecast(self.problem, cut, self.turn, self.remedies)

        def report(ended: int) -> None:
            forecast.update(ended, planned, sampler.device.steps)
            if progress:
                progress(ended, planned)

        def result(**extra: Any) -> Any:
            return self.answer(
                sampler.moments, method=options.method, parameters=options.parameters, paths=sampler.paths // self.turn,
                steps=sampler.steps, seconds=sampler.seconds, device=sampler.device.name, seed=setting.seed, **extra,
            )  # fmt: skip

        try:
            sampler.walk(0, paths, report)
        except KeyboardInterrupt:
            raise Interrupted(result(partial=True) if sampler.paths else None) from None
        return result()
