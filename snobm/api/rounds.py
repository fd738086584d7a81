"""A run that is to reach a relative error goes in rounds. Each is sized from the sums so far, and never by a clock."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from ..analysis.cautions import by_histogram
from ..model import Count, Positive
from ..tallies import TimeSums, bin_edge
from ..transport import DEFAULT_TOLERANCE
from .estimates import Estimate, guided_time, mean_time
from .estimator import Request
from .guiding import USUAL_WORTH, Mode

USUAL_PATHS, MOST_PATHS = 1_000_000, 10**14
_MOST_GROWTH = 30  # of a run in one round, since few paths tell its variance only roughly
_SPARE = 1.02  # so that the last round seldom falls just short


class RequestWithError(Request):
    """These are the flags of a command that can walk until it has a relative error."""

    paths: Annotated[Count, Field(le=MOST_PATHS)]
    rel_error: Annotated[Positive, Field(ge=1e-6, lt=1)] | None = None
    guide: Mode | None = None

    @model_validator(mode="before")
    @classmethod
    def _usual_paths(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"paths": MOST_PATHS if "rel_error" in given else USUAL_PATHS} | given

    def shortfall(self, is_short: bool) -> list[str]:
        """Return a warning if the run has stopped at its most paths."""
        return [f"stopped at {self.paths:,} paths, short of the relative error {self.rel_error:g}"] if is_short else []


def tolerance_for(rel_error: float | None) -> float | None:
    """Return the layer method's tolerance for this relative error, or None for its default."""
    return rel_error and min(DEFAULT_TOLERANCE, rel_error)


def worth_of(rel_error: float | None, most_paths: int) -> float:
    """Return about how many unguided paths a run stands for, which sizes its guide."""
    return min(rel_error**-2, 1000 * most_paths) if rel_error else USUAL_WORTH


def first_round(is_guided: bool) -> int:
    """Return how many paths are walked to learn the variance."""
    return 1000 if is_guided else 10_000


def next_round(needed: float, done: int, most: int) -> tuple[int, int]:
    """Return how many paths a run should have after its next round, and how many it is expected to end with."""
    expected = math.ceil(min(most, _SPARE * needed)) if needed > done else done
    return min(expected, _MOST_GROWTH * done), expected


def paths_needed(tally: TimeSums, rel_error: float) -> float:
    """Return how many paths would give the MFPT this relative standard error.

    A guided run also goes on until enough paths carry its variance, but no longer than an unguided one would.
    """

    def needed(mean: Estimate) -> float:
        if mean.stderr is None:
            return math.inf
        return tally.paths * (mean.stderr / mean.value / rel_error) ** 2 if mean.value else 0

    plain = needed(mean_time(tally, 1.0))
    if not (guided := guided_time(tally, 1.0)):
        return plain
    bins, counts = np.array(list(tally.histogram.items()), np.int64).reshape(-1, 2).T
    is_doubtful = guided.caution or (len(bins) and by_histogram(bin_edge(bins), counts.astype(float)))
    return max(needed(guided), min(2 * tally.paths, plain) if is_doubtful else 0)
