"""A kernel finds here the closest point and a ray's first hit among spheres, straight sides and rectangles."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

from ...geometry import FAR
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
    sqrt,
    unmasked,
    where,
)
from ...model import OCCUPIED
from ..core import Particle
from .flats import Flat
from .geometry import Geometry, Hit, Ray, SurfacePoint
from .lookup import find_leaf


@dataclass
class Contact:
    """This says how a point lies to one primitive."""

    face: Value  # the primitive's number, or that of its cap here
    ring: Value
    height: Value  # distance from the primitive, negative beyond it
    offset: Vector  # offset/length is the unit normal into the region; for a sphere, offset is from its centre
    length: Value
    along: Value  # how far along a straight side; on a box, the distance to the next face
    span: Value  # the length of a straight side, 1 for a rectangle, and else 0

    @property
    def normal(self) -> Vector:
        """Return the unit normal into the region."""
        return self.offset * (1.0 / self.length)


class Rim(NamedTuple):
    """This is the nearest rim of a cap."""

    distance: Value  # from the closest point of the surface, at least
    radius: Value


class MeshDistance(NamedTuple):
    """This says how far the meshes let a particle go."""

    distance: Value  # by any move
    max_radius: Value  # by a ray that reflects
    cube: Registers  # the leaf in which the search for that ray's hit begins


@dataclass
class ClosestPoint:
    """This says how a point lies to the boundaries of its own region."""

    nearest: Contact  # where spheres cross other faces: the one that the point is farthest beyond, if any
    wall: Contact | None  # the enclosure
    primitive: Contact | None  # the nearest of the other primitives, if there are any
    clear: Value | None  # primitives that were not looked at are at least this far; None if all were
    other: Value  # surfaces other than the nearest are at least this far
    distance_to_boundary: Value  # the radius of a ball that meets no primitive
    distance_to_traps: Value  # the same, were there no enclosure
    spheres: Value  # the least height over the spheres that were looked at, but for the enclosure
    candidates: list[tuple[Any, Contact]]  # the rows that a tree named, with distances that have no sign
    rim: Rim | None = None
    mesh: MeshDistance | None = None
    clearance: Value | None = None  # in open space, from the sphere that holds every trap

    @cached_property
    def flats(self) -> list[Flat]:
        """Return the candidates as a ray meets them."""
        return [Flat.of(row, contact.face, contact.offset) for row, contact in self.candidates]


class Primitives(Geometry):
    """These are all the boundaries but meshes. A few spheres are tried in turn, and the rest are found in a tree."""

    most_bounces, marches, transmits = 2**20, False, False

    def closest_point(self, x: Vector, region: Value) -> ClosestPoint:
        """Return how a point lies to the nearest primitives of its region."""
        particle, tables, spec, wall = self.particle, self.tables, self.spec, None
        clearance = None
        if spec.enclosure:
            wall = _box(tables.box[0], x) if spec.enclosure == "box" else _round_wall(x)
            wall = replace(wall, face=tables.walls[region].face) if spec.crossing else wall
        if wall and spec.enclosure == "open":
            clearance, wall = abs(wall.length) - OCCUPIED, replace(wall, height=constant(FAR, x[0].kind))
        clear, other, candidates = None, constant(FAR, F32), []
        primitive: Contact | None
        if spec.few_spheres is None:
            leaf = tables.leaves[find_leaf(tables.frames[region], tables.nodes, x)]
            numbers = [getattr(leaf, f"candidate_{k}") for k in range(spec.candidates)]
            clear, other, rows = leaf.clear, leaf.other, [tables.primitives[number] for number in numbers]
            measure = _sphere if not spec.has_flats else _side if len(x) == 2 else _rectangle
            found = [measure(row, number, x) for row, number in zip(rows, numbers, strict=True)]
            candidates = list(zip(rows, found, strict=True))
            primitive, to_traps = _in_a_leaf(particle, candidates, clear)
        else:
            traps = range(1, spec.few_spheres + 1)
            found = [_sphere(tables.spheres[j], constant(2 * j + 1, U32), x, signed=False) for j in traps]
            primitive = _among_few(particle, region, found) if found else None
            found = [replace(contact, ring=contact.ring >> 1) for contact in found]
            to_traps = abs(primitive.height) if primitive else constant(FAR, F32)
        nearest = wall or primitive
        if wall and primitive:
            is_wall = wall.height < primitive.height if spec.crossing else abs(wall.height) < abs(primitive.height)
            nearest = where(is_wall, wall, primitive)
        assert nearest
        distance = minimum(abs(wall.height), to_traps) if wall else to_traps
        distance = distance if spec.few_spheres is None else abs(nearest.height)
        for contact in found + ([wall] if wall else []):
            other = minimum(other, where(contact.ring.equals(nearest.ring), FAR, abs(contact.height)))
        spheres = reduce(minimum, (where(each.span > 0.0, FAR, each.height) for each in found), constant(FAR, F32))
        near = ClosestPoint(nearest, wall, primitive, clear, other, distance, to_traps, spheres, candidates)
        if clearance is not None:  # far out, a tree knows only the distance from its own edge
            near.clearance, near.distance_to_boundary = clearance, maximum(distance, clearance)
        if spec.has_caps:
            face, near.rim = cap_at(particle, nearest.face, x - nearest.normal * nearest.height)
            near.nearest = replace(nearest, face=face)
        return near

    def intersect(self, ray: Ray, near: ClosestPoint) -> Hit:
        """Return a ray's first hit among the flat primitives that are `near`."""
        grazing = reduce(Value.__add__, map(abs, ray.rest)) * self.slack
        least, met = constant(1, ray.x[0].kind), near.flats[0]
        for flat in near.flats:
            offset, speed = ray.x - flat.start, -ray.rest.dot(flat.normal)
            height, inverse_speed = offset.dot(flat.normal), 1.0 / speed
            share, margin = height * inverse_speed, minimum(grazing * inverse_speed, self.slack * 256.0)
            within = flat.overhang(ray.rest * maximum(share, 0.0) + offset) <= margin
            meets = (speed > grazing) & (height > -self.slack) & (share < least) & within
            least, met = where(meets, share, least), where(meets, flat, met)

        def surface_at(x: Vector) -> SurfacePoint:
            x = met.nearest(x)
            return SurfacePoint(
                x, met.normal, cap_at(self.particle, met.number, x)[0] if self.spec.has_caps else met.number
            )

        return Hit(least, surface_at)


