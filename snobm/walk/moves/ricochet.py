"""A ball that reaches past a mesh. Its ray bounces off the triangles that it meets, however many they are.

At a membrane that is too permeable for a snap's chance, where qo > 1, the ray goes through. The solution steps by its
slope over q there, and the slope changes by the ratio q′/q. So the ray ends at the depth o′ = (o − 1/q)·q/q′, which is
again exact for a solution that is linear.
"""

from ...lanes import F32, U32, Registers, Value, Vector, maximum, minimum, sqrt, when, where
from ..meshes.faults import Watch
from ..meshes.queries import Met, Surroundings, first_met, onto, piece_of, slack_of
from ..survey import Survey, cap_at
from ..walker import Walker
from .ball import Ball
from .ray import Ray, young_square


class Leeway:
    """How far the meshes let a walker go: by any move, and by a ray that bounces."""

    def __init__(self, walker: Walker, view: Survey, watch: Watch) -> None:
        around, tables, self.watch = Surroundings(walker), walker.tables, watch
        watch.check_place(around.shell)
        face, stride = piece_of(walker, around.body, walker.at.region), around.stride
        if walker.variant.has("caps"):
            face, edge, radius = cap_at(walker, face, walker.at.x)
            stride = minimum(stride, maximum(edge, radius * tables.hems[0].share))
        # A perfect wall acts as if it lay a third of a stride further out, which must be small beside the way so far.
        row, come = tables.ricochets[face], sqrt(walker.time.get() / walker.at.slowness)
        allowed = maximum(maximum(come * tables.hems[0].of_age, row.exact), slack_of(walker) * 2.0)
        stride = minimum(minimum(stride, minimum(row.stride, allowed)), view.room)
        self.room = around.room(stride)
        self.stride = minimum(stride, sqrt(young_square(walker)))


class Ricochets(Ball):
    """It is mixed into the ball that the other faces call for."""

    def __init__(self, walker: Walker, view: Survey, leeway: Leeway) -> None:
        self.leeway, self.ricochet = leeway, _Ricochet(walker)
        super().__init__(walker, view)

    def _radius(self, walker: Walker, view: Survey) -> Value:
        return maximum(minimum(super()._radius(walker, view), self.leeway.room), self.leeway.stride)

    def _room(self, view: Survey) -> Value:
        return minimum(view.room, self.leeway.room)

    def land(self, origin: Vector, direction: Vector, jumps: Value | None) -> Value:
        square, reaches = super().land(origin, direction, jumps), self.radius > self.leeway.room
        lanes = reaches if jumps is None else reaches & jumps
        square = self.ricochet.follow(lanes, origin, direction * self.radius, square, self.probe)
        moved = self.walker.at.x - origin
        self.leeway.watch.check_move(moved.dot(moved), self.radius)
        return square

    def snap(self) -> None:
        super().snap()
        self.ricochet.snap()


class _Ricochet(Ray):
    most_bounces, brake = 256, 0.75

    def __init__(self, walker: Walker) -> None:
        super().__init__(walker, reacts=True)
        self.side = Registers(region=U32)
        self.side.region = walker.at.region

    def _first_met(self) -> tuple[Value, Met]:
        met = first_met(self.walker, self.now.x, self.now.rest, self.side.region)
        return met.share, met

    def _end(self) -> Vector:
        """One that is still bouncing, deep in a crease, stays where it is."""
        return self.now.x

    def _settle(self, bounced: Value) -> None:
        with when(~bounced):  # so that it is not searched along again
            self.now.x, self.now.rest = self.now.x + self.now.rest, self.now.rest * 0.0

    def _bounce(self, x: Vector, rest: Vector, met: Met, luck: Value | None) -> None:
        walker, now = self.walker, self.now
        assert luck is not None
        x, normal = onto(walker, met.triangle, x)
        normal = normal * where(met.body.equals(self.side.region), -1.0, 1.0)
        face = piece_of(walker, met.body, self.side.region)
        face = cap_at(walker, face, x)[0] if walker.variant.has("caps") else face
        depth, row, through = -rest.dot(normal), walker.tables.faces[face], now.snapped > 0
        along = normal * depth + rest
        # A ray that has gone through a membrane only bounces.
        rate, carry = where(through, 0.0, row.rate), walker.tables.ricochets[face].carry
        passes = rate * depth.to(F32) >= 1.0
        snaps = self._react(where(passes, 0.0, rate), depth, normal, along, where(through | passes, 2.0, luck))
        now.x, now.snapped = x, where(snaps | passes, face + 1, now.snapped)
        with when(passes):
            now.rest = (along - normal * ((depth - 1.0 / rate) * carry)) * (carry > 0.0).to(F32)
            self.side.region = where(carry > 0.0, row.beyond, self.side.region)
