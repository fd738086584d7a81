"""`spread` estimates how far paths have gone, and where they are, at set times."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from ...analysis.cautions import FEW_HITS, summary
from ...backends.device import Block
from ...errors import InputError, collecting
from ...geometry import arrange
from ...model import Problem, to_times
from ...tallies import Moments, columns_of, count_of
from ...tallies.displacement import WIDTH, Displacements
from ...tallies.origin import Starts
from ...transport import make_options
from ..answers import delivered, output_path, writable
from ..estimates import Estimate, share
from ..estimator import Estimator, Progress, Sampled, Sampler, requested
from ..samples import Columns, sample_writer, texts
from .posing import DEFAULT_PATHS, posed

MAX_SHARES = 2_000_000  # times, multiplied by regions


@dataclass(frozen=True)
class Instant:
    """These are the estimates at one time.

    `msd` and `diffusivity` are among the paths that are still alive, and the shares are of all paths.
    """

    time: float
    msd: Estimate
    diffusivity: tuple[Estimate, ...]  # ⟨Δx²⟩/2t along each axis
    occupancy: tuple[Estimate, ...]  # the bulk, then each trap
    survival: Estimate


@dataclass(frozen=True)
class Spread(Sampled):
    """This is what `spread` found. The attributes are the keys of the JSON output."""

    spread: tuple[Instant, ...]
    effective_diffusivity: tuple[Estimate, ...] | None
    _names: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    def _rows(self) -> Iterator[dict[str, Any]]:
        def row(quantity: str, time: float | None, entry: Estimate, axis: Any = None, trap: Any = None) -> Any:
            return {
                "quantity": quantity,
                "time": time,
                "axis": axis,
                "trap": trap,
                "value": entry.value,
                "stderr": entry.stderr,
                "name": self._names.get(trap),
                "caution": entry.caution,
            }

        for now in self.spread:
            yield row("msd", now.time, now.msd)
            yield from (
                row("diffusivity", now.time, entry, axis) for axis, entry in zip("xyz", now.diffusivity, strict=False)
            )
            for k, entry in enumerate(now.occupancy):
                yield row("occupancy", now.time, entry, trap=f"trap {k - 1}" if k else "bulk")
            yield row("survival", now.time, now.survival)
        for axis, entry in zip("xyz", self.effective_diffusivity or (), strict=False):
            yield row("effective_diffusivity", None, entry, axis)


class Spreading(Estimator):
    """This estimates what `spread` reports.

    For each time its sums are those of |Δx|² and of each axis's Δx², and the count in each body. Then, among the
    paths that last, those of each axis's Δx² at the last time but one, and of its growth since.
    """

    remedies = ("an earlier last time",)
    keep: Callable[[Columns], None] | None = None  # it is shown the paths' places in order, if they were `sampled`

    def __init__(self, problem: Problem, times: Any, sampled: bool = False) -> None:
        self.problem, self.times = problem, sorted(set(to_times(times, "times")))
        if not self.times or self.times[0] == 0:
            raise InputError("times: give one or more, each above 0, as in 0.1,1,10")
        if len(self.times) * len(problem.bodies) > MAX_SHARES:
            raise InputError(
                f"times: with {len(problem.traps):,} traps the limit is {MAX_SHARES // len(problem.bodies):,}"
            )
        self.arrangement, self.horizon = arrange(problem), self.times[-1]
        self.arrangement.require_resolved("times", self.times)
        spans = np.diff(self.times, prepend=0) / self.arrangement.unit_time
        self.measurement = Displacements(self.arrangement, spans)
        if sampled:  # the start is laid out as one more time is
            self.measurement = Starts(self.measurement, np.arange(len(problem.bodies)), WIDTH - 1)

    def reduce(self, block: Block) -> tuple[Moments, Columns | None]:
        """Return the moments of a block, and any rows of samples."""
        readings = block.readings()
        moments = self._moments(readings.T[: WIDTH * len(self.times)].copy().reshape(-1, WIDTH, block.count))
        return moments, self._samples(block.first, readings.reshape(block.count, -1, WIDTH)) if self.keep else None

    def added(self, sums: Moments | None, part: tuple[Moments, Columns | None]) -> Moments:
        """Return the moments with those of the next block, and hand on its samples."""
        if self.keep and part[1]:
            self.keep(part[1])
        return super().added(sums, part[0])

    def _samples(self, first: int, readings: np.ndarray) -> Columns:
        """Return a row for each path at each time that it has lived to."""
        moves, start, arrangement = readings[:, :-1], readings[:, -1:], self.arrangement
        bodies = np.hstack([start[..., -1], np.append(-1, arrangement.owners)[moves[..., -1].astype(int)]]).astype(int)
        places = np.pad(moves[..., :-1], [(0, 0), (1, 0), (0, 0)]) + start[..., :-1].astype(float)
        path, instant = np.nonzero(bodies >= 0)
        places = arrangement.unscaled(places[path, instant, : arrangement.dimension])
        columns = {
            "path": first + path,
            "time": np.append(0, self.times)[instant],
            **dict(zip("xyz", places.T, strict=False)),
        }
        return columns | {"region": texts(self.problem.region_names)[bodies[path, instant]]}

    def _moments(self, readings: np.ndarray) -> Moments:
        dimension, columns = self.problem.dimension, list[Any]([count_of(readings.shape[-1])])
        squares, regions = readings[:, :dimension] ** 2, readings[:, -1].astype(np.intp)
        for square, region in zip(squares, regions, strict=True):
            square = square if region.all() else square[:, region > 0]
            counts = np.bincount(self.arrangement.owners[region[region > 0] - 1], minlength=len(self.problem.bodies))
            columns += [*columns_of(np.vstack([square.sum(axis=0), square])), *map(count_of, counts.tolist())]
        if len(self.times) > 1:
            before, after = squares[-2:, :, regions[-1] > 0]
            columns += columns_of(np.vstack([before, after - before]))
        return Moments.of(columns)

    def answer(self, moments: Moments, **run: Any) -> Spread:
        """Return the estimates at each time, and the effective diffusivity."""
        problem = self.problem
        axes = self.problem.dimension
        width = 1 + self.problem.dimension + len(self.problem.bodies)
        paths, *counts = moments.counts.tolist()
        found = np.array(moments.estimates())[:, 1:] * self.arrangement.unit_length**2
        instants, cautions = [], moments.cautions()[1:]
        for k, time in enumerate(self.times):
            (msd, *along), alive = found[:, k * width :][:, : 1 + axes].T, counts[k * width]
            instants.append(
                Instant(
                    time,
                    _estimate(msd, cautions[k * width]),
                    tuple(_estimate(each / (2 * time), cautions[k * width + 1 + j]) for j, each in enumerate(along)),
                    tuple(
                        share(hits, paths, possible=hits > 0 and hits < paths)
                        for hits in counts[k * width + 1 + axes : (k + 1) * width]
                    ),
                    share(alive, paths, possible=alive < paths),
                )
            )
        few = [f"only {alive} paths are alive at time {time:g}; run more to trust what is said of them"] * (
            alive < FEW_HITS
        )
        slopes = self._slopes(found, counts, width, cautions) if len(self.times) > 1 else None
        heavy = [entry.caution for now in instants for entry in (now.msd, *now.diffusivity)]
        warnings = [*problem.warnings, *(few or summary("means", heavy))]
        closed = [x for j, x in enumerate("xyz"[:axes]) if not (problem.domain.periodic or [0] * 3)[j]]
        if slopes and closed and not problem.domain.is_open:
            warnings.append(
                f"the domain is closed along {', '.join(closed)}, so there the effective diffusivity tends to 0 with "
                "time. It describes a medium only while paths are far from the wall, or in a periodic box"
            )
        return Spread(tuple(instants), slopes, warnings=tuple(warnings), _names=problem._names, **run)

    def _slopes(self, found: np.ndarray, counts: list[int], width: int, cautions: list[Any]) -> tuple[Estimate, ...]:
        """The two means share the paths that last. Their covariance follows from the variance of the growth."""
        axes, last = self.problem.dimension, (len(self.times) - 1) * width
        before, after = (found[:, first + 1 :][:, :axes] for first in (last - width, last))
        lasting, growth = found[1, -2 * axes :].reshape(2, axes)
        shared = (lasting**2 + after[1] ** 2 - growth**2) * counts[last] / max(counts[last - width], 1)
        rises = after[0] - before[0], np.sqrt(np.maximum(before[1] ** 2 + after[1] ** 2 - shared, 0))
        slopes = np.transpose(rises) / (2 * np.diff(self.times)[-1])
        return tuple(map(_estimate, slopes, cautions[-axes:]))


def _estimate(pair: np.ndarray, caution: str | None) -> Estimate:
    value, stderr = (None if math.isnan(number) else number for number in pair.tolist())
    return Estimate(value, stderr, caution=caution)


def spread(
    problem: Problem | str | PathLike[str],
    *,
    times: Any,
    samples: str | PathLike[str] | None = None,
    paths: float | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    device: str = "auto",
    threads: int | None = None,
    output: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Spread:
    """Return the mean squared displacement, diffusivity, occupancy and survival at these times, in ascending order.

    `effective_diffusivity` is half the slope of ⟨Δx²⟩ between the last two. With no start in the problem, paths start
    at equilibrium. The keywords are the flags of `snobm spread`, and `progress` and Ctrl-C are as in `simulate`.
    """
    problem, request = posed(problem), requested(paths, DEFAULT_PATHS, seed, threads)
    path, sample_path = (
        output_path(output, problem._files),
        writable("samples", samples or None, [*problem._files, output]),
    )
    settings = request.settings(make_options(problem, tolerance=tolerance), device)
    with collecting() as warnings:
        sampler = Sampler(estimator := Spreading(problem, times, bool(sample_path)), settings)
        with sample_writer(sample_path) as estimator.keep:
            found = sampler.sample(request.paths, progress)
    return delivered(found, warnings, path)
