"""This module turns each triangle outwards. The order of vertices in the file is not trusted."""

import numpy as np

from ...indexing import components
from ...spatial import Triangles
from .closing import Edges

_RAYS = 15  # for each sheet


def oriented(surface: Triangles, loose: np.ndarray) -> Triangles:
    """Return the surface with each sheet facing outwards.

    A sheet is what hangs together over edges that have two triangles, but for edges between two `loose` vertices.
    """
    indices, count = surface.indices, len(surface)
    pairs = Edges.of(indices).pairs
    pairs = pairs[~np.isin([indices, np.roll(indices, -1, axis=1)], loose).all(axis=0).ravel()[pairs[:, 0]]]
    first, second = (pairs // 3).T
    # Node t is triangle t as it is, and t + count is it turned over. Neighbours run along their edge in opposite ways.
    clash = np.equal(*indices.ravel()[pairs].T) * count
    part = components(2 * count, np.r_[first, first + count], np.r_[second + clash, second + count - clash])
    own, turned = part.reshape(2, -1)
    surface = surface.turned(turned < own)
    sheet = np.unique(np.minimum(own, turned), return_inverse=True)[1]
    return surface.turned(_faces_inwards(surface, sheet)[sheet])


def _faces_inwards(surface: Triangles, sheet: np.ndarray) -> np.ndarray:
    """A ray that leaves a triangle outwards meets an even number of others, so a body within a body is a cavity.
    Where bodies overlap the rays of a closed sheet disagree, and the sign of its volume decides."""
    by_volume = np.bincount(sheet, surface.cones) < 0
    if len(by_volume) == 1:
        return by_volume
    order, area, random = np.argsort(sheet, kind="stable"), np.bincount(sheet, surface.areas), np.random.default_rng(0)
    shares = random.random((len(area) * _RAYS, 3))
    steps = (np.arange(_RAYS) + 0.5) / _RAYS
    shares[:, 0] = ((np.cumsum(area) - area)[:, None] + np.outer(area, steps)).ravel() / (area.sum() or 1)
    points, chosen = Triangles(surface.vertices, surface.indices[order]).points_at(shares)
    chosen = order[chosen]
    ways = surface.normals[chosen] + 0.3 * random.uniform(-1, 1, points.shape)
    lift = 1e-7 * np.ptp(surface.bounds, axis=0).max()
    odd = np.reshape([len(met) % 2 for met in surface.all_met(points + lift * ways, ways)], (-1, _RAYS)).mean(axis=1)
    is_closed = np.linalg.norm([np.bincount(sheet, part) for part in surface.vector_areas.T], axis=0) < 1e-9 * area
    return np.where(is_closed & (odd > 0) & (odd < 1), by_volume, odd > 0.5)
