"""In the plane, the boundaries that are not whole circles become rings of straight primitives."""

from typing import NamedTuple

import numpy as np

from ...errors import logger, warn
from ...geometry import INSIDE, Arrangement, Face, Side, Start, surfaces
from ..core import Primitive
from ..step_size.flat_faces import max_radius_at, rates_at, ring_radii
from ..step_size.outlines import CUSP, GAP_SIGMAS, Loops, Rings, cleaned, least_size
from .polylines import is_curved, polylines, with_cusps

_RETREAT = 0.4  # of a pinched vertex, as a share of its shape, over the tolerance
_FINE = 0.6  # σ over a side's length, from which bridges outpace a ball that can hold only the few nearest sides


class _Traced(NamedTuple):
    """These are the cycles as straight sides."""

    loops: Loops
    owners: list[tuple[Face, Side]]
    owner: np.ndarray  # of each side
    junctions: np.ndarray  # at each one's start, or else −1
    regions: np.ndarray  # of each ring

    @classmethod
    def of(cls, arrangement: Arrangement, lines: dict[int, np.ndarray]) -> "_Traced":
        """Return an arrangement's cycles, drawn with these lines."""
        cycles = [
            (region, cycle) for region, own in arrangement.cycles.items() for cycle in own if cycle[0][0] in lines
        ]
        sides = [(ring, arrangement.faces[f], f, k) for ring, (_, cycle) in enumerate(cycles) for f, k in cycle]
        parts = [lines[f][:: 1 if k == INSIDE else -1][:-1] for _, _, f, k in sides]
        owner = np.repeat(np.arange(len(sides)), list(map(len, parts)))
        ends = np.array([face.ends[k] if face.ends else -1 for _, face, _, k in sides])
        return cls(
            Loops(np.concatenate(parts), np.array([ring for ring, *_ in sides])[owner]),
            [(face, face.sides[k]) for _, face, _, k in sides],
            owner,
            np.where(np.diff(owner, prepend=-1), ends[owner], -1),
            np.array([region for region, _ in cycles]),
        )

    @property
    def sizes(self) -> np.ndarray:
        """Return the size of each side's face."""
        return np.array([face.size for face, _ in self.owners])[self.owner]

    @property
    def cusps(self) -> np.ndarray:
        """Return whether each vertex is one at which a curve and another boundary are tangent, with the region
        between."""
        curved, loops = np.array([is_curved(face) for face, _ in self.owners])[self.owner], self.loops
        return (abs(loops.turns) > np.pi - CUSP) & (self.junctions >= 0) & (curved | curved[loops.before])


def ring_primitives(
    arrangement: Arrangement, first: int, tolerance: float
) -> tuple[list[Primitive], dict[int, list[np.ndarray]]]:
    """Return the primitives of the rings, numbered from `first` on.

    Also returns each region's rings. The outer one is first, if it has one.
    """
    lines, rings = polylines(arrangement, tolerance), dict[int, list[np.ndarray]]()
    if not lines:
        return [], rings
    traced = _unpinched(_Traced.of(arrangement, lines), arrangement.start, tolerance)
    logger.info("sizing the steps along %d sides", len(traced.owner))
    corners = np.split(_real(traced.loops.corners), traced.loops.firsts[1:])
    for region, ring in zip(traced.regions.tolist(), corners, strict=True):
        rings.setdefault(region, []).append(ring)
    return _primitives(
        arrangement, traced, first, _to_others(arrangement, traced, lines), with_cusps(arrangement, lines), tolerance
    ), rings


def _to_others(arrangement: Arrangement, traced: _Traced, lines: dict[int, np.ndarray]) -> np.ndarray:
    """Return the distance from each vertex to the other boundaries of its region."""
    whole = [(k, cycle[0][0]) for k in set(traced.regions.tolist()) for cycle in arrangement.cycles[k]]
    circles = [(region, arrangement.faces[f].surface) for region, f in whole if f not in lines]
    every, places = traced.loops.closed([surfaces.traced(circle, 2) @ [1, 1j] for _, circle in circles])  # type: ignore[arg-type]
    groups = np.array([*traced.regions, *(region for region, _ in circles)])
    return every.to_others(np.arange(len(groups)) < len(traced.regions), groups)[places]


