"""A staircase is 27% longer than the curve that it stands for, and would let that much too much through.

The middles of its steps are smoothed by a Gaussian of 1.5 points, and the shrinkage is added back. Each stops short of
the pixels' centres, and near another curve it moves only across its step, so no curves cross. Points are complex.
"""

import numpy as np

_PASSES, _WEIGHT = 5, 0.225  # of each neighbour: the variance is 5 × 2 × 0.225 = 1.5²
_FARTHEST = 0.45
_STRAY, _ROUNDS = 0.15, 12  # in pixels, from a dropped point to the side that replaces it


def smoothed(
    points: np.ndarray, neighbours: np.ndarray, across: np.ndarray, crowded: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the smoothed points.

    The first points have two `neighbours` each, and the rest are fixed. Returns the first, and which are needed.
    """
    count = len(neighbours)

    def blurred(values: np.ndarray) -> np.ndarray:
        values = values.copy()
        for _ in range(_PASSES):
            values[:count] += _WEIGHT * (values[neighbours].sum(axis=1) - 2 * values[:count])
        return values

    once = blurred(points)
    shift = (once + blurred(points - once) - points)[:count]
    points = points.copy()
    shift *= across.conj()
    points[:count] += across * (
        shift.real.clip(-_FARTHEST, _FARTHEST) + 1j * shift.imag.clip(-_FARTHEST, _FARTHEST) * ~crowded
    )
    return _thinned(points, neighbours.copy(), (across != 0) & ~crowded)


def _thinned(points: np.ndarray, neighbours: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop the points that say less than the pixels know. Their neighbours step out, so that the area is kept."""
    count = len(neighbours)
    kept, free = np.ones(count, bool), np.pad(free, (0, len(points) - count))
    luck = np.arange(count) * 0.6180339887 % 1  # it breaks ties
    for _ in range(_ROUNDS):
        own = np.flatnonzero(kept & free[:count])
        a, c = neighbours[own].T
        chord = points[c] - points[a]
        stray = ((points[own] - points[a]) * chord.conj()).imag / np.maximum(abs(chord), 1e-9)
        order = np.full(len(points), np.inf)
        order[own] = np.where(abs(stray) < _STRAY, abs(chord) * (1 + 0.3 * luck[own]), np.inf)
        goes = (order[own] < order[a]) & (order[own] < order[c])
        own, a, c, chord, stray = (part[goes] for part in (own, a, c, chord, stray))
        kept[own] = False
        for end, other in [(a, c), (c, a)]:
            linked = end < count
            neighbours[end[linked], (neighbours[end[linked], 1] == own[linked]).astype(int)] = other[linked]
        spans = [free[end] * abs(np.diff(points[neighbours[end % count]])[:, 0]) for end in (a, c)]
        step = 1j * chord * stray / np.maximum(spans[0] + spans[1], abs(chord))
        for end in (a, c):
            np.add.at(points, end, step * free[end])
    return points[:count], kept
