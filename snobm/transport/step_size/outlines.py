"""Rings of straight sides are cut into primitives, each with the size of bridge that the tolerance allows on it."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ...planar import distance_to_sides
from .widths import Lines, in_ranges

# The bias is about (kσ/CURVED)² on curvature k, and σθ²/(CORNERED·L) from vertices that turn by θ every length L.
CURVED, CORNERED = 1.5, 6.0
CORNER_SIGMAS, GAP_SIGMAS = 3.5, 7.0  # how many standard deviations a bridge keeps from a corner, and from a far side
CUSP = 0.05  # the angle under which two curves that meet count as tangent
_SMOOTH = 0.3  # the turn up to which a vertex counts as part of a curve
_HALVINGS = 13


def least_size(
    size: np.ndarray | float, rate: np.ndarray | float, is_open: np.ndarray | bool, tolerance: float
) -> np.ndarray:
    """Return the σ that a narrow gap need not go below.

    Its two sides then act as mirrors, which is right on average as long as a snap in one move is rare. A face with no
    membrane always snaps, and has an error of order σ.
    """
    return np.clip(0.05 / np.maximum(rate, 1e-30), size * np.where(is_open, tolerance / 5, 1e-6), 2 * tolerance * size)


class Span(NamedTuple):
    """These are parts of sides, from the share `low` of each to `high`."""

    side: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass
class Loops:
    """These are rings, end to end.

    Vertices are complex numbers, with the region on the left. Side i runs from vertex i on.
    """

    corners: np.ndarray
    ring: np.ndarray  # of each vertex; they count up from 0

    @cached_property
    def counts(self) -> np.ndarray:
        """Return how many vertices each ring has."""
        return np.bincount(self.ring)

    @cached_property
    def firsts(self) -> np.ndarray:
        """Return each ring's first vertex."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def after(self) -> np.ndarray:
        """Return the vertex after each."""
        after = np.arange(1, len(self.ring) + 1)
        after[self.firsts + self.counts - 1] = self.firsts
        return after

    @cached_property
    def before(self) -> np.ndarray:
        """Return the vertex before each."""
        return np.argsort(self.after, kind="stable")

    @cached_property
    def edges(self) -> np.ndarray:
        """Return each side as a complex number."""
        return self.corners[self.after] - self.corners

    @cached_property
    def lengths(self) -> np.ndarray:
        """Return each side's length."""
        return abs(self.edges)

    @cached_property
    def turns(self) -> np.ndarray:
        """Return the angle of the turn to the left at each vertex."""
        return np.angle(self.edges / self.edges[self.before])

    @cached_property
    def diameters(self) -> np.ndarray:
        """Return the diameter of each vertex's ring."""
        return np.maximum.reduceat(abs(self.corners - self.corners[self.firsts][self.ring]), self.firsts)[self.ring]

    def closed(self, others: list[np.ndarray]) -> tuple[Lines, np.ndarray]:
        """Return the rings as closed lines, followed by some others. Also the place of each vertex among theirs."""
        points = np.insert(self.corners, self.firsts + self.counts, self.corners[self.firsts])
        lines = Lines(np.concatenate([points, *others]), np.array([*(self.counts + 1), *map(len, others)]))
        return lines, np.arange(len(self.ring)) + self.ring


