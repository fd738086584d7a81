"""This package turns the pieces of a label volume into closed meshes, which share their triangles where they touch."""

import numpy as np

from ...errors import InputError, logger
from ...indexing import grouped
from ...intersections import cut, overlap
from ...spatial import Triangles
from ..limits import MAX_TRIANGLES
from .fairing import reaches, smoothing_shifts, with_volumes
from .nets import OUTSIDE, Net, surface_net

_STRAY = 0.1  # of a voxel, by which one collapse of an edge may move the surface
_MOST_ROUNDS = 12
_THIN_SHEET, _THIN_NECK = 2.9, 5.5  # voxels
_PROBES = 200
_FLAT = 1e-7  # of a voxel


def traced_volume(
    pieces: np.ndarray, sides: np.ndarray, periodic: np.ndarray, smooth: bool
) -> tuple[list[Triangles], np.ndarray]:
    """Return the mesh of each piece in units of voxels, and its thickness if that is too little, or else 0.

    The axes of `pieces` are x, y and z, and the background is 0. `sides` are those of a voxel.
    """
    from scipy import ndimage

    count = int(pieces.max())
    # Each void keeps its volume too, and so is a piece.
    pieces = np.where(pieces, pieces, ndimage.label(pieces.T == 0)[0].T + count) - 1
    net, links = surface_net(pieces, periodic)
    if smooth:
        sides, volumes = sides / np.prod(sides) ** (1 / 3), np.bincount(pieces.ravel("K"))
        net = _smoothed(net, smoothing_shifts(net, links, sides, reaches(net, volumes)), sides, volumes)
    elif 2 * len(net.faces) > MAX_TRIANGLES:
        raise InputError(f"its staircases have {2 * len(net.faces):,} triangles; the limit is {MAX_TRIANGLES:,}")
    surface, between = (net if smooth else net.triangulated()).opened()
    both = Triangles(surface.vertices, np.vstack([surface.indices, surface.turned().indices]))
    own = grouped(between.T.ravel() + 1, count + 1)[1 : count + 1]
    return list(map(both.part, own)), _thinness(surface, between, count)


def _smoothed(steps: Net, shifts: np.ndarray, sides: np.ndarray, volumes: np.ndarray) -> Net:
    """Return the net smoothed and decimated.

    In a thin part two sheets may come to cross. All is then done again, with that part left finer, and if need be
    nearer to the staircase, which never crosses itself.
    """
    from scipy.spatial import KDTree

    from .decimating import decimated

    faults, tree = np.zeros(len(steps.points), int), None
    for _ in range(_MOST_ROUNDS):
        logger.info("smoothing %d faces of voxels", len(steps.faces))
        net = steps._replace(points=steps.points + shifts * np.array([1, 1, 0.5, 0])[faults.clip(max=3), None])
        net = with_volumes(decimated(net.triangulated(), sides, np.where(faults, 0, _STRAY)), volumes)
        if len(net.faces) > MAX_TRIANGLES:
            raise InputError(f"its surfaces need {len(net.faces):,} triangles; the limit is {MAX_TRIANGLES:,}")
        if not len(corners := _crossing(net.opened()[0])):
            return net
        logger.info("%d triangles cross", len(corners))
        tree = tree or KDTree(steps.points)
        middles, radii = corners.mean(axis=1), np.ptp(corners, axis=1).max(axis=1) / 2 + 1.5
        faults[np.unique(np.concatenate(tree.query_ball_point(middles, radii, np.inf)).astype(int))] += 1
    raise InputError("its surfaces cannot be smoothed without crossing; give `smooth: false`")


def _crossing(surface: Triangles) -> np.ndarray:
    """Return the corners of the triangles that cut others, or lie on them."""
    pairs = surface.crossing_pairs()
    return surface.corners[np.unique(pairs[cut(surface, pairs, _FLAT) | overlap(surface, pairs, _FLAT)])]


def _thinness(surface: Triangles, between: np.ndarray, count: int) -> np.ndarray:
    """Return the usual thickness of each piece's thin parts, if those have a tenth of its area, and else 0.

    The thickness is the chord along the inward normal. A neck is also narrow across that, and needs more voxels than a
    sheet does.
    """

    def chords(points: np.ndarray, ways: np.ndarray) -> np.ndarray:
        lengths, met = surface.first_met(points + 1e-6 * np.array([1, 2, 3]), ways)
        return np.where(between[met].min(axis=1) > OUTSIDE, lengths, np.inf)

    triangle, side = np.nonzero((between < count) & (between.min(axis=1, keepdims=True) > OUTSIDE))
    # Some of the triangles say enough of a piece that has many.
    own = between[triangle, side]
    chosen = np.arange(len(own)) * 0.6180339887 % 1 * np.bincount(own)[own] < _PROBES
    triangle, side = triangle[chosen], side[chosen]
    points, ways = surface.centroids[triangle], surface.normals[triangle] * (2 * side[:, None] - 1)
    lengths = chords(points + 1e-3 * ways, ways)
    is_thin, unsure = lengths < _THIN_SHEET, np.flatnonzero((lengths >= _THIN_SHEET) & (lengths < _THIN_NECK))
    middles = (points + ways * lengths.clip(max=_THIN_NECK)[:, None] / 2)[unsure]
    for across in np.linalg.svd(ways[unsure, None])[2].transpose(1, 0, 2)[1:]:
        is_thin[unsure] |= chords(middles, across) + chords(middles, -across) < 1.4 * _THIN_NECK
    whole, thin, volume = (
        np.bincount(between[triangle, side], surface.areas[triangle] * weights, count)
        for weights in (1, is_thin, np.where(is_thin, lengths, 0))
    )
    return np.where(thin > 0.1 * whole, volume / (thin + 1e-30), 0)