def _least(contacts: list[Contact], key: Any) -> Contact:
    return reduce(lambda a, b: where(key(b) < key(a), b, a), contacts)


def _among_few(particle: Particle, region: Value, found: list[Contact]) -> Contact:
    """Return the nearest sphere. They are measured from outside, and it is then turned to face the region."""
    spec = particle.spec.geometry
    if spec.equal_radii:  # one square root serves all
        closest = _least(
            [replace(contact, span=contact.offset.dot(contact.offset)) for contact in found], lambda c: c.span
        )
        length = sqrt(closest.span)
        primitive = replace(closest, height=length - particle.tables.spheres[1].radius, length=length, span=_zero())
    else:  # among disjoint balls the least signed height is the nearest
        primitive = _least(found, lambda contact: abs(contact.height) if spec.nested else contact.height)
    inside = region.equals(primitive.face >> 1)
    height, length = (where(inside, -part, part) for part in (primitive.height, primitive.length))
    return replace(
        primitive, face=primitive.face - inside.to(U32), ring=primitive.face >> 1, height=height, length=length
    )


def _in_a_leaf(particle: Particle, candidates: list[tuple[Any, Contact]], clear: Value) -> tuple[Contact, Value]:
    """Return the nearest primitive and the distance to any. Flat ones come without a sign, which only it is given."""
    spec, found = particle.spec.geometry, [contact for _, contact in candidates]
    distance = minimum(abs(_least(found, lambda contact: abs(contact.height)).height), clear)
    if spec.has_flats and particle.spec.dimension == 3:
        found = [_beyond_its_edge(*candidate) for candidate in candidates]
    nearest = _least(found, lambda contact: abs(contact.height))
    if not spec.crossing:
        return _orient(particle, nearest) if spec.has_flats else nearest, distance
    lowest = _least([replace(c, height=where(c.span > 0.0, FAR, c.height)) for c in found], lambda c: c.height)
    if not spec.has_flats:
        return lowest, distance
    flat = _least([replace(c, height=where(c.span > 0.0, c.height, FAR)) for c in found], lambda c: c.height)
    flat = where(
        flat.height <= minimum(clear, FAR / 2), _orient(particle, flat), flat
    )  # else the sign is not to be trusted
    return where(flat.height < lowest.height, flat, lowest), distance


def _beyond_its_edge(row: Any, contact: Contact) -> Contact:
    """Return the contact, a little farther if it is with a rectangle's edge.

    Over a face, the next face's edge may be as near to within rounding. Its normal would give the wrong sign.
    """
    parts = zip(contact.offset, point_of(row, contact.offset, "half_"), strict=True)
    overhang = reduce(maximum, (where(half > 0.0, abs(part), 0.0) for part, half in parts))
    return replace(contact, height=overhang * 1e-4 + contact.height)


