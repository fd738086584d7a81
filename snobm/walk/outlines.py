"""A region's ring of straight sides, cut into pieces, each with the size of bridge that the tolerance allows on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..planar import distance_to_sides
from .widths import to_facing

# The bias is about (kσ/CURVED)² on curvature k, and σθ²/(CORNERED·L) from vertices that turn by θ every length L.
CURVED, CORNERED = 1.5, 6.0
CORNER_SIGMAS, GAP_SIGMAS = 3.5, 7.0  # how many standard deviations a bridge keeps from a corner, and from a far side
CUSP = 0.05  # the angle under which two curves that meet count as tangent
_SMOOTH = 0.3  # the turn up to which a vertex counts as part of a curve
_HALVINGS = 13


def least_size(
    size: np.ndarray | float, rate: np.ndarray | float, is_open: np.ndarray | bool, tolerance: float
) -> np.ndarray:
    """The σ that a narrow gap need not go below. Its two sides then act as mirrors, which is right on average as long
    as a snap in one move is rare. A face with no membrane always snaps, and has an error of order σ."""
    return np.clip(0.05 / np.maximum(rate, 1e-30), size * np.where(is_open, tolerance / 5, 1e-6), 2 * tolerance * size)


class Span(NamedTuple):
    """Parts of sides, from the share `low` of each to `high`."""

    side: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass
class Ring:
    """Vertices as complex numbers, with the region on the left. Side i runs from vertex i to the next.

    Sides of one `kind` act alike. At each vertex that is a cusp, `least` is the σ to keep within `reach` of it; at the
    others both are 0.
    """

    corners: np.ndarray
    kind: np.ndarray
    least: np.ndarray
    reach: np.ndarray
    tolerance: float

    @cached_property
    def edges(self) -> np.ndarray:
        return np.roll(self.corners, -1) - self.corners

    @cached_property
    def lengths(self) -> np.ndarray:
        return abs(self.edges)

    @cached_property
    def turns(self) -> np.ndarray:
        return turns_of(self.corners)

    @cached_property
    def across(self) -> np.ndarray:
        """From each vertex to a side that faces it."""
        return to_facing(np.append(self.corners, self.corners[0]))[:-1]

    @cached_property
    def stretches(self) -> np.ndarray:
        """At each vertex, the shorter of the two runs of sides of one kind that meet there."""
        changes = self.kind != np.roll(self.kind, 1)
        run = np.cumsum(changes) % max(changes.sum(), 1)
        stretch = np.bincount(run, self.lengths)[run]
        return np.minimum(stretch, np.roll(stretch, 1))

    @cached_property
    def floors(self) -> np.ndarray:
        """σ at each vertex."""
        turns, before, tolerance = abs(self.turns) + 1e-12, np.roll(self.lengths, 1), self.tolerance
        spacing = np.minimum((self.lengths + before) / 2, 4 * np.minimum(self.lengths, before))
        floors = spacing * np.minimum(np.minimum(CORNERED * tolerance / turns**2, CURVED * tolerance**0.5 / turns), 2)
        # Where the kind changes the solution can be singular, and the error is of first order in σ.
        floors = np.where(self.kind != np.roll(self.kind, 1), np.minimum(floors, tolerance * self.stretches), floors)
        # In a narrow wedge the floor is set by the width, which is what a walker has to cross.
        return np.maximum(floors * np.minimum(1, 4 * np.cos(turns / 2)), self.least)

    @cached_property
    def slopes(self) -> np.ndarray:
        """How fast σ may grow away from each vertex: so that its bisector stays CORNER_SIGMAS away. From a cusp the
        facing side bounds it."""
        return np.where(self.least > 0, 0.5, np.cos(self.turns / 2)) / CORNER_SIGMAS

    @cached_property
    def curvatures(self) -> np.ndarray:
        """Of the curve that each side stands for, with the turn of each smooth vertex spread over its two sides."""
        spread = np.where(abs(self.turns) < _SMOOTH, self.turns, 0) / (self.lengths + np.roll(self.lengths, 1))
        return spread + np.roll(spread, -1)

    def points(self, side: np.ndarray, share: np.ndarray) -> np.ndarray:
        return self.corners[side] + share * self.edges[side]

    def own_vertex(self, span: Span) -> np.ndarray:
        """The nearer end of each piece's side, or −1 for a piece that has the middle."""
        return np.where(span.high <= 0.5, span.side, np.where(span.low >= 0.5, (span.side + 1) % len(self.corners), -1))

    def cut(self, bridged: np.ndarray) -> tuple[Span, np.ndarray, float]:
        """Halve bridged pieces while a part could take twice its σ. Returns them, their caps and the narrowest neck."""
        count = len(self.corners)
        span, done = Span(np.arange(count), np.zeros(count), np.ones(count)), []
        for attempt in range(_HALVINGS + 1):
            (side, low, high), own = span, self.own_vertex(span)
            (cap, neck), middle = self._caps(span, own), (low + high) / 2
            long = np.flatnonzero(((high - low) * self.lengths[side] > 4 * cap) & bridged[side] & (attempt < _HALVINGS))
            best = [self._caps(Span(side[long], t[long], t[long]), own[long])[0] for t in (low, middle, high)]
            halve = np.isin(np.arange(len(side)), long[np.max(best, axis=0) > 2 * cap[long]])
            done.append([part[~halve] for part in (*span, cap, neck)])
            span = Span(np.tile(side[halve], 2), np.r_[low[halve], middle[halve]], np.r_[middle[halve], high[halve]])
            if not halve.any():
                break
        *parts, caps, necks = map(np.concatenate, zip(*done, strict=True))
        return Span(*parts), caps, float(necks.min())

    def _caps(self, span: Span, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The largest σ that other vertices and facing sides allow along each piece, and how far those sides are."""
        count = len(self.corners)
        cap, neck = np.empty(len(own)), np.empty(len(own))
        for rows in np.array_split(np.arange(len(own)), 1 + len(own) * count // 200_000):
            part = Span(*(column[rows, None] for column in span))
            start, end = self.points(part.side, part.low), self.points(part.side, part.high)
            to_vertex = distance_to_sides(self.corners, start, end - start)
            allowed = np.where(
                np.arange(count) == own[rows, None], np.inf, np.maximum(self.floors, to_vertex * self.slopes)
            )
            neck[rows] = self._to_facing(part, start, end, to_vertex)
            least = (self.least * (to_vertex < self.reach)).max(axis=1)
            cap[rows] = np.maximum(np.minimum(allowed.min(axis=1), neck[rows] / GAP_SIGMAS), least)
            neck[rows] = np.where(least > 0, np.inf, neck[rows])
        return cap, neck

    def _to_facing(self, part: Span, start: np.ndarray, end: np.ndarray, to_vertex: np.ndarray) -> np.ndarray:
        """To the nearest side that is much nearer through space than along the ring."""
        count, lengths, side = len(self.corners), self.lengths, part.side
        ends = [distance_to_sides(point, self.corners, self.edges) for point in (start, end)]
        to_side, arcs = np.min([to_vertex, np.roll(to_vertex, -1, axis=1), *ends], axis=0), np.cumsum(lengths) - lengths
        ahead, behind = (
            arcs - arcs[side] - part.high * lengths[side],
            arcs[side] + part.low * lengths[side] - arcs - lengths,
        )
        around = np.minimum(ahead % lengths.sum(), behind % lengths.sum())
        return np.where((around < 2 * to_side) | ((np.arange(count) - side + 1) % count <= 2), np.inf, to_side).min(
            axis=1
        )

    def sizes(self, span: Span, cap: np.ndarray) -> np.ndarray:
        """Rows (floor, cap, first, slope): σ = min(cap, max(floor, first + slope·s)) at s along the piece."""
        own = self.own_vertex(span)
        rise, onwards = np.where(own < 0, 0, self.slopes[own]), own == span.side
        first = np.where(onwards, span.low, 1 - span.low) * self.lengths[span.side] * rise
        return np.column_stack([np.where(own < 0, cap, self.floors[own]), cap, first, np.where(onwards, rise, -rise)])

    def normals(self, span: Span) -> np.ndarray:
        """Into the region, at each piece's start, middle and end. At a vertex it is the bisector."""
        tangents = self.edges / self.lengths
        plain, bisectors = 1j * tangents, 1j * tangents * np.exp(-0.5j * self.turns)
        at_start = np.where(span.low == 0, bisectors[span.side], plain[span.side])
        at_end = np.where(span.high == 1, np.roll(bisectors, -1)[span.side], plain[span.side])
        return np.column_stack([at_start, plain[span.side], at_end])


def turns_of(corners: np.ndarray) -> np.ndarray:
    """To the left, at each vertex."""
    edges = np.roll(corners, -1) - corners
    return np.angle(edges / np.roll(edges, 1))


def cleaned(corners: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """The vertices to keep, so that all listings of a ring are one: none doubled or collinear, the lowest first."""
    kept = np.flatnonzero(abs(np.roll(corners, -1) - corners) > 1e-9 * abs(corners - corners[0]).max())
    kept = kept[(abs(turns_of(corners[kept])) > 1e-9) | (kind[kept] != np.roll(kind[kept], 1))]
    return np.roll(kept, -np.lexsort([corners[kept].real, corners[kept].imag])[0])
