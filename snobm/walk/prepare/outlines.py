"""Polygons and ellipses as straight pieces, each with the size of bridge that the tolerance allows on it."""

from dataclasses import dataclass

import numpy as np

from ...problem import Problem
from ...problem.model import Uniform
from ...problem.shapes import signed_area
from ..layout import CORNER_SIGMAS, GAP_SIGMAS

# The bias is about (kσ/CURVED)² on curvature k, and σθ²/(CORNERED·L) from vertices that turn by θ every length L.
CURVED, CORNERED = 1.5, 6.0


@dataclass
class Outline:
    """Pieces in anticlockwise order. On each, σ = min(cap, max(floor, first + slope·s)) at a distance s along."""

    start: np.ndarray
    end: np.ndarray
    normals: np.ndarray  # outward, at the start, the middle and the end
    reactivity: np.ndarray
    sizes: np.ndarray  # floor, cap, first, slope
    neck: float  # the least distance between two sides that face each other


def walked_ring(problem: Problem, index: int, tolerance: float) -> np.ndarray:
    """A polygon's vertices, or those of the polygon that stands for an ellipse.

    That polygon stays well within the gap around the curve, and each side has as much area outside it as inside. Their
    errors then cancel, except as seen from close by. So near the start the sides are shorter.
    """
    shape = problem.shapes[index]
    if not shape.semi_axes:
        return shape.ring()
    (a, b), fine = shape.semi_axes, np.linspace(0, 2 * np.pi, 20_001)
    start = (
        None
        if isinstance(problem.start, Uniform)
        else complex(*(problem.start - shape.middle) @ np.linalg.inv(shape.axes))
    )
    if start is not None:
        nearest = np.angle(start) + np.outer([-1, 1], np.geomspace(1e-8, 0.01, 200))
        fine = np.union1d(fine, nearest % (2 * np.pi))
    # Vertices for each unit of the parameter: the mean of two measures, equal turns of the normal and equal steps.
    speed = np.hypot(a * np.sin(fine), b * np.cos(fine))
    count = np.pi * max(1 / np.sqrt(tolerance), 2 * np.sqrt(max(a, b) / problem.spacing.gap[index]))
    density = min(count, 20_000) * (1 + a * b / speed**2) / (4 * np.pi)
    if start is not None:
        offset = np.exp(1j * fine) - start
        distance = np.maximum(np.hypot(a * offset.real, b * offset.imag), 1e-6 * shape.size)
        # A side is short beside its distance, or strays by less than the tolerance times that distance.
        density = np.maximum(
            density, np.minimum(4 * speed / distance, np.sqrt(a * b / speed / (6 * tolerance * distance)))
        )
    progress = np.append(0, np.cumsum(np.diff(fine) * (density[1:] + density[:-1]) / 2))
    turn = np.interp(np.linspace(0, progress[-1], 4 * int(progress[-1] / 4 + 1), endpoint=False), progress, fine)
    after = np.diff(turn, append=2 * np.pi)
    before = np.roll(after, 1)
    # A chord of the unit circle over an angle Δ lies on average Δ²/12 inside it.
    ring = np.column_stack([np.cos(turn), np.sin(turn)]) * (1 + (before**3 + after**3) / (before + after) / 12)[:, None]
    return shape.middle + ring @ shape.axes


