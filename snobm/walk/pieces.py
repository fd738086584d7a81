"""An arrangement's faces as the pieces that a kernel knows: spheres, straight sides and rectangles.

A piece is one side of a face, or a part of it, and its normal points into its own region. The wall's comes first.
"""

import logging
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..geometry import NOWHERE, Arrangement, Cap, Face, Side
from ..geometry.arrangement import INSIDE, Cycle
from ..geometry.surfaces import Arc, Cuboid, Path, Rectangle, Sphere
from .outlines import CORNER_SIGMAS, CORNERED, CURVED, CUSP, Ring, cleaned, least_size, turns_of
from .polylines import polyline

_log = logging.getLogger(__name__)
_RETREAT = 0.4  # of a pinched vertex, as a share of its shape, over the tolerance


class Piece(NamedTuple):
    face: Face
    side: Side
    ring: int  # pieces that make one unbroken surface have the number of the first
    start: np.ndarray  # the centre of a sphere or rectangle
    span: np.ndarray  # a straight side as a vector; half the sides of a rectangle or a cuboid
    radius: float  # negative if the region is inside; 0 if it is flat
    sizes: Any  # of bridges on it; see `Ring.sizes`
    normals: np.ndarray | None = None  # at its start, middle and end
    curvature: float = 0.0  # summed over its directions; positive if the distance from it drifts upwards
    neck: float = math.inf  # the least distance across its ring
    cap: Cap | None = None  # if it stands for a cap of the piece numbered `under`
    under: int = 0

    @property
    def is_met(self) -> bool:
        return self.side.region != NOWHERE


def make_pieces(arrangement: Arrangement, tolerance: float) -> tuple[list[Piece], dict[int, list[np.ndarray]]]:
    """Also returns, in the plane, each region's rings of straight sides. The outer one is first, if it has one."""
    pieces: list[Piece] = []
    walls: dict[Any, int] = {}  # the rectangles of one plane that act alike are one surface
    for face in sorted(arrangement.faces, key=lambda face: not isinstance(face.surface, Sphere | Cuboid)):
        if isinstance(face.surface, Sphere | Cuboid | Rectangle):
            for k in (0, 1):
                pieces.append(_whole(face, k, len(pieces), walls, tolerance))
    for number, piece in enumerate(list(pieces)):
        side = number % 2
        pieces += [
            piece._replace(side=cap.sides[side], cap=cap, under=number) for cap in piece.face.caps if piece.is_met
        ]

    lines = _polylines(arrangement, tolerance)
    rings: dict[int, list[np.ndarray]] = {}
    for region, cycles in arrangement.cycles.items():
        straight = [_Traced.of(arrangement, cycle, lines) for cycle in cycles if cycle[0][0] in lines]
        for traced in _unpinched(straight, tolerance):
            _log.info("sizing the steps along %d sides in %s", len(traced.corners), arrangement.regions[region].name)
            pieces += traced.pieces(arrangement, len(pieces), tolerance)
            rings.setdefault(region, []).append(np.column_stack([traced.corners.real, traced.corners.imag]))
    # A last piece, far away, fills the search tree of a region that has no other.
    origin = np.zeros(arrangement.dimension)
    return [*pieces, Piece(pieces[0].face, Side(NOWHERE), len(pieces), origin + 1e3, origin, 1.0, (0.0,) * 4)], rings


def _whole(face: Face, k: int, number: int, walls: dict[Any, int], tolerance: float) -> Piece:
    surface, side, sign = face.surface, face.sides[k], -1 if k == INSIDE else 1
    if isinstance(surface, Sphere):
        directions = len(surface.center) - 1
        size = CURVED * (tolerance / directions) ** 0.5 * surface.radius
        curvature = sign * directions / surface.radius
        return Piece(
            face,
            side,
            number,
            surface.center,
            0 * surface.center,
            sign * surface.radius,
            (size, size, 0, 0),
            None,
            curvature,
        )
    if isinstance(surface, Cuboid):
        # Its edges are right-angled corners, and `along` is the distance to the next face.
        half = surface.half.min()
        sizes = CORNERED * tolerance * half / 2, half / CORNER_SIGMAS, 0, 0.5**0.5 / CORNER_SIGMAS
        return Piece(face, side, number, 0 * surface.half, surface.half, 0.0, sizes, neck=2 * half)
    assert isinstance(surface, Rectangle)
    middle, normal = (surface.lower + surface.upper) / 2, sign * surface.outward
    ring = walls.setdefault((side, face.body, *normal, middle @ normal), number)
    sizes = (face.size / CORNER_SIGMAS,) * 2 + (0, 0)
    return Piece(face, side, ring, middle, surface.upper - middle, 0.0, sizes, np.tile(normal, (3, 1)))