def _primitives(
    arrangement: Arrangement, traced: _Traced, first: int, to_others: np.ndarray, narrow: set[Face], tolerance: float
) -> list[Primitive]:
    (loops, owners, owner, *_), kinds = traced, dict[Side, int]()
    alike = [side if side.rate else Side(0, surface=side.surface) for _, side in owners]
    kind = np.array([kinds.setdefault(side, len(kinds)) for side in alike])[owner]
    rate, decay = np.array([rates_at(arrangement, side) for _, side in owners])[owner].T
    is_open = np.array([bool(side.partition_coefficient) for _, side in owners])[owner]
    size = np.minimum(traced.sizes, traced.sizes[loops.before]) * traced.cusps
    least = least_size(size, np.maximum(rate, rate[loops.before]), is_open | is_open[loops.before], tolerance)
    kept = cleaned(loops.corners, loops.ring, kind)
    rings = Rings(loops.corners[kept], loops.ring[kept], kind[kept], least[kept], size[kept], tolerance)
    owner = owner[kept]
    max_radius = np.array(
        [max_radius_at(arrangement, face, side, tolerance) * (face not in narrow) for face, side in owners]
    )
    max_radius = max_radius[owner] * ~_finely_drawn(rings, owner)
    min_radius = ring_radii(rings, max_radius, rate[kept], decay[kept], to_others[kept], arrangement.start)
    span, caps, necks = rings.cut(max_radius == 0)
    starts, ends, ring = rings.points(span.side, span.low), rings.points(span.side, span.high), rings.ring[span.side]
    columns = zip(
        owner[span.side].tolist(),
        (first + np.searchsorted(ring, ring)).tolist(),
        _real(starts),
        _real(ends - starts),
        rings.sizes(span, caps),
        _real(rings.normals(span)),
        np.column_stack(
            [-rings.curvatures[span.side], necks[ring], max_radius[span.side], min_radius[span.side]]
        ).tolist(),
        strict=True,
    )
    return [
        Primitive(owners[k][0], owners[k][1], number, start, edge, 0.0, sizes, normals, *rest)
        for k, number, start, edge, sizes, normals, rest in columns
    ]


def _finely_drawn(rings: Rings, faces: np.ndarray) -> np.ndarray:
    """Return the short sides of faces that are nearly all a smooth curve."""
    sigma = np.minimum(rings.min_sigmas, rings.across / GAP_SIGMAS)
    smooth = np.minimum(sigma, sigma[rings.after]) > _FINE * rings.lengths
    return smooth & (np.bincount(faces, smooth) >= 0.8 * np.bincount(faces))[faces]


def _real(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def _unpinched(traced: _Traced, start: Start, tolerance: float) -> _Traced:
    """Nothing passes through a point, but a Gaussian move would. So where two wedges of one region meet, each draws
    back along its bisector, and the gap then bounds σ. Between cusps that leak is too small to matter."""
    loops = traced.loops
    _, place, visits = np.unique(traced.regions[loops.ring] * 2**32 + traced.junctions + 1, False, True, True)
    pinched = (visits[place] > 1) & (traced.junctions >= 0) & ~traced.cusps
    if not pinched.any():
        return traced
    inwards = 1j * loops.edges / loops.lengths * np.exp(-0.5j * loops.turns)
    step = np.minimum(_RETREAT * tolerance * traced.sizes, 0.1 * np.minimum(loops.lengths, loops.lengths[loops.before]))
    if (start.distance(loops.corners) < 10 * step)[pinched].any():
        warn("a start lies where a region is pinched to a point; its result may be several per cent off")
    return traced._replace(loops=Loops(np.where(pinched, loops.corners + inwards * step, loops.corners), loops.ring))
