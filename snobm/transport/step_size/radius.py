"""A ball that reaches past a mesh. Its ray bounces off the triangles that it meets, however many they are.

At a membrane that is too permeable for a snap's chance, where qo > 1, the ray goes through. The solution steps by its
slope over q there, and the slope changes by the ratio q′/q. So the ray ends at the depth o′ = (o − 1/q)·q/q′, which is
again exact for a solution that is linear.
"""

from ...jit import F32, U32, Registers, Value, Vector, maximum, minimum, sqrt, when, where
from ..particle import Particle
from ..queries.faults import Watch
from ..queries.meshes import Met, Surroundings, first_met, onto, primitive_of, slack_of
from ..queries.primitives import Survey, cap_at
from ..steps.reflected_ray import Ray, young_square
from ..steps.walk_on_spheres import Ball


class Leeway:
    """How far the meshes let a particle go: by any move, and by a ray that bounces."""

    def __init__(self, particle: Particle, view: Survey, watch: Watch) -> None:
        around, tables, self.watch = Surroundings(particle), particle.tables, watch
        watch.check_place(around.shell)
        face, max_radius = primitive_of(particle, around.body, particle.at.region), around.max_radius
        if particle.spec.has("caps"):
            face, edge, radius = cap_at(particle, face, particle.at.x)
            max_radius = minimum(max_radius, maximum(edge, radius * tables.hems[0].share))
        # A perfect wall acts as if it lay a third of a maximum radius further out, which must be small beside the way so far.
        row, come = tables.ricochets[face], sqrt(particle.time.get() / particle.at.inverse_diffusivity)
        allowed = maximum(maximum(come * tables.hems[0].of_age, row.exact), slack_of(particle) * 2.0)
        max_radius = minimum(minimum(max_radius, minimum(row.max_radius, allowed)), view.room)
        self.room = around.room(max_radius)
        self.max_radius = minimum(max_radius, sqrt(young_square(particle)))


class Ricochets(Ball):
    """It is mixed into the ball that the other faces call for."""

    def __init__(self, particle: Particle, view: Survey, leeway: Leeway) -> None:
        self.leeway, self.ricochet = leeway, _Ricochet(particle)
        super().__init__(particle, view)

    def _radius(self, particle: Particle, view: Survey) -> Value:
        return maximum(minimum(super()._radius(particle, view), self.leeway.room), self.leeway.max_radius)

    def _room(self, view: Survey) -> Value:
        return minimum(view.room, self.leeway.room)

    def land(self, origin: Vector, direction: Vector, jumps: Value | None) -> Value:
        square, reaches = super().land(origin, direction, jumps), self.radius > self.leeway.room
        lanes = reaches if jumps is None else reaches & jumps
        square = self.ricochet.follow(lanes, origin, direction * self.radius, square, self.probe)
        moved = self.particle.at.x - origin
        self.leeway.watch.check_move(moved.dot(moved), self.radius)
        return square

    def snap(self) -> None:
        super().snap()
        self.ricochet.snap()


class _Ricochet(Ray):
    most_bounces, brake = 256, 0.75

    def __init__(self, particle: Particle) -> None:
        super().__init__(particle, reacts=True)
        self.side = Registers(region=U32)
        self.side.region = particle.at.region

    def _first_met(self) -> tuple[Value, Met]:
        met = first_met(self.particle, self.now.x, self.now.rest, self.side.region)
        return met.share, met

    def _end(self) -> Vector:
        """One that is still bouncing, deep in a crease, stays where it is."""
        return self.now.x

    def _settle(self, bounced: Value) -> None:
        with when(~bounced):  # so that it is not searched along again
            self.now.x, self.now.rest = self.now.x + self.now.rest, self.now.rest * 0.0

    def _bounce(self, x: Vector, rest: Vector, met: Met, luck: Value | None) -> None:
        particle, now = self.particle, self.now
        assert luck is not None
        x, normal = onto(particle, met.triangle, x)
        normal = normal * where(met.body.equals(self.side.region), -1.0, 1.0)
        face = primitive_of(particle, met.body, self.side.region)
        face = cap_at(particle, face, x)[0] if particle.spec.has("caps") else face
        depth, row, through = -rest.dot(normal), particle.tables.faces[face], now.snapped > 0
        along = normal * depth + rest
        # A ray that has gone through a membrane only bounces.
        rate, carry = where(through, 0.0, row.rate), particle.tables.ricochets[face].carry
        passes = rate * depth.to(F32) >= 1.0
        snaps = self._react(where(passes, 0.0, rate), depth, normal, along, where(through | passes, 2.0, luck))
        now.x, now.snapped = x, where(snaps | passes, face + 1, now.snapped)
        with when(passes):
            now.rest = (along - normal * ((depth - 1.0 / rate) * carry)) * (carry > 0.0).to(F32)
            self.side.region = where(carry > 0.0, row.beyond, self.side.region)
