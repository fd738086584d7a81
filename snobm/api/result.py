"""This module gives estimates with their standard errors, from a tally."""

import math
from abc import ABC
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from .._version import __version__
from ..analysis import cautions
from ..analysis.cautions import FEW_HITS
from ..geometry import earliest_end, ends_at_once, possible_ends, tail_indices, wander
from ..model import Problem
from ..tallies import CUT_OFF, WALL, TimeSums, bin_edge
from .answers import Answer
from .estimates import INFINITE, Estimate, GuideReport, Outcome, guided_shares, guided_time, mean_time, share
from .wandering import horizon, late_outcomes

FORMAT = 1
FORMAT_WITH_MORE_OUTCOMES = 2  # of a stored tally in which paths can end in the bulk, or at a patch
FORMAT_WITH_MOMENTS = 3  # of the stored sums of a field, a spread or a signal
FORMAT_WITH_GUIDE = 4  # of stored sums that may have those of a guide
FORMAT_WITH_RECORDS = 5  # and of those with recorded readings, a trap's patches, several times, or a signal's parts
QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
CURVE_POINTS = 60


class Ended(Answer, ABC):
    """This is an answer that says how paths end."""

    splitting: Any
    outcomes: Any
    _names: dict[str, str]

    def _traps_by_name(self) -> list[tuple[list[int], str | None, Any]]:
        """Return the traps of each name, or one that has none, with the name and the share of paths that end there."""
        groups = defaultdict[str | int, list[int]](list)
        for j in range(len(self.splitting)):
            groups[self._names.get(f"trap {j}", j)].append(j)
        return [
            (own, name, self.outcomes[name].probability if len(own) > 1 else self.splitting[own[0]])
            for own, name in ((own, key if isinstance(key, str) else None) for key, own in groups.items())
        ]

    def _patches_of_traps(self) -> list[str]:
        """Return the names that only the patches of traps have."""
        taken = set(self._names.values())
        return [name for name in self.outcomes if name not in taken]


@dataclass(frozen=True)
class Result(Ended):
    """This is what `simulate` found. The attributes are the keys of the JSON output."""

    mfpt: Estimate
    splitting: tuple[Estimate, ...]
    wall: Estimate
    survival: tuple[Estimate, ...]
    censored: Estimate | None
    conditional_mfpt: tuple[Estimate, ...]
    quantiles: tuple[Estimate, ...]
    survival_curve: tuple[Estimate, ...]
    density: tuple[Estimate, ...]
    warnings: tuple[str, ...]
    paths: int
    steps: int
    seconds: float
    method: str
    parameters: dict[str, Any]
    device: str
    seed: int
    partial: bool = False
    version: str = __version__
    format: int = FORMAT
    bulk: Estimate = Estimate(0.0, 0.0)
    patches: tuple[Estimate, ...] = ()
    guide: GuideReport | None = None
    measured_bias: Estimate | None = None
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    residence: tuple[Estimate, ...] | None = None  # in the bulk, and then in each trap
    local_time: dict[str, Estimate] | None = None
    place: tuple[Estimate, ...] | None = None  # the mean of each coordinate of the ends
    escaped: Estimate = Estimate(0.0, 0.0)  # in open space, the share of paths that never end
    _names: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    _ends: Any = field(default=None, repr=False, compare=False)  # the problem, and the first paths' places and outcomes

    def as_dict(self) -> dict[str, Any]:
        """Return the result as its JSON output has it."""
        found = {key: value for key, value in super().as_dict().items() if key != "partial" or value}
        return found | {"guide": found.get("guide")}

    def _rows(self) -> Iterator[dict[str, Any]]:
        yield from outcome_rows(self, ("conditional_mfpt", "censored", "quantiles", "measured_bias"), "stderr")
        regions = [f"trap {k - 1}" if k else "bulk" for k in range(len(self.residence or ()))]
        recorded = [
            *(("outcome_mfpt", None, name, each.mfpt) for name, each in self.outcomes.items()),
            *(
                ("residence", k, self._names.get(k), each)
                for k, each in zip(regions, self.residence or (), strict=True)
            ),
            *(("local_time", None, name, each) for name, each in (self.local_time or {}).items()),
            *(("place", None, axis, each) for axis, each in zip("xyz", self.place or (), strict=False)),
        ]
        for quantity, trap, name, each in recorded:
            cells = {"value": _number(each), "stderr": each.stderr, "name": name, "caution": each.caution}
            yield {"quantity": quantity, "trap": trap} | cells


def _number(entry: Any) -> float | None:
    return math.inf if entry.infinite else entry.value


