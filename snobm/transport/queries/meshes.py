"""A kernel finds here the closest point and a ray's first hit among triangle meshes, in one octree."""

from functools import reduce
from typing import Any, NamedTuple

from ...jit import F32, U32, Registers, Value, Vector, maximum, minimum, point_of, repeat, sqrt, unmasked, when, where
from ..core import Particle
from .faults import check_place
from .geometry import Geometry, Hit, Ray, SurfacePoint
from .lookup import find_leaf
from .primitives import cap_at

_MOST = 2**22  # leaves on a ray, or triangles in a leaf


def _face_of(particle: Particle, body: Value, region: Value) -> Value:
    return particle.tables.meshes[body].primitive + body.differs(region).to(U32)


def _leaf(particle: Particle, x: Vector) -> Value:
    return find_leaf(particle.tables.octree[0], particle.tables.octants, x)


def _trilinear(corners: Any, shares: Vector) -> Value:
    """Return the interpolant of a cube's eight values, at a point that is these shares of the way along its sides."""
    values = [getattr(corners, f"at_{k}") for k in range(8)]
    for share in shares:
        low, high = values[: len(values) // 2], values[len(values) // 2 :]
        values = [(b - a) * share + a for a, b in zip(low, high, strict=True)]
    return values[0]


def _height(row: Any, plane: str, x: Vector) -> Value:
    return point_of(row, x, plane).dot(x) - getattr(row, f"{plane}_level")


def _to_rim(row: Any, x: Vector) -> Value:
    """Return the distance to a triangle's rim from a point of its plane, which is positive within it."""
    return reduce(minimum, (_height(row, edge, x) for edge in "abc"))


class MeshPoint:
    """This is a point in its leaf, whose slab bounds its distance cheaply, and whose triangles closely."""

    def __init__(self, meshes: "Meshes", x: Vector, region: Value) -> None:
        self.meshes, self.x, particle = meshes, x, meshes.particle
        leaf = _leaf(particle, x)
        cube = particle.tables.cubes[leaf]
        offset = x - point_of(cube, x)
        self.first, self.count, self.face = cube.first, cube.count, _face_of(particle, cube.body, region)
        check_place(particle, cube.shell)
        shares = Vector(minimum(maximum(part.to(F32) * cube.per_side + 0.5, 0.0), 1.0) for part in offset)
        self.sizing = _trilinear(particle.tables.sizing[leaf], shares)
        self.to_padding, self.size = cube.padded - reduce(maximum, map(abs, offset)), cube.padded
        to_slab = abs(point_of(cube, x, "normal_").dot(x) - cube.level) - cube.thickness - 5e-7
        self.rough = maximum(
            maximum(minimum(self.to_padding, to_slab), cube.clear - sqrt(offset.dot(offset)) - 5e-7), 0.0
        )

    def distance(self, longest: Value) -> Value:
        """Return a lower bound on its distance. Triangles are measured only if the `longest` step allowed is short."""
        particle, x = self.meshes.particle, self.x
        wanted = (maximum(longest, self.rough) < self.size * 0.1) & (self.count > 0)
        now = Registers(seen=U32, square=x[0].kind)
        with unmasked():
            now.square = self.to_padding * self.to_padding
            with repeat(_MOST) as keep_on:
                more = wanted & (now.seen < self.count)
                keep_on(more)
                row = particle.tables.triangles[particle.tables.listed[where(more, self.first + now.seen, 0)].triangle]
                height, beyond = _height(row, "n", x), minimum(_to_rim(row, x), 0.0)
                now.square = where(more, minimum(now.square, height * height + beyond * beyond), now.square)
                now.seen = now.seen + 1
        return where(wanted, maximum(sqrt(now.square) - self.meshes.slack * 0.5, self.rough), self.rough)


class Meshes(Geometry):
    """These are all the triangle meshes."""

    most_bounces, marches, transmits = 256, True, True

    def closest_point(self, x: Vector, region: Value) -> MeshPoint:
        """Return the point's leaf, which knows the nearest mesh and the sizing function there."""
        return MeshPoint(self, x, region)

    def intersect(self, ray: Ray, near: object) -> Hit:
        """Return a ray's first hit on a triangle that faces its region."""
        particle, met = self.particle, _first_met(self.particle, *ray)

        def surface_at(x: Vector) -> SurfacePoint:
            (x, normal), face = _onto(particle, met.triangle, x), _face_of(particle, met.body, ray.region)
            normal = normal * where(met.body.equals(ray.region), -1.0, 1.0)
            return SurfacePoint(x, normal, cap_at(particle, face, x)[0] if self.spec.has_caps else face)

        return Hit(met.share, surface_at)


class _Met(NamedTuple):
    share: Value  # of the ray that comes before it, or 1 if there is none
    triangle: Value
    body: Value


def _first_met(particle: Particle, x: Vector, rest: Vector, region: Value | None) -> _Met:
    """Return the first triangle on the way from x to x + rest that faces the `region`; or with None, the first of all.

    In a region, a ray that begins just beyond a triangle, or passes just beyond its rim, meets it: no edge leaks by
    rounding. Lanes first all cross the leaves that need no test, and then all test their triangles.
    """
    kind, slack = x[0].kind, particle.settings.blur * 4.0 * (0.0 if region is None else 1.0)
    ray = Registers(done=kind, first=U32, count=U32, share=kind, triangle=U32, body=U32)
    length = sqrt(rest.dot(rest))
    pace, paces = 1.0 / length, [1.0 / maximum(abs(part), 1e-30) for part in rest]
    with unmasked():
        ray.share, ray.done = 1.0, where(length > 0.0, 0.0, 1.0)
        with repeat(_MOST) as keep_on:
            with repeat(_MOST) as march:
                moves = (ray.done < ray.share) & ray.count.equals(0)
                march(moves)
                here = rest * ray.done + x
                cube = particle.tables.cubes[_leaf(particle, here)]
                offset = here - point_of(cube, x)
                ahead = (cube.padded - where(way < 0.0, -part, part) for part, way in zip(offset, rest, strict=True))
                span = reduce(minimum, (side * each for side, each in zip(ahead, paces, strict=True)))
                span = maximum(span, (cube.clear - sqrt(offset.dot(offset)) - 5e-7) * pace)
                span = where(span > 0.0, span + 1e-7, 1.0)  # beyond the tree there is nothing
                reach, normal = minimum(ray.done + span, 1.0), point_of(cube, x, "normal_")
                low = normal.dot(here) - cube.level
                high = normal.dot(rest) * (reach - ray.done) + low
                tests = moves & (maximum(minimum(low, high), -maximum(low, high)) <= cube.thickness + 2e-6)
                ray.first, ray.count = where(tests, cube.first, ray.first), where(tests, cube.count, ray.count)
                ray.done = where(moves, reach, ray.done)
            keep_on(ray.count > 0)
            with repeat(_MOST) as test:
                more = ray.count > 0
                test(more)
                entry = particle.tables.listed[where(more, ray.first, 0)]
                row = particle.tables.triangles[entry.triangle]
                height, speed = _height(row, "n", x), -point_of(row, x, "n").dot(rest)
                behind = speed < 0.0 if region is None else entry.body.equals(region)
                height, speed = where(behind, -height, height), where(behind, -speed, speed)
                inverse_speed = 1.0 / speed
                share = maximum(height * inverse_speed, 0.0)
                meets = more & (speed > length * slack * 0.125) & (height > -slack) & (share < ray.share)
                with when(meets), when(_to_rim(row, rest * share + x) >= -(length * slack * inverse_speed)):
                    ray.share, ray.triangle, ray.body = share, entry.triangle, entry.body
                ray.first, ray.count = ray.first + 1, ray.count - more.to(U32)
    return _Met(ray.share, ray.triangle, ray.body)


def _onto(particle: Particle, triangle: Value, x: Vector) -> tuple[Vector, Vector]:
    """Return a point of a triangle that is close to x, by its barycentric coordinates, and the outward normal."""
    row, corners = particle.tables.triangles[triangle], particle.tables.corners[triangle]
    a, b, c = (maximum(_height(row, edge, x) * getattr(corners, f"{edge}_facing"), 1e-30) for edge in "abc")
    scale = 1.0 / (a + b + c)
    offset = point_of(corners, x, "b") * (b * scale) + point_of(corners, x, "c") * (c * scale)
    return point_of(corners, x, "a") + offset, point_of(row, x, "n")


def lies_in(particle: Particle, shell: Value, direction: Vector, lanes: Value) -> Value:
    """Return whether the innermost mesh around the particle is that of body `shell` − 1; or for 0, that none is."""
    x, tables = particle.at.x, particle.tables
    way = Vector(part.to(x[0].kind) for part in direction)
    spans = ((where(part < 0.0, -1.05, 1.05) - at) / part for at, part in zip(x, way, strict=True))
    met = _first_met(particle, x, way * where(lanes, reduce(minimum, map(abs, spans)), 0.0), None)
    from_within = point_of(tables.triangles[met.triangle], x, "n").dot(way) > 0.0
    row = tables.shells[met.body]
    return where(met.share < 1.0, where(from_within, row.own, row.around), 0).equals(shell)
