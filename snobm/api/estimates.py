"""This module gives a mean or a share of the paths from their sums, as it is or with the guide's help."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..analysis import cautions
from ..analysis.cautions import FEW_HITS
from ..analysis.regression import Controlled, coefficient
from ..geometry import possible_ends
from ..model import Problem
from ..tallies import WALL, Moments, TimeSums
from ..tallies.guide_sums import MOST_OUTCOMES, controlled
from ..tallies.moments import mean_and_stderr


@dataclass(frozen=True)
class Estimate:
    """This is a value and its standard error, or None for either if there are too few paths to tell.

    A point of a curve has its `time`, and a quantile its `probability`. `caution` says why not to trust it. `bias`
    is the size of the bias that the run aims to stay under. A mean that is `infinite` has no value.
    """

    value: float | None
    stderr: float | None
    time: float | None = None
    probability: float | None = None
    lower_bound: bool | None = None
    caution: str | None = None
    bias: float | None = None
    infinite: bool | None = None


INFINITE = Estimate(None, None, infinite=True)


@dataclass(frozen=True)
class GuideReport:
    """This says what a guide did. `gain` is the unguided variance over the guided, and `plain` the unguided MFPT."""

    kind: str
    gain: float | None
    seconds: float = field(compare=False)  # of its set-up
    plain: Estimate | None = None


@dataclass(frozen=True)
class Outcome:
    """This is the chance that a path ends on the traps and patches of one name, and the mean time of those that do."""

    probability: Estimate
    mfpt: Estimate


def mean_of(count: int, total: int, squares: int, unit: float) -> Estimate:
    """Return the mean of so many readings, from their exact sum and sum of squares."""
    mean, stderr = (None if math.isnan(each) else each * unit for each in mean_and_stderr(count, total, squares))
    return Estimate(mean, stderr, caution=cautions.few_paths(count))


def mean_time(tally: TimeSums, unit_time: float, outcomes: Sequence[int] | None = None) -> Estimate:
    """Return the mean time over all paths, or over those with some outcomes."""
    count, total, squares = (
        sums.total() if outcomes is None else sum(sums[WALL + outcome] for outcome in outcomes)
        for sums in (tally.count, tally.total, tally.squares)
    )
    return mean_of(count, total, squares, unit_time)


def share(hits: int, paths: int, time: float | None = None, possible: bool = True) -> Estimate:
    """Return a share of the paths, with the binomial standard error √(p(1 − p)/M)."""
    rarer = min(hits, paths - hits)
    caution = None
    if possible and rarer < FEW_HITS:
        caution = f"only {rarer} paths on one side" + (f", a share under {3 / paths:.1g} (95%)" if not rarer else "")
    return Estimate(hits / paths, math.sqrt(hits * (paths - hits) / paths**3), time, caution=caution)


def shares_to_guide(problem: Problem) -> tuple[list[int], list[tuple[int, ...]]]:
    """Return the outcomes that can happen, and the shares: each of those alone, and then each body and name.

    There are none unless between two and four outcomes can happen.
    """
    outcomes = np.flatnonzero(possible_ends(problem)).tolist()
    if not 1 < len(outcomes) <= MOST_OUTCOMES:
        return [], []
    groups = [*problem.outcomes.of_bodies, *problem.outcomes.by_name.values()]
    pooled = dict.fromkeys(tuple(outcome for outcome in outcomes if outcome in group) for group in groups)
    return outcomes, [(outcome,) for outcome in outcomes] + [own for own in pooled if 1 < len(own) < len(outcomes)]


def _guided(sample: Controlled, carriers: float, beta: float, unit: float = 1.0) -> Estimate:
    value, stderr = sample.estimate(beta)
    caution = sample.caution(beta) or (cautions.carried_by(carriers) if sample.paths >= FEW_HITS else None)
    return Estimate(max(value, 0.0) * unit, None if math.isnan(stderr) else stderr * unit, caution=caution)


def guided_time(tally: TimeSums, unit_time: float) -> Estimate | None:
    """Return the mean of T − βZ, or None if the paths were not guided."""
    found = controlled(tally, 0)
    return found and _guided(*found, coefficient([found[0]]), unit_time)


def guided_shares(problem: Problem, tally: TimeSums) -> dict[tuple[int, ...], Estimate]:
    """Return the guided estimate of each share that has one. With one β for all, those of the outcomes sum to 1."""
    outcomes, shares = shares_to_guide(problem) if tally.guide else ([], [])
    hits = [sum(tally.count[WALL + outcome] for outcome in members) for members in shares]
    samples = [sample for row, count in enumerate(hits, start=1) if (sample := controlled(tally, row, count))]
    if not samples:
        return {}
    shares = shares[: len(samples)]  # stored sums may lack those of names
    beta = coefficient([sample for sample, _ in samples[: len(outcomes)]])
    found = dict(zip(shares, (_guided(*sample, beta) for sample in samples), strict=True))
    values = {outcome: found[outcome,].value or 0.0 for outcome in outcomes}  # one that was negative is now 0
    return {
        members: replace(estimate, value=sum(values[outcome] for outcome in members) / sum(values.values()))
        for members, estimate in found.items()
    }


def guided_points(scores: Moments, guided: Moments) -> tuple[np.ndarray, np.ndarray, list[str | None]]:
    """Return each point's mean of S − βZ, its standard error and any caution, from the moments of S, Z and S − Z."""
    controls, residuals = guided[: len(scores.counts)], guided[len(scores.counts) :]
    means, stderrs = zip(*(each.estimates() for each in (scores, controls, residuals)), strict=True)
    variances = np.nan_to_num(np.square(stderrs) * (scores.counts - 1))
    samples = list(map(Controlled, *(column.tolist() for column in (scores.counts, *means[:2], *variances))))
    betas = [coefficient([sample]) for sample in samples]
    values, errors = np.array(list(map(Controlled.estimate, samples, betas))).T
    rows = zip(samples, betas, scores.cautions(), residuals.cautions(), strict=True)
    return values, errors, [plain or sample.caution(beta) or own for sample, beta, plain, own in rows]
