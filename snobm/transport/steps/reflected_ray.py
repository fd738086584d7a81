"""A walk-on-spheres step may reach past flat faces and meshes, if the ray to its landing point reflects off them.

Mirrors unfold into flat space, so this is exact as long as the ball holds no corner and meets nothing but mirrors. At a
face with q snaps for each unit of local time, a ray that would have ended a depth o beyond it snaps with chance

    p = 2qo/(1 + qo),

which is exact for a solution that is linear. A particle that snaps is left on the face, which loses the term
p·o²∂ₙ²u/2. So the step's mean time is shortened by p·o²/2D on average, and its move along the face by as much as makes
up for the rest of the Laplacian. The error is then of third order in the radius.

At a membrane that is too permeable for a snap's chance, where qo > 1, the ray goes through. The solution steps by its
slope over q there, and the slope changes by the ratio q′/q. So the ray ends at the depth o′ = (o − 1/q)·q/q′, which is
again exact for a solution that is linear. If the membrane's sides have the reactivities r·D and r′·D′, it absorbs such
a ray with the chance r·o + r′·o′.

By Tanaka's formula, the mean local time is what the face has added to the ray's height. That is 2o at a mirror, and
2o/(1 + qo) on average where it may snap. A ray that goes through has o on its own side, and o′ on the other.

At a mesh with a threshold law, each bounce spends that mean of the threshold. For an exponential threshold this gives
the same p up to second order, and so it does for any smooth law.
"""

from collections.abc import Generator
from typing import NamedTuple

from ...jit import (
    F32,
    U32,
    Registers,
    Value,
    Vector,
    constant,
    maximum,
    minimum,
    point_of,
    repeat,
    unmasked,
    when,
    where,
)
from ..core import Coin, Destination, Limits, LocalTime, Particle, Record, Records, Scatter, Snap
from ..queries import ClosestPoint, Meshes, Primitives, Watch
from ..queries.geometry import Geometry, Hit, Ray, SurfacePoint
from ..variates import uniform
from .radius import LONGEST, radius_among_flats
from .walk_on_spheres import WalkOnSpheresStep

# `tests/walk/test_one_step.py` shows that these four cancel the error of second order.
_SNAPPED = 1 / 6  # of o²/D, by which a snap shortens the step's mean time
_SURVIVED = 1 / 3  # the same, for each unit of a snap's odds where there is none
_SLIDE = 0.55  # the share of the ray's rest along the face that is kept on a snap
_BRAKE = 0.75  # the share of that which a survivor loses, for each unit of a snap's odds