def outcome_rows(answer: Any, more: tuple[str, ...], error: str) -> Iterator[dict[str, Any]]:
    """Yield the rows of a table for the outcomes of a result or a solution."""
    escaped = ("escaped",) * bool(answer.escaped.value or answer.mfpt.infinite)
    for quantity in ("mfpt", "splitting", "wall", "patches", "bulk", *escaped, "survival", *more):
        entries = getattr(answer, quantity)
        owner = {"splitting": "trap", "conditional_mfpt": "trap", "patches": "patch"}
        for k, entry in enumerate(entries if isinstance(entries, tuple) else [entries] if entries else []):
            labels = {"quantity": quantity, "trap": f"{owner[quantity]} {k}" if quantity in owner else None}
            cells = {key: getattr(entry, key, None) for key in ("time", "probability", "value", error)}
            cells["value"] = _number(entry)
            notes = {key: getattr(entry, key, None) for key in ("caution", "bias")}
            yield labels | cells | {"name": answer._names.get(labels["trap"])} | notes
    for name, outcome in answer.outcomes.items():
        cells = {key: getattr(outcome.probability, key, None) for key in ("value", error, "caution")}
        yield {"quantity": "outcome", "name": name} | cells


def estimates(
    problem: Problem,
    tally: TimeSums,
    unit_time: float,
    survival_at: Sequence[float],
    max_time: float | None,
    resolution: float = 0.0,
) -> dict[str, Any]:
    """Return the fields of a `Result` that come from the tally. The walk does not resolve times under `resolution`."""
    paths, cut, outcomes = tally.paths, tally.count[CUT_OFF], problem.outcomes
    ends, guided = possible_ends(problem), guided_shares(problem, tally)
    ends[0] &= not (problem.domain.is_open and max_time)  # a path that would escape is then cut off
    ways, wanders = sum(ends) + bool(max_time), wander(problem) and not max_time
    late = late_outcomes(problem) if wanders else set()

    @cache
    def ending(own: tuple[int, ...]) -> Estimate:
        possible = tuple(outcome for outcome in own if ends[outcome])
        plain = share(sum(tally.count[WALL + outcome] for outcome in own), paths, possible=0 < len(possible) < ways)
        better = guided.get(possible)
        return replace(better, caution=plain.caution or better.caution) if better else plain

    @cache
    def time_to(own: tuple[int, ...]) -> Estimate:
        if not any(ends[outcome] for outcome in own):
            return Estimate(None, None)
        if late.intersection(own):
            return INFINITE
        mean = mean_time(tally, unit_time, own)
        return mean if wanders else histogram.tested(mean, sum(tally.count[WALL + outcome] for outcome in own))

    wall, *splitting = map(ending, outcomes.of_bodies)
    wall, escaped = (Estimate(0.0, 0.0), wall) if problem.domain.is_open else (wall, Estimate(0.0, 0.0))
    bulk, patches = ending((outcomes.bulk,)), [ending((k,)) for k in outcomes.wall_patches]
    earliest = math.inf if ends_at_once(problem) else earliest_end(problem)
    survival = [share(tally.beyond[k], paths, time, possible=time > earliest) for k, time in enumerate(survival_at)]
    histogram = _Histogram(tally, unit_time, max_time, horizon(problem, survival_at) if wanders else math.inf)
    plain = INFINITE if wanders else mean_time(tally, unit_time)
    caution = plain.caution or (None if wanders or ends_at_once(problem) else histogram.heavy_tail(problem))
    mfpt = plain = replace(plain, lower_bound=True if max_time else None, caution=caution)
    report = None
    if better := guided_time(tally, unit_time):
        caution = caution or better.caution  # the fit rests on the same few paths as the plain variance does
        mfpt = replace(better, lower_bound=plain.lower_bound, caution=caution)
        gain = (plain.stderr / mfpt.stderr) ** 2 if plain.stderr and mfpt.stderr else None
        report = GuideReport("grid", gain, 0.0, plain)

    warnings = [*problem.warnings] + [f"the standard error of the MFPT cannot be trusted: {caution}"] * bool(caution)
    if cut:
        warnings.append(f"{cut:,} of {paths:,} paths were cut off at time {max_time:g}, so the MFPT is a lower bound")
    named = {name: Outcome(ending(own), time_to(own)) for name, own in outcomes.by_name.items()}
    shares = [*splitting, wall, escaped, bulk, *patches, *survival]
    shares += [ending((k,)) for k in outcomes.trap_patches.values()]
    if rough := sum(bool(estimate.caution) for estimate in shares):
        warnings.append(
            f"{rough} of the probabilities rest on fewer than {FEW_HITS} hits; run more paths to trust them"
        )
    conditional = list(map(time_to, outcomes.of_bodies[1:]))
    heavy = [each.caution for each, hits in zip(conditional, splitting, strict=True) if not hits.caution]
    warnings += cautions.summary("conditional mean times", [] if caution else heavy)
    curve, density = histogram.curves()

    def resolved(entries: Sequence[Estimate], key: str = "time") -> tuple[Estimate, ...]:
        early = [earliest < (getattr(entry, key) or 0) < resolution for entry in entries]
        return tuple(
            replace(e, caution=cautions.TOO_EARLY) if is_early else e
            for e, is_early in zip(entries, early, strict=True)
        )

    warnings += cautions.summary(
        "survivals", [e.caution for e in resolved(survival) if e.caution == cautions.TOO_EARLY]
    )
    return {
        "mfpt": mfpt,
        "guide": report,
        "splitting": tuple(splitting),
        "wall": wall,
        "escaped": escaped,
        "bulk": bulk,
        "patches": tuple(patches),
        "outcomes": named,
        "survival": resolved(survival),
        "censored": share(cut, paths, possible=False) if max_time else None,
        "conditional_mfpt": tuple(conditional),
        "quantiles": resolved([histogram.quantile(p, escaped) for p in QUANTILES], "value"),
        "survival_curve": resolved(curve),
        "density": resolved(density),
        "warnings": tuple(warnings),
        "paths": paths,
        "steps": tally.steps,
    }


