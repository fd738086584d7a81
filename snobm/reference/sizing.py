"""This module says how large a triangle may be at each place."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..geometry import INSIDE, Arrangement, Cycle, Path, length, traced

SMALLEST = 3e-6  # below this a Delaunay triangulation loses points to rounding
_CUSP = 0.03  # the angle under which two faces that meet count as tangent
_SHARP = 0.3  # the turn from which a vertex is a corner


class Sizes:
    """Near a point where the solution goes as r^λ, quadratic elements keep their order if h ∝ r^(1 − λ/2)."""

    def __init__(self, arrangement: Arrangement, fineness: float) -> None:
        self.fineness, found = fineness, defaultdict(list)
        for point, reach, power in [*self._singular(arrangement), *self._curved(arrangement)]:
            found[2.0 ** np.round(np.log2(reach)), power].append(point)
        self._sources = [(KDTree(points), reach, power) for (reach, power), points in found.items()]

    def at(self, points: np.ndarray) -> np.ndarray:
        """Return the largest size of a triangle at each point."""
        size = np.ones(len(points))
        for tree, reach, power in self._sources:
            distance = tree.query(points)[0]
            within = (
                reach * np.maximum(distance / reach, (self.fineness / 4) ** (1 / (1 - power))) ** power
                if power
                else reach
            )
            size = np.minimum(size, 2 * np.maximum(within, distance))
        return np.maximum(self.fineness * size, SMALLEST)

    @staticmethod
    def _curved(arrangement: Arrangement) -> list[tuple[np.ndarray, float, float]]:
        """Return points of curves, each with its radius of curvature."""
        sources = []
        for face in arrangement.faces:
            line: Any = face.surface
            if not isinstance(line, Path):
                points = traced(line, 8)
                edges = np.diff(points @ [1, 1j])
                radii = abs(edges[1:]) / np.maximum(abs(np.angle(edges[1:] / edges[:-1])), 1e-9)
                sources += [(point, min(radius, 1.0), 0.0) for point, radius in zip(points[1:], radii, strict=False)]
        return sources

    @staticmethod
    def _singular(arrangement: Arrangement) -> list[tuple[np.ndarray, float, float]]:
        """Return corners, and points where faces meet. Each has the length over which it is felt, and the power."""
        cycles = [(region, cycle) for region, own in arrangement.cycles.items() for cycle in own]
        corners = [corner for region, cycle in cycles for corner in _corners(arrangement, region, cycle)]
        # Next to nothing passes through a cusp, and its gap is soon too thin to mesh.
        cusps = {corner.junction for corner in corners if abs(corner.turn) > np.pi - _CUSP} - {None}
        # A reflex corner is singular, and so is a change from a face that takes little to one that takes much.
        return [
            (c.point, c.reach / 2, 0.75 if c.turn < -_SHARP or (c.junction is not None and c.rate > 10) else 0.5)
            for c in corners
            if c.junction not in cusps
        ]


class _Corner(NamedTuple):
    point: np.ndarray
    turn: float
    junction: int | None
    rate: float  # the higher of its two sides', times the size of their shapes
    reach: float


def _corners(arrangement: Arrangement, region: int, cycle: Cycle) -> Iterator[_Corner]:
    faces: list[Any] = [arrangement.faces[f] for f, _ in cycle]
    lines = [traced(face.surface)[:: 1 if k == INSIDE else -1] for face, (_, k) in zip(faces, cycle, strict=True)]
    rates = [face.sides[k].rate * face.size for face, (_, k) in zip(faces, cycle, strict=True)]
    reach = [min(face.size, length(face)) for face in faces]
    for n, (face, line, (_, k)) in enumerate(zip(faces, lines, cycle, strict=True)):
        edges = np.diff(np.vstack([lines[n - 1][-2], line]) @ [1, 1j])
        for vertex, turn in enumerate(np.angle(edges[1:] / edges[:-1])):
            junction, before = (face.ends and face.ends[k], n - 1) if vertex == 0 else (None, n)
            if junction is not None or abs(turn) > _SHARP:
                rate = max(rates[n], rates[before]) / arrangement.regions[region].diffusivity
                yield _Corner(line[vertex], turn, junction, rate, min(reach[n], reach[before]))
