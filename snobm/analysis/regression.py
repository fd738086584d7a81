"""A control variate Z has mean zero, so S − βZ has the mean of a score S for any β (Lavenberg and Welch, 1981)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .cautions import FEW_HITS

_FAR = 5  # standard errors


class Controlled(NamedTuple):
    """These are the means and the variances of a sample of scores S, each with its control variate Z."""

    paths: int
    score: float
    control: float
    score_variance: float  # all three are sums of squares over the number of paths
    control_variance: float
    residual_variance: float  # of S − Z, which is kept apart since it is far smaller than the others

    @property
    def _covariance(self) -> float:
        """Return the covariance of S − Z and Z."""
        return (self.score_variance - self.residual_variance - self.control_variance) / 2

    def estimate(self, beta: float) -> tuple[float, float]:
        """Return the mean of S − βZ and its standard error, or NaN for that if there is one path.

        The error allows for a β that was fitted to the same sample.
        """
        rest, is_fitted = 1 - beta, self.paths >= FEW_HITS
        variance = self.residual_variance + rest * (2 * self._covariance + rest * self.control_variance)
        if is_fitted and self.control_variance:
            variance *= 1 + self.control**2 / self.control_variance
        degrees = self.paths - 1 - is_fitted
        return self.score - beta * self.control, math.sqrt(max(variance, 0) / degrees) if degrees > 0 else math.nan

    def caution(self, beta: float) -> str | None:
        """Say so if the mean of Z is far from zero, and the estimate depends on that.

        Then the sample lacks rare paths that the guide knows of.
        """
        is_far = self.control**2 * self.paths > _FAR**2 * self.control_variance
        if is_far and abs((1 - beta) * self.control) > _FAR * self.estimate(beta)[1] > 0:
            return "the guide expects a rare route that too few paths have taken"
        return None


def coefficient(samples: Sequence[Controlled]) -> float:
    """Return the one β that leaves these samples the least variance in all, or 1 if they are too small to fit it."""
    if samples[0].paths < FEW_HITS:
        return 1.0
    variance = sum(sample.control_variance for sample in samples)
    return 1 + sum(sample._covariance for sample in samples) / variance if variance else 0.0
