"""A steady field needs care in a part where nothing absorbs.

There is one only if as much leaves as enters. It is then the limit of the field that starts from 0, which keeps ∫u = 0.
So paths stop at a time t* by which the part's slowest mode, exp(−λ₁t), has decayed to the tolerance.
"""

import math
from dataclasses import replace

import numpy as np

from ...backends.device import Block
from ...errors import InputError, logger
from ...geometry import Arrangement, Places, Start, arrange, closure, locate, ways_out, within
from ...model import Problem
from ...spatial import Triangles
from ...tallies.positions import EndTally
from ...transport import Measurement, Stopped
from ..estimator import Estimator, Sampler, Settings
from .data import in_regions, on_faces

_SAMPLES, _PILOT_PATHS = 2**21, 12_000
_OWN_BINS = 12  # regions that are watched apart from the place that they are in
_DECAYED = 0.4


def closed_parts(arrangement: Arrangement, regions: set[int]) -> list[set[int]]:
    """Return the connected parts in which nothing absorbs, and that hold some of these regions."""
    left, parts = regions - closure(arrangement, (region for region, _ in ways_out(arrangement)), backwards=True), []
    while left:
        parts.append(closure(arrangement, [min(left)]))
        left -= parts[-1]
    return parts


def _totals(problem: Problem, arrangement: Arrangement, part: set[int], count: int) -> np.ndarray:
    """Return ∫f + ∮q, and ∫|f| + ∮|q|, in the problem's own units."""
    length, dimension, totals = arrangement.unit_length, arrangement.dimension, np.zeros(2)
    terms = [(datum, length**dimension) for datum in in_regions(problem, arrangement, part, "source", 0.0, count)]
    for _, side, datum in on_faces(problem, arrangement, part, "flux", 0.0, count // 8):
        terms.append((datum, side.data.share * length ** (dimension - 1)))
    for datum, unit in terms:
        datum.require_finite()
        totals += np.array([datum.values, abs(datum.values)]) @ datum.where.weights * unit
    return totals


def _require_connected(arrangement: Arrangement, part: set[int]) -> None:
    """The bodies of one mesh are one region, but each would need a balance of its own."""
    for face in arrangement.faces:
        if isinstance(face.surface, Triangles) and face.gap and not (face.patches or arrangement.period):
            volumes = face.surface.part_volumes
            for side, parts in zip(face.sides, [len(volumes[volumes > 0]), 1 + len(volumes[volumes < 0])], strict=True):
                if side.region in part and not side.permeance and parts > 1:
                    raise InputError(
                        f"nothing absorbs in {arrangement.regions[side.region].name}, and a mesh cuts it into {parts} "
                        "parts, each with a steady field of its own; give each body a file, or give --time"
                    )


def balanced(problem: Problem, arrangement: Arrangement, part: set[int], tolerance: float) -> Arrangement:
    """Return the arrangement with what is left of ∫f + ∮q taken from f."""
    _require_connected(arrangement, part)
    logger.info("summing the sources and fluxes")
    (net, gross), (rough, _) = (_totals(problem, arrangement, part, count) for count in (_SAMPLES, _SAMPLES // 4))
    if abs(net) > tolerance * gross + min(abs(net - rough), 10 * tolerance * gross):
        raise InputError(
            f"there is no steady field: nothing absorbs in {arrangement.regions[min(part)].name}, and its sources and "
            f"fluxes add up to {net:.4g}, not 0 (that is {abs(net) / gross:.2%} of their size, {gross:.4g}). "
            "Balance them, let something absorb, or give --time"
        )
    if abs(net) <= 1e-9 * gross:
        return arrangement
    volume = sum(
        each.weights.sum()
        for each in within(problem, arrangement, dict.fromkeys(part, 1 + 2**16 // len(part))).values()
    )
    excess, regions = float(net / volume / arrangement.unit_length**arrangement.dimension), list(arrangement.regions)
    for k in part:
        regions[k] = replace(regions[k], excess=excess)
    return replace(arrangement, regions=regions)


class _Pilot(Estimator):
    """Its sums are a list of arrays, with a row for where each path is at a set time. All of that is at unit size."""

    def __init__(self, arrangement: Arrangement, places: Places, time: float) -> None:
        self.arrangement, self.turn = replace(arrangement, start=Start.at(places)), len(places.points)
        self.measurement = Stopped(Measurement(EndTally, readings=arrangement.dimension), np.array([time]))

    def reduce(self, block: Block) -> list[np.ndarray]:
        """Return the ends of a block's paths."""
        return [block.readings().astype(float)]


def settling_time(problem: Problem, part: set[int], settings: Settings) -> float:
    """Return the time t* in which a part settles, at unit size.

    Rough walks suffice, and a fixed seed makes it a property of the problem.
    λ₁ is found by Ulam's method: the part is cut into bins, and the chances of going from one to another in a time t
    have the second eigenvalue exp(−λ₁t), or a little less.
    """
    arrangement, tolerance = arrange(problem.without_data()), settings.options.tolerance
    rough = settings._replace(options=settings.options.model_copy(update={"tolerance": 3e-3}), seed=0)
    logger.info("finding how long %s takes to settle", arrangement.regions[min(part)].name)
    regions, outflow = arrangement.regions, dict.fromkeys(part, 0.0)
    for side in arrangement.sides:
        if side.region in part:
            outflow[side.region] = max(outflow[side.region], side.permeance)
    sizes = {k: float(np.ptp(regions[k].bounds, axis=0).max()) for k in part}
    crossing_time = {k: sizes[k] ** 2 / regions[k].diffusivity + sizes[k] / (outflow[k] or math.inf) for k in part}
    watched = sorted(part, key=lambda k: (k != min(part), -crossing_time[k], k))[:_OWN_BINS]
    counts = [_PILOT_PATHS // 2 // (len(watched) if k else 1) for k in range(len(watched))]
    samples = [_some(problem, arrangement, k, count) for k, count in zip(watched, counts, strict=True)]
    points, own = np.concatenate(samples), np.repeat(watched, list(map(len, samples)))

    def bins(places: np.ndarray, holders: np.ndarray) -> np.ndarray:
        """Each region that is watched is cut in four along its length and in two across. Others count as the first."""
        found = np.zeros(len(places), int)
        for number, (k, sample) in enumerate(zip(watched, samples, strict=True)):
            if len(sample) > 8:
                axes, chosen = np.linalg.svd(sample - sample.mean(axis=0), False)[2], (holders == k) | (number == 0)
                along, across = (
                    np.digitize(places[chosen] @ axis, np.quantile(sample @ axis, np.arange(1, cuts) / cuts))
                    for axis, cuts in zip(axes, (8, 3) if number == 0 else (2, 1), strict=False)
                )
                found[chosen] = number * 24 + along * 3 + across
        return found

    first = bins(points, own)
    lag = 0.03 * max(sizes[k] ** 2 / regions[k].diffusivity for k in watched)
    while True:
        (pilot := Sampler(_Pilot(arrangement, Places(points, own), lag), rough)).walk(0, 1)
        places = np.concatenate(pilot.sums)
        holders = locate(problem, arrangement, arrangement.unscaled(places))
        moves = np.zeros((24 * len(watched),) * 2)
        np.add.at(moves, (first[holders >= 0], bins(places, holders)[holders >= 0]), 1)
        second = np.sort(abs(np.linalg.eigvals(moves / np.maximum(moves.sum(axis=1, keepdims=True), 1))))[-2]
        if second < _DECAYED:
            return 1.1 * lag * math.log(tolerance) / math.log(max(second, 0.1))
        lag *= np.clip(math.log(0.25) / math.log(min(second, 0.999)), 1.3, 16)


def _some(problem: Problem, arrangement: Arrangement, region: int, count: int) -> np.ndarray:
    tried = 2 * count
    while len(points := within(problem, arrangement, {region: tried})[region].points) < count and tried < _SAMPLES:
        tried *= 4
    return points[:count]