@dataclass
class Rings(Loops):
    """These are rings whose sides have kinds.

    Sides of one `kind` act alike. At each vertex that is a cusp, `least` is the σ to keep within `reach` of it; at
    the others both are 0.
    """

    kind: np.ndarray
    least: np.ndarray
    reach: np.ndarray
    tolerance: float

    @cached_property
    def across(self) -> np.ndarray:
        """Return the distance from each vertex to a side that faces it."""
        lines, places = self.closed([])
        return lines.to_facing(self.counts > 0)[places]

    @cached_property
    def changes(self) -> np.ndarray:
        """Return whether the kind changes at each vertex."""
        return self.kind != self.kind[self.before]

    @cached_property
    def stretches(self) -> np.ndarray:
        """Return at each vertex the shorter of the two runs of sides of one kind that meet there."""
        run = np.cumsum(self.changes) + self.ring
        first, last = self.firsts[self.ring], (self.firsts + self.counts - 1)[self.ring]
        run = np.where((run == run[first]) & ~self.changes[first], run[last], run)
        stretch = np.bincount(run, self.lengths)[run]
        return np.minimum(stretch, stretch[self.before])

    @cached_property
    def min_sigmas(self) -> np.ndarray:
        """Return σ at each vertex."""
        turns, before, tolerance = abs(self.turns) + 1e-12, self.lengths[self.before], self.tolerance
        spacing = np.minimum((self.lengths + before) / 2, 4 * np.minimum(self.lengths, before))
        min_sigmas = spacing * np.minimum(
            np.minimum(CORNERED * tolerance / turns**2, CURVED * tolerance**0.5 / turns), 2
        )
        # Where the kind changes the solution can be singular, and the error is of first order in σ.
        min_sigmas = np.where(self.changes, np.minimum(min_sigmas, tolerance * self.stretches), min_sigmas)
        # In a narrow wedge the least σ is set by the width, which is what a particle has to cross.
        return np.maximum(min_sigmas * np.minimum(1, 4 * np.cos(turns / 2)), self.least)

    @cached_property
    def slopes(self) -> np.ndarray:
        """Return how fast σ may grow away from each vertex: so that its bisector stays CORNER_SIGMAS away.

        From a cusp the facing side bounds it.
        """
        return np.where(self.least > 0, 0.5, np.cos(self.turns / 2)) / CORNER_SIGMAS

    @cached_property
    def curvatures(self) -> np.ndarray:
        """Return the curvature of the curve that each side stands for, with each smooth vertex's turn spread over
        its two sides."""
        spread = np.where(abs(self.turns) < _SMOOTH, self.turns, 0) / (self.lengths + self.lengths[self.before])
        return spread + spread[self.after]

    def points(self, side: np.ndarray, share: np.ndarray) -> np.ndarray:
        """Return the points at these shares of these sides."""
        return self.corners[side] + share * self.edges[side]

    def own_vertex(self, span: Span) -> np.ndarray:
        """Return the nearer end of each primitive's side, or −1 for a primitive that has the middle."""
        return np.where(span.high <= 0.5, span.side, np.where(span.low >= 0.5, self.after[span.side], -1))

    def cut(self, bridged: np.ndarray) -> tuple[Span, np.ndarray, np.ndarray]:
        """Return the primitives, of which bridged ones are halved while a part could take twice its σ.

        Returns all the primitives, ring by ring, their caps, and each ring's narrowest neck.
        """
        whole, own = np.flatnonzero(~bridged), np.flatnonzero(bridged)
        zeros, across = np.zeros(len(whole)), np.where(self.reach > 0, np.inf, self.across)
        with_cusp = (np.bincount(self.ring, self.least) > 0)[self.ring]
        done = [[whole, zeros, zeros + 1, zeros, np.where(with_cusp, np.inf, across)[whole]]]
        span = Span(own, np.zeros(len(own)), np.ones(len(own)))
        for attempt in range(_HALVINGS + 1):
            (side, low, high), own = span, self.own_vertex(span)
            (cap, neck), middle = self._caps(span, own), (low + high) / 2
            long = np.flatnonzero(((high - low) * self.lengths[side] > 4 * cap) & (attempt < _HALVINGS))
            best = [self._caps(Span(side[long], t[long], t[long]), own[long])[0] for t in (low, middle, high)]
            halve = np.isin(np.arange(len(side)), long[np.max(best, axis=0) > 2 * cap[long]])
            done.append([part[~halve] for part in (*span, cap, neck)])
            span = Span(np.tile(side[halve], 2), np.r_[low[halve], middle[halve]], np.r_[middle[halve], high[halve]])
            if not halve.any():
                break
        columns = list(map(np.concatenate, zip(*done, strict=True)))
        *parts, caps, necks = (column[np.argsort(self.ring[columns[0]], kind="stable")] for column in columns)
        firsts = np.searchsorted(self.ring[parts[0]], np.arange(len(self.counts)))
        return Span(*parts), caps, np.minimum.reduceat(necks, firsts)

    def _caps(self, span: Span, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the largest σ that other vertices and facing sides allow along each primitive, and how far those
        sides are."""
        cap, neck, ring = np.empty(len(own)), np.empty(len(own)), self.ring[span.side]
        starts, ends = self.points(span.side, span.low), self.points(span.side, span.high)
        for rows, firsts, primitive, vertex in in_ranges(self.firsts[ring], self.counts[ring]):
            start, end = starts[primitive], ends[primitive]
            to_vertex = distance_to_sides(self.corners[vertex], start, end - start)
            allowed = np.maximum(self.min_sigmas[vertex], to_vertex * self.slopes[vertex])
            allowed = np.minimum.reduceat(np.where(vertex == own[primitive], np.inf, allowed), firsts)
            to_next = to_vertex[np.arange(len(vertex)) + self.after[vertex] - vertex]
            to_ends = (distance_to_sides(point, self.corners[vertex], self.edges[vertex]) for point in (start, end))
            to_side = reduce(np.minimum, to_ends, np.minimum(to_vertex, to_next))
            facing = self._faces(Span(*(column[primitive] for column in span)), vertex, to_side)
            neck[rows] = np.minimum.reduceat(np.where(facing, to_side, np.inf), firsts)
            least = np.maximum.reduceat(self.least[vertex] * (to_vertex < self.reach[vertex]), firsts)
            cap[rows] = np.maximum(np.minimum(allowed, neck[rows] / GAP_SIGMAS), least)
            neck[rows] = np.where(least > 0, np.inf, neck[rows])
        return cap, neck

    @cached_property
    def _arcs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return how far along its ring each vertex is, and that ring's length."""
        arcs = np.cumsum(self.lengths) - self.lengths
        return arcs - arcs[self.firsts][self.ring], np.bincount(self.ring, self.lengths)[self.ring]

    def _faces(self, part: Span, other: np.ndarray, apart: np.ndarray) -> np.ndarray:
        """Return whether another side is much nearer through space than along the ring."""
        (arcs, whole), side, length = self._arcs, part.side, self.lengths[part.side]
        onwards, whole = arcs[other] - arcs[side], whole[side]
        ahead, behind = onwards - part.high * length, part.low * length - onwards - self.lengths[other]
        around = np.minimum(ahead + whole * (ahead < 0), behind + whole * (behind < 0))
        return (around >= 2 * apart) & (other != side) & (other != self.after[side]) & (other != self.before[side])

    def sizes(self, span: Span, cap: np.ndarray) -> np.ndarray:
        """Return rows (least σ, cap, first, slope): σ = min(cap, max(least σ, first + slope·s)) at s along the
        primitive."""
        own = self.own_vertex(span)
        rise, onwards = np.where(own < 0, 0, self.slopes[own]), own == span.side
        first = np.where(onwards, span.low, 1 - span.low) * self.lengths[span.side] * rise
        return np.column_stack(
            [np.where(own < 0, cap, self.min_sigmas[own]), cap, first, np.where(onwards, rise, -rise)]
        )

    def normals(self, span: Span) -> np.ndarray:
        """Return the normals into the region, at each primitive's start, middle and end.

        At a vertex it is the bisector.
        """
        tangents = self.edges / self.lengths
        plain, bisectors = 1j * tangents, 1j * tangents * np.exp(-0.5j * self.turns)
        at_start = np.where(span.low == 0, bisectors[span.side], plain[span.side])
        at_end = np.where(span.high == 1, bisectors[self.after[span.side]], plain[span.side])
        return np.column_stack([at_start, plain[span.side], at_end])


def cleaned(corners: np.ndarray, ring: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Return the vertices to keep, so that all listings of a ring are one: none doubled or collinear, the lowest
    first."""
    loops = Loops(corners, ring)
    kept = np.flatnonzero(loops.lengths > 1e-9 * loops.diameters)
    loops = Loops(corners[kept], ring[kept])
    kept = kept[(abs(loops.turns) > 1e-9) | (kind[kept] != kind[kept[loops.before]])]
    loops = Loops(corners[kept], ring[kept])
    lowest = np.lexsort([loops.corners.real, loops.corners.imag, loops.ring])[loops.firsts][loops.ring]
    return kept[np.lexsort([(np.arange(len(kept)) - lowest) % loops.counts[loops.ring], loops.ring])]
