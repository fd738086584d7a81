"""This module gives the faces of a 2D problem: each boundary, cut wherever it meets another or its rate changes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..indexing import grouped
from ..model import MERGE, Curve, Disk, Problem, Round, Shape, Stretch, distinct, meetings, stretches, tolerance
from .arrangement import Face
from .crossings import patches_at
from .frame import Frame
from .surfaces import Arc, Line, Path


def plane_faces(frame: Frame) -> Iterator[Face]:
    """Yield the faces of a 2D problem."""
    problem = frame.problem
    points, on_body = _junctions(problem)
    cuts = [sorted(on_body.get(body, ())) for body in range(len(problem.shapes))]
    # A whole circle is the common case, of which there can be thousands.
    found = {
        body: stretches(shape, points[cuts[body]])
        for body, shape in enumerate(problem.shapes)
        if cuts[body] or body in problem.nesting.partners or not isinstance(shape, Round)
    }
    beside = _beside(problem, found)
    for body, (shape, own) in enumerate(zip(problem.shapes, cuts, strict=True)):
        if body not in found:
            point = shape.middle + [shape.size, 0]
            sides = frame.sides(body, problem.nesting.parent[body], point, patches_at(problem, {body}, point))
            yield frame.face(frame.sphere(body), sides, body, (body, problem.nesting.parent[body]))
        for k, stretch in enumerate(found.get(body, ())):
            left, right = {body, *beside[body, k, 0]}, set(beside[body, k, 1])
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
    owned = grouped(owners, len(shapes))
    for body, own in enumerate(owned):
        near = np.concatenate([own[:0], *(owned[other] for other in partners.get(body, ()))])
        near = near[abs(_depth(shapes[body], points[near], within[near].max(initial=0))) <= within[near]]
        on_body[body] = set(first[np.r_[own, near]].tolist())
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


def _beside(problem: Problem, found: dict[int, list[Stretch]]) -> dict[tuple[int, int, int], list[int]]:
    """Return by body, stretch and side, which is 0 on the left and 1 on the right, the others that lie there."""
    beside = defaultdict[Any, list[int]](list)
    for other, bodies in problem.nesting.partners.items():
        around, keys = problem.shapes[other], [(body, k) for body in bodies for k in range(len(found[body]))]
        within = np.repeat(
            [tolerance(problem.shapes[body], around) for body in bodies], [len(found[k]) for k in bodies]
        )
        middles, headings = (
            np.array([getattr(found[body][k], name) for body, k in keys]) for name in ("middle", "heading")
        )
        depths = _depth(around, middles, within.max())
        sides, on = np.array([depths > 0] * 2), np.flatnonzero(abs(depths) <= within)
        if len(on):
            left = (1j * headings[on] / abs(headings[on]) * 8 * within[on]).view(float).reshape(-1, 2)
            before, after = around.depth(np.vstack([middles[on] - left, middles[on] + left])).reshape(2, -1)
            sides[:, on] = after > before, after <= before
        for side, row in np.argwhere(sides).tolist():
            beside[*keys[row], side].append(other)
    return beside


def _line(frame: Frame, body: int, stretch: Stretch, sharing: set[int]) -> Line:
    problem, shape = frame.problem, frame.problem.shapes[body]
    if not isinstance(shape, Curve):
        return Path(frame.scaled(stretch.course))
    others = [problem.shapes[k] for k in {0, *problem.nesting.near.get(body, ())} - sharing]

    def clearance(points: np.ndarray) -> np.ndarray:
        depths = [abs(other.depth(points * frame.length + frame.origin)) / frame.length for other in others]
        return np.min(depths, axis=0) if others else np.full(len(points), np.inf)

    return Arc(lambda turn: frame.scaled(shape.at(turn)), stretch.course[0], stretch.course[1], clearance)
