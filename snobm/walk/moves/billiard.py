"""A ball that reaches past flat faces. The ray from its centre to its landing point bounces off them.

Mirrors unfold into flat space, so this is exact as long as the ball holds no corner and meets nothing but mirrors.
Where that would leave too small a ball, it has the radius that `strides` allows.

At a face with q snaps for each unit of local time, a ray that would have ended a depth o beyond it snaps with chance

    p = 2qo/(1 + qo),

which is exact for a solution that is linear. A walker that snaps is left on the face, which loses the term p·o²∂ₙ²u/2.
So the step's mean time is shortened by p·o²/2D on average, and its move along the face by as much as makes up for the
rest of the Laplacian.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ...geometry.tree import FAR
from ...lanes import F32, U32, Registers, Value, Vector, constant, maximum, minimum, repeat, sqrt, unmasked, when, where
from ..layout import Tables, records
from ..piece import Piece
from ..streams import uniform
from ..strides import boldness
from ..survey import Survey, point_of
from ..walker import Walker
from .ball import LONGEST, Ball

MOST_BOUNCES = 2**20
# Shares of the ray's rest along the face: kept on a snap, and lost by a survivor for each unit of the odds of a snap.
_SLIDE, _BRAKE = 0.55, 0.75


def billiard_tables(pieces: list[Piece], tolerance: float) -> Tables:
    flat = [piece for piece in pieces if piece.stride and piece.normals is not None and piece.is_met]
    if not flat:
        return {}
    first = min(1.0, *(piece.stride for piece in flat)) ** 2 * tolerance
    tables = {"billiards": records(first=first, growth=boldness(tolerance) ** 2 / 8)}
    if any(piece.floor >= 0 for piece in flat):
        tables["strides"] = records(stride=np.array([piece.stride for piece in pieces], float))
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
    def __init__(self, walker: Walker, view: Survey) -> None:
        self.room, self.slack, self.reacts = view.room, walker.settings.blur * 4.0, walker.variant.has("strides")
        self.flats = [Flat.of(row, contact.face, walker.at.x) for row, contact in view.candidates]
        self.snapped = Registers(face=U32)  # its number, plus 1
        super().__init__(walker, view)

    def _radius(self, walker: Walker, view: Survey) -> Value:
        assert view.piece and view.clear is not None
        radius, piece = minimum(minimum(self._reach(walker, view), view.clear), LONGEST), view.piece
        radius = minimum(radius, abs(view.wall.height)) if view.wall else radius
        # Rounding may have left it beyond a side.
        outside = (piece.height < self.slack * -0.5) & (-piece.height <= view.clear) & (piece.span > 0.0)
        with when(outside):
            walker.at.x = walker.at.x - piece.normal * piece.height
        return maximum(where(outside, 0.0, radius), self.slack)

    def _reach(self, walker: Walker, view: Survey) -> Value:
        """To the nearest corner, or piece that is no mirror, but at least its floor. Or the nearest piece's stride."""
        squares = []
        assert view.piece
        # A step that is not exact is short beside the distance that the path has come, for the sake of early survival.
        youth = walker.tables.billiards[0]
        young = maximum(walker.time.get() * youth.growth / walker.at.slowness, youth.first)
        for flat, (row, contact) in zip(self.flats, view.candidates, strict=True):
            offset, floor = walker.at.x - flat.start, row.floor * row.floor
            to_piece = contact.height * contact.height
            to_piece = maximum(to_piece, minimum(floor, young)) if self.reacts else to_piece
            squares.append(where(row.floor < 0.0, maximum(offset.dot(offset), floor), to_piece))
        square = reduce(minimum, squares)
        if not self.reacts:
            return sqrt(square)
        others = (where(c.face.equals(view.piece.face), FAR, abs(c.height)) for _, c in view.candidates)
        own = reduce(minimum, others, walker.tables.strides[view.nearest.face].stride)
        own = own if view.edge is None else minimum(own, view.edge)
        return sqrt(maximum(square, minimum(own * own, young)))

    def land(self, origin: Vector, direction: Vector, jumps: Value | None) -> Value:
        walker, reaches = self.walker, self.radius > self.room
        square = super().land(origin, direction, jumps)
        ray = Registers(x=walker.point, rest=walker.point, chance=F32, rewound=F32)
        with when(reaches if jumps is None else reaches & jumps):
            ray.x, ray.rest = origin, direction * self.radius  # in the other lanes the ray has no length
            luck = uniform(walker.stream.word()) if self.reacts else None
            with unmasked(), repeat(MOST_BOUNCES) as keep_on:
                share, flat = self._first_met(ray.x, ray.rest)
                keep_on(share < 1.0)
                with when(share < 1.0):
                    share = maximum(share, 0.0)
                    self._bounce(ray, share, flat, luck)
                    if self.probe:
                        self._carry(self.probe, ray, share)
            walker.at.x = ray.x + ray.rest
        return maximum(square - ray.rewound * (2.0 * len(origin)), square * 0.1) if self.reacts else square

    def _first_met(self, x: Vector, rest: Vector) -> tuple[Value, Flat]:
        """The share of the ray that comes before it, or 1 if there is none.

        A ray that begins just beyond a face, or passes just beyond its rim, meets it: no corner leaks by rounding.
        """
        grazing = reduce(Value.__add__, map(abs, rest)) * self.slack
        least, met = constant(1, x[0].kind), self.flats[0]
        for flat in self.flats:
            offset, speed = x - flat.start, -rest.dot(flat.normal)
            height, slowness = offset.dot(flat.normal), 1.0 / speed
            share, margin = height * slowness, minimum(grazing * slowness, self.slack * 256.0)
            within = flat.overhang(rest * maximum(share, 0.0) + offset) <= margin
            meets = (speed > grazing) & (height > -self.slack) & (share < least) & within
            least, met = where(meets, share, least), where(meets, flat, met)
        return least, met

    def _carry(self, probe: Registers, ray: Registers, share: Value) -> None:
        """A probe that lay beyond the bounce moves onto the rest of the ray."""
        beyond = probe.share > share
        probe.share = where(beyond, (probe.share - share) / (1.0 - share), -1.0)
        probe.x = where(beyond, ray.rest * probe.share + ray.x, probe.x)

    def _bounce(self, ray: Registers, share: Value, flat: Flat, luck: Value | None) -> None:
        x, rest = flat.nearest(ray.rest * share + ray.x), ray.rest * (1.0 - share)
        depth = -rest.dot(flat.normal)
        along = flat.normal * depth + rest
        if luck is None:
            ray.x, ray.rest = x, flat.normal * depth + along
            return
        qo = minimum(self.walker.tables.faces[flat.number].rate * depth.to(F32), 0.999)
        chance, odds = qo * 2.0 / (1.0 + qo), qo * 2.0 / (1.0 - qo)
        ray.chance = (1.0 - ray.chance) * chance + ray.chance
        snaps = luck <= ray.chance
        ray.rewound = depth * depth * where(snaps, 1 / 6, odds * (1 / 3)) + ray.rewound
        ray.x = where(snaps, flat.nearest(along * _SLIDE + x), x)
        ray.rest = (along * maximum(1.0 - odds * _BRAKE, 0.0) + flat.normal * depth) * (~snaps).to(F32)
        self.snapped.face = where(snaps, flat.number + 1, 0)

    def snap(self) -> None:
        if self.reacts:
            face = self.snapped.face
            with when(face > 0):
                self.walker.snap(maximum(face, 1) - 1)
