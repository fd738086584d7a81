"""A rule says when a claim holds at some points, and how likely one run at each is to show that it does."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..analysis import chance

REPRODUCED, NOT_REPRODUCED, UNDECIDED = "reproduced", "not reproduced", "undecided"
PLACES = ("radius", "epsilon", "permeability", "rate")  # the columns that tell a study's problems apart


class Rule(ABC):
    """A rule judges the points of `paper.points`."""

    @abstractmethod
    def slack(self, points: pd.DataFrame) -> pd.Series:
        """Return how far each point is from failing, which is negative if it does."""

    @abstractmethod
    def chance(self, points: pd.DataFrame) -> float:
        """Return the chance that one run at each point, with the published M, shows what is claimed."""

    def verdict(self, points: pd.DataFrame) -> str:
        """Return whether it holds at every point. It is undecided within a point's margin, or if one is unknown."""
        slack = self.slack(points)
        if points.empty or slack.isna().any():
            return UNDECIDED
        if (slack < -points.margin).any():
            return NOT_REPRODUCED
        return REPRODUCED if (slack > points.margin).all() else UNDECIDED


@dataclass(frozen=True)
class Bounded(Rule):
    """The root mean square error √(bias² + σ²/M) lies within these bounds."""

    upper: float
    lower: float = -np.inf

    def slack(self, points: pd.DataFrame) -> pd.Series:
        """Return the distance to the nearer bound."""
        rms = (points.error**2 + points.noise**2) ** 0.5
        return (self.upper - rms).clip(upper=rms - self.lower)

    def chance(self, points: pd.DataFrame) -> float:
        """Return the chance that the size of each run's error is within the bounds.

        The shares of one run are not independent.
        """
        if not ((points.quantity == "splitting").any() and points.noise.all()):
            sides = (
                chance.within(sign * points.error, points.noise, max(self.lower, 0), self.upper) for sign in (1, -1)
            )
            return float(np.prod(sum(sides)))
        odds = 1.0
        for _, run in points.groupby([key for key in PLACES if key in points]):
            bounds = (run.asymptotic.to_numpy() / (1 + sign * self.upper) for sign in (1, -1))
            odds *= chance.shares_within(run.solved.to_numpy(), run.paths.iloc[0], *bounds)
        return odds


class Steady(Rule):
    """The error is still falling at the largest M, since the bias is under σ/√M."""

    def slack(self, points: pd.DataFrame) -> pd.Series:
        """Return the noise less the size of the bias."""
        return points.noise - points.error.abs()

    def chance(self, points: pd.DataFrame) -> float:
        """Return the chance that a run ends with an error under σ/√M."""
        return float(chance.within(points.error, points.noise, -points.noise, points.noise).prod())


class Larger(Rule):
    """One bias is larger in size than another. Its points are those of `points.difference`."""

    def slack(self, points: pd.DataFrame) -> pd.Series:
        """Return the difference of the sizes."""
        return points.error

    def chance(self, points: pd.DataFrame) -> float:
        """Return the chance that the first run's error is the larger."""
        first, second, noise = points[["first_error", "second_error", "noise"]].to_numpy().T
        return float(chance.larger(first, second, noise / np.sqrt(2)).prod())
