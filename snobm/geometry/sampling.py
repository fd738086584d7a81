"""This module finds which region holds a point, and spreads points evenly in regions and on faces.

Lengths are at unit size.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..model import COINCIDE, Problem
from ..spatial import Triangles
from .arrangement import INSIDE, NOWHERE, Arrangement, Face, Side
from .cycles import filled
from .surfaces import Cuboid, Path, Rectangle, Sphere

# The plastic number and its kin. Their multiples fill a cube evenly, for any count.
_ROOTS = {1: 1.618033988749895, 2: 1.324717957244746, 3: 1.2207440846057596, 4: 1.1673039782614187}


class Sample(NamedTuple):
    """These are points of a region or a face, with their weights, and on a face their normals."""

    points: np.ndarray
    weights: np.ndarray  # they sum to the volume or the area
    inwards: np.ndarray | None = None  # on a face, the unit normal into the region


def even_points(count: int, dimension: int) -> np.ndarray:
    """Return evenly spread points of the unit cube."""
    return (0.5 + np.outer(np.arange(1, count + 1), _ROOTS[dimension] ** -np.arange(1.0, dimension + 1))) % 1


def holders(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Return the innermost body at each point, in the problem's own units, or NOWHERE."""
    found = np.where(problem.shapes[0].holds(points), 0, NOWHERE)
    order = np.flatnonzero(found == 0)
    order = order[np.argsort(points[order, 0], kind="stable")]
    along, bounds = points[order], np.array([shape.bounds for shape in problem.walked_shapes])
    spans = np.searchsorted(along[:, 0], bounds[:, :, 0])
    spanning = (np.flatnonzero(np.diff(spans)[1:]) + 1).tolist()
    for body in sorted(spanning, key=lambda body: len(problem.nesting.chain(body))):
        span, (low, high) = slice(*spans[body]), bounds[body]
        near = span.start + np.flatnonzero((along[span, 1] > low[1]) & (along[span, 1] < high[1]))
        if len(near := order[near[(along[near, -1] > low[-1]) & (along[near, -1] < high[-1])]]):
            found[near[problem.walked_shapes[body].holds(points[near])]] = body
    return found


def locate(problem: Problem, arrangement: Arrangement, points: np.ndarray, careful: bool = False) -> np.ndarray:
    """Return the region of each point, in the problem's own units, or NOWHERE.

    If `careful`, one on a boundary is placed as a start would be.
    """
    points, problem = problem.wrapped(points), problem.unrolled
    bodies = holders(problem, points)
    if careful:
        step = 4 * COINCIDE * problem.domain.size + 8 * np.spacing(abs(points).max(axis=1, keepdims=True))
        turned = np.linalg.qr(even_points(problem.dimension, problem.dimension))[0]
        unsure = np.any([holders(problem, points + step * way) != bodies for way in [*turned, *-turned]], axis=0)
        bodies[unsure] = [problem.body_at(point) for point in points[unsure]]
    if arrangement.period:
        bodies = np.append(arrangement.period.regions, NOWHERE)[bodies]
    bounded = {side.region for side in arrangement.sides}
    regions = np.where(np.isin(bodies, list(bounded)), bodies, NOWHERE)
    for body in {region.body for region in arrangement.regions[len(problem.bodies) :]}:
        import shapely

        parts = np.array([k for k, region in enumerate(arrangement.regions) if region.body == body])
        areas = [filled(arrangement.faces, arrangement.cycles[k]) for k in parts]
        places = shapely.points(arrangement.scaled(points[bodies == body]))
        regions[bodies == body] = parts[shapely.STRtree(areas).nearest(places)]
    return regions


def within(problem: Problem, arrangement: Arrangement, counts: dict[int, int]) -> dict[int, Sample]:
    """Return for each region those of so many points in its bounds that fall in it."""
    bounds = {k: arrangement.in_cell(arrangement.regions[k].bounds) for k in counts}
    tried = [low + even_points(counts[k], arrangement.dimension) * (high - low) for k, (low, high) in bounds.items()]
    found = locate(problem, arrangement, arrangement.unscaled(np.concatenate(tried))) if counts else np.empty(0)
    samples = {}
    for k, points, regions in zip(
        counts, tried, np.split(found, np.cumsum(list(counts.values()), dtype=int)), strict=False
    ):
        weight = np.prod(np.diff(bounds[k], axis=0)) / counts[k]
        samples[k] = Sample(points[regions == k], np.full(np.sum(regions == k), weight))
    return samples


