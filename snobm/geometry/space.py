"""This module gives the faces of a 3D problem.

A box's sides are cut into rectangles where other boxes meet them. A sphere stays whole. Meshes, and whatever
touches them, are left to `sheets`.

A region is then what its rectangles enclose, within its own sphere and outside those of the balls in it.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..model import Faceted, Round, Shape, Union, distinct, tolerance
from ..model.nesting import relation
from ..model.solids import Lies
from .arrangement import NOWHERE, Face
from .caps import caps_of
from .frame import Frame
from .sheets import mesh_faces
from .surfaces import Cuboid, Rectangle, Sphere, Surface


class Space:
    """This makes the faces of a 3D problem, and the boxes that fill its regions."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.problem, self.partners = frame, frame.problem, frame.problem.nesting.partners

    @cached_property
    def corners(self) -> dict[int, np.ndarray]:
        """Return each body's bounds.

        A box's are cut to a box domain, and equal to those of others that they coincide with.
        """
        shapes = self.problem.shapes
        corners = {body: np.array(shape.bounds) for body, shape in enumerate(shapes)}
        boxes = [body for body in sorted({0, *self.partners}) if self.problem.bodies[body].is_box]
        within = np.repeat([tolerance(shapes[body]) for body in boxes], 2)
        for axis in range(3 * bool(boxes)):
            levels = np.array([corners[body][:, axis] for body in boxes]).ravel()
            for body, pair in zip(boxes, levels[distinct(levels[:, None], within)].reshape(-1, 2), strict=True):
                corners[body][:, axis] = np.clip(pair, *corners[0][:, axis]) if 0 in boxes else pair
        return corners

    def faces(self) -> Iterator[Face]:
        """Yield the faces of every body."""
        meshed = self.problem.nesting.meshed
        for body, owner in enumerate(self.problem.bodies):
            if body in meshed:
                continue
            if owner.is_round:
                yield from self._of_ball(body)
            elif isinstance(owner.geometry, Union):
                yield from self._of_union(body, owner.geometry)
            elif body == 0 and self._wall_is_one_piece():
                cuboid = Cuboid(self.frame.scaled(self.corners[0][1]))
                yield from self._at_wall(cuboid, self.corners[0], self._around_wall(), owner.middle)
            else:
                yield from self._of_box(body)
        yield from mesh_faces(self.frame, self._around_wall() if 0 in meshed else 0)

    def _wall_is_one_piece(self) -> bool:
        """Return whether the wall is a box's, and alike all over.

        With a finite rate or boxes in it, rays need rectangles to bounce off.
        """
        wall, rates = self.problem.domain, set(self.problem.domain.rates)
        plain = len(rates) == 1 and not wall.patches and not any(trap.is_box for trap in self.problem.traps)
        return plain and not 0 < rates.pop() < np.inf and wall.flux is None

    def _boxes_at(self, body: int) -> list[int]:
        return [other for other in sorted(self.partners.get(body, ())) if self._is_flat(other)]

    def _is_flat(self, body: int) -> bool:
        return not isinstance(self.problem.shapes[body], Round | Union)

    def _around_wall(self) -> int:
        """Return the innermost body that holds all of the wall."""
        shapes, plain = self.problem.shapes, self.partners.get(0, set()) - self.problem.nesting.meshed.keys()
        around = [k for k in plain if relation(shapes[k], shapes[0])[0] in (Lies.AROUND, Lies.SAME)]
        return self.problem.nesting.innermost([0, *around])

    def _of_ball(self, body: int) -> Iterator[Face]:
        problem, shape = self.problem, self.problem.shapes[body]
        if body == 0:
            yield from self._at_wall(self.frame.sphere(0), self.corners[0], self._around_wall(), shape.middle)
            return
        lies = {other: relation(shape, problem.shapes[other])[0] for other in self.partners.get(body, ())}
        same = [body, *(other for other in lies if lies[other] is Lies.SAME)]
        if body == min(same) and lies.get(0) is not Lies.AROUND:
            inner = problem.nesting.innermost(same)
            yield from self._face(self.frame.sphere(body), body, inner, problem.nesting.parent[body], shape.middle)

    def _of_union(self, body: int, union: Union) -> Iterator[Face]:
        """Each ball's sphere stays whole, and bounds the region only where no other ball buries it."""
        for center, radius in zip(*union.balls, strict=True):
            sphere = Sphere(self.frame.scaled(center), float(radius) / self.frame.length, (0.0, 0.0), (0.0, 0.0))
            for face in self._face(sphere, body, body, self.problem.nesting.parent[body], center):
                yield replace(face, size=min(face.size, sphere.radius), gap=0.0)

    def _of_box(self, body: int) -> Iterator[Face]:
        others, shapes = self._boxes_at(body), self.problem.shapes
        for axis, end in itertools.product(range(3), range(2)):
            whole, outward = self.corners[body].copy(), np.eye(3)[axis] * (2 * end - 1)
            whole[:, axis] = level = whole[end, axis]
            sharing = [k for k in others if level in self.corners[k][:, axis]]
            parts = whole[None]
            for other in sharing:
                parts = np.concatenate(split(parts, self.corners[other]))
            for part in parts:
                middle = part.mean(axis=0)
                if any(k < body and _spans(self.corners[k], middle, axis) for k in sharing):
                    continue
                inner, outer = (self._holder(body, part, axis, sign * outward[axis]) for sign in (-1, 1))
                rectangle = Rectangle(self.frame.scaled(part[0]), self.frame.scaled(part[1]), outward)
                if body == 0:
                    yield from self._at_wall(rectangle, part, inner, middle)
                elif inner != outer and (0 not in self.partners.get(body, ()) or _meets(shapes[0], part)):
                    yield from self._face(rectangle, body, inner, outer, middle)

    def _holder(self, body: int, part: np.ndarray, axis: int, sign: float) -> int:
        """Return the innermost body just to one side of a rectangle."""
        middle, shapes = part.mean(axis=0), self.problem.shapes

        def holds(other: int) -> bool:
            if not self._is_flat(other):  # it can only touch a trap, but the wall may cut it
                return other in self.problem.nesting.chain(body) or (body == 0 and _covers(shapes[other], part))
            low, high = self.corners[other][:, axis]
            across = low <= middle[axis] < high if sign > 0 else low < middle[axis] <= high
            return across and _spans(self.corners[other], middle, axis)

        return self.frame.holder(body, holds)

    def _at_wall(self, surface: Surface, bounds: np.ndarray, inner: int, point: np.ndarray) -> Iterator[Face]:
        """Yield a face for the region that holds this part of the wall, and one for each other that sticks out
        through it."""
        shapes, nesting = self.problem.shapes, self.problem.nesting
        yield from self._face(surface, 0, inner, NOWHERE, point)
        for other in sorted(self.partners.get(0, ())):
            uncut = self.problem.bodies[other].is_round or self.problem.domain.is_round
            within = uncut and inner in nesting.chain(other)[1:]
            crosses = within and relation(shapes[other], shapes[0])[0] is Lies.ACROSS
            if crosses and (not isinstance(surface, Rectangle) or _meets(shapes[other], bounds)):
                yield from self._face(surface, 0, other, NOWHERE, point)

    def _face(self, surface: Surface, body: int, inner: int, outer: int, point: np.ndarray) -> Iterator[Face]:
        sides, caps = self.frame.sides(inner, outer, point, {}), caps_of(self.frame, surface, inner, outer, point, {})
        yield self.frame.face(surface, sides, body, (inner, outer), caps=caps)

    def boxes(self, body: int) -> np.ndarray:
        """Return its bounds within the domain's, less the boxes in it."""
        shape = self.problem.walked_shapes[body]
        parts = split(shape.cover() if isinstance(shape, Faceted) else self.corners[body][None], self.corners[0])[0]
        for child in self._children.get(body, ()):
            if self.problem.bodies[child].is_box:
                parts = split(parts, self.corners[child])[1]
        return self.frame.scaled(parts)

    @cached_property
    def _children(self) -> dict[int, list[int]]:
        return self.problem.nesting.children


