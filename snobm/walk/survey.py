"""Where a walker is, relative to the boundaries of its own region."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from ..geometry.tree import FAR
from ..lanes import F32, U32, Registers, Value, Vector, constant, maximum, minimum, repeat, sqrt, unmasked, where
from .lookup import find_leaf, point_of
from .walker import Walker


@dataclass
class Contact:
    """A walker's relation to one piece."""

    face: Value  # the piece's number, or that of its cap here
    ring: Value
    height: Value  # distance from the piece, negative beyond it
    offset: Vector  # offset/length is the unit normal into the region; for a sphere, offset is from its centre
    length: Value
    along: Value  # how far along a straight side; on a box, the distance to the next face
    span: Value  # the length of a straight side, 1 for a rectangle, and else 0

    @property
    def normal(self) -> Vector:
        return self.offset * (1.0 / self.length)


@dataclass
class Survey:
    nearest: Contact  # where spheres cross other faces: the one that the walker is farthest beyond, if any
    wall: Contact | None  # the enclosure
    piece: Contact | None  # the nearest of the other pieces, if there are any
    clear: Value | None  # pieces that were not looked at are at least this far; None if all were
    other: Value  # surfaces other than the nearest are at least this far
    room: Value  # the radius of a ball that meets no boundary
    open_room: Value  # the same, were there no enclosure
    spheres: Value  # the least height over the spheres that were looked at, but for the enclosure
    candidates: list[tuple[Any, Contact]]  # the rows of the pieces that a tree named, with distances that have no sign
    edge: Value | None = None  # from the nearest point of the surface to the edge of a cap, at least
    edge_radius: Value | None = None  # of that cap's rim


def survey(walker: Walker) -> Survey:
    variant, x = walker.variant, walker.at.x
    wall = None
    if variant.enclosure:
        wall = _box(walker.tables.box[0], x) if variant.enclosure == "box" else _round_wall(x)
        wall = replace(wall, face=walker.tables.walls[walker.at.region].face) if variant.has("walls") else wall
    clear, other, candidates = None, constant(FAR, F32), []
    if variant.few is None:
        leaf = walker.tables.leaves[find_leaf(walker.tables.frames[walker.at.region], walker.tables.nodes, x)]
        numbers = [getattr(leaf, name) for name in variant.dtypes["leaves"].names or () if name.startswith("piece")]
        clear, other = leaf.clear, leaf.other
        measure = _sphere if not variant.has("normals") else _side if variant.dimension == 2 else _rectangle
        rows = [walker.tables.pieces[number] for number in numbers]
        found = [measure(row, number, x) for row, number in zip(rows, numbers, strict=True)]
        candidates = list(zip(rows, found, strict=True))
        piece: Contact | None
        piece, open_room = _among_pieces(walker, found, clear)
    else:
        found = [
            _sphere(walker.tables.spheres[j], constant(2 * j + 1, U32), x, signed=False)
            for j in range(1, variant.few + 1)
        ]
        piece = _among_few(walker, found) if found else None
        found = [replace(contact, ring=contact.ring >> 1) for contact in found]
        open_room = abs(piece.height) if piece else constant(FAR, F32)
    nearest = wall or piece
    if wall and piece:
        nearest = where(
            wall.height < piece.height if variant.crossing else abs(wall.height) < abs(piece.height), wall, piece
        )
    assert nearest
    if variant.few is not None:
        room = abs(nearest.height)
    else:
        room = minimum(abs(wall.height), open_room) if wall else open_room
    for contact in found + ([wall] if wall else []):
        other = minimum(other, where(contact.ring.equals(nearest.ring), FAR, abs(contact.height)))
    spheres = reduce(minimum, (where(contact.span > 0.0, FAR, contact.height) for contact in found), constant(FAR, F32))
    view = Survey(nearest, wall, piece, clear, other, room, open_room, spheres, candidates)
    return _with_caps(walker, view) if variant.has("caps") else view


def _least(contacts: list[Contact], key: Any) -> Contact:
    return reduce(lambda a, b: where(key(b) < key(a), b, a), contacts)


