"""A spot of initial data is walked forwards, since walks backwards would seldom meet it.

The data are split as u₀ = c·w + r. The background c·w is at equilibrium, and c is the median of u₀/w. Paths start with
the density |r|. Where r is a formula, they are drawn from points that are as dense as |r| can be large.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...errors import logger
from ...geometry import Arrangement, Places, Start, locate
from ...model import Problem, Tree, sample
from ...model.intervals import bounds
from .data import in_regions
from .zones import Zones

_CELLS = 2**17  # each has two points
_NEGLIGIBLE = 1e-7  # of ∫|r|


class Spots(NamedTuple):
    """These are the positive and the negative part of r, where there is one."""

    background: float  # c
    starts: list[Start]
    masses: np.ndarray  # the integral of each part, at unit size
    errors: np.ndarray  # and its standard error, which comes from the points


def find_spots(problem: Problem, zones: Zones) -> Spots | None:
    """Return the spots, unless r is spread more widely than the zones are: over the volume (∫|r|)²/∫r²."""
    arrangement, regions = zones.arrangement, zones.arrangement.regions
    weights, formulas = np.array([region.weight for region in regions]), defaultdict[Tree, list[int]](list)
    for k in arrangement.start.weights:
        formulas[regions[k].initial].append(k)
    constant = np.array([k for tree, own in formulas.items() if isinstance(tree, float) for k in own], int)
    levels, shared = np.array([regions[k].initial for k in constant], float), arrangement.owners[constant]
    volumes = zones.volumes[shared] / np.bincount(shared)[shared] if len(constant) else levels
    ratios, sizes = [levels / weights[constant]], [volumes]
    for datum in in_regions(problem, arrangement, set(arrangement.start.weights) - set(constant), "initial", 0.0):
        datum.require_finite()
        ratios.append(datum.values / weights[datum.region])
        sizes.append(datum.where.weights)
    background = float(np.quantile(np.concatenate(ratios), 0.5, weights=np.concatenate(sizes), method="inverted_cdf"))
    varying: dict[Tree, list[int]] = {tree: own for tree, own in formulas.items() if not isinstance(tree, float)}
    points, holders, values, shares = _points(problem, arrangement, varying, background * weights)
    every, values, shares = np.append(holders, constant), np.append(values, levels), np.append(shares, volumes)
    if abs(background) * (shares @ weights[every]) < 0.1 * (shares @ abs(values)):  # it would only cost a walk
        background = 0.0
    rest = (values - background * weights[every]) * (shares > 0)
    scaled, total = rest / (abs(rest).max() or 1), shares @ abs(rest)
    if not total or (shares @ abs(scaled)) ** 2 > 1.01 * (zones.holds @ zones.volumes).max() * (shares @ scaled**2):
        return None
    starts, masses, errors = [], [], []
    for sign in [sign for sign in (1, -1) if shares @ np.maximum(sign * rest, 0) > _NEGLIGIBLE * total]:
        part = np.maximum(sign * rest, 0)
        at_points, densities = (part * shares)[: len(points)], part[len(points) :]
        drawn = Places(points[at_points > 0], holders[at_points > 0], at_points[at_points > 0])
        starts.append(Start({int(k): each for k, each in zip(constant, densities, strict=True) if each}, places=drawn))
        masses.append(sign * (shares @ part))
        errors.append(np.linalg.norm(at_points[::2] - at_points[1::2]))
    return Spots(background, starts, np.array(masses), np.array(errors))


def _points(
    problem: Problem, arrangement: Arrangement, formulas: dict[Tree, list[int]], background: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return two random points of each cell, with their regions, u₀ there, and the volumes that they stand for."""
    found = [(np.empty((0, arrangement.dimension)), np.empty(0, int), np.empty(0), np.empty(0))]
    for tree, regions in formulas.items():
        logger.info("finding where the initial data lie")
        boxes, holders = _cells(arrangement, tree, np.array(regions), background, _CELLS // len(formulas))
        (low, high), holders = np.repeat(boxes, 2, axis=0).transpose(1, 0, 2), np.repeat(holders, 2)
        at = arrangement.unscaled(points := low + (high - low) * np.random.default_rng(0).random(low.shape))
        values = sample(tree, dict(zip("xyz", at.T, strict=False)) | {"t": 0.0})
        counts = np.isfinite(values) & (locate(problem, arrangement, at) == holders)
        found.append((points, holders, np.where(counts, values, 0), (high - low).prod(axis=1) / 2 * counts))
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def _cells(
    arrangement: Arrangement, tree: Tree, regions: np.ndarray, background: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return about so many boxes that cover some regions, and the region of each.

    Those that may hold the most of ∫|r| are halved first.
    """

    def heights(boxes: np.ndarray, holders: np.ndarray) -> np.ndarray:
        ends = dict(zip("xyz", map(tuple, arrangement.unscaled(boxes).transpose(2, 1, 0)), strict=False))
        low, high = bounds(tree, ends | {"t": (0.0, 0.0)})
        return np.maximum(high - background[holders], background[holders] - low)

    boxes = np.array([arrangement.in_cell(arrangement.regions[k].bounds) for k in regions])
    most = heights(boxes, regions)
    while len(boxes) < count:
        sides, is_known = boxes[:, 1] - boxes[:, 0], most < np.inf
        worth = sides.prod(axis=1) * np.where(is_known, most, most[is_known].max(initial=0) or 1)
        chosen = np.flatnonzero(worth >= worth.max() / 2)
        halves, axis = np.array([boxes[chosen]] * 2), sides[chosen].argmax(axis=1)
        halves[0, range(len(chosen)), 1, axis] = halves[1, range(len(chosen)), 0, axis] = boxes[chosen, :, axis].mean(
            axis=1
        )
        halves, holders = np.concatenate(halves), np.tile(regions[chosen], 2)
        parts = zip((boxes, regions, most), (halves, holders, heights(halves, holders)), strict=True)
        boxes, regions, most = (np.concatenate([np.delete(old, chosen, axis=0), new]) for old, new in parts)
    return boxes, regions