def _spans(corners: np.ndarray, point: np.ndarray, axis: int) -> bool:
    """Return whether a box holds a point, along the other two axes."""
    return bool(np.delete((corners[0] < point) & (point < corners[1]), axis).all())


def _meets(shape: Shape, part: np.ndarray) -> bool:
    """Return whether a convex shape's inside meets a rectangle. For a box, once it is cut to the domain, it does."""
    return not isinstance(shape, Round) or bool(shape.holds(shape.middle.clip(*part)))


def _covers(shape: Shape, part: np.ndarray) -> bool:
    return bool(shape.holds(np.array(list(itertools.product(*part.T)))).all())


def split(parts: np.ndarray, box: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return boxes or rectangles, each as its two corners, cut into what lies in another box and what does not."""
    low, high = np.maximum(parts[:, 0], box[0]), np.minimum(parts[:, 1], box[1])
    meets = np.where(parts[:, 0] == parts[:, 1], low <= high, low < high).all(axis=1)
    inside, outside = parts[meets].copy(), [parts[~meets]]
    for axis, end in itertools.product(range(3), range(2)):
        level = (low, high)[end][meets, axis]
        rest = inside.copy()
        rest[:, 1 - end, axis] = level
        outside.append(rest[inside[:, end, axis] != level])
        inside[:, end, axis] = level
    return inside, np.concatenate(outside)
