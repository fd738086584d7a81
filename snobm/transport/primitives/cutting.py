"""This module cuts faces into the primitives that a kernel knows: spheres, straight sides, rectangles and meshes.

The wall's primitive comes first.
"""

from typing import Any

import numpy as np

from ...geometry import FAR, INSIDE, NOWHERE, Arrangement, Cuboid, Face, Rectangle, Side, Sphere
from ...spatial import Triangles
from ..core import Primitive
from ..step_size.flat_faces import max_radius_at, rectangle_necks, rectangle_radius
from ..step_size.mesh_rates import max_radius_on_mesh
from ..step_size.outlines import CORNER_SIGMAS, CORNERED, CURVED
from .rings import ring_primitives


def make_primitives(arrangement: Arrangement, tolerance: float) -> tuple[list[Primitive], dict[int, list[np.ndarray]]]:
    """Return an arrangement's primitives, and in the plane each region's rings of straight sides.

    The outer one is first, if it has one.
    """
    primitives: list[Primitive] = []
    walls: dict[Any, int] = {}  # the rectangles of one plane that act alike are one surface
    necks = rectangle_necks(arrangement.faces)
    for face in sorted(arrangement.faces, key=lambda face: not isinstance(face.surface, Sphere | Cuboid)):
        if isinstance(face.surface, Sphere | Cuboid | Rectangle | Triangles):
            for k in (0, 1):
                primitives.append(
                    _whole(arrangement, face, k, len(primitives), walls, necks.get(face.body, 0.0), tolerance)
                )
    for number, primitive in enumerate(list(primitives)):
        for cap in primitive.face.caps if primitive.is_met else ():
            side = cap.sides[number % 2]
            max_radius = (
                0.0 if primitive.normals is None else max_radius_at(arrangement, primitive.face, side, tolerance)
            )
            if primitive.is_mesh:
                max_radius = max_radius_on_mesh(arrangement, primitive.face, side, cap.sides[1 - number % 2], tolerance)
            primitives.append(primitive._replace(side=side, max_radius=max_radius, cap=cap, under=number))
    straight, rings = ring_primitives(arrangement, len(primitives), tolerance)
    primitives += straight
    # A last primitive, far away, fills the search tree of a region that has no other.
    origin = np.zeros(arrangement.dimension)
    return [
        *primitives,
        Primitive(primitives[0].face, Side(NOWHERE), len(primitives), origin + 1e3, origin, 1.0, (0.0,) * 4),
    ], rings


def _whole(
    arrangement: Arrangement, face: Face, k: int, number: int, walls: dict[Any, int], neck: float, tolerance: float
) -> Primitive:
    surface, side, sign = face.surface, face.sides[k], -1 if k == INSIDE else 1
    if isinstance(surface, Sphere):
        directions = len(surface.center) - 1
        size = CURVED * (tolerance / directions) ** 0.5 * surface.radius
        curvature = sign * directions / surface.radius
        return Primitive(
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
        max_radius = FAR * (max_radius_at(arrangement, face, face.sides[INSIDE], tolerance) == FAR)
        return Primitive(
            face, side, number, 0 * surface.half, surface.half, 0.0, sizes, neck=2 * half, max_radius=max_radius
        )
    if isinstance(surface, Triangles):
        max_radius = max_radius_on_mesh(arrangement, face, side, face.sides[1 - k], tolerance)
        return Primitive(
            face,
            side,
            number,
            np.zeros(3),
            np.zeros(3),
            0.0,
            (0.0,) * 4,
            neck=4 * face.width,
            max_radius=max_radius,
            min_radius=max_radius,
        )
    assert isinstance(surface, Rectangle)
    middle, normal = (surface.lower + surface.upper) / 2, sign * surface.outward
    ring = walls.setdefault((side, face.body, *normal, middle @ normal), number)
    sizes = (face.size / CORNER_SIGMAS,) * 2 + (0, 0)
    return Primitive(
        *(face, side, ring, middle, surface.upper - middle, 0.0, sizes, np.tile(normal, (3, 1))),
        neck=2 * face.size,
        max_radius=max_radius_at(arrangement, face, side, tolerance),
        min_radius=rectangle_radius(arrangement, face, side, k == INSIDE, neck, tolerance),
    )