class ReflectedRayStep(WalkOnSpheresStep):
    """This is a walk-on-spheres step whose ray reflects off sides, boxes and meshes."""

    bounces = True

    def __init__(self, particle: Particle, limits: Limits) -> None:
        super().__init__(particle, limits)
        self.watch = Watch(particle) if particle.spec.geometry.has_meshes else None

    def largest_radius(self, near: ClosestPoint) -> tuple[Value, Value]:
        """Return the radius that the flat faces and the meshes both allow, and the distance to the nearer."""
        particle, steps = self.particle, self.particle.spec.steps
        radius = distance = near.distance_to_boundary
        self.near, self.rays = near, []
        if steps.folds:  # the ball need only keep clear of the traps
            radius = minimum(near.distance_to_traps, LONGEST)
        elif steps.flat_rays:
            radius = radius_among_flats(particle, near)
            self.rays.append(_ReflectedRay(Primitives(particle), distance, steps.flat_rays_react))
        if mesh := near.mesh:
            radius, distance = (
                maximum(minimum(radius, mesh.distance), mesh.max_radius),
                minimum(distance, mesh.distance),
            )
            self.rays.append(_ReflectedRay(Meshes(particle, self.watch), mesh.distance, True))
        return radius if near.clearance is None else maximum(radius, near.clearance), distance

    def land(self, origin: Vector, direction: Vector, lanes: Value | None) -> Generator[Record, None, Value]:
        """Follow the rays of the lanes that reach past a boundary, and return the ρ² that scales their time."""
        square, at, spec = (yield from super().land(origin, direction, lanes)), self.particle.at, self.particle.spec
        fates = self._fates(origin, direction) if spec.reports_local_times and spec.samples_every_step else None
        if spec.steps.folds:
            at.x, length = self._folded(at.x)
            if self.green:
                self.green.x, so_far = self._folded(self.green.x)
                length = length * fates[0] + so_far * fates[1] if fates else length
            yield LocalTime(constant(0, U32), length if lanes is None else where(lanes, length, 0.0))
        for ray in self.rays:
            with when(self.radius > ray.distance if lanes is None else (self.radius > ray.distance) & lanes):
                at.x = yield from ray.follow(origin, direction * self.radius, self.near, self.green, fates)
            square = maximum(square - ray.now.shortened * (2.0 * len(origin)), square * 0.1) if ray.reacts else square
        if self.watch:
            self.watch.check_move((at.x - origin).dot(at.x - origin), self.radius)
        return square

    def _fates(self, origin: Vector, direction: Vector) -> tuple[Value, Value]:
        """Return the chance to outlive the step, by Padé's approximant, and that of absorption at its sample."""
        particle, sample = self.particle, self.green_sample(origin, direction, self.square)
        mean = sample.weight.to(F32) * particle.loss_rate * particle.at.inverse_diffusivity
        return 1.0 - mean / (mean * (0.75 if len(sample.x) == 2 else 0.7) + 1.0), particle.absorbed_at(sample)

    def _folded(self, x: Vector) -> tuple[list[Value], Value]:
        """In a box that only reflects, a path is a free one folded back. Each fold is a bounce, with its local time."""
        folded, length, box = [], constant(0, F32), self.tables.box[0]
        for part, half, per_side in zip(x, point_of(box, x), point_of(self.tables.folds[0], x), strict=True):
            folds = (abs(part).to(F32) * per_side + 0.5).to(U32)
            rest = abs(part) - folds.to(F32) * (half * 2.0)
            folded.append(where((folds & 1).equals(1) ^ (part < 0.0), -rest, rest))
            length = (abs(part) + rest).to(F32) * folds.to(F32) + length
        return folded, length

    def scatter(self, origin: Vector, direction: Vector, square: Value, time: Value) -> Scatter:
        """Return the jump as it was before any bounce, and among meshes whether it could have had one."""
        scatter, mesh = super().scatter(origin, direction, square, time), self.near.mesh
        scatter.is_free = mesh and self.radius <= minimum(mesh.distance, self.near.distance_to_boundary)
        return scatter

    def coins(self) -> Records:
        """Yield one coin for all the bounces of each ray. It is placed at the first, which no luck has led to."""
        for first in [ray.first for ray in self.rays if ray.first]:
            yield Coin(first.surprise, first.face, first.x, otherwise=first.otherwise)

    def snaps(self) -> Records:
        """Yield the snap of each ray that has one."""
        for ray in filter(lambda ray: ray.reacts, self.rays):
            face = ray.now.face
            with when(ray.now.has_snapped > 0):
                yield Snap(face, lost=ray.sinks.lost if ray.sinks else None)


class _Spent(NamedTuple):
    """This is what a bounce has spent of a threshold that has a law."""

    has_law: Value
    length: Value
    snaps: Value


