"""This module cuts triangles at the planes of a box. Neighbours get the same new vertex, bit for bit."""

from itertools import product

import numpy as np


def clipped(corners: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of the parts of some triangles that lie in a box, and the triangle that each comes from."""
    sources = np.arange(len(corners))
    for end, axis in product(range(2), range(3)):
        heights = (corners[..., axis] - bounds[end, axis]) * (1 - 2 * end)
        is_whole = (heights[:, 0] >= 0) & (heights[:, 1] >= 0) & (heights[:, 2] >= 0)
        if is_whole.all():
            continue
        cut = np.flatnonzero(~is_whole)
        cut = cut[heights[cut].max(axis=1) > 0]
        parts, owners = _above(corners[cut], heights[cut], axis, bounds[end, axis])
        corners, sources = np.concatenate([corners[is_whole], parts]), np.r_[sources[is_whole], sources[cut[owners]]]
    return corners, sources


def _above(corners: np.ndarray, heights: np.ndarray, axis: int, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the triangles over a plane, for triangles that it cuts; and whose each is."""
    is_over = heights > 0
    is_tip = is_over.sum(axis=1) == 1
    # Each is turned so that its first corner is the one that is alone on its side.
    order = ((is_over == is_tip[:, None]).argmax(axis=1)[:, None] + np.arange(3)) % 3
    a, b, c = np.take_along_axis(corners, order[..., None], axis=1).transpose(1, 0, 2)

    def meeting(other: np.ndarray) -> np.ndarray:
        over, under = np.where(is_tip[:, None], [a, other], [other, a])
        found = under + (over - under) * ((level - under[:, axis]) / (over - under)[:, axis])[:, None]
        found[:, axis] = level
        return found

    on_ab, on_ac, rest = meeting(b), meeting(c), np.flatnonzero(~is_tip)
    first = np.where(is_tip[:, None, None], np.stack([a, on_ab, on_ac], axis=1), np.stack([on_ab, b, c], axis=1))
    return np.concatenate([first, np.stack([on_ab, c, on_ac], axis=1)[rest]]), np.r_[np.arange(len(a)), rest]