def _polylines(arrangement: Arrangement, tolerance: float) -> dict[int, np.ndarray]:
    """Both sides of a face share its polygon."""
    lines = {}
    for f, face in enumerate(arrangement.faces):
        if isinstance(face.surface, Path):
            lines[f] = face.surface.vertices @ [1, 1j]
        elif isinstance(face.surface, Arc):
            lines[f] = polyline(face.surface, not face.ends, face.gap, arrangement.start.point, tolerance) @ [1, 1j]
    return lines


class _Traced(NamedTuple):
    """A cycle as straight sides. Each has its face and side, and the junction at its start or else −1."""

    corners: np.ndarray
    owners: list[tuple[Face, Side]]
    junctions: np.ndarray

    @classmethod
    def of(cls, arrangement: Arrangement, cycle: Cycle, lines: dict[int, np.ndarray]) -> "_Traced":
        corners, owners, junctions = [], [], []
        for f, k in cycle:
            face, line = arrangement.faces[f], lines[f][:: 1 if k == INSIDE else -1][:-1]
            corners.append(line)
            owners += [(face, face.sides[k])] * len(line)
            junctions += [face.ends[k] if face.ends else -1] + [-1] * (len(line) - 1)
        return cls(np.concatenate(corners), owners, np.array(junctions))

    @property
    def cusps(self) -> np.ndarray:
        """Whether each vertex is one at which a curve and another boundary are tangent, with the region between."""
        curved = np.array([isinstance(face.surface, Arc) for face, _ in self.owners])
        return (abs(turns_of(self.corners)) > np.pi - CUSP) & (self.junctions >= 0) & (curved | np.roll(curved, 1))

    def pieces(self, arrangement: Arrangement, number: int, tolerance: float) -> Iterator[Piece]:
        kinds: dict[Side, int] = {}
        kind = np.array([kinds.setdefault(side if side.permeance else Side(0), len(kinds)) for _, side in self.owners])
        size, is_open = np.array([(face.size, bool(side.odds)) for face, side in self.owners]).T
        rate = (
            np.array([side.permeance for _, side in self.owners])
            / arrangement.regions[self.owners[0][1].region].diffusivity
        )
        size = np.minimum(size, np.roll(size, 1)) * self.cusps
        least = least_size(size, np.maximum(rate, np.roll(rate, 1)), is_open + np.roll(is_open, 1) > 0, tolerance)
        kept = cleaned(self.corners, kind)
        ring = Ring(self.corners[kept], kind[kept], least[kept], size[kept], tolerance)
        span, caps, neck = ring.cut()
        starts, ends = ring.points(span.side, span.low), ring.points(span.side, span.high)
        columns = zip(
            kept[span.side],
            _real(starts),
            _real(ends - starts),
            ring.sizes(span, caps),
            _real(ring.normals(span)),
            -ring.curvatures[span.side],
            strict=True,
        )
        for owner, start, edge, sizes, normals, curvature in columns:
            face, side = self.owners[owner]
            yield Piece(face, side, number, start, edge, 0.0, sizes, normals, curvature, neck)


def _real(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def _unpinched(rings: list[_Traced], tolerance: float) -> list[_Traced]:
    """Nothing passes through a point, but a Gaussian move would. So where two wedges of one region meet, each draws
    back along its bisector, and the gap then bounds σ. Between cusps that leak is too small to matter."""
    junctions = np.concatenate([[-1], *(ring.junctions for ring in rings)])
    repeated = np.flatnonzero(np.bincount(junctions[junctions >= 0]) > 1)
    for ring in rings:
        edges, pinched = np.roll(ring.corners, -1) - ring.corners, np.isin(ring.junctions, repeated)
        if pinched.any():
            inwards = 1j * edges / abs(edges) * np.exp(-0.5j * turns_of(ring.corners))
            step = np.minimum(
                _RETREAT * tolerance * np.array([face.size for face, _ in ring.owners]),
                0.1 * np.minimum(abs(edges), np.roll(abs(edges), 1)),
            )
            ring.corners[:] += inwards * step * (pinched & ~ring.cusps)
    return rings
