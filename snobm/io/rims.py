"""This module recognises masks with an anti-aliased rim.

Read as labels, each grey of the rim would be a shape, and wall the mask in.
"""

from itertools import product

import numpy as np

_STRAY = 0.05  # the share of a rim's pixels that may be flat, or of another hue
_LOOKED_AT = 10**6  # pixels, to find the two flat values


def without_soft_rim(values: np.ndarray, colours: np.ndarray | None = None) -> np.ndarray | None:
    """Return an image of two values, with each pixel of the rim given to the nearer; or None if it has no such rim.

    A rim is thin, has several values that all lie between the two, and runs along them. The labels 1 to N are none.
    """
    is_flat, inner = np.zeros(values.shape, bool), (slice(1, -1),) * values.ndim
    is_flat[inner] = True
    for axis, beside in product(range(values.ndim), (slice(None, -2), slice(2, None))):
        is_flat[inner] &= values[inner] == values[(*inner[:axis], beside, *inner[axis + 1 :])]
    flats = values[is_flat]
    found, counts = np.unique(flats[:: 1 + len(flats) // _LOOKED_AT], return_counts=True)
    if len(found) < 2:
        return None
    low, high = np.sort(found[np.argsort(-counts)[:2]])
    rim = (values != low) & (values != high)
    if not rim.any() or is_flat[rim].mean() > _STRAY or len(greys := np.unique(values[rim])) < 2:
        return None
    if colours is None and high < 255 and np.array_equal(greys, np.arange(1, high)):
        return None
    shades = (values[..., None] if colours is None else colours).reshape(values.size, -1)
    first, last = (shades[(values == end).argmax()].astype(float) for end in (low, high))
    offsets, span = shades[rim.ravel()] - first, last - first
    heights = offsets @ span / (span @ span or 1)
    aside = np.linalg.norm(offsets - heights[:, None] * span, axis=1)
    blends = (heights > 0) & (heights < 1) & (aside <= 0.1 * np.linalg.norm(span))
    if blends.mean() < 1 - _STRAY or not _runs_along(rim, values == low, values == high):
        return None
    hard = values.copy()
    hard[rim] = np.where(heights >= 0.5, high, low)
    return hard


def _runs_along(rim: np.ndarray, *sides: np.ndarray) -> bool:
    """Return whether most of the rim is in parts that touch both sides."""
    from scipy import ndimage

    square = np.ones((3,) * rim.ndim, bool)
    parts = ndimage.label(rim, square)[0]
    touches = [np.isin(parts[rim], parts[rim & ndimage.binary_dilation(side, square)]) for side in sides]
    return bool(np.logical_and(*touches).mean() > 0.5)
