"""`rate` estimates the diffusion-limited reaction rate and the capacitance of the traps in open space.

A path from far away first meets a sphere of radius R round the traps at a uniform point. If it then ends in them with
chance p, their capacitance is pR, and the rate is 4πD times that (Northrup, Allison and McCammon, 1984).
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np

from ..analysis.cautions import FEW_HITS, summary
from ..backends.device import Block
from ..errors import InputError, collecting, warn
from ..geometry import possible_ends
from ..model import OCCUPIED, Problem, Uniform, as_problem, checked, from_its_start
from ..tallies import WALL, Moments, columns_of, count_of
from ..tallies.charges import Captures
from ..transport import CENSORED, Options, Scene, make_options
from .answers import delivered, output_path
from .estimates import Estimate, GuideReport, share
from .estimator import Estimator, Progress, Sampled, Sampler, Settings, keeping
from .guiding import Mode
from .result import Ended
from .rounds import RequestWithError, first_round, next_round, tolerance_for

_ROUNDING = 1e-7  # of a guided score in float32, which no number of paths averages away
_FEWEST_GUIDED = 10_000  # paths, under which a guide's set-up does not pay


@dataclass(frozen=True)
class Share:
    """This is the share of the rate that goes to the traps and patches of one name."""

    probability: Estimate


@dataclass(frozen=True)
class Rate(Sampled, Ended):
    """This is what `rate` found. The attributes are the keys of the JSON output."""

    rate: Estimate
    capacitance: Estimate
    splitting: tuple[Estimate, ...]
    outcomes: dict[str, Share]
    guide: GuideReport | None = None
    _names: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    def _rows(self) -> Iterator[dict[str, Any]]:
        rows: list[tuple[str, str | None, str | None, Estimate]] = [
            ("rate", None, None, self.rate),
            ("capacitance", None, None, self.capacitance),
            *(("splitting", f"trap {j}", self._names.get(f"trap {j}"), own) for j, own in enumerate(self.splitting)),
            *(("outcome", None, name, own.probability) for name, own in self.outcomes.items()),
        ]
        for quantity, trap, name, each in rows:
            notes = {"name": name, "caution": each.caution, "bias": each.bias}
            yield {"quantity": quantity, "trap": trap, "value": each.value, "stderr": each.stderr} | notes


def from_afar(problem: Problem | str | PathLike[str]) -> Problem:
    """Return the problem with paths that start infinitely far away, if it has a rate."""
    problem = as_problem(problem)
    if not problem.domain.is_open:
        raise InputError("domain: a rate is that of traps in open space, so give {shape: open}")
    if problem.dimension == 2:
        raise InputError("there is no steady rate in 2D, where the flux into a trap falls for ever, as 1/ln t")
    if not problem.wanders:
        key = "resetting" if problem.reset_rate else "domain.absorption_rate"
        raise InputError(f"{key}: a rate needs a concentration of 1 far away, which this rules out")
    if problem.start is not None:
        warn("start: ignored, for the paths of a rate come from far away")
    problem = from_its_start(problem.changed(start=Uniform(uniform="wall")))
    if not any(possible_ends(problem)[1:]):
        raise InputError("the rate is 0: no path can end (check reactivity, permeability, bias and absorption_rate)")
    return problem


class Rates(Estimator):
    """This estimates what `rate` reports. Its sums count the paths and each outcome, and end with a guided score's."""

    def __init__(self, problem: Problem, options: Options, mode: Mode, rel_error: float | None = None) -> None:
        super().__init__(problem, Captures())
        self._bias = options.kind.bias(options, self.arrangement)
        self.mode, self.rel_error, self.is_guided, self.guide_seconds = mode, rel_error, False, 0.0

    def scene(self, settings: Settings) -> Scene:
        """Return the scene, with a guide if every face is a perfect absorber."""
        faces = [face for face in self.arrangement.faces if not face.at_infinity]
        sides = [side for face in faces for side in face.all_sides if side.region == self.arrangement.outside]
        is_perfect = all(side.reactivity == math.inf for side in sides) and not any(s.permeance for s in sides)
        if self.mode != "none" and is_perfect:
            self._guide()
        elif self.mode == "always":
            warn("guide: ignored, for a rate has one only where every surface is a perfect absorber")
        return super().scene(settings)

    def _guide(self) -> None:
        from threadpoolctl import threadpool_limits

        from ..reference.charges import fitted_charges

        began, arrangement = time.perf_counter(), self.arrangement
        outermost = [self.problem.walked_shapes[body] for body in self.problem.nesting.children[0]]
        with threadpool_limits(1):  # it keeps the order of the sums
            places, strengths = fitted_charges(outermost)
        if len(places):
            self.measurement = Captures(arrangement.scaled(places), strengths / arrangement.unit_length)
            self.is_guided, self.guide_seconds = True, time.perf_counter() - began

    def reduce(self, block: Block) -> Moments:
        """Return the sums of a block."""
        counts = np.bincount(block.ends(), minlength=CENSORED + WALL + self.arrangement.outcomes)[CENSORED + WALL :]
        scores = columns_of(block.readings().T) if self.is_guided else []
        return Moments.of([*map(count_of, [block.count, *counts.tolist()]), *scores])

    def _chances(self, sums: Moments) -> tuple[Estimate, Estimate]:
        """Return the chance that a path ends in the traps: as it is reported, and unguided."""
        (paths, escaped), guided = sums.counts[:2].tolist(), sums[1 + self.arrangement.outcomes :]
        plain = share(paths - escaped, paths)
        if not len(guided.counts) or paths < 2:
            return plain, plain
        (mean,), (stderr,) = guided.estimates()
        return Estimate(float(mean), math.hypot(stderr, _ROUNDING * mean), caution=guided.cautions()[0]), plain

    def paths_needed(self, sums: Moments) -> float:
        """Return how many paths would give the rate its relative standard error."""
        chance, (paths, escaped) = self._chances(sums)[0], sums.counts[:2].tolist()
        if not (self.rel_error and chance.value and chance.stderr is not None):
            return math.inf
        least = FEW_HITS * paths / max(paths - escaped, 1)
        return max(paths * (chance.stderr / chance.value / self.rel_error) ** 2, least)

    def plan(self, sums: Moments | None, done: int, most: int) -> tuple[int, int]:
        """Return the next round for a relative error."""
        if not self.rel_error:
            return most, most
        if sums is None:
            return (planned := min(most, first_round(False))), planned
        return next_round(self.paths_needed(sums), done, most)

    def answer(self, moments: Moments, **run: Any) -> Rate:
        """Return the rate, and its shares."""
        problem, counts, (chance, plain) = self.problem, moments.counts[1:], self._chances(moments)
        radius, caught, ends = (
            OCCUPIED * self.arrangement.unit_length,
            int(moments.counts[0] - counts[0]),
            possible_ends(problem),
        )

        def times(each: Estimate, factor: float) -> Estimate:
            value, bias = (each.value or 0.0) * factor, self._bias
            return replace(each, value=value, stderr=(each.stderr or 0.0) * factor, bias=bias and bias * value)

        def shared(own: tuple[int, ...]) -> Estimate:
            possible = 0 < sum(ends[outcome] for outcome in own) < sum(ends[1:])
            hits = int(counts[list(own)].sum())
            return share(hits, caught, possible=possible) if caught else Estimate(None, None, caution="no path ended")

        to_rate, guide = 4 * math.pi * problem.domain.diffusivity * radius, None
        if chance is not plain:
            gain = (plain.stderr / chance.stderr) ** 2 if plain.stderr and chance.stderr else None
            guide = GuideReport("charges", gain, self.guide_seconds, times(plain, to_rate))
        splitting = tuple(map(shared, problem.outcomes.of_bodies[1:]))
        named = {name: Share(shared(own)) for name, own in problem.outcomes.by_name.items()}
        shares = [*splitting, *(shared((outcome,)) for outcome in problem.outcomes.trap_patches.values())]
        warnings = [*problem.warnings, *summary("shares", [each.caution for each in shares])]
        warnings += [f"the standard error of the rate cannot be trusted: {chance.caution}"] * bool(chance.caution)
        return Rate(
            times(chance, to_rate), times(chance, radius), splitting, named, guide, problem._names,
            warnings=tuple(warnings), **run,
        )  # fmt: skip


