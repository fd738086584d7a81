"""Where a walker is, relative to the boundaries."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from ..lanes import F32, U32, Registers, Value, Vector, constant, maximum, minimum, repeat, sqrt, where
from .layout import LEAF, TREE_BITS, TREE_REACH
from .walker import Walker

FAR = 1e6


@dataclass
class Contact:
    """A walker's relation to one piece of boundary."""

    piece: Value
    shape: Value
    height: Value  # distance from the piece, positive towards the bulk
    offset: Vector  # offset/length is the unit normal towards the bulk; for a round piece, offset is from its centre
    length: Value
    along: Value  # how far along a straight side; on a box, the distance to the next face
    span: Value  # the length of a straight side, else 0


@dataclass
class Survey:
    nearest: Contact
    wall: Contact | None  # None if the wall is an outline, and so among the pieces
    piece: Contact | None  # the nearest of the pieces, if there are any
    clear: Value | None  # pieces that were not looked at are at least this far; None if all were
    other: Value  # shapes other than the nearest are at least this far

    @property
    def room(self) -> Value:
        """The radius of a ball that meets no boundary."""
        return abs(self.nearest.height) if self.clear is None else minimum(abs(self.nearest.height), self.clear)


def survey(walker: Walker) -> Survey:
    variant, pieces, x = walker.variant, walker.tables.pieces, walker.at.x
    wall = None if variant.wall == "outline" else _box(pieces[0], x) if variant.wall == "box" else _round_wall(x)
    clear, other = None, constant(FAR, F32)
    if variant.traps is None:
        leaf = walker.tables.leaves[_find_leaf(walker)]
        indices = [getattr(leaf, f"piece{k}") for k in range(variant.candidates)]
        clear, other = leaf.clear, leaf.other
        found = [(_side if variant.outlines else _ball)(pieces[index], index, x) for index in indices]
    else:
        found = [_ball(pieces[index], constant(index, U32), x) for index in range(1, variant.traps + 1)]
    # Among disjoint balls the least signed height is the nearest. Sides come without a sign, which is found last.
    distance = abs if variant.outlines else lambda height: height
    piece = reduce(lambda a, b: where(distance(b.height) < distance(a.height), b, a), found) if found else None
    if variant.equal_radii:  # one square root serves all
        closest = reduce(
            lambda a, b: where(b.span < a.span, b, a), (replace(c, span=c.offset.dot(c.offset)) for c in found)
        )
        length = sqrt(closest.span)
        piece = replace(closest, height=length - pieces[1].radius, length=length, span=_zero())
    if piece and variant.outlines:
        piece = _orient(walker, piece)
    nearest = where(abs(wall.height) < abs(piece.height), wall, piece) if wall and piece else wall or piece
    assert nearest
    for contact in found + ([wall] if wall else []):
        other = minimum(other, where(contact.shape.equals(nearest.shape), FAR, abs(contact.height)))
    return Survey(nearest, wall, piece, clear, other)


def _zero() -> Value:
    return constant(0, F32)


def _round_wall(x: Vector) -> Contact:
    """A round domain is always the unit disk or ball."""
    radius = sqrt(x.dot(x))
    return Contact(constant(0, U32), constant(0, U32), 1.0 - radius, x, -radius, _zero(), _zero())


def _box(half_sides: Any, x: Vector) -> Contact:
    a, b, c = heights = [getattr(half_sides, axis) - abs(part) for axis, part in zip("xyz", x, strict=True)]
    least = reduce(minimum, heights)
    middle = maximum(minimum(a, b), minimum(maximum(a, b), c))
    first, second = a <= least, (b <= least) & (a > least)
    faces = [first, second, ~(first | second)]
    normal = Vector(where(face, where(part < 0.0, 1.0, -1.0), 0.0) for face, part in zip(faces, x, strict=True))
    return Contact(constant(0, U32), constant(0, U32), least, normal, constant(1, F32), middle, _zero())


def _ball(row: Any, index: Value, x: Vector) -> Contact:
    offset = x - Vector(getattr(row, axis) for axis in "xyz"[: len(x)])
    length = sqrt(offset.dot(offset))
    return Contact(index, index, length - row.radius, offset, length, _zero(), _zero())


def _side(row: Any, index: Value, x: Vector) -> Contact:
    """A straight side has radius 0, and a disk is a side of length 0 with a radius."""
    direction, span = Vector([row.along_x, row.along_y]), row.length
    offset = x - Vector([row.x, row.y])
    along = minimum(maximum(offset.dot(direction), 0.0), span)
    offset = offset - direction * along
    length = sqrt(offset.dot(offset))
    return Contact(index, row.shape, length - row.radius, offset, length, along, span)


def _orient(walker: Walker, contact: Contact) -> Contact:
    """Give a side's distance its sign, by the side's normal, or at a vertex by the mean of the two normals there."""
    at_start, at_end, straight = contact.along <= 0.0, contact.along >= contact.span, contact.span > 0.0
    corner = walker.tables.corners[contact.piece * 3 + where(at_start, 0, where(at_end, 2, 1))]
    normal = Vector([corner.x, corner.y])
    projection = contact.offset.dot(normal)
    # Beside a side, or too close to a vertex to tell a direction, the stored normal is the better one.
    stored = straight & (~(at_start | at_end) | (contact.length < walker.settings.blur))
    length = where(straight & (projection < 0.0), -contact.length, contact.length)
    height = where(stored, projection, where(straight, length, contact.height))
    return replace(
        contact, height=height, offset=where(stored, normal, contact.offset), length=where(stored, 1.0, length)
    )


def _find_leaf(walker: Walker) -> Value:
    """A uniform grid gives the first node; from there each level of the tree reads one more bit of each coordinate."""
    scale, bits = 2**TREE_BITS / (2 * TREE_REACH), walker.settings.grid_bits
    cells = [minimum(maximum((part + TREE_REACH) * scale, 0.0), 2.0**TREE_BITS - 128).to(U32) for part in walker.at.x]
    search = Registers(node=U32, shift=U32)
    search.shift = TREE_BITS - bits
    search.node = walker.tables.nodes[reduce(lambda a, b: (a << bits) + b, (cell >> search.shift for cell in cells))]
    with repeat(TREE_BITS) as keep_on:
        branch = search.node < LEAF
        keep_on(branch)
        search.shift = search.shift - 1
        child = reduce(lambda a, b: a * 2 + b, ((cell >> search.shift) & 1 for cell in cells))
        search.node = where(branch, walker.tables.nodes[where(branch, search.node + child, 0)], search.node)
    return search.node - LEAF
