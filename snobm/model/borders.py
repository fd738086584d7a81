"""This module deals with labels that the edge of their image cuts.

Tracing ends at the edge, so what lies across it is put together here.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from ..io.feature import Feature, polygons_of, region_of
from .meshes.filling import EMBRACED

_SLACK = 1e-7  # of a length or an area


def _edges_met(region: Any, frame: np.ndarray) -> np.ndarray:
    """Return whether a polygon reaches the lower and then the upper edge of its image, along x and y."""
    return abs(np.reshape(region.bounds, (2, 2)) - [[0, 0], frame]) <= _SLACK * frame


def joined_across_seams(features: list[Feature], periods: np.ndarray) -> list[Feature]:
    """Return the features, with the pieces of a label that meet across a periodic seam made into one.

    It takes the place of the first piece, and sticks out of the cell. `periods` are 0 along an axis that has none.
    """
    if (frame := features[0].frame) is None or not (seams := abs(periods - frame) <= _SLACK * frame).any():
        return features
    regions, at_seams = [region_of(feature.geometry) for feature in features], defaultdict[Any, list[int]](list)
    for k, region in enumerate(regions):
        at_seams[features[k].ids] += [k] * bool((_edges_met(region, frame) & seams).any())
    steps = [way * step for step in np.diag(frame)[seams] for way in (-1, 1)]
    found: dict[int, list[Feature]] = {}
    for waiting in at_seams.values():
        while waiting:
            placed = [(first := waiting.pop(0), np.zeros(2))]
            for k, offset in placed:  # it grows as neighbours are found
                for step in steps:
                    own = translate(regions[k], *-step)
                    met = shapely.length(shapely.intersection(own, [regions[other] for other in waiting])) > 0
                    placed += [(other, offset + step) for other, meets in zip(waiting, met, strict=True) if meets]
                    waiting = [other for other, meets in zip(waiting, met, strict=True) if not meets]
            if len(placed) > 1:
                parts = [translate(regions[k], *offset) for k, offset in placed]
                whole = shapely.union_all(parts, grid_size=2.0 ** np.floor(np.log2(frame.max() * 1e-13)))
                found |= {k: [] for k, _ in placed}
                found[first] = [replace(features[first], geometry=part) for part in polygons_of(whole)]
    return [part for k, feature in enumerate(features) for part in found.get(k, [feature])]


def with_filled_pockets(
    shapes: Sequence[dict[str, Any]], can_hold: Sequence[bool], frame: np.ndarray, periods: np.ndarray
) -> dict[int, dict[str, Any]]:
    """Return the new geometry of each polygon of one image that holds others against the image's edge.

    A pocket lies between one polygon and the edge. It is what the edge has left of a hole, and like a hole it becomes
    part of the polygon if others fill it. A straight border that cuts off a corner of the image makes no pocket.
    """
    regions = np.array([region_of(shape) for shape in shapes], object)
    cut = [k for k, region in enumerate(regions) if can_hold[k] and _edges_met(region, frame).any()]
    if not cut or not shapely.is_valid(regions).all():
        return {}
    shells = shapely.polygons(shapely.get_exterior_ring(regions))
    tree, image, found = shapely.STRtree(shapely.point_on_surface(regions)), shapely.box(0, 0, *frame), {}

    def is_filled(pocket: Any, owner: int) -> bool:
        edges = _edges_met(pocket, frame)
        if edges.all(axis=0).any() or not (edges & (periods == 0)).any():
            return False
        if pocket.intersection(regions[owner].convex_hull).area < EMBRACED * pocket.area:
            return False
        within = shapely.union_all(shells[tree.query(pocket, "contains")])
        return bool(pocket.symmetric_difference(within).area <= _SLACK * pocket.area)

    for k in cut:
        if pockets := [
            part for part in shapely.get_parts(image.difference(shells[k])) if part.area and is_filled(part, k)
        ]:
            (found[k],) = polygons_of(shapely.union_all([regions[k], *pockets]))
    return found