def rate(
    problem: Problem | str | PathLike[str],
    *,
    paths: float | None = None,
    rel_error: float | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    guide: str | None = None,
    device: str = "auto",
    threads: int | None = None,
    output: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Rate:
    """Return the steady flux into the traps of an open 3D problem, where the concentration far away is 1.

    It walks `paths` paths (10⁶ by default), or as many as bring the rate's relative standard error to `rel_error`. The
    keywords are the flags of `snobm rate`, and `progress` and Ctrl-C are as in `simulate`.
    """
    request = checked(RequestWithError, paths=paths, seed=seed, threads=threads, rel_error=rel_error, guide=guide)
    with collecting() as warnings:
        problem = from_afar(problem)
        path = output_path(output, problem._files)
        options = make_options(problem, tolerance=tolerance_for(request.rel_error) if tolerance is None else tolerance)
        estimator = Rates(problem, options, mode_for(request.guide, request.paths), request.rel_error)
        sampler = Sampler(estimator, request.settings(options, device))
    with keeping(warnings):
        found = sampler.sample(request.paths, progress)
    if request.rel_error:
        warnings += request.shortfall(estimator.paths_needed(sampler.sums) > sampler.paths)
    return delivered(found, warnings, path)


def mode_for(asked: Mode | None, paths: float) -> Mode:
    """Return the mode that was asked for, or `none` if that is `auto` and the run is too short for a guide to pay."""
    return "none" if (asked or "auto") == "auto" and paths < _FEWEST_GUIDED else asked or "auto"
