"""This module gives the outlines of the pieces of a label image.

Points are complex numbers x + iy, at whole numbers on pixels' corners.

A *crack* is the side between two pixels of different pieces. Both take their outlines from the same cracks, so they
share their border exactly.
"""

from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from ..indexing import components
from .limits import MAX_VERTICES
from .smoothing import smoothed

_SPECK = 10  # pixels, under which a piece keeps its corners: smoothing would shrink it
_NECK = 1e-3  # how far a corner draws back, where a piece touches itself
_MOST_CRACKS = 4 * MAX_VERTICES
_WAYS = np.array([1, 1j, -1, -1j])
_LEFT = np.array([[1, 1], [1, 0], [0, 0], [0, 1]])  # the padded pixel on the left of each way out of a corner


def pieces_of(labels: np.ndarray, periodic: Iterable[bool] = ()) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the pixels' pieces, from 1, in the order of labels and then of first pixels.

    Also each one's label and area. A piece goes on across the ends of each axis that is `periodic`.
    """
    from skimage.measure import label

    pieces, count = label(labels, connectivity=1, return_num=True)  # numbered by first pixels
    own = np.zeros(count + 1, labels.dtype)
    own[pieces] = labels
    ends = [pieces.take([0, -1], axis).swapaxes(0, axis).reshape(2, -1) for axis in np.flatnonzero(list(periodic))]
    first, last = np.hstack([np.empty((2, 0), int), *ends])
    joined = components(count + 1, *(end[own[first] == own[last]] for end in (first, last)))
    own = own[np.unique(joined, return_index=True)[1]]
    order = np.argsort(own, kind="stable")
    pieces = np.argsort(order).astype(np.int32)[joined][pieces]
    return pieces, own[order][1:], np.bincount(pieces.ravel(), minlength=1)[1:]


def traced(pieces: np.ndarray, smooth: bool) -> list[list[np.ndarray]]:
    """Return for each piece its outline and then its holes, as rows of x and y."""
    cracks = _Cracks(pieces)
    if smooth:
        middles, kept = cracks.smoothed()
        points = np.column_stack([cracks.corner, middles[cracks.number]])
        kept = np.column_stack([cracks.is_fixed, kept[cracks.number]])
    else:
        points, kept = cracks.corner[:, None], (cracks.is_junction | cracks.turns)[:, None]
    ring, order = _in_cycles(cracks.following)
    points, ring = points[order][kept[order]], np.repeat(ring[order], kept[order].sum(axis=1))
    firsts = np.flatnonzero(np.diff(ring, prepend=-1))
    owners = cracks.left[ring[firsts]]
    found: list[list[np.ndarray]] = [[] for _ in range(pieces.max() + 1)]
    # A piece's first crack is the top of its first pixel, so its outline comes before its holes.
    for owner, vertices in zip(owners.tolist(), np.split(points.view(float).reshape(-1, 2), firsts[1:]), strict=True):
        if owner > 0:
            found[owner].append(vertices)
    return found[1:]


class _Cracks:
    """This has each crack twice, once in each direction, with a piece on its left. Beyond the image lies piece −1."""

    def __init__(self, pieces: np.ndarray) -> None:
        self.padded = padded = np.pad(pieces, 1, constant_values=-1)
        height, width = np.add(pieces.shape, 1)
        around = [padded[row : row + height, column : column + width] for row, column in _LEFT]
        leaves = np.stack([around[way] != around[way - 1] for way in range(4)], axis=-1)
        if np.count_nonzero(leaves) > 2 * _MOST_CRACKS:
            raise InputError(f"its outlines are longer than the limit, {_MOST_CRACKS:,} pixels")
        self.keys = np.flatnonzero(leaves)
        self.row, self.column, self.way = np.unravel_index(self.keys, leaves.shape)
        self.left, self.right = self._beside(0), self._beside(-1)
        step = np.array([1, width, -1, -width])[self.way]
        self.twin = np.searchsorted(self.keys, (self.keys // 4 + step) * 4 + (self.way + 2) % 4)
        self.is_first = np.arange(len(self.keys)) < self.twin
        self.number = (np.cumsum(self.is_first) - 1)[np.minimum(np.arange(len(self.keys)), self.twin)]

        # Where a piece touches itself across a corner it passes through, and so the other two keep apart.
        back, far = self._beside(1), self._beside(2)
        crossroads = leaves[self.row, self.column].sum(axis=1)
        passes = (crossroads == 4) & (self.left == far) & (self.left > 0)
        parted = (crossroads == 4) & (self.right == back) & (self.right > 0)
        # The way by which each one's predecessor would leave this corner, were it turned round.
        turn = np.where(passes, 3, np.where(back != self.left, 1, np.where(far != self.left, 2, 3)))
        self.preceding = self.twin[np.searchsorted(self.keys, self.keys // 4 * 4 + (self.way + turn) % 4)]
        self.following = np.argsort(self.preceding)
        self.turns, self.is_junction = turn != 2, (crossroads > 2) & ~passes & ~parted
        aside = _WAYS[self.way] * (passes * (1 - 1j) + parted * (1 + 1j))
        self.corner = self.column + 1j * self.row + _NECK * aside
        self.is_speck = np.append(np.bincount(pieces.ravel()) < _SPECK, False)
        self.is_speck[0] = False
        at_edge = np.minimum(self.left, self.right) < 0
        self.is_rigid = at_edge | self.is_speck[self.left] | self.is_speck[self.right]
        self.is_fixed = self.is_junction | (self.is_rigid & self.turns)

    def _beside(self, turn: int) -> np.ndarray:
        """Return the piece on the left of the way that is so many quarter turns from each one's."""
        row, column = _LEFT[(self.way + turn) % 4].T
        return self.padded[self.row + row, self.column + column]

    def smoothed(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a point for each crack, and whether it is needed."""
        own = np.flatnonzero(self.is_first)
        count, way, both = len(own), _WAYS[self.way[own]], np.column_stack([own, self.twin[own]])
        # The cracks' middles are followed by the fixed corners at their two ends.
        points = np.concatenate([self.column[own] + 1j * self.row[own] + way / 2, self.corner[both].ravel()])
        ends = count + np.arange(2 * count).reshape(-1, 2)
        neighbours = np.where(self.is_fixed[both], ends, self.number[self.preceding[both]])
        rigid = self.is_rigid[own]
        middles, kept = smoothed(points, neighbours, 1j * way * ~rigid, np.logical_or(*self._is_crowded()[both].T))
        return middles, kept & ~rigid

    def _is_crowded(self) -> np.ndarray:
        """Return whether the pixel on each one's left has a crack on its far side too, or borders on two pieces."""
        row, column = (_LEFT[self.way] + np.column_stack([self.row, self.column])).T
        shape = np.array(self.padded.shape) - 1
        beyond = _WAYS[self.way] * np.array([[1j], [1], [-1]])
        far, *sides = self.padded[
            (row + beyond.imag.astype(int)).clip(0, shape[0]), (column + beyond.real.astype(int)).clip(0, shape[1])
        ]
        return (far != self.left) | np.any([(side != self.left) & (side != self.right) for side in sides], axis=0)


def _in_cycles(following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return for each element of a permutation the lowest of its cycle, and an order that runs through each from
    there."""
    every = np.arange(len(following))
    cycle = components(len(every), every, following)
    first = np.unique(cycle, return_index=True)[1][cycle]
    ahead = np.where(following == first, every, following)
    to_last = (ahead != every).astype(np.int64)
    while (ahead != (further := ahead[ahead])).any():  # each round doubles the reach
        to_last, ahead = to_last + to_last[ahead], further
    return first, np.lexsort([-to_last, first])
