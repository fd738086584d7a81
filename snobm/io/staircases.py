"""This module recognises outlines that follow the sides of pixels.

They are painted and traced again, which smooths them as an image is.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from .feature import Feature, polygon, region_of
from .limits import MAX_PIXELS
from .tracing import pieces_of, traced


def follows_pixels(geometry: dict[str, Any]) -> bool:
    """Return whether a shape is a polygon whose sides all lie along the lines between pixels."""
    rings = [np.array(ring) for ring in (geometry.get("vertices", ()), *geometry.get("holes", ()))]
    return all(len(ring) > 3 and not (ring % 1).any() and not np.diff(ring, axis=0).all(axis=1).any() for ring in rings)


def with_smoothed(features: list[Feature], chosen: list[int]) -> list[Feature]:
    """Return the features, with those at the `chosen` places smoothed.

    They are traced together, so that neighbours share their border. One that would cover another waits for the next
    round. Where they reach x = 0 or y = 0, that is the image's edge.
    """
    found: dict[int, list[Feature]] = {k: [] for k in chosen}
    areas, waiting = {k: region_of(features[k].geometry) for k in chosen}, chosen
    while waiting:
        bounds = shapely.bounds([areas[k] for k in waiting]).astype(int)
        origin = (low := bounds[:, :2].min(axis=0)) - (low != 0)
        if np.prod(size := bounds[:, 2:].max(axis=0) + 1 - origin) > MAX_PIXELS:
            raise InputError(f"its outlines span more than the limit, {MAX_PIXELS:,} pixels; give `smooth: false`")
        labels, later = np.zeros(size[::-1], np.int32), list[int]()
        for k, (left, top, right, bottom) in zip(waiting, bounds - np.tile(origin, 2), strict=True):
            y, x = np.ogrid[top:bottom, left:right]
            within = shapely.contains_xy(areas[k], x + origin[0] + 0.5, y + origin[1] + 0.5)
            window = labels[top:bottom, left:right]
            if window[within].any() or features[k].plane != features[waiting[0]].plane:
                later.append(k)
            else:
                window[within] = k + 1
        pieces, own, _ = pieces_of(labels)
        for label, rings in zip(own.tolist(), traced(pieces, True), strict=True):
            found[label - 1].append(replace(features[label - 1], geometry=polygon([ring + origin for ring in rings])))
        waiting = later
    return [part for k, feature in enumerate(features) for part in found.get(k, [feature])]
