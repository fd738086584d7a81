"""This module gives the polygon that stands for a smooth curve."""

from collections import defaultdict
from itertools import permutations

import numpy as np

from ...geometry import Arc, Arrangement, Face, Path
from ..step_size.outlines import CUSP

_FINE, _STEP = 4001, 1e-4
_CLOSEST = 0.008  # the shortest side next to a junction, in radii of curvature


def polylines(arrangement: Arrangement, tolerance: float) -> dict[int, np.ndarray]:
    """Return each face of the plane that is no whole circle, as complex vertices. Both its sides share them."""
    lines = {}
    for f, face in enumerate(arrangement.faces):
        if isinstance(face.surface, Path):
            lines[f] = face.surface.vertices @ [1, 1j]
        elif isinstance(face.surface, Arc):
            lines[f] = polyline(face.surface, not face.ends, face.gap, arrangement.start.watched, tolerance) @ [1, 1j]
    return lines


def with_cusps(arrangement: Arrangement, lines: dict[int, np.ndarray]) -> set[Face]:
    """Return the faces that end tangent to another, if one of the two is curved.

    Between them a ray would bounce for ages.
    """
    leaving = defaultdict(list)
    for f, line in lines.items():
        face = arrangement.faces[f]
        for junction, direction in zip(face.ends or (), [line[1] - line[0], line[-2] - line[-1]], strict=False):
            leaving[junction].append((face, direction))
    return {
        face
        for ends in leaving.values()
        for (face, a), (other, b) in permutations(ends, 2)
        if abs(np.angle(a / b)) < CUSP and (is_curved(face) or is_curved(other))
    }


def is_curved(face: Face) -> bool:
    """Return whether a face is a curve, or stands for one."""
    return isinstance(face.surface, Arc) or (isinstance(face.surface, Path) and face.surface.curved)


def _local(arc: Arc, turn: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the points, the velocity and the signed curvature."""
    before, here, after = (arc.at(turn + shift) @ [1, 1j] for shift in (-10 * _STEP, 0, 10 * _STEP))
    velocity, turning = (after - before) / (20 * _STEP), (after - 2 * here + before) / (10 * _STEP) ** 2
    return here, velocity, (turning * velocity.conj()).imag / abs(velocity) ** 3


def polyline(arc: Arc, closed: bool, gap: float, starts: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the polygon that stands for a curve.

    Each side has as much area outside the curve as inside. Their errors then cancel, except as seen from close by.
    So the sides are shorter near other boundaries, and near a start at a point. The ends of an open arc are exact.
    """
    fine = np.linspace(arc.first, arc.last, _FINE)
    fine = np.unique(np.concatenate([fine, *(_towards(arc, fine, start, closed) for start in starts)]))
    points, velocity, curvature = _local(arc, fine)
    speed, bend = abs(velocity), abs(curvature) + 1e-12
    # Vertices for each unit of the parameter: the mean of two measures, equal steps and equal turns of the normal.
    # An open arc has twice as many, since the solution is singular at its ends, where the errors do not cancel.
    density = (1 + bend * speed) / ((4 if closed else 2) * np.sqrt(tolerance))
    clear = arc.clearance(np.column_stack([points.real, points.imag])) - speed * (arc.last - arc.first) / _FINE
    density = np.maximum(density, speed * np.sqrt(bend / np.maximum(clear, gap or _CLOSEST**2 / bend)))
    for start in starts:
        # A side is short beside its distance, or strays by less than the tolerance times that distance.
        distance = np.maximum(abs(points - start), 1e-6 * speed.mean())
        density = np.maximum(density, speed * np.minimum(4 / distance, np.sqrt(bend / (6 * tolerance * distance))))
    progress = np.append(0, np.cumsum(np.diff(fine) * (density[1:] + density[:-1]) / 2))
    count = 4 * int(progress[-1] / 4 + 1) if closed else int(progress[-1] + 2)
    points, velocity, curvature = _local(arc, np.interp(np.linspace(0, progress[-1], count + 1), progress, fine))
    sides = abs(np.diff(points))
    before, after = np.append(sides[-1], sides), np.append(sides, sides[0])
    # A chord of length ℓ lies on average kℓ²/12 inside its curve.
    lift = curvature * (before**3 + after**3) / (before + after) / 12
    lift[[0, -1]] *= closed
    points += -1j * velocity / abs(velocity) * lift
    return np.column_stack([points.real, points.imag])


def _towards(arc: Arc, fine: np.ndarray, start: complex, closed: bool) -> np.ndarray:
    """Return parameters that crowd towards that of the point nearest to the start."""
    near = fine
    for _ in range(4):
        best, step = near[abs(arc.at(near) @ [1, 1j] - start).argmin()], near[1] - near[0]
        near = np.linspace(best - step, best + step, 41)
    crowd = (best + np.outer([-1, 1], np.geomspace(1e-8, 0.03, 200))).ravel()
    return arc.first + (crowd - arc.first) % (2 * np.pi) if closed else crowd.clip(arc.first, arc.last)
