"""Faces are integrated by the midpoint rule, on pieces that are smaller than the cells around them."""

from typing import NamedTuple

import numpy as np

from ...geometry import Arrangement, Cuboid, Rectangle, Sphere, traced
from ...geometry.surfaces import Surface
from ...spatial import Triangles
from .cells import Cells, corners

_OF_CELL, _OF_RADIUS = 0.5, {2: 0.1, 3: 0.25}  # the longest side of a piece


class Pieces(NamedTuple):
    """These are segments in the plane, or quadrilaterals in space. A triangle is one whose first two corners coincide.

    The corners of a quadrilateral are those at (0, 0), (0, 1), (1, 0) and (1, 1) of its two parameters.
    """

    corners: np.ndarray
    faces: np.ndarray

    @classmethod
    def of(cls, arrangement: Arrangement) -> "Pieces":
        """Return the coarsest pieces of all the faces."""
        parts = [_corners(face.surface) for face in arrangement.faces]
        return cls(np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts))))

    def fitted(self, arrangement: Arrangement, cells: Cells) -> "Pieces":
        """Return the pieces within the grid, halved until they are small beside their cells and their curvature."""
        spheres, (pieces, faces), done = _spheres(arrangement), self, []
        longest = np.where(spheres[:, -1] > 0, spheres[:, -1] * _OF_RADIUS[arrangement.dimension], np.inf)
        low, high = cells.lower - 1e-9, cells.lower + cells.extent * cells.unit + 1e-9
        while len(pieces):
            if arrangement.period or arrangement.crossing:
                bulge = np.minimum(np.ptp(pieces, axis=1).max(axis=1), spheres[faces, -1])[:, None]
                kept = ((pieces.min(axis=1) - bulge <= high) & (pieces.max(axis=1) + bulge >= low)).all(axis=1)
                pieces, faces = pieces[kept], faces[kept]
            spans = _spans(pieces)
            lengths, middles = np.einsum("kpi,kpi->kp", spans, spans) ** 0.5, _onto(pieces.mean(axis=1), spheres[faces])
            is_long = lengths.max(axis=0) > np.minimum(
                _OF_CELL * cells.widths[cells.locate(middles)[0]], longest[faces]
            )
            done.append((pieces[~is_long], faces[~is_long]))
            pieces, faces = _halved(pieces[is_long], lengths[:, is_long].argmax(axis=0)), np.tile(faces[is_long], 2)
            pieces = _onto(pieces, spheres[faces, None])
        return Pieces(*map(np.concatenate, zip(*done, strict=True)))

    def quadrature(self, arrangement: Arrangement) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each piece's centroid, its length or area, and its outward normal."""
        spans, spheres, middles = _spans(self.corners), _spheres(arrangement)[self.faces], self.corners.mean(axis=1)
        normals = spans[0, :, ::-1] * [1, -1] if len(spans) == 1 else np.cross(*spans)
        weights = np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
        normals = normals / weights[:, None]
        if len(spans) == 2:  # the centroid lies towards the wider end
            twist = np.einsum("pki,k->pi", self.corners, [1, -1, -1, 1]) / (12 * weights[:, None])
            for span, growth in zip(spans, [np.cross(spans[0], twist), np.cross(twist, spans[1])], strict=True):
                middles = middles + span * np.einsum("pi,pi->p", growth, normals)[:, None]
        points = _onto(middles, spheres)
        # A sphere's piece has more area than its chord, by this share of its bulge over the radius.
        bulge = np.linalg.norm(points - middles, axis=1) / np.maximum(spheres[:, -1], 1e-300)
        return points, weights * (1 + bulge * (1 / 3 if len(spans) == 1 else 2 / 3)), normals


def _spheres(arrangement: Arrangement) -> np.ndarray:
    """Return the centre and the radius of each face, or zeros for one that is no sphere."""
    flat, surfaces = [0.0] * (arrangement.dimension + 1), (face.surface for face in arrangement.faces)
    return np.array([[*each.center, each.radius] if isinstance(each, Sphere) else flat for each in surfaces])


def _onto(points: np.ndarray, spheres: np.ndarray) -> np.ndarray:
    if not spheres[..., -1].any():
        return points
    offsets, radii = points - spheres[..., :-1], spheres[..., -1:]
    lengths = np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-300)
    return np.where(radii > 0, spheres[..., :-1] + offsets * (radii / lengths), points)


def _spans(pieces: np.ndarray) -> np.ndarray:
    """Return for each parameter the mean of each piece's sides along it."""
    signs = (2 * corners(pieces.shape[2] - 1).T - 1) * (2 / pieces.shape[1])
    return np.tensordot(signs, pieces, (1, 1))


def _halved(pieces: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    bit, ranks = (pieces.shape[1] // 2 >> parameters)[:, None], np.arange(pieces.shape[1])
    middles = (pieces + np.take_along_axis(pieces, (ranks ^ bit)[..., None], axis=1)) / 2
    is_upper = (ranks & bit > 0)[..., None]
    return np.concatenate([np.where(is_upper, middles, pieces), np.where(is_upper, pieces, middles)])


def _corners(surface: Surface) -> np.ndarray:
    if isinstance(surface, Triangles):
        points = surface.corners
        facing = np.linalg.norm(np.roll(points, 1, axis=1) - np.roll(points, 2, axis=1), axis=2)
        order = (facing.argmin(axis=1)[:, None] + [0, 0, 1, 2]) % 3  # a needle is then cut across
        return np.take_along_axis(points, order[..., None], axis=1)
    if isinstance(surface, Rectangle):
        return _rectangle(surface.lower, surface.upper, surface.outward)[None]
    if isinstance(surface, Cuboid):
        return _CUBE * surface.half
    if isinstance(surface, Sphere) and len(surface.center) == 3:
        return surface.center + _CUBE * (surface.radius / 3**0.5)
    line = traced(surface, 1 if isinstance(surface, Sphere) else 16)
    return np.stack([line[:-1], line[1:]], axis=1)


def _rectangle(lower: np.ndarray, upper: np.ndarray, outward: np.ndarray) -> np.ndarray:
    axis, shares = abs(outward).argmax(), np.zeros((4, 3))
    shares[:, [axis - 2, axis - 1] if outward[axis] > 0 else [axis - 1, axis - 2]] = corners(2)
    return lower + shares * (upper - lower)


_CUBE = np.array([_rectangle(way + abs(way) - 1, way - abs(way) + 1, way) for way in [*np.eye(3), *-np.eye(3)]])
