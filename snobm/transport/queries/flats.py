"""A ball that reaches past flat faces. The ray from its centre to its landing point bounces off them.

Mirrors unfold into flat space, so this is exact as long as the ball holds no corner and meets nothing but mirrors.
Where that would leave too small a ball, it has the radius that `max_radii` allows.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ...geometry.tree import FAR
from ...jit import Value, Vector, constant, maximum, minimum, sqrt, when, where
from ..particle import Particle
from ..primitives.primitive import Primitive
from ..spec import Tables, records
from ..steps.reflected_ray import Ray, young_square
from ..steps.walk_on_spheres import LONGEST, Ball
from .lookup import point_of
from .primitives import Survey

_SLIDE = 0.55  # the share of the ray's rest along the face that is kept on a snap


def billiard_tables(flat: list[Primitive], primitives: list[Primitive]) -> Tables:
    """`flat` are those of the primitives that rays bounce off."""
    if not flat:
        return {}
    tables = {"billiards": records(primitives=len(flat))}
    if any(primitive.min_radius >= 0 for primitive in flat):
        tables["strides"] = records(max_radius=np.array([primitive.max_radius for primitive in primitives], float))
    return tables


@dataclass
class Flat:
    """A straight side or a rectangle. A sphere has no normal, so no ray meets it."""

    number: Value
    start: Vector
    normal: Vector
    extent: Vector  # a side's length, or half the sides of a rectangle

    @classmethod
    def of(cls, row: Any, number: Value, x: Vector) -> "Flat":
        if len(x) == 2:
            return cls(number, point_of(row, x), Vector([-row.along_y, row.along_x]), Vector([row.length]))
        return cls(number, point_of(row, x), point_of(row, x, "normal_"), point_of(row, x, "half_"))

    @property
    def tangent(self) -> Vector:
        return Vector([self.normal[1], -self.normal[0]])

    def overhang(self, offset: Vector) -> Value:
        """How far a point of its plane, at this offset from `start`, lies beyond its rim."""
        if len(offset) == 2:
            along = offset.dot(self.tangent)
            return maximum(-along, along - self.extent[0])
        return reduce(maximum, (abs(part) - half for part, half in zip(offset, self.extent, strict=True)))

    def nearest(self, x: Vector) -> Vector:
        offset = x - self.start
        if len(x) == 2:
            return self.tangent * minimum(maximum(offset.dot(self.tangent), 0.0), self.extent[0]) + self.start
        parts = zip(offset, self.extent, strict=True)
        return Vector(minimum(maximum(part, -half), half) for part, half in parts) + self.start


class Billiards(Ball):
    def __init__(self, particle: Particle, view: Survey) -> None:
        self.room, self.slack, self.reacts = view.room, particle.settings.blur * 4.0, particle.spec.has("strides")
        self.flats = [Flat.of(row, contact.face, particle.at.x) for row, contact in view.candidates]
        self.ray = _Billiard(particle, self.reacts, self.flats)
        super().__init__(particle, view)

    def _radius(self, particle: Particle, view: Survey) -> Value:
        assert view.primitive and view.clear is not None
        radius, primitive = minimum(minimum(self._reach(particle, view), view.clear), LONGEST), view.primitive
        radius = minimum(radius, abs(view.wall.height)) if view.wall else radius
        # Rounding may have left it beyond a side.
        outside = (primitive.height < self.slack * -0.5) & (-primitive.height <= view.clear) & (primitive.span > 0.0)
        with when(outside):
            particle.at.x = particle.at.x - primitive.normal * primitive.height
        return maximum(where(outside, 0.0, radius), self.slack)

    def _reach(self, particle: Particle, view: Survey) -> Value:
        """To the nearest corner, or primitive that is no mirror, but at least its minimum radius. Or the nearest primitive's maximum radius."""
        squares = []
        assert view.primitive
        young = young_square(particle)
        for flat, (row, contact) in zip(self.flats, view.candidates, strict=True):
            offset, min_radius = particle.at.x - flat.start, row.min_radius * row.min_radius
            to_piece = contact.height * contact.height
            to_piece = maximum(to_piece, minimum(min_radius, young)) if self.reacts else to_piece
            squares.append(where(row.min_radius < 0.0, maximum(offset.dot(offset), min_radius), to_piece))
        square = reduce(minimum, squares)
        if not self.reacts:
            return sqrt(square)
        others = (where(c.face.equals(view.primitive.face), FAR, abs(c.height)) for _, c in view.candidates)
        own = reduce(minimum, others, particle.tables.max_radii[view.nearest.face].max_radius)
        own = own if view.edge is None else minimum(own, view.edge)
        return sqrt(maximum(square, minimum(own * own, young)))

    def land(self, origin: Vector, direction: Vector, jumps: Value | None) -> Value:
        square, reaches = super().land(origin, direction, jumps), self.radius > self.room
        lanes = reaches if jumps is None else reaches & jumps
        return self.ray.follow(lanes, origin, direction * self.radius, square, self.probe)

    def snap(self) -> None:
        self.ray.snap()


class _Billiard(Ray):
    most_bounces, brake = 2**20, 0.75

    def __init__(self, particle: Particle, reacts: bool, flats: list[Flat]) -> None:
        super().__init__(particle, reacts)
        self.flats, self.slack = flats, particle.settings.blur * 4.0

    def _first_met(self) -> tuple[Value, Flat]:
        """A ray that begins just beyond a face, or passes just beyond its rim, meets it: rounding leaks no corner."""
        x, rest = self.now.x, self.now.rest
        grazing = reduce(Value.__add__, map(abs, rest)) * self.slack
        least, met = constant(1, x[0].kind), self.flats[0]
        for flat in self.flats:
            offset, speed = x - flat.start, -rest.dot(flat.normal)
            height, inverse_speed = offset.dot(flat.normal), 1.0 / speed
            share, margin = height * inverse_speed, minimum(grazing * inverse_speed, self.slack * 256.0)
            within = flat.overhang(rest * maximum(share, 0.0) + offset) <= margin
            meets = (speed > grazing) & (height > -self.slack) & (share < least) & within
            least, met = where(meets, share, least), where(meets, flat, met)
        return least, met

    def _bounce(self, x: Vector, rest: Vector, flat: Flat, luck: Value | None) -> None:
        now, x, depth = self.now, flat.nearest(x), -rest.dot(flat.normal)
        along = flat.normal * depth + rest
        if luck is None:
            now.x, now.rest = x, flat.normal * depth + along
            return
        snaps = self._react(self.particle.tables.faces[flat.number].rate, depth, flat.normal, along, luck)
        now.x, now.snapped = where(snaps, flat.nearest(along * _SLIDE + x), x), where(snaps, flat.number + 1, 0)
