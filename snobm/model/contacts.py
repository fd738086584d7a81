"""In the plane, this module finds the points at which two boundaries meet, and cuts a boundary into stretches there."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ..planar import distance_to_sides, signed_area
from .shapes import Curve, Outline, Shape

COINCIDE = 1e-9  # boundaries this close, beside the smaller shape's size, are one
MERGE = 1e-6  # likewise for points of contact, since a tangent's place is only known to the root of the rounding


def tolerance(*shapes: Shape, share: float = COINCIDE) -> float:
    """Return the distance within which points of these shapes coincide."""
    return share * min(shape.size for shape in shapes) + max(shape.rounding for shape in shapes)


def meetings(first: Shape, second: Shape) -> np.ndarray:
    """Return where two boundaries cross or touch, and the ends of the straight stretches that they share."""
    within = tolerance(first, second)
    # The smaller curve, or the outline, is followed along.
    along, other = sorted((first, second), key=lambda shape: (isinstance(shape, Curve), shape.size))
    if isinstance(along, Outline) and isinstance(other, Outline):
        return _of_outlines(along, other, within)
    assert isinstance(other, Curve)
    if isinstance(along, Curve):
        turns = np.linspace(0, 2 * np.pi, 513)
        if abs(other.depth(along.at(turns))).max() <= within:
            return np.empty((0, 2))
        return along.at(np.array(_zeros(lambda turn: other.depth(along.at(turn)), turns, within, closed=True)))
    assert isinstance(along, Outline)
    sides = [side for ring in along.rings for side in _sides_near(ring, other)]
    return np.vstack([np.empty((0, 2)), *(_on_side(*side, other, within) for side in sides)])


def _of_outlines(first: Outline, second: Outline, within: float) -> np.ndarray:
    """Along a border that both draw with the same vertices, only its ends count."""
    alike = first.corners.keys() & second.corners.keys()
    passed = {point for point in alike if first.corners[point] == second.corners[point]}
    found = {*alike, *(shapely.get_coordinates(shapely.intersection(first.border, second.border)) @ [1, 1j]).tolist()}
    for own, other in [(first, second), (second, first)]:
        points, (low, high) = np.concatenate(own.rings), other.bounds
        near = points[((points >= low - within) & (points <= high + within)).all(axis=1)] @ [1, 1j]
        if len(near := np.array([point for point in near.tolist() if point not in alike], complex)):
            found.update(near[shapely.dwithin(other.border, shapely.points(near.real, near.imag), within)].tolist())
    return np.sort(np.array(list(found - passed), complex)).view(float).reshape(-1, 2)


def _sides_near(ring: np.ndarray, curve: Curve) -> list[tuple[np.ndarray, np.ndarray]]:
    edges = np.roll(ring, -1, axis=0) - ring
    lengths = np.linalg.norm(edges, axis=1)
    near = (abs(curve.depth(ring + edges / 2)) < 0.51 * lengths) & (lengths > 0)
    return list(zip(ring[near], edges[near], strict=True))


def _on_side(start: np.ndarray, edge: np.ndarray, curve: Curve, within: float) -> np.ndarray:
    # The side may be far longer than the curve.
    nearest, reach = (curve.middle - start) @ edge / (edge @ edge), 1.1 * curve.extent / np.linalg.norm(edge)
    low, high = max(nearest - reach, 0), min(nearest + reach, 1)
    if low > high:
        return np.empty((0, 2))
    shares = _zeros(lambda s: curve.depth(start + np.multiply.outer(s, edge)), np.linspace(low, high, 33), within)
    return start + np.multiply.outer(shares, edge)


def _zeros(
    depth: Callable[[np.ndarray], np.ndarray], grid: np.ndarray, within: float, closed: bool = False
) -> list[float]:
    """Between its extremes a function is monotonic, so a zero is an extreme, or lies between two of opposite sign."""
    from scipy import optimize

    def at(place: float) -> float:
        return float(depth(np.array([place]))[0])

    def extreme(near: float, sign: float) -> float:
        found = optimize.minimize_scalar(
            lambda shift: sign * at(near + shift), bounds=(-step, step), options={"xatol": 1e-11 * step}
        )
        return near + found.x

    step = grid[1] - grid[0]
    padded = np.concatenate([[grid[0] - step], grid, [grid[-1] + step]])
    values = depth(padded)
    rises, extremes = np.diff(values), []
    for k in np.flatnonzero(rises[:-1] * rises[1:] <= 0)[: len(grid) - closed] + 1:
        place = padded[k]
        if abs(values[k]) <= within + 2 * abs(rises[k - 1 : k + 1]).max():
            place = extreme(place, np.sign(rises[k] - rises[k - 1]))
        extremes.append(place)
    ends = sorted(
        [*extremes, extremes[0] + grid[-1]] if closed else {grid[0], grid[-1], *np.clip(extremes, grid[0], grid[-1])}
    )
    heights = [0 if abs(height := at(end)) <= within else height for end in ends]
    crossings = [
        optimize.brentq(at, a, b, xtol=1e-15)
        for (a, b), (u, v) in zip(pairwise(ends), pairwise(heights), strict=True)
        if u * v < 0
    ]
    return [end for end, height in zip(ends, heights, strict=True) if not height] + crossings


class Stretch(NamedTuple):
    """This is a part of a boundary, with its shape on the left, between two of the points at which it was cut; or
    all of it."""

    ends: tuple[int, int] | None
    course: np.ndarray  # its vertices, or the parameter of a curve at its two ends
    middle: np.ndarray  # a point of it, clear of its ends
    heading: complex  # its direction there


def stretches(shape: Shape, points: np.ndarray) -> list[Stretch]:
    """Return a boundary's stretches between some points. `points` are distinct and lie on the boundary."""
    if not isinstance(shape, Outline):
        assert isinstance(shape, Curve)
        return _of_curve(shape, points)
    owner = np.zeros(len(points), int)
    if len(points) and len(shape.rings) > 1:
        owner = shapely.STRtree(shapely.get_rings(shape.region)).nearest(shapely.points(points))
    rings = [ring if (signed_area(ring) > 0) == (k == 0) else ring[::-1] for k, ring in enumerate(shape.rings)]
    return [
        s for k, ring in enumerate(rings) for s in _of_ring(ring, points, np.flatnonzero(owner == k), tolerance(shape))
    ]


