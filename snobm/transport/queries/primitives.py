"""Where a particle is, relative to the boundaries of its own region."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from ...geometry.tree import FAR
from ...jit import F32, U32, Registers, Value, Vector, constant, maximum, minimum, repeat, sqrt, unmasked, where
from ..particle import Particle
from .lookup import find_leaf, point_of


@dataclass
class Contact:
    """A particle's relation to one primitive."""

    face: Value  # the primitive's number, or that of its cap here
    ring: Value
    height: Value  # distance from the primitive, negative beyond it
    offset: Vector  # offset/length is the unit normal into the region; for a sphere, offset is from its centre
    length: Value
    along: Value  # how far along a straight side; on a box, the distance to the next face
    span: Value  # the length of a straight side, 1 for a rectangle, and else 0

    @property
    def normal(self) -> Vector:
        return self.offset * (1.0 / self.length)


@dataclass
class Survey:
    nearest: Contact  # where spheres cross other faces: the one that the particle is farthest beyond, if any
    wall: Contact | None  # the enclosure
    primitive: Contact | None  # the nearest of the other primitives, if there are any
    clear: Value | None  # primitives that were not looked at are at least this far; None if all were
    other: Value  # surfaces other than the nearest are at least this far
    room: Value  # the radius of a ball that meets no boundary
    open_room: Value  # the same, were there no enclosure
    spheres: Value  # the least height over the spheres that were looked at, but for the enclosure
    candidates: list[
        tuple[Any, Contact]
    ]  # the rows of the primitives that a tree named, with distances that have no sign
    edge: Value | None = None  # from the nearest point of the surface to the edge of a cap, at least
    edge_radius: Value | None = None  # of that cap's rim


def survey(particle: Particle) -> Survey:
    spec, x = particle.spec, particle.at.x
    wall = None
    if spec.enclosure:
        wall = _box(particle.tables.box[0], x) if spec.enclosure == "box" else _round_wall(x)
        wall = replace(wall, face=particle.tables.walls[particle.at.region].face) if spec.has("walls") else wall
    clear, other, candidates = None, constant(FAR, F32), []
    if spec.few is None:
        leaf = particle.tables.leaves[find_leaf(particle.tables.frames[particle.at.region], particle.tables.nodes, x)]
        numbers = [getattr(leaf, name) for name in spec.dtypes["leaves"].names or () if name.startswith("piece")]
        clear, other = leaf.clear, leaf.other
        measure = _sphere if not spec.has("normals") else _side if spec.dimension == 2 else _rectangle
        rows = [particle.tables.primitives[number] for number in numbers]
        found = [measure(row, number, x) for row, number in zip(rows, numbers, strict=True)]
        candidates = list(zip(rows, found, strict=True))
        primitive: Contact | None
        primitive, open_room = _among_pieces(particle, found, clear)
    else:
        found = [
            _sphere(particle.tables.spheres[j], constant(2 * j + 1, U32), x, signed=False)
            for j in range(1, spec.few + 1)
        ]
        primitive = _among_few(particle, found) if found else None
        found = [replace(contact, ring=contact.ring >> 1) for contact in found]
        open_room = abs(primitive.height) if primitive else constant(FAR, F32)
    nearest = wall or primitive
    if wall and primitive:
        nearest = where(
            wall.height < primitive.height if spec.crossing else abs(wall.height) < abs(primitive.height),
            wall,
            primitive,
        )
    assert nearest
    if spec.few is not None:
        room = abs(nearest.height)
    else:
        room = minimum(abs(wall.height), open_room) if wall else open_room
    for contact in found + ([wall] if wall else []):
        other = minimum(other, where(contact.ring.equals(nearest.ring), FAR, abs(contact.height)))
    spheres = reduce(minimum, (where(contact.span > 0.0, FAR, contact.height) for contact in found), constant(FAR, F32))
    view = Survey(nearest, wall, primitive, clear, other, room, open_room, spheres, candidates)
    return _with_caps(particle, view) if spec.has("caps") else view


def _least(contacts: list[Contact], key: Any) -> Contact:
    return reduce(lambda a, b: where(key(b) < key(a), b, a), contacts)


def _among_few(particle: Particle, found: list[Contact]) -> Contact:
    """They are measured from outside, and the nearest is then turned to face the particle's region."""
    spec = particle.spec
    if spec.equal_radii:  # one square root serves all
        closest = _least(
            [replace(contact, span=contact.offset.dot(contact.offset)) for contact in found], lambda c: c.span
        )
        length = sqrt(closest.span)
        primitive = replace(closest, height=length - particle.tables.spheres[1].radius, length=length, span=_zero())
    else:  # among disjoint balls the least signed height is the nearest
        primitive = _least(found, lambda contact: abs(contact.height) if spec.nested else contact.height)
    inside = particle.at.region.equals(primitive.face >> 1)
    height, length = (where(inside, -part, part) for part in (primitive.height, primitive.length))
    return replace(
        primitive, face=primitive.face - inside.to(U32), ring=primitive.face >> 1, height=height, length=length
    )


def _among_pieces(particle: Particle, found: list[Contact], clear: Value) -> tuple[Contact, Value]:
    """Flat primitives come without a sign, which is found for the nearest alone. Also returns the room."""
    spec = particle.spec
    nearest = _least(found, lambda contact: abs(contact.height))
    room = minimum(abs(nearest.height), clear)
    if not spec.crossing:
        return _orient(particle, nearest) if spec.has("normals") else nearest, room
    lowest = _least([replace(c, height=where(c.span > 0.0, FAR, c.height)) for c in found], lambda c: c.height)
    if not spec.has("normals"):
        return lowest, room
    flat = _least([replace(c, height=where(c.span > 0.0, c.height, FAR)) for c in found], lambda c: c.height)
    flat = where(
        flat.height <= minimum(clear, FAR / 2), _orient(particle, flat), flat
    )  # else the sign is not to be trusted
    return where(flat.height < lowest.height, flat, lowest), room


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


def _with_caps(particle: Particle, view: Survey) -> Survey:
    contact = view.nearest
    face, edge, radius = cap_at(particle, contact.face, particle.at.x - contact.normal * contact.height)
    return replace(view, nearest=replace(contact, face=face), edge=edge, edge_radius=radius)


def cap_at(particle: Particle, face: Value, foot: Vector) -> tuple[Value, Value, Value]:
    """Return the primitive that holds at a point of this one, the distance to the nearest cap's rim, and its radius."""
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
    return now.face, now.edge, now.radius
