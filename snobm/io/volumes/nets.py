"""A surface net (Gibson, 1998; Frisken, 2022) has a square between each two voxels of different pieces.

One net serves all the pieces, so neighbours share their border exactly. The edge of the volume has squares too, and so
has all of a periodic seam.
"""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...spatial import Triangles
from ..limits import MAX_VOXEL_FACES

OUTSIDE = -1  # the piece beyond the edge of the volume
SHEET, LINE, CORNER = range(3)  # a vertex lies within one sheet, on a line at which sheets meet, or where lines do
BITS = np.array([[code & 1, code >> 1 & 1, code >> 2] for code in range(8)])
_AROUND = ((0, 0), (1, 0), (1, 1), (0, 1))


class Net(NamedTuple):
    """These are vertices, in voxels along x, y and z, and the faces between them.

    A face's corner is 8 times its vertex, plus the bit of each axis along which it lies one period further on.
    """

    points: np.ndarray
    faces: np.ndarray
    pieces: np.ndarray  # behind each face, and in front of it
    seams: np.ndarray  # of each face, the bit of the axis across whose seam it lies, or 0
    size: np.ndarray
    pins: np.ndarray  # of each vertex, the bits of the axes along which it is at the lower edge, and then the upper
    ranks: np.ndarray

    @property
    def is_free(self) -> np.ndarray:
        """Return whether each vertex may move along each axis."""
        return (BITS == 0)[(self.pins | self.pins >> 3) & 7]

    def at(self, corners: np.ndarray) -> np.ndarray:
        """Return where these corners are."""
        points = self.points[corners >> 3]
        return points + (BITS * self.size)[corners & 7] if (corners & 7).any() else points

    def triangulated(self) -> "Net":
        """Return it with each square cut along its shorter diagonal."""
        first, second = (self.at(self.faces[:, k]) - self.at(self.faces[:, k + 2]) for k in (0, 1))
        turns = np.einsum("qi,qi->q", first - second, first + second) > 1e-9
        faces = np.where(turns[:, None], np.roll(self.faces, 1, axis=1), self.faces)[:, [0, 1, 2, 0, 2, 3]]
        return self._replace(faces=faces.reshape(-1, 3), pieces=self.pieces.repeat(2, 0), seams=self.seams.repeat(2))

    def opened(self) -> tuple[Triangles, np.ndarray]:
        """Return its triangles, with those of a seam at both ends of the volume; and their pieces."""
        on = np.flatnonzero(self.seams)
        pieces = np.vstack([self.pieces, self.pieces[on]])
        pieces[on, 0] = pieces[len(self.faces) :, 1] = OUTSIDE
        used, indices = np.unique(np.vstack([self.faces, self.faces[on] | self.seams[on, None]]), return_inverse=True)
        return Triangles(self.at(used), indices.reshape(-1, 3)), pieces


class Links(NamedTuple):
    """These are the sides of a net's squares. Each runs from a vertex to the next one along an axis."""

    first: np.ndarray
    second: np.ndarray
    axis: np.ndarray
    is_line: np.ndarray


def surface_net(pieces: np.ndarray, periodic: np.ndarray) -> tuple[Net, Links]:
    """Return the net of an array of pieces whose axes are x, y and z."""
    size = np.array(pieces.shape)
    squares = [_squares(pieces, axis, periodic) for axis in range(3)]
    faces, sides, seams = map(np.concatenate, zip(*squares, strict=True))
    is_used = np.zeros(np.prod(size + 1), bool)
    is_used[faces >> 3] = True
    faces = (np.cumsum(is_used, dtype=np.int32) - 1)[faces >> 3] * 8 + (faces & 7).astype(np.int32)
    wholes = np.column_stack(np.unravel_index(np.flatnonzero(is_used), size + 1))
    pins = ((wholes == 0) @ [1, 2, 4] + (wholes == size) @ [8, 16, 32]).astype(np.uint8)
    axes, is_real = np.repeat(np.arange(3), [len(own[0]) for own in squares]), sides[:, 0] != sides[:, 1]
    links = _links(faces, axes, pins, np.zeros(3, bool))
    lines = np.bincount(np.r_[links.first[links.is_line], links.second[links.is_line]], minlength=len(wholes))
    ranks = np.select([lines == 0, lines == 2], [SHEET, LINE], CORNER).astype(np.uint8)
    # Where a piece only goes on across a seam, the seam's squares have no say in the smoothing.
    links = _links(faces[is_real], axes[is_real], pins, periodic) if periodic.any() else links
    # A sheet's squares all face the piece with the higher number.
    turns = (sides[:, 0] > sides[:, 1]) & (seams == 0)
    faces[turns], sides[turns] = faces[turns, ::-1], sides[turns, ::-1]
    return Net(wholes.astype(float), faces, sides, seams, size, pins, ranks), links


def _squares(pieces: np.ndarray, axis: int, periodic: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the squares that face along one axis, with their pieces and their seams."""
    axes, size = [axis, (axis + 1) % 3, (axis + 2) % 3], np.array(pieces.shape)
    own = pieces.transpose(axes)
    beyond = np.full_like(own[:1], OUTSIDE)
    own = np.concatenate([own[-1:], own] if periodic[axis] else [beyond, own, beyond])
    differs = own[:-1] != own[1:]
    differs[0] = True
    if np.count_nonzero(differs) > MAX_VOXEL_FACES / 3:
        raise InputError(
            f"its surfaces are larger than the limit, {MAX_VOXEL_FACES // 3:,} voxel faces along each axis"
        )
    places, strides = np.nonzero(differs), np.array([(size[1] + 1) * (size[2] + 1), size[2] + 1, 1])
    corners = np.zeros((len(places[0]), 4), np.int64)
    for k, steps in enumerate(_AROUND):
        for along, place, step in zip(axes, places, (0, *steps), strict=True):
            wraps = periodic[along] & (place + step == size[along])
            corners[:, k] += np.where(wraps, 1 << along, (place + step) * (8 * strides[along]))
    seams = ((places[0] == 0) * (int(periodic[axis]) << axis)).astype(np.int32)
    return corners, np.column_stack([own[:-1][places], own[1:][places]]), seams


def _links(faces: np.ndarray, axes: np.ndarray, pins: np.ndarray, periodic: np.ndarray) -> Links:
    """A side is on a line unless just two squares meet there. So are the edges between two of the volume's ends."""
    pins = pins & np.uint8(63 - periodic @ [1, 2, 4])
    keys = (faces[:, [0, 3, 0, 1]] >> 3) * 3 + ((axes[:, None] + [1, 1, 2, 2]) % 3).astype(np.int32)
    counts, ends = np.bincount(keys.ravel()), np.empty(3 * len(pins), np.int32)
    ends[keys] = faces[:, [1, 2, 3, 2]] >> 3
    used = np.flatnonzero(counts)
    first, axis = np.divmod(used.astype(np.int32), 3)
    return Links(first, ends[used], axis, (counts[used] != 2) | (np.bitwise_count(pins[first] & pins[ends[used]]) > 1))