def _zero() -> Value:
    return constant(0, F32)


def _round_wall(x: Vector) -> Contact:
    """A round domain is always the unit disk or ball."""
    radius = sqrt(x.dot(x))
    return Contact(constant(0, U32), constant(0, U32), 1.0 - radius, x, -radius, _zero(), _zero())


def _box(half_sides: Any, x: Vector) -> Contact:
    a, b, c = heights = [half - abs(part) for half, part in zip(point_of(half_sides, x), x, strict=True)]
    least = reduce(minimum, heights)
    middle = maximum(minimum(a, b), minimum(maximum(a, b), c))
    first, second = a <= least, (b <= least) & (a > least)
    faces = [first, second, ~(first | second)]
    normal = Vector(where(face, where(part < 0.0, 1.0, -1.0), 0.0) for face, part in zip(faces, x, strict=True))
    return Contact(constant(0, U32), constant(0, U32), least, normal, constant(1, F32), middle, _zero())


def _from_core(
    row: Any, number: Value, ring: Value, offset: Vector, along: Value, span: Value, signed: bool = True
) -> Contact:
    """A primitive is all that lies `radius` from its core, which is a point, a segment or a rectangle."""
    length = sqrt(offset.dot(offset))
    length = where(row.radius < 0.0, -length, length) if signed else length
    return Contact(number, ring, length - row.radius, offset, length, along, span)


def _sphere(row: Any, number: Value, x: Vector, signed: bool = True) -> Contact:
    return _from_core(row, number, number, x - point_of(row, x), _zero(), _zero(), signed)


def _side(row: Any, number: Value, x: Vector) -> Contact:
    direction, offset = point_of(row, x, "along_"), x - point_of(row, x)
    along = minimum(maximum(offset.dot(direction), 0.0), row.length)
    return _from_core(row, number, row.ring, offset - direction * along, along, row.length)


def _rectangle(row: Any, number: Value, x: Vector) -> Contact:
    parts = zip(x - point_of(row, x), point_of(row, x, "half_"), strict=True)
    offset = Vector(part - minimum(maximum(part, -half), half) for part, half in parts)
    return _from_core(row, number, row.ring, offset, constant(0.5, F32), row.radius.equals(0.0).to(F32))


def _orient(particle: Particle, contact: Contact) -> Contact:
    """Give a flat primitive's distance its sign: by its normal, or at a vertex in the plane by the bisector there."""
    at_start, at_end, flat = contact.along <= 0.0, contact.along >= contact.span, contact.span > 0.0
    normal = point_of(
        particle.tables.normals[contact.face * 3 + where(at_start, 0, where(at_end, 2, 1))], contact.offset
    )
    projection = contact.offset.dot(normal)
    # Beside a primitive, or too close to its rim to tell a direction, the stored normal is the better one.
    beside = ~(at_start | at_end) if len(normal) == 2 else abs(projection) >= contact.length
    stored = flat & (beside | (contact.length < particle.settings.blur))
    length = where(flat & (projection < 0.0), -contact.length, contact.length)
    height = where(stored, projection, where(flat, length, contact.height))
    return replace(
        contact, height=height, offset=where(stored, normal, contact.offset), length=where(stored, 1.0, length)
    )


def cap_at(particle: Particle, face: Value, foot: Vector) -> tuple[Value, Rim]:
    """Return the cap that holds at a point of a primitive, or else that primitive; and the nearest rim."""
    marks, now = particle.tables.marks[face], Registers(seen=U32, face=U32, edge=F32, radius=F32)
    first, count = marks.first, marks.count
    with unmasked():
        now.seen, now.face, now.edge, now.radius = 0, face, FAR, 1.0
    with unmasked(), repeat(2**16) as keep_on:
        more = now.seen < count
        keep_on(more)
        number = where(more, first + now.seen, 0)
        cap = particle.tables.caps[number]
        offset = foot - point_of(cap, foot)
        beyond = sqrt(offset.dot(offset)) - cap.radius
        nearer = more & (abs(beyond) < now.edge)
        now.face, now.seen = where(more & (beyond <= 0.0), number, now.face), now.seen + 1
        now.edge, now.radius = where(nearer, abs(beyond), now.edge), where(nearer, cap.size, now.radius)
    return now.face, Rim(now.edge, now.radius)
