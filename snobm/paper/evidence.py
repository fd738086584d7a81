"""This module says how far the points of each claim must be walked for the walks to show its verdict.

The solved means set each run's precision beforehand. No run is stopped for what it has found, which would bias it.
"""

from collections.abc import Iterator, Mapping

import pandas as pd

from ..studies.cases import Goal
from .claims import Trial, trials
from .points import DECISIVE
from .rules import NOT_REPRODUCED

FROM_ZERO = 5  # standard errors, by which a walked bias is to stand clear of zero
_SPARE = 3  # more of them, so that chance leaves about one run in a thousand short


def wanted_goals(tables: Mapping[str, pd.DataFrame], most: float) -> dict[tuple[str, int], Goal]:
    """Return a goal for each case whose walk is not precise enough, by its study and its number.

    A goal is at least the precision of the published M, or of `most` unguided paths if that is less.
    """
    goals: dict[tuple[str, int], Goal] = {}
    for trial in trials(tables):
        for point, stderr in _wanted_errors(trial):
            # The curves against M are unguided, and at most scales far shorter than the paper's.
            if point.walked_stderr <= stderr and pd.isna(point.caution) and point.panel != "paths":
                continue
            paths = float(f"{max(point.paths * (point.noise / stderr) ** 2, min(point.full_paths, most)):.2g}")
            for key in [(trial.claim.study, int(point[each])) for each in ("case", "second_case") if each in point]:
                before = goals.get(key, Goal(unguided_paths=paths))
                only = {*before.only, point.trap if isinstance(point.trap, str) else "mfpt"}
                goals[key] = Goal(unguided_paths=max(before.unguided, paths), only=tuple(sorted(only)))
    return goals


def _wanted_errors(trial: Trial) -> Iterator[tuple[pd.Series, float]]:
    """Yield points with the standard errors that they need.

    The layer method's walks must decide the claim at every point. One of the paper's methods must show its bias at the
    decisive point, and if the claim fails there, that it does.
    """
    if trial.method == "series" or (point := trial.decisive) is None:
        return
    clear = (trial.claim.rule.slack(trial.points).abs() / (DECISIVE + _SPARE)).clip(lower=1e-12)
    if trial.method == "layer":
        yield from ((each, clear[label]) for label, each in trial.points.iterrows())
        return
    stderr = max(abs(point.error) / (FROM_ZERO + _SPARE), 1e-12)
    fails = trial.claim.rule.verdict(trial.points) == NOT_REPRODUCED
    yield point, min(stderr, clear[point.name]) if fails else stderr