class _ReflectedRay:
    """This is one step's ray among one kind of geometry, whose boundary is at least `distance` from its origin."""

    def __init__(self, geometry: Geometry, distance: Value, reacts: bool) -> None:
        self.geometry, self.particle, self.distance, self.reacts = geometry, geometry.particle, distance, reacts
        point = self.particle.point
        self.now = Registers(x=point, rest=point, region=U32, chance=F32, shortened=F32, has_snapped=U32, face=U32)
        self.now.region = self.particle.at.region
        self.sinks = Registers(lost=F32) if self.particle.spec.sinks and geometry.transmits else None
        reports = reacts and self.particle.spec.reports_innovations
        self.first = Registers(surprise=F32, face=U32, x=point, otherwise=point) if reports else None

    def follow(
        self,
        origin: Vector,
        jump: Vector,
        near: ClosestPoint,
        green: Registers | None,
        fates: tuple[Value, Value] | None,
    ) -> Generator[Record, None, Vector]:
        """Yield the local time of each bounce, and return where the ray ends.

        One that is still bouncing after the most bounces, deep in a crease, ends there.
        """
        now = self.now
        now.x, now.rest = origin, jump  # in the other lanes the ray has no length
        luck = uniform(self.particle.rng.word()) if self.reacts else None
        with unmasked(), repeat(self.geometry.most_bounces) as keep_on:
            hit = self.geometry.intersect(Ray(now.x, now.rest, now.region), near)
            bounces = hit.share < 1.0
            if self.geometry.marches:  # a ray that has landed is not searched along again
                now.x, now.rest = where(bounces, now.x, now.x + now.rest), where(bounces, now.rest, now.rest * 0.0)
            keep_on(bounces)
            with when(bounces):
                share = maximum(hit.share, 0.0)
                face, length, beyond = self._bounce(hit, now.rest * share + now.x, now.rest * (1.0 - share), luck)
                if green:  # a sample that lay beyond the bounce moves onto the rest of the ray
                    is_beyond = green.share > share
                    green.share = where(is_beyond, (green.share - share) / (1.0 - share), -1.0)
                    green.x = where(is_beyond, now.rest * green.share + now.x, green.x)
                counts = fates[0] + fates[1] * maximum(green.share, 0.0) if fates and green else 1.0
                yield LocalTime(face, length.to(F32) * counts, None if beyond is None else beyond.to(F32) * counts)
        return now.x if self.geometry.marches else now.x + now.rest

    def _bounce(self, hit: Hit, x: Vector, rest: Vector, luck: Value | None) -> LocalTime:
        now, (x, normal, face) = self.now, hit.surface_at(x)
        depth = -rest.dot(normal)
        along = normal * depth + rest
        if luck is None:
            now.x, now.rest = x, normal * depth + along
            return LocalTime(face, depth * 2.0)
        row = self.particle.tables.faces[face]
        if not self.geometry.transmits:
            snaps = self._react(row.rate, depth, SurfacePoint(x, normal, face), along, luck)
            now.x = where(snaps, hit.surface_at(along * _SLIDE + x).x, x)
            local_time = LocalTime(face, depth * 2.0 / (row.rate * depth + 1.0))
        else:
            is_through = now.has_snapped > 0  # such a ray only bounces
            rate, ratio = where(is_through, 0.0, row.rate), self.particle.tables.mesh_faces[face].slope_ratio
            passes, spent = rate * depth.to(F32) >= 1.0, self._spent(face, where(is_through, 0.0, depth))
            passes = passes & ~spent.has_law if spent else passes
            rate_here, luck = where(passes, 0.0, rate), where(is_through | passes, 2.0, luck)
            snaps = self._react(rate_here, depth, SurfacePoint(x, normal, face), along, luck, spent)
            now.x, snaps = x, snaps | passes
            beyond = (depth - 1.0 / rate) * ratio
            length = where(passes, where(ratio > 0.0, depth, 1.0 / rate), depth * 2.0 / (rate * depth + 1.0))
            length = where(spent.has_law, spent.length, length.to(F32)) if spent else length
            local_time = LocalTime(face, length, where(passes, beyond, 0.0))
            if self.sinks:
                row_of_sinks = self.particle.tables.sinks[face]
                on_the_way = row_of_sinks.loss * depth + row_of_sinks.far_loss * beyond
                with when(snaps):
                    self.sinks.lost = where(passes & (ratio > 0.0), on_the_way, row_of_sinks.lost)
            with when(passes):
                now.rest = (along - normal * beyond) * (ratio > 0.0).to(F32)
                now.region = where(ratio > 0.0, Destination(row.beyond).region, now.region)
        now.has_snapped, now.face = where(snaps, 1, now.has_snapped), where(snaps, face, now.face)
        return local_time

    def _spent(self, face: Value, depth: Value) -> _Spent | None:
        """Spend a bounce's local time, if the face has a threshold law."""
        particle = self.particle
        if (counter := particle.counter(face)) is None:
            return None
        has_law, left = counter > 0, particle.local_time_left(face)
        length = where(has_law, depth.to(F32) * 2.0, 0.0)
        with when(snaps := particle.spend(length, face) & has_law):
            particle.redraw(face)
        return _Spent(has_law, minimum(length, left), snaps)

    def _react(
        self, rate: Value, depth: Value, met: SurfacePoint, along: Vector, luck: Value, spent: _Spent | None = None
    ) -> Value:
        """Turn the ray or stop it, and return whether it snaps."""
        now, qo = self.now, minimum(rate * depth.to(F32), 0.999)
        chance, odds = qo * 2.0 / (1.0 + qo), qo * 2.0 / (1.0 - qo)
        chance = where(spent.has_law, 0.0, chance) if spent else chance
        is_first, now.chance = now.chance.equals(0.0), (1.0 - now.chance) * chance + now.chance
        by_luck = luck <= now.chance
        snaps = by_luck | spent.snaps if spent else by_luck
        if first := self.first:
            first.surprise = first.surprise + (by_luck.to(F32) - chance)
            with when(is_first):
                first.face, first.x, first.otherwise = met.face, met.x, met.normal * depth + met.x
        now.shortened = depth * depth * where(snaps, _SNAPPED, odds * _SURVIVED) + now.shortened
        now.rest = (along * maximum(1.0 - odds * _BRAKE, 0.0) + met.normal * depth) * (~snaps).to(F32)
        return snaps
