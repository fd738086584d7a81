"""A field at some sites is the mean score of the paths that start there."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.cautions import summary
from ...backends.device import Block
from ...errors import InputError
from ...geometry import Arrangement, arrange, closure, ways_out
from ...model import Problem, variables_of
from ...tallies import Moments, PointSums, Times
from ...tallies.feynman_kac import FeynmanKac
from ...tallies.guide import Guided
from ...transport import CENSORED, Measurement, Options, Scene, Staged, Stopped, make_scene
from ..estimates import GuideReport, guided_points, share
from ..estimator import Settings
from ..guiding import Guidable
from .closed import settling_time
from .data import regions_with_data
from .posing import Instants, Sites, posed, with_a_mean
from .result import Field, make_field

if TYPE_CHECKING:
    from ...reference.grid import Loads

_LARGEST = 1e18  # of a score, so that its square is a float32
_UNMET = "no path met the data, so the value may be anything that so few paths can miss"
_NARROW = "the data have a peak so narrow that paths may have missed it"


class AtSites(Guidable):
    """This estimates what `field` reports, by walks backwards. Its sums go by time, and then by start.

    One walk serves all the times, unless the data change with time. The problem's start is uniform in its domain.
    Without data, any method will do.
    """

    _stops: np.ndarray | None = None

    def __init__(
        self, problem: Problem, sites: Sites, times: Instants, options: Options, arrangement: Arrangement | None = None
    ) -> None:
        self.survival = bool(times) and not problem.data
        if not (problem.data or self.survival or options.max_time):
            sites = with_a_mean(problem, sites)
        if not sites.size:
            raise InputError("grid: none of its points is in the domain; take a finer one")
        self.problem, self.sites, self.times, self.horizon = problem, sites, times, times[-1] if times else None
        self.arrangement, self.size, self.parts = posed(problem, arrangement or arrange(problem), sites, times, options)
        changes = any("t" in variables_of(tree) for key, tree in problem.data.items() if not key.endswith("initial"))
        self.walks, self.stages = (len(times), 1) if changes and times else (1, len(times) or 1)
        self.start = sites.start(problem, bool(problem.data))
        self.remedies = ("fewer points",) * (sites.size > 1) + ("--method fem",) * (problem.dimension == 2)

    @property
    def turn(self) -> int:  # type: ignore[override]
        """Return how many starts and deadlines the paths take in turn."""
        return self.start.turn * self.walks

    def _started(self) -> Arrangement:
        return replace(self.arrangement, start=self.start)

    def _deadlines(self, settings: Settings) -> np.ndarray:
        """Return the time at which each path of a turn stops, at unit size."""
        if self._stops is None:
            ends = np.array(self.times[-self.walks :] or [math.inf]) / self.arrangement.unit_time
            settled = np.zeros(self.turn)
            for part in self.parts:
                settled = np.maximum(settled, self.sites.lie_in(part) * settling_time(self.problem, part, settings))
            self._stops = np.where(settled, settled, np.repeat(ends, self.start.turn))
        return self._stops

    def equations(self, settings: Settings) -> "tuple[Arrangement, Loads] | None":
        """Return the equation of a steady field. A slow decay gives it a solution where nothing absorbs."""
        if self.times:
            return None
        from ...reference.grid import field_loads, outcome_loads

        if not self.size:
            decay = self.arrangement.reset.rate + self.arrangement.unit_time / (settings.options.max_time or math.inf)
            return self._started(), outcome_loads((), decay)
        return self._started(), field_loads(self.size.unit, 0.01 / self._deadlines(settings).min())

    def _scores(self) -> Measurement:
        """Return what is measured of each path where there are data, but for when it stops."""
        assert self.size
        return FeynmanKac(self.arrangement, self.size.unit, bool(self.times), self.stages)

    def scene(self, settings: Settings) -> Scene:
        """Return the scene. Where there are no data, a path's score is its time, or whether that is beyond another."""
        options, deadlines = settings.options, self._deadlines(settings)
        times = np.array(self.times) / self.arrangement.unit_time
        if not self.size:
            measurement: Measurement = Times(times[times > 0].min(initial=np.inf))
            options = options.model_copy(update={"max_time": max(self.times[-1], 1e-100)}) if self.times else options
        elif self.stages > 1:
            measurement = Staged(self._scores(), times)
        else:
            measurement = Stopped(self._scores(), deadlines) if deadlines.min() < math.inf else self._scores()
        if self.guide:
            measurement = Guided(measurement, self.guide.tables, None if self.size else ())
        return make_scene(self._started(), options, measurement)

    def reduce(self, block: Block) -> PointSums:
        """Return each start's sums over a block: of the score S, and with a guide also of Z and of S − Z."""
        return PointSums.of(self._rows(block), block.first, self.turn)

    def _rows(self, block: Block) -> np.ndarray:
        scores = block.readings().T
        if self.survival:
            earlier = np.array(self.times[:-1])[:, None] / self.arrangement.unit_time
            return np.vstack([scores > earlier, block.ends() == CENSORED]).astype(np.float32)
        if not (abs(scores[: self.stages]) <= _LARGEST).all():
            raise InputError("where a path went, a formula is not finite or is vastly larger than elsewhere")
        return np.vstack([scores, scores[0] - scores[1]]) if self.guide else scores

    def moments(self, sums: PointSums) -> Moments:
        """Return the moments of each start at each time."""
        return sums.moments()

    def answer(self, moments: Moments, **run: Any) -> Field:
        """Return the field at each site, with its standard error and any caution."""
        values, stderrs, cautions, guide = self._estimates(moments)
        found = make_field(self.problem, self.sites, self.times, values, stderrs, None, cautions, guide=guide, **run)
        return replace(found, warnings=(*found.warnings, *summary("values", cautions)))

    def _estimates(self, moments: Moments) -> tuple[np.ndarray, np.ndarray, list[str | None], GuideReport | None]:
        count, size, guide = self.sites.size * (len(self.times) or 1), self.size, None
        units: Any = 1.0 if self.survival else self.arrangement.unit_time
        units = np.resize(size.unit * self.sites.weights(), count) if size else units
        moments, guided = moments[:count], moments[count:]
        means, stderrs = moments.estimates()
        better, errors, own_cautions = guided_points(moments, guided) if len(guided.counts) else (means, stderrs, None)
        cautions = self._cautions(moments, means, stderrs, own_cautions or moments.cautions())
        is_met = np.array([caution != _UNMET for caution in cautions])
        if own_cautions:
            gains = (stderrs[errors > 0] / errors[errors > 0]) ** 2
            guide = GuideReport("grid", float(np.median(gains)) if len(gains) else None, self.guide_seconds)
            means, stderrs = np.where(is_met, better, means), np.where(is_met, errors, stderrs)
        # Where no path met the data, one that did would have moved the mean by about this much.
        stderrs = np.where(~is_met & (stderrs == 0), (size.peak or np.nan if size else 0) / moments.counts, stderrs)
        return means * units, stderrs * units, cautions, guide

    def _cautions(
        self, moments: Moments, means: np.ndarray, stderrs: np.ndarray, found: list[str | None]
    ) -> list[str | None]:
        def lead_to(regions: Any) -> np.ndarray:
            return np.resize(self.sites.lie_in(closure(self.arrangement, regions, backwards=True)), len(means))

        if self.survival:
            can_end = lead_to(region for region, _ in ways_out(self.arrangement)).tolist()
            rows = zip(means, moments.counts.tolist(), can_end, strict=True)
            found = [share(round(mean * count), count, possible=possible).caution for mean, count, possible in rows]
        elif size := self.size:
            is_fed = lead_to(regions_with_data(self.arrangement, bool(self.times)))
            is_nil, narrow = (means == 0) | (stderrs == 0) & size.is_narrow, _NARROW if size.is_narrow else None
            found = [
                _UNMET if fed and nil else caution or (narrow if fed else None)
                for caution, fed, nil in zip(found, is_fed, is_nil, strict=True)
            ]
        at_first = self.sites.size * (self.times[:1] == (0,))
        return [None] * at_first + found[at_first:]