def cut(ring: np.ndarray, reactivity: np.ndarray, tolerance: float) -> Outline:
    ring, reactivity = _clean(ring, np.resize(reactivity, len(ring)))
    edges = np.roll(ring, -1, axis=0) - ring
    lengths = np.linalg.norm(edges, axis=1)
    normals = np.column_stack([edges[:, 1], -edges[:, 0]]) / lengths[:, None]
    turns, shorter = np.abs(_turns(ring)) + 1e-12, np.minimum(lengths, np.roll(lengths, 1))
    spacing = np.minimum((lengths + np.roll(lengths, 1)) / 2, 4 * shorter)
    floors = spacing * np.minimum(np.minimum(CORNERED * tolerance / turns**2, CURVED * tolerance**0.5 / turns), 2)
    # Where reactivity jumps the solution is singular, and the error is of first order in σ.
    floors = np.where(reactivity != np.roll(reactivity, 1), np.minimum(floors, tolerance * shorter), floors)
    slopes = np.cos(turns / 2) / CORNER_SIGMAS  # the bisector is this many σ away for each length from the vertex
    # In a narrow wedge the floor is set by the width, which is what a walker has to cross.
    floors *= np.minimum(1, 4 * np.cos(turns / 2))

    # A piece is the part of a side from t = low to high. Its own vertex is the nearer end of the side.
    count = len(ring)
    side, low, high = np.arange(count), np.zeros(count), np.ones(count)
    for attempt in range(14):
        start, end = (ring[side] + t[:, None] * edges[side] for t in (low, high))
        own = np.where(high <= 0.5, side, np.where(low >= 0.5, (side + 1) % count, -1))
        cap, neck = _caps(ring, lengths, floors, slopes, side, low, high, own)
        middle = (low + high) / 2
        best = np.max([_caps(ring, lengths, floors, slopes, side, t, t, own)[0] for t in (low, middle, high)], axis=0)
        halve = (best > 2 * cap) & ((high - low) * lengths[side] > 4 * cap)
        if attempt == 13 or not halve.any():
            break
        side, low, high = (
            np.r_[side, side[halve]],
            np.r_[low, middle[halve]],
            np.r_[np.where(halve, middle, high), high[halve]],
        )

    rise = np.where(own < 0, 0, slopes[own])
    first, slope = np.where(own == side, low, 1 - low) * lengths[side] * rise, np.where(own == side, rise, -rise)
    sizes = np.column_stack([np.where(own < 0, cap, floors[own]), cap, first, slope])
    bisectors = normals + np.roll(normals, 1, axis=0)
    bisectors /= np.linalg.norm(bisectors, axis=1)[:, None]
    at_start = np.where((low == 0)[:, None], bisectors[side], normals[side])
    at_end = np.where((high == 1)[:, None], bisectors[(side + 1) % count], normals[side])
    return Outline(start, end, np.stack([at_start, normals[side], at_end], axis=1), reactivity[side], sizes, neck)


def _turns(ring: np.ndarray) -> np.ndarray:
    edges = (np.roll(ring, -1, axis=0) - ring) @ [1, 1j]
    return np.angle(edges / np.roll(edges, 1))


def _clean(ring: np.ndarray, reactivity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One listing for all that mean the same: no doubled or collinear vertex, anticlockwise, from the lowest vertex."""
    keep = np.linalg.norm(np.roll(ring, -1, axis=0) - ring, axis=1) > 1e-9 * np.ptp(ring, axis=0).max()
    ring, reactivity = ring[keep], reactivity[keep]
    if signed_area(ring) < 0:
        ring, reactivity = ring[::-1], np.roll(reactivity[::-1], -1)
    keep = (np.abs(_turns(ring)) > 1e-9) | (reactivity != np.roll(reactivity, 1))
    ring, reactivity = ring[keep], reactivity[keep]
    first = np.lexsort(ring.T)[0]
    return np.roll(ring, -first, axis=0), np.roll(reactivity, -first)


def distance_to_sides(points: np.ndarray, start: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """Arguments are complex numbers, broadcast against each other. An edge may be 0."""
    along = np.clip(((points - start) * edge.conj()).real / np.maximum(np.abs(edge) ** 2, 1e-300), 0, 1)
    return np.abs(points - start - along * edge)


def _caps(
    ring: np.ndarray, lengths: np.ndarray, floors: np.ndarray, slopes: np.ndarray,
    side: np.ndarray, low: np.ndarray, high: np.ndarray, own: np.ndarray,
) -> tuple[np.ndarray, float]:  # fmt: skip
    """The largest σ that other vertices and facing sides allow all along each piece, and the narrowest neck."""
    corners, count = ring @ [1, 1j], len(ring)
    edges, arcs = np.roll(corners, -1) - corners, np.cumsum(lengths) - lengths
    cap, neck = np.empty(len(side)), np.inf
    for rows in np.array_split(np.arange(len(side)), 1 + len(side) * count // 200_000):
        i, a, b = side[rows, None], low[rows, None], high[rows, None]
        start, edge = corners[i] + a * edges[i], (b - a) * edges[i]
        to_vertex = distance_to_sides(corners, start, edge)
        allowed = np.where(np.arange(count) == own[rows, None], np.inf, np.maximum(floors, to_vertex * slopes))
        ends = [distance_to_sides(point, corners, edges) for point in (start, start + edge)]
        to_side = np.min([to_vertex, np.roll(to_vertex, -1, axis=1), *ends], axis=0)
        # A side faces the piece if it is much nearer through space than along the outline.
        ahead, behind = arcs - arcs[i] - b * lengths[i], arcs[i] + a * lengths[i] - arcs - lengths
        around = np.minimum(ahead % lengths.sum(), behind % lengths.sum())
        to_side[(around < 2 * to_side) | ((np.arange(count) - i + 1) % count <= 2)] = np.inf
        cap[rows] = np.minimum(allowed.min(axis=1), to_side.min(axis=1) / GAP_SIGMAS)
        neck = min(neck, to_side.min())
    return cap, neck