def _of_curve(curve: Curve, points: np.ndarray) -> list[Stretch]:
    turns = curve.turn_of(points) % (2 * np.pi) if len(points) else np.zeros(1)
    order, found = np.argsort(turns).tolist(), []
    for first, last in pairwise([*order, order[0]]):
        course = np.array([turns[first], turns[last] + 2 * np.pi * (last == order[0])])
        before, middle, after = curve.at(course.mean() + np.array([-1e-3, 0, 1e-3]))
        found.append(Stretch((first, last) if len(points) else None, course, middle, (after - before) @ [1, 1j]))
    return found


def _of_ring(ring: np.ndarray, points: np.ndarray, own: np.ndarray, within: float) -> list[Stretch]:
    ring = ring[np.linalg.norm(np.roll(ring, -1, axis=0) - ring, axis=1) > within]
    corners, cuts = ring @ [1, 1j], points[own] @ [1, 1j]
    edges, count = np.roll(corners, -1) - corners, len(corners)
    # Each point's place is its side's number, plus its share of the way along. It replaces a vertex that it is at.
    places, kept = np.empty(len(cuts)), np.ones(count, bool)
    merge = MERGE * abs(edges).max()
    for k, cut in enumerate(cuts):
        vertex = abs(corners - cut).argmin()
        if abs(corners[vertex] - cut) <= merge:
            places[k], kept[vertex] = vertex, False
        else:
            side = distance_to_sides(cut, corners, edges).argmin()
            places[k] = side + ((cut - corners[side]) / edges[side]).real
    order = np.argsort(np.append(places, np.flatnonzero(kept)), kind="stable")
    course = np.append(cuts, corners[kept])[order]
    breaks, found = np.flatnonzero(order < len(cuts)).tolist() or [0], []
    for first, last in pairwise([*breaks, breaks[0] + len(course)]):
        part = course.take(range(first, last + 1), mode="wrap")
        steps = part[1:] - part[:-1]
        longest = abs(steps).argmax()
        middle = (part[longest] + part[longest + 1]) / 2
        ends = (int(own[order[first]]), int(own[order[last % len(course)]])) if len(cuts) else None
        found.append(
            Stretch(ends, part.view(float).reshape(-1, 2), np.array([middle.real, middle.imag]), steps[longest])
        )
    return found


def distinct(points: np.ndarray, within: float | np.ndarray) -> np.ndarray:
    """Return for each point the first one that it cannot be told from."""
    if len(points) < 2:
        return np.arange(len(points))
    from scipy.spatial import KDTree

    first = np.array([min(near) for near in KDTree(points).query_ball_point(points, within)])
    return first[first]
