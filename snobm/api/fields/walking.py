"""Paths from many points in turn."""

from dataclasses import replace

import numpy as np

from ...backends.device import Block, Paths
from ...errors import InputError
from ...geometry import Arrangement
from ...geometry.arrangement import Places, Start
from ...tallies.moments import Moments
from ...transport.spec import CENSORED
from ..estimator import Sampler, Settings
from .sums import PointSums

_LARGEST = 1e18  # of a score, so that its square is a float32


class Walks(Sampler):
    """Without a scoring in the arrangement, a path's score is its time, or for `survival` whether it was cut off."""

    def __init__(self, arrangement: Arrangement, places: Places, setting: Settings, survival: bool = False) -> None:
        start = Start(dict.fromkeys(np.unique(places.regions).tolist(), 1.0), places=places)
        super().__init__(replace(arrangement, start=start), setting, len(places.points), Block.paths)
        self.survival, self.sums, self._ends = survival, PointSums(self.turn), list[np.ndarray]()

    def added(self, ended: Paths) -> PointSums:
        scores = (ended.ends == CENSORED).astype(np.float32) if self.survival else ended.times
        if not (abs(scores) <= _LARGEST).all():
            raise InputError("where a path went, a formula is not finite or is vastly larger than elsewhere")
        self._ends += [ended.origins] * self.device.keeps_origins
        return self.sums.plus(scores)

    @property
    def moments(self) -> Moments:
        return self.sums.moments()

    def ends(self) -> np.ndarray:
        """Where one path from each point ends. It needs a scoring."""
        self.device.keeps_origins = True
        self.walk(0, 1)
        return np.concatenate(self._ends).astype(float)
