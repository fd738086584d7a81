"""An arrangement's faces as the pieces that a kernel knows: spheres, straight sides, rectangles and meshes.

The wall's piece comes first.
"""

from typing import Any

import numpy as np

from ..geometry import NOWHERE, Arrangement, Face, Side
from ..geometry.arrangement import INSIDE
from ..geometry.surfaces import Cuboid, Rectangle, Sphere
from ..geometry.tree import FAR
from ..spatial import Triangles
from .meshes.strides import stride_of_rate
from .outlines import CORNER_SIGMAS, CORNERED, CURVED
from .piece import Piece
from .rings import ring_pieces
from .strides import rectangle_floor, rectangle_necks, stride_at


def make_pieces(arrangement: Arrangement, tolerance: float) -> tuple[list[Piece], dict[int, list[np.ndarray]]]:
    """Also returns, in the plane, each region's rings of straight sides. The outer one is first, if it has one."""
    pieces: list[Piece] = []
    walls: dict[Any, int] = {}  # the rectangles of one plane that act alike are one surface
    necks = rectangle_necks(arrangement.faces)
    for face in sorted(arrangement.faces, key=lambda face: not isinstance(face.surface, Sphere | Cuboid)):
        if isinstance(face.surface, Sphere | Cuboid | Rectangle | Triangles):
            for k in (0, 1):
                pieces.append(_whole(arrangement, face, k, len(pieces), walls, necks.get(face.body, 0.0), tolerance))
    for number, piece in enumerate(list(pieces)):
        for cap in piece.face.caps if piece.is_met else ():
            side = cap.sides[number % 2]
            stride = 0.0 if piece.normals is None else stride_at(arrangement, piece.face, side, tolerance)
            if piece.is_mesh:
                stride = stride_of_rate(arrangement, piece.face, side, cap.sides[1 - number % 2], tolerance)
            pieces.append(piece._replace(side=side, stride=stride, cap=cap, under=number))
    straight, rings = ring_pieces(arrangement, len(pieces), tolerance)
    pieces += straight
    # A last piece, far away, fills the search tree of a region that has no other.
    origin = np.zeros(arrangement.dimension)
    return [*pieces, Piece(pieces[0].face, Side(NOWHERE), len(pieces), origin + 1e3, origin, 1.0, (0.0,) * 4)], rings


def _whole(
    arrangement: Arrangement, face: Face, k: int, number: int, walls: dict[Any, int], neck: float, tolerance: float
) -> Piece:
    surface, side, sign = face.surface, face.sides[k], -1 if k == INSIDE else 1
    if isinstance(surface, Sphere):
        directions = len(surface.center) - 1
        size = CURVED * (tolerance / directions) ** 0.5 * surface.radius
        curvature = sign * directions / surface.radius
        return Piece(
            face,
            side,
            number,
            surface.center,
            0 * surface.center,
            sign * surface.radius,
            (size, size, 0, 0),
            None,
            curvature,
        )
    if isinstance(surface, Cuboid):
        # Its edges are right-angled corners, and `along` is the distance to the next face.
        half = surface.half.min()
        sizes = CORNERED * tolerance * half / 2, half / CORNER_SIGMAS, 0, 0.5**0.5 / CORNER_SIGMAS
        stride = FAR * (stride_at(arrangement, face, face.sides[INSIDE], tolerance) == FAR)
        return Piece(face, side, number, 0 * surface.half, surface.half, 0.0, sizes, neck=2 * half, stride=stride)
    if isinstance(surface, Triangles):
        stride = stride_of_rate(arrangement, face, side, face.sides[1 - k], tolerance)
        width = 4 * surface.volume / surface.areas.sum()
        return Piece(
            face, side, number, np.zeros(3), np.zeros(3), 0.0, (0.0,) * 4, neck=width, stride=stride, floor=stride
        )
    assert isinstance(surface, Rectangle)
    middle, normal = (surface.lower + surface.upper) / 2, sign * surface.outward
    ring = walls.setdefault((side, face.body, *normal, middle @ normal), number)
    sizes = (face.size / CORNER_SIGMAS,) * 2 + (0, 0)
    return Piece(
        *(face, side, ring, middle, surface.upper - middle, 0.0, sizes, np.tile(normal, (3, 1))),
        neck=2 * face.size,
        stride=stride_at(arrangement, face, side, tolerance),
        floor=rectangle_floor(arrangement, face, side, k == INSIDE, neck, tolerance),
    )
