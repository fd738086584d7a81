"""A kernel finds here the closest point and a ray's first hit among triangle meshes, in one octree."""

from functools import reduce
from typing import Any, NamedTuple

from ...jit import (
    F32,
    U32,
    Registers,
    Value,
    Vector,
    constant,
    least,
    maximum,
    minimum,
    point_of,
    repeat,
    sqrt,
    unmasked,
    when,
    where,
)
from ..core import Particle
from .faults import NO_SHELL, SHELL_BITS, UNKNOWN, Watch, check_place
from .geometry import Geometry, Hit, Ray, SurfacePoint
from .lookup import find_leaf
from .primitives import ClosestPoint, cap_at

_MOST = 2**22  # leaves on a ray
_CUBE = dict.fromkeys("x y z padded normal_x normal_y normal_z level thickness clear".split(), F32)  # noqa: SIM905
_CUBE |= {"first": U32, "count": U32}


def _seen_from(particle: Particle, inside: Value, region: Value) -> tuple[Value, Value]:
    """Return the primitive of a face that a region meets, given that of its `inside`; and whether it is that one."""
    is_inside = particle.tables.mesh_faces[inside].shell.equals(particle.tables.shells[region].own)
    return inside + (~is_inside).to(U32), is_inside


def _leaf(particle: Particle, x: Vector, lanes: Value | None = None) -> Value:
    return find_leaf(particle.tables.octree[0], particle.tables.octants, x, lanes)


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


def _keep(kept: Registers, cube: Any, lanes: Value | None = None) -> None:
    """Copy what a ray needs of a leaf into registers."""
    for name in _CUBE:
        setattr(
            kept, name, getattr(cube, name) if lanes is None else where(lanes, getattr(cube, name), getattr(kept, name))
        )


class MeshPoint:
    """This is a point in its leaf, whose slab bounds its distance cheaply, and whose triangles closely."""

    def __init__(self, meshes: "Meshes", x: Vector, region: Value) -> None:
        self.meshes, self.x, particle = meshes, x, meshes.particle
        leaf = _leaf(particle, x)
        cube = particle.tables.cubes[leaf]
        offset = x - point_of(cube, x)
        self.first, self.count, self.face = cube.first, cube.count, _seen_from(particle, cube.face, region)[0]
        with unmasked():
            self.cube = Registers(**_CUBE)  # a ray's search begins here, and after a bounce goes on where it was
            _keep(self.cube, cube)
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

        def squared_distance(triangle: Value, *point: Value) -> Value:
            row = particle.tables.triangles[triangle]
            height, beyond = _height(row, "n", Vector(point)), minimum(_to_rim(row, Vector(point)), 0.0)
            return height * height + beyond * beyond

        count, bound = where(wanted, self.count, 0), self.to_padding * self.to_padding
        square = least(particle.tables.listed, self.first, count, squared_distance, x, bound)[0]
        return where(wanted, maximum(sqrt(square) - self.meshes.slack * 0.5, self.rough), self.rough)


class Meshes(Geometry):
    """These are all the triangle meshes."""

    most_bounces, marches, transmits = 256, True, True

    def __init__(self, particle: Particle, watch: Watch | None = None) -> None:
        super().__init__(particle)
        self.watch = watch

    def closest_point(self, x: Vector, region: Value) -> MeshPoint:
        """Return the point's leaf, which knows the nearest mesh and the sizing function there."""
        return MeshPoint(self, x, region)

    def intersect(self, ray: Ray, near: ClosestPoint) -> Hit:
        """Return a ray's first hit on a triangle that faces its region."""
        assert near.mesh
        particle, met = self.particle, _first_met(self.particle, *ray, near.mesh.cube)

        def surface_at(x: Vector) -> SurfacePoint:
            x, normal, inside = _onto(particle, met.triangle, x, self.watch.inset if self.watch else 1e-30)
            face, is_inside = _seen_from(particle, inside, ray.region)
            normal = normal * where(is_inside, -1.0, 1.0)
            return SurfacePoint(x, normal, cap_at(particle, face, x)[0] if self.spec.has_caps else face)

        return Hit(met.share, surface_at)


class _Met(NamedTuple):
    share: Value  # of the ray that comes before it, or 1 if there is none
    triangle: Value