def _among_few(walker: Walker, found: list[Contact]) -> Contact:
    """They are measured from outside, and the nearest is then turned to face the walker's region."""
    variant = walker.variant
    if variant.equal_radii:  # one square root serves all
        closest = _least(
            [replace(contact, span=contact.offset.dot(contact.offset)) for contact in found], lambda c: c.span
        )
        length = sqrt(closest.span)
        piece = replace(closest, height=length - walker.tables.spheres[1].radius, length=length, span=_zero())
    else:  # among disjoint balls the least signed height is the nearest
        piece = _least(found, lambda contact: abs(contact.height) if variant.nested else contact.height)
    inside = walker.at.region.equals(piece.face >> 1)
    height, length = (where(inside, -part, part) for part in (piece.height, piece.length))
    return replace(piece, face=piece.face - inside.to(U32), ring=piece.face >> 1, height=height, length=length)


def _among_pieces(walker: Walker, found: list[Contact], clear: Value) -> tuple[Contact, Value]:
    """Flat pieces come without a sign, which is found for the nearest alone. Also returns the room."""
    variant = walker.variant
    nearest = _least(found, lambda contact: abs(contact.height))
    room = minimum(abs(nearest.height), clear)
    if not variant.crossing:
        return _orient(walker, nearest) if variant.has("normals") else nearest, room
    lowest = _least([replace(c, height=where(c.span > 0.0, FAR, c.height)) for c in found], lambda c: c.height)
    if not variant.has("normals"):
        return lowest, room
    flat = _least([replace(c, height=where(c.span > 0.0, c.height, FAR)) for c in found], lambda c: c.height)
    flat = where(
        flat.height <= minimum(clear, FAR / 2), _orient(walker, flat), flat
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
    """A piece is all that lies `radius` from its core, which is a point, a segment or a rectangle."""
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


def _orient(walker: Walker, contact: Contact) -> Contact:
    """Give a flat piece's distance its sign: by its normal, or at a vertex in the plane by the bisector there."""
    at_start, at_end, flat = contact.along <= 0.0, contact.along >= contact.span, contact.span > 0.0
    normal = point_of(walker.tables.normals[contact.face * 3 + where(at_start, 0, where(at_end, 2, 1))], contact.offset)
    projection = contact.offset.dot(normal)
    # Beside a piece, or too close to its rim to tell a direction, the stored normal is the better one.
    beside = ~(at_start | at_end) if len(normal) == 2 else abs(projection) >= contact.length
    stored = flat & (beside | (contact.length < walker.settings.blur))
    length = where(flat & (projection < 0.0), -contact.length, contact.length)
    height = where(stored, projection, where(flat, length, contact.height))
    return replace(
        contact, height=height, offset=where(stored, normal, contact.offset), length=where(stored, 1.0, length)
    )


def _with_caps(walker: Walker, view: Survey) -> Survey:
    contact = view.nearest
    face, edge, radius = cap_at(walker, contact.face, walker.at.x - contact.normal * contact.height)
    return replace(view, nearest=replace(contact, face=face), edge=edge, edge_radius=radius)


def cap_at(walker: Walker, face: Value, foot: Vector) -> tuple[Value, Value, Value]:
    """Return the piece that holds at a point of this one, the distance to the nearest cap's rim, and its radius."""
    marks, now = walker.tables.marks[face], Registers(seen=U32, face=U32, edge=F32, radius=F32)
    first, count = marks.first, marks.count
    with unmasked():
        now.seen, now.face, now.edge, now.radius = 0, face, FAR, 1.0
    with unmasked(), repeat(2**16) as keep_on:
        more = now.seen < count
        keep_on(more)
        number = where(more, first + now.seen, 0)
        cap = walker.tables.caps[number]
        offset = foot - point_of(cap, foot)
        beyond = sqrt(offset.dot(offset)) - cap.radius
        nearer = more & (abs(beyond) < now.edge)
        now.face, now.seen = where(more & (beyond <= 0.0), number, now.face), now.seen + 1
        now.edge, now.radius = where(nearer, abs(beyond), now.edge), where(nearer, cap.size, now.radius)
    return now.face, now.edge, now.radius