class _Histogram:
    """These are the times of the paths that were not cut off, in bins about 1% wide, up to a horizon at unit size."""

    def __init__(self, tally: TimeSums, unit_time: float, max_time: float | None, horizon: float) -> None:
        self.paths, self.unit_time, self.max_time, self.horizon = tally.paths, unit_time, max_time, horizon
        rows = np.array(sorted(tally.histogram.items()), np.int64).reshape(-1, 2)
        self.bins, self.counts = (rows if horizon == math.inf else rows[bin_edge(rows[:, 0] + 1) <= horizon]).T
        self.below = np.append(0, np.cumsum(self.counts))
        self.low, self.high = bin_edge(self.bins) * unit_time, bin_edge(self.bins + 1) * unit_time

    def _time(self, probability: float) -> float:
        rank = np.clip(probability * self.paths, 0, self.below[-1])
        k = max(int(np.searchsorted(self.below, rank)) - 1, 0)
        return float(self.low[k] + (self.high[k] - self.low[k]) * (rank - self.below[k]) / self.counts[k])

    def quantile(self, probability: float, escaped: Estimate) -> Estimate:
        """Return a quantile of the times. The standard error is that of the rank, read off the histogram."""
        spread = 2 * math.sqrt(probability * (1 - probability) / self.paths)
        if probability > 1 - (escaped.value or 0) + 4 * (escaped.stderr or 0):
            return replace(INFINITE, probability=probability)
        if self.horizon < math.inf and (probability + spread) * self.paths > self.below[-1]:
            advice = f"beyond {self.horizon * self.unit_time:.2g}; a later --survival-at extends the curve"
            return Estimate(None, None, probability=probability, caution=advice)
        if probability * self.paths > self.below[-1]:
            return Estimate(None, None, probability=probability, caution="beyond the time limit")
        beyond = min(probability, 1 - probability) * self.paths
        stderr = (self._time(probability + spread) - self._time(probability - spread)) / 4
        caution = f"only {beyond:.0f} paths beyond it" if beyond < FEW_HITS else None
        return Estimate(self._time(probability), stderr, probability=probability, caution=caution)

    def curves(self) -> tuple[tuple[Estimate, ...], tuple[Estimate, ...]]:
        """Return the survival at edges of bins, where it is an exact count, and the mean density between those
        edges."""
        if not len(self.bins):
            return (), ()
        first = self.bins[np.searchsorted(self.below[1:], self.below[-1] * 1e-3)]
        edges = np.unique(np.linspace(max(first, self.bins[-1] - 64 * 40), self.bins[-1] + 1, CURVE_POINTS).astype(int))
        times = (bin_edge(edges) * self.unit_time).tolist()
        ended = self.below[np.searchsorted(self.bins, edges)].tolist()
        curve = [share(self.paths - count, self.paths, time) for count, time in zip(ended, times, strict=True)]
        density = []
        for k in range(len(edges) - 1):
            part, width = share(ended[k + 1] - ended[k], self.paths), times[k + 1] - times[k]
            assert part.value is not None and part.stderr is not None
            density.append(
                Estimate(part.value / width, part.stderr / width, times[k] + width / 2, caution=part.caution)
            )
        return tuple(curve), tuple(density)

    def heavy_tail(self, problem: Problem) -> str | None:
        """Return why the variance is not to be trusted, if it is not."""
        if (
            not self.max_time
            and any(law.tail_index <= 2 for law in problem.laws)
            and min(tail_indices(problem).values(), default=0) < math.inf
        ):
            return "a threshold law has a heavy tail, with infinite variance"
        times, counts = self._middles, self.counts
        if self.max_time and (cut := self.paths - counts.sum()):
            times, counts = np.append(times, self.max_time / self.unit_time), np.append(counts, cut)
        return cautions.by_histogram(times, counts.astype(float))

    def tested(self, mean: Estimate, count: int) -> Estimate:
        """Return the mean time of so many of the paths, with a caution if its tail may be heavy."""
        if mean.caution or mean.value is None or mean.stderr is None:
            return mean
        if count == self.paths:
            return replace(mean, caution=cautions.by_histogram(self._middles, self.counts.astype(float)))
        moments = mean.value / self.unit_time, count * (mean.stderr / self.unit_time) ** 2
        return replace(mean, caution=cautions.by_longest(count, *moments, self._middles, self.counts))

    @property
    def _middles(self) -> np.ndarray:
        return (self.low + self.high) / 2 / self.unit_time