def _first_met(particle: Particle, x: Vector, rest: Vector, region: Value | None, cube: Registers) -> _Met:
    """Return the first triangle on the way from x to x + rest that faces the `region`; or with None, the first of all.

    In a region, a ray that begins just beyond a triangle, or passes just beyond its rim, meets it: no edge leaks by
    rounding. The search begins in this `cube`, if that holds x, and leaves there the last leaf that it looked in.
    """
    kind, tables, length = x[0].kind, particle.tables, sqrt(rest.dot(rest))
    slack = particle.settings.blur * 4.0 * (0.0 if region is None else 1.0)
    own = constant(0, U32) if region is None else tables.shells[region].own

    def share_to(triangle: Value, shell: Value, slack: Value, margin: Value, *parts: Value) -> Value:
        row, x, rest = tables.triangles[triangle], Vector(parts[:3]), Vector(parts[3:])
        height, speed = _height(row, "n", x), -point_of(row, x, "n").dot(rest)
        behind = speed < 0.0
        height, speed = where(behind, -height, height), where(behind, -speed, speed)
        found = Registers(share=kind)
        found.share = 1.0
        with when((speed > margin * 0.125) & (height > -slack) & (height < speed)):
            share = maximum(height * (inverse_speed := 1.0 / speed), 0.0)
            meets = _to_rim(row, rest * share + x) >= -(margin * inverse_speed)
            meets = meets if region is None else meets & _shell_before(tables.sides[triangle], behind).equals(shell)
            found.share = where(meets, share, 1.0)
        return found.share

    arguments = own, slack, length * slack, *x, *rest
    pace, paces = 1.0 / length, [1.0 / maximum(abs(part), 1e-30) for part in rest]
    with unmasked():
        ray = Registers(done=kind, share=kind, triangle=U32, is_found=U32)
        ray.share, ray.done = 1.0, where(length > 0.0, 0.0, 1.0)
        with repeat(_MOST) as keep_on:
            here = rest * ray.done + x
            offset = here - point_of(cube, x)
            holds = (ray.is_found > 0) | (reduce(maximum, map(abs, offset)) < cube.padded)
            moves = (ray.done < ray.share) & holds
            ahead = (cube.padded - where(way < 0.0, -part, part) for part, way in zip(offset, rest, strict=True))
            span = reduce(minimum, (side * each for side, each in zip(ahead, paces, strict=True)))
            span = maximum(span, (cube.clear - sqrt(offset.dot(offset)) - 5e-7) * pace)
            span = where(span > 0.0, span + 1e-7, 1.0)  # beyond the tree there is nothing
            reach, normal = minimum(ray.done + span, 1.0), point_of(cube, x, "normal_")
            low = normal.dot(here) - cube.level
            high = normal.dot(rest) * (reach - ray.done) + low
            tests = moves & (maximum(minimum(low, high), -maximum(low, high)) <= cube.thickness + 2e-6)
            share, triangle = least(
                tables.listed, cube.first, where(tests, cube.count, 0), share_to, arguments, ray.share
            )
            ray.share, ray.triangle = share, where(share < ray.share, triangle, ray.triangle)
            ray.done, ray.is_found = where(moves, reach, ray.done), 1
            keep_on(goes_on := ray.done < ray.share)
            _keep(cube, tables.cubes[_leaf(particle, rest * ray.done + x, goes_on)], goes_on)
    return _Met(ray.share, ray.triangle)


def _onto(particle: Particle, triangle: Value, x: Vector, inset: Any) -> tuple[Vector, Vector, Value]:
    """Return a point of a triangle that is close to x, by its barycentric coordinates; its normal; and its face."""
    row, corners = particle.tables.triangles[triangle], particle.tables.corners[triangle]
    a, b, c = (maximum(_height(row, edge, x) * getattr(corners, f"{edge}_facing"), 1e-30) for edge in "abc")
    a, b, c = (maximum(weight, (a + b + c) * inset) for weight in (a, b, c))
    scale = 1.0 / (a + b + c)
    offset = point_of(corners, x, "b") * (b * scale) + point_of(corners, x, "c") * (c * scale)
    return point_of(corners, x, "a") + offset, point_of(row, x, "n"), corners.face


def lies_in(particle: Particle, shell: Value, u: Value, v: Value, lanes: Value) -> Value:
    """Return whether the particle is in this shell.

    Unless its leaf knows, a ray goes to a triangle close by, at a place that the uniform variates u and v choose.
    """
    x, tables = particle.at.x, particle.tables
    cube = tables.cubes[_leaf(particle, x)]
    corners, is_known = tables.corners[cube.nearest], cube.shell.differs(UNKNOWN)
    aim = point_of(corners, x, "b") * (u * 0.3 + 0.15) + point_of(corners, x, "c") * (v * 0.3 + 0.15)
    way = (point_of(corners, x, "a") + aim - x) * where(lanes & ~is_known, 1.125, 0.0)
    met = _first_met(particle, x, way, None, Registers(**_CUBE))
    found = _shell_before(tables.sides[met.triangle], point_of(tables.triangles[met.triangle], x, "n").dot(way) > 0.0)
    return where(is_known, cube.shell, where(met.share < 1.0, found, UNKNOWN)).equals(shell)


def _shell_before(sides: Value, from_behind: Value) -> Value:
    """Return the shell that a ray is in as it meets a triangle."""
    return where(from_behind, sides & NO_SHELL, sides >> SHELL_BITS)
