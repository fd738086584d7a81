"""This module gives the faces of a 2D problem: each boundary, cut wherever it meets another or its rate changes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model import MERGE, Curve, Disk, Problem, Round, Shape, Stretch, distinct, meetings, stretches, tolerance
from .arrangement import Face
from .crossings import patches_at
from .frame import Frame
from .surfaces import Arc, Line, Path


def plane_faces(frame: Frame) -> Iterator[Face]:
    """Yield the faces of a 2D problem."""
    problem = frame.problem
    points, on_body = _junctions(problem)
    for body, shape in enumerate(problem.shapes):
        own = sorted(on_body.get(body, ()))
        partners = problem.nesting.partners.get(body, set())
        if isinstance(shape, Round) and not own and not partners:  # the common case, of which there can be thousands
            point = shape.middle + [shape.radius, 0]
            sides = frame.sides(body, problem.nesting.parent[body], point, patches_at(problem, {body}, point))
            yield frame.face(frame.sphere(body), sides, body, (body, problem.nesting.parent[body]))
            continue
        found, others = stretches(shape, points[own]), np.array(sorted(partners), int)
        beside = np.array([_beside(problem, body, other, found) for other in others], bool).reshape(-1, 2, len(found))
        for k, stretch in enumerate(found):
            left, right = {body, *others[beside[:, 0, k]].tolist()}, set(others[beside[:, 1, k]].tolist())
            if body != min(sharing := left ^ right):
                continue
            inner, outer = frame.holder(body, left.__contains__), frame.holder(body, right.__contains__)
            sides = frame.sides(inner, outer, stretch.middle, patches_at(problem, sharing, stretch.middle))
            if inner != outer:
                ends = stretch.ends and (own[stretch.ends[0]], own[stretch.ends[1]])
                yield frame.face(_line(frame, body, stretch, sharing), sides, body, (inner, outer), ends=ends)


def _junctions(problem: Problem) -> tuple[np.ndarray, dict[int, set[int]]]:
    """Return the points at which boundaries are cut, and which of them lie on each body's."""
    shapes, partners, found = problem.shapes, problem.nesting.partners, []
    for body, shape in enumerate(shapes):
        for other in [other for other in partners.get(body, ()) if other > body]:
            found += [
                (point, tolerance(shape, shapes[other], share=MERGE), body) for point in meetings(shape, shapes[other])
            ]
        for patch in problem.bodies[body].patches or ():
            disk = Disk(shape="disk", center=patch.center, radius=patch.ball[1])
            found += [(point, tolerance(shape, disk, share=MERGE), body) for point in meetings(shape, disk)]
        if len(problem.bodies[body].rates) > 1:
            found += [(point, tolerance(shape), body) for point in _changes_of_rate(problem, body)]
    if not found:
        return np.empty((0, 2)), {}
    points, within, owners = map(np.array, zip(*found, strict=True))
    first = distinct(points, within)
    on_body: dict[int, set[Any]] = defaultdict(set)
    for own in np.split(np.arange(len(owners)), np.flatnonzero(np.diff(owners)) + 1):
        owner = int(owners[own[0]])
        on_body[owner] |= set(first[own].tolist())
        for other in partners.get(owner, ()):
            on_body[other] |= set(
                first[own[abs(_depth(shapes[other], points[own], within[own].max())) <= within[own]]].tolist()
            )
    return points, on_body


def _changes_of_rate(problem: Problem, body: int) -> np.ndarray:
    shape, rates = problem.shapes[body], problem.bodies[body].rates
    ring = shape.ring()
    ring = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)]
    along = np.array([rates[shape.side_at(middle) % len(rates)] for middle in (ring + np.roll(ring, -1, axis=0)) / 2])
    return ring[along != np.roll(along, 1)]


def _depth(shape: Shape, points: np.ndarray, margin: float) -> np.ndarray:
    """It is −∞ at points that are well outside the shape's bounds."""
    depths, (low, high) = np.full(len(points), -np.inf), shape.bounds
    near = ((points >= low - 2 * margin) & (points <= high + 2 * margin)).all(axis=1)
    if near.any():
        depths[near] = shape.depth(points[near])
    return depths


def _beside(problem: Problem, body: int, other: int, found: list[Stretch]) -> np.ndarray:
    """Return whether another body lies on the left of each stretch of this one's boundary, and whether on its right."""
    around, within = problem.shapes[other], tolerance(problem.shapes[body], problem.shapes[other])
    middles = np.array([stretch.middle for stretch in found])
    depths = _depth(around, middles, within)
    sides = np.array([depths > 0] * 2)
    if len(on := np.flatnonzero(abs(depths) <= within)):
        left = (
            np.array([1j * found[k].heading / abs(found[k].heading) * 8 * within for k in on])
            .view(float)
            .reshape(-1, 2)
        )
        before, after = around.depth(np.vstack([middles[on] - left, middles[on] + left])).reshape(2, -1)
        sides[:, on] = after > before, after <= before
    return sides


def _line(frame: Frame, body: int, stretch: Stretch, sharing: set[int]) -> Line:
    problem, shape = frame.problem, frame.problem.shapes[body]
    if not isinstance(shape, Curve):
        return Path(frame.scaled(stretch.course))
    others = [problem.shapes[k] for k in {0, *problem.nesting.near.get(body, ())} - sharing]

    def clearance(points: np.ndarray) -> np.ndarray:
        depths = [abs(other.depth(points * frame.length + frame.origin)) / frame.length for other in others]
        return np.min(depths, axis=0) if others else np.full(len(points), np.inf)

    return Arc(lambda turn: frame.scaled(shape.at(turn)), stretch.course[0], stretch.course[1], clearance)
