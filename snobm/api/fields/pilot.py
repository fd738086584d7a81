"""A pilot run finds where paths from many places are at a set time."""

from dataclasses import replace

import numpy as np

from ...backends.device import Block
from ...geometry import Arrangement
from ...geometry.arrangement import Places, Start
from ...tallies.positions import EndTally
from ...transport.tally import Measurement, Stopped
from ..estimator import Estimator


def starting_at(arrangement: Arrangement, places: Places) -> Arrangement:
    """Return the arrangement in which paths start from these places in turn."""
    return replace(arrangement, start=Start(dict.fromkeys(np.unique(places.regions).tolist(), 1.0), places=places))


class Pilot(Estimator):
    """Its sums are a list of arrays, with a row for each path's end. The time and the places are at unit size."""

    def __init__(self, arrangement: Arrangement, places: Places, time: float) -> None:
        self.arrangement, self.turn = starting_at(arrangement, places), len(places.points)
        self.measurement = Stopped(Measurement(EndTally, readings=arrangement.dimension), np.array([time]))

    def reduce(self, block: Block) -> list[np.ndarray]:
        """Return the ends of a block's paths."""
        return [block.readings().astype(float)]
