"""In the plane, the boundaries that are not whole circles, as rings of straight pieces."""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import warn
from ..geometry import Arrangement, Face, Side, surfaces
from ..geometry.arrangement import INSIDE, Cycle, Start
from .outlines import CUSP, GAP_SIGMAS, Ring, cleaned, least_size, turns_of
from .piece import Piece
from .polylines import is_curved, polylines, with_cusps
from .strides import rates_at, ring_floors, stride_at
from .widths import Lines

_log = logging.getLogger(__name__)
_RETREAT = 0.4  # of a pinched vertex, as a share of its shape, over the tolerance
_FINE = 0.6  # σ over a side's length, from which bridges outpace a ball that can hold only the few nearest sides


def ring_pieces(
    arrangement: Arrangement, first: int, tolerance: float
) -> tuple[list[Piece], dict[int, list[np.ndarray]]]:
    """Numbered from `first` on. Also returns each region's rings. The outer one is first, if it has one."""
    lines, pieces = polylines(arrangement, tolerance), list[Piece]()
    rings: dict[int, list[np.ndarray]] = {}
    narrow = with_cusps(arrangement, lines)
    for region, cycles in arrangement.cycles.items():
        straight = [_Traced.of(arrangement, cycle, lines) for cycle in cycles if cycle[0][0] in lines]
        if not straight:
            continue
        straight = _unpinched(straight, arrangement.start, tolerance)
        circles = [arrangement.faces[cycle[0][0]].surface for cycle in cycles if cycle[0][0] not in lines]
        closed = [np.append(traced.corners, traced.corners[0]) for traced in straight]
        around = Lines(closed + [surfaces.traced(circle, 2) @ [1, 1j] for circle in circles])  # type: ignore[arg-type]
        for k, traced in enumerate(straight):
            _log.info("sizing the steps along %d sides in %s", len(traced.corners), arrangement.regions[region].name)
            pieces += traced.pieces(arrangement, first + len(pieces), around.to_others(k), narrow, tolerance)
        rings[region] = [_real(traced.corners) for traced in straight]
    return pieces, rings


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
        curved = np.array([is_curved(face) for face, _ in self.owners])
        return (abs(turns_of(self.corners)) > np.pi - CUSP) & (self.junctions >= 0) & (curved | np.roll(curved, 1))

    def pieces(
        self, arrangement: Arrangement, number: int, to_others: np.ndarray, narrow: set[Face], tolerance: float
    ) -> Iterator[Piece]:
        kinds: dict[Side, int] = {}
        kind = np.array([kinds.setdefault(side if side.rate else Side(0), len(kinds)) for _, side in self.owners])
        size, is_open = np.array([(face.size, bool(side.odds)) for face, side in self.owners]).T
        rate, decay = np.array([rates_at(arrangement, side) for _, side in self.owners]).T
        size = np.minimum(size, np.roll(size, 1)) * self.cusps
        least = least_size(size, np.maximum(rate, np.roll(rate, 1)), is_open + np.roll(is_open, 1) > 0, tolerance)
        kept = cleaned(self.corners, kind)
        ring = Ring(self.corners[kept], kind[kept], least[kept], size[kept], tolerance)
        owners = [self.owners[k] for k in kept]
        stride = np.array([stride_at(arrangement, *owner, tolerance) * (owner[0] not in narrow) for owner in owners])
        if stride.any():
            stride *= ~_finely_drawn(ring, np.array([id(face) for face, _ in owners]))
        floor = ring_floors(ring, stride, rate[kept], decay[0], to_others[kept], arrangement.start)
        span, caps, neck = ring.cut(stride == 0)
        starts, ends = ring.points(span.side, span.low), ring.points(span.side, span.high)
        columns = zip(
            kept[span.side],
            _real(starts),
            _real(ends - starts),
            ring.sizes(span, caps),
            _real(ring.normals(span)),
            -ring.curvatures[span.side],
            stride[span.side],
            floor[span.side],
            strict=True,
        )
        for owner, start, edge, sizes, normals, curvature, *reach in columns:
            face, side = self.owners[owner]
            yield Piece(face, side, number, start, edge, 0.0, sizes, normals, curvature, neck, *reach)


def _finely_drawn(ring: Ring, faces: np.ndarray) -> np.ndarray:
    """The short sides of faces that are nearly all a smooth curve."""
    sigma = np.minimum(ring.floors, ring.across / GAP_SIGMAS)
    smooth = np.minimum(sigma, np.roll(sigma, -1)) > _FINE * ring.lengths
    face = np.unique(faces, return_inverse=True)[1]
    return smooth & (np.bincount(face, smooth) >= 0.8 * np.bincount(face))[face]


def _real(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def _unpinched(rings: list[_Traced], start: Start, tolerance: float) -> list[_Traced]:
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
            if (start.distance(ring.corners) < 10 * step)[pinched & ~ring.cusps].any():
                warn("a start lies where a region is pinched to a point; its result may be several per cent off")
            ring.corners[:] += inwards * step * (pinched & ~ring.cusps)
    return rings