def on_face(
    problem: Problem, arrangement: Arrangement, face: Face, count: int, wanted: Callable[[Side], Any]
) -> Iterator[tuple[Side, Sample]]:
    """Yield a sample of each wanted side of the face and of its caps."""
    for number, sides in enumerate([face.sides, *(cap.sides for cap in face.caps)]):
        for k, side in enumerate(sides):
            if side.region == NOWHERE or not wanted(side):
                continue
            points, weights, outward = on_surface(face.surface, count, face.caps[number - 1] if number else None)
            last = np.zeros(len(points), int)
            for later, cap in enumerate(face.caps, start=1):
                last[np.linalg.norm(points - cap.center, axis=1) <= cap.radius] = later
            kept, inwards = last == number, -outward if k == INSIDE else outward
            if period := arrangement.period:  # a face that lies in a periodic face counts once
                kept &= ((points >= period.bounds[0] - 1e-9) & (points < period.bounds[1] - 1e-9)).all(axis=1)
            if arrangement.crossing:  # a surface then reaches beyond the region that it bounds
                kept &= locate(problem, arrangement, arrangement.unscaled(points + 1e-7 * inwards)) == side.region
            yield side, Sample(points[kept], weights[kept], inwards[kept])


def on_surface(surface: Any, count: int, cap: Any) -> tuple[np.ndarray, ...]:
    """Return points, their weights and outward normals. With a cap they cover little more than it."""
    if isinstance(surface, Triangles):
        if cap:
            bottom, top = surface.corners.min(axis=1), surface.corners.max(axis=1)
            near = np.linalg.norm(cap.center - cap.center.clip(bottom, top), axis=1)
            surface = Triangles(surface.vertices, surface.indices[near <= cap.radius])
        points, chosen = surface.points_at(even_points(count, 3))
        return points, np.full(count, surface.areas.sum() / count), surface.normals[chosen]
    if isinstance(surface, Cuboid):
        corners = [np.where(np.eye(3)[k], sign, [[-1], [1]]) * surface.half for k in range(3) for sign in (-1, 1)]
        walls = [Rectangle(low, high, np.sign(low + high)) for low, high in corners]
        return tuple(map(np.concatenate, zip(*(on_surface(wall, count // 6, cap) for wall in walls), strict=True)))
    if isinstance(surface, Rectangle):
        low, high = surface.lower, surface.upper
        low, high = np.clip([cap.center - cap.radius, cap.center + cap.radius], low, high) if cap else (low, high)
        across, shares = surface.outward == 0, np.zeros((count, 3))
        shares[:, across] = even_points(count, 2)
        area = np.prod((high - low)[across])
        return low + shares * (high - low), np.full(count, area / count), np.tile(surface.outward, (count, 1))
    if isinstance(surface, Sphere) and len(surface.center) == 3:
        axis, radius = cap.center - surface.center if cap else np.zeros(3), surface.radius
        apart = np.linalg.norm(axis)
        lowest = max((apart**2 + radius**2 - cap.radius**2) / (2 * apart * radius), -1) if apart else -1
        height, turn = 1 - (1 - lowest) * (np.arange(count) + 0.5) / count, 2 * np.pi * even_points(count, 1)[:, 0]
        frame = np.linalg.svd([axis])[2]
        frame[0] = axis / apart if apart else frame[0]
        normals = np.column_stack([height, *np.sqrt(1 - height**2) * [np.cos(turn), np.sin(turn)]]) @ frame
        return surface.center + radius * normals, np.full(count, 2 * np.pi * radius**2 * (1 - lowest) / count), normals
    knots = surface.knots
    lengths = np.linalg.norm(np.diff(surface.at(knots), axis=0), axis=1)
    parts = np.ceil(count * lengths / lengths.sum()).astype(int)
    step = np.repeat(np.diff(knots) / np.maximum(parts, 1), parts)
    middle = knots[0] + np.cumsum(step) - step / 2 if not isinstance(surface, Path) else _middles(knots, parts)
    velocity = (surface.at(middle + step * 1e-3) - surface.at(middle - step * 1e-3)) * 500
    speed = np.linalg.norm(velocity, axis=1)
    return surface.at(middle), speed, velocity[:, ::-1] * [1, -1] / speed[:, None]


def _middles(knots: np.ndarray, parts: np.ndarray) -> np.ndarray:
    return np.concatenate([knot + (np.arange(count) + 0.5) / count for knot, count in zip(knots, parts, strict=False)])
