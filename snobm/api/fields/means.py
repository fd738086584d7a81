"""The mean of a field over a zone has a part that is walked forwards, if its initial data have spots.

A walk forwards serves every zone and time at once: it adds its spot's mass to whichever zone it is in.
"""

from dataclasses import replace

import numpy as np

from ...backends.device import Block
from ...geometry import Start, closure, ways_out
from ...model import Problem
from ...tallies import Moments
from ...tallies.region import Regions
from ...transport import Measurement, Options
from ..estimates import GuideReport, share
from .data import regions_with_data
from .posing import Instants, Sites
from .spots import Spots, find_spots
from .walks import AtSites
from .zones import Zones


def estimator_for(problem: Problem, sites: Sites, times: Instants, options: Options) -> AtSites:
    """Return the estimator of a field at these sites and times."""
    if times and problem.data and isinstance(sites, Zones) and (spots := find_spots(problem, sites)):
        return WithSpots(problem, sites, times, options, spots)
    return AtSites(problem, sites, times, options)


class WithSpots(AtSites):
    """Its starts are the zones, if anything is left for the walks backwards, and then the spots.

    After the sums of the scores come those of being in each zone.
    """

    sites: Zones

    def __init__(self, problem: Problem, zones: Zones, times: Instants, options: Options, spots: Spots) -> None:
        regions = [replace(region, initial=spots.background * region.weight) for region in zones.arrangement.regions]
        super().__init__(problem, zones, times, options, arrangement := replace(zones.arrangement, regions=regions))
        is_fed = bool(regions_with_data(arrangement, False) or (spots.background and ways_out(arrangement)))
        self.spots, self.backwards = spots, zones.size * is_fed
        self.start = Start.in_turn([*self.start.parts[: self.backwards], *spots.starts])

    def _scores(self) -> Measurement:
        return Regions(super()._scores(), self.stages)

    def _rows(self, block: Block) -> np.ndarray:
        scores, bodies = np.split(super()._rows(block), 2)
        holds = np.pad(self.sites.holds, [(0, 0), (1, 0)]).astype(np.float32)
        return np.vstack([scores, *holds[:, bodies.astype(np.intp)]])

    def _estimates(self, moments: Moments) -> tuple[np.ndarray, np.ndarray, list[str | None], GuideReport | None]:
        zones, spots, count = self.sites, self.spots, len(self.times) * self.sites.size
        places = np.arange(len(moments.counts)).reshape(1 + zones.size, len(self.times), self.start.turn)
        values, stderrs = np.resize(spots.background * zones.weights(), count), np.zeros(count)
        cautions: list[str | None] = [None] * count
        if self.backwards:
            values, stderrs, cautions, _ = super()._estimates(moments[places[0, :, : self.backwards].ravel()])
        forwards = moments[places[1:, :, self.backwards :].transpose(1, 0, 2).ravel()]
        chances, errors = (own.reshape(count, -1) for own in forwards.estimates())
        volumes, paths = np.resize(zones.holds @ zones.volumes, count), int(forwards.counts[0])
        errors = np.linalg.norm(np.hypot(errors * spots.masses, chances * spots.errors), axis=1)
        largest = abs(spots.masses).argmax()
        is_reached = zones.lie_in(closure(self.arrangement, spots.starts[largest].regions))
        for k, chance in enumerate(chances[:, largest]):
            is_rare = chance < 0.5 and is_reached[k % zones.size] and self.times[k // zones.size] > 0
            cautions[k] = cautions[k] or share(round(chance * paths), paths, possible=is_rare).caution
        return values + chances @ spots.masses / volumes, np.hypot(stderrs, errors / volumes), cautions, None
