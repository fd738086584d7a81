"""A problem's boundaries as one list of pieces, in the walks' unit of length."""

import logging
from dataclasses import dataclass

import numpy as np

from ...problem import Problem
from ..layout import CORNER_SIGMAS
from .outlines import CORNERED, CURVED, cut, distance_to_sides, walked_ring

_log = logging.getLogger(__name__)


@dataclass
class Pieces:
    """Each array has a row for each piece. Without outlines, piece and shape have the same number."""

    shape: np.ndarray
    start: np.ndarray  # the centre of a round piece; half the sides of a box
    edge: np.ndarray
    radius: np.ndarray
    normals: np.ndarray  # towards the bulk
    reactivity: np.ndarray  # of the wall's pieces, in the problem's units
    sizes: np.ndarray  # of bridges; see `outlines.Outline`
    neck: np.ndarray

    def distance(self, points: np.ndarray, pieces: np.ndarray) -> np.ndarray:
        if points.shape[1] == 3:
            to_core = np.linalg.norm(points - self.start[pieces], axis=1)
        else:
            start, edge = (np.ascontiguousarray(part).view(complex)[pieces, 0] for part in (self.start, self.edge))
            to_core = distance_to_sides(points.view(complex)[:, 0], start, edge)
        return np.abs(to_core - self.radius[pieces])


def make_pieces(problem: Problem, origin: np.ndarray, unit: float, tolerance: float) -> Pieces:
    parts: list[tuple] = []
    for index, shape in enumerate(problem.shapes):
        reactivity = problem.domain.reactivities if index == 0 else np.zeros(1)
        if shape.vertices or shape.semi_axes:
            ring = (walked_ring(problem, index, tolerance) - origin) / unit
            _log.info("sizing the steps along %s, of %d vertices", problem.label(index), len(ring))
            line = cut(ring, reactivity, tolerance)
            same, normals = np.ones(len(line.start), int), line.normals * (1 if index else -1)
            edge = line.end - line.start
            parts.append(
                (same * index, line.start, edge, same * 0, normals, line.reactivity, line.sizes, same * line.neck)
            )
            continue
        if shape.radius:
            start, radius = (shape.middle - origin) / unit, shape.radius / unit
            sizes = [CURVED * (tolerance / (problem.dimension - 1)) ** 0.5 * radius] * 2 + [0, 0]
        else:
            start, radius = (shape.bounds[1] - origin) / unit, 0
            # Its edges are right-angled corners, and `along` is the distance to the next face.
            sizes = [CORNERED * tolerance * start.min() / 2, start.min() / CORNER_SIGMAS, 0, 0.5**0.5 / CORNER_SIGMAS]
        neck = np.inf if shape.radius else 2 * start.min()
        parts.append(([index], [start], [start * 0], [radius], np.zeros((1, 3, 2)), reactivity, [sizes], [neck]))
    return Pieces(*map(np.concatenate, zip(*parts, strict=True)))
