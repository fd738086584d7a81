"""This module makes one shape of some solids, however they overlap.

Balls stay balls. Other shapes in 3D become one mesh, and shapes in the plane become polygons.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from pydantic import ValidationError

from ..errors import InputError
from ..io.limits import MAX_BALLS
from .bodies import NOT_SOLID, are_of_a_solid
from .schema import explain
from .shapes import KEYS, Ball, Outline, Shape, make_shape
from .solids import facets_of

_SIDES = 512  # of the polygon for a curve, which has the curve's area, and a length that is 6·10⁻⁶ too great


def united(members: Sequence[dict[str, Any]], name: Any) -> list[dict[str, Any]]:
    """Return the keys of the union of some traps, with this name. In the plane each separate piece is a trap."""
    if len(members) > MAX_BALLS:
        raise InputError(f"union: there are {len(members):,} shapes; the limit is {MAX_BALLS:,}")
    keys, *others = ({k: v for k, v in member.items() if k not in (*KEYS, "name")} for member in members)
    if not are_of_a_solid(keys):
        raise InputError(f"union: {NOT_SOLID}")
    for other in others:
        for key in [key for key in keys | other if keys.get(key) is not other.get(key)]:
            if not np.array_equal(keys.get(key), other.get(key)):  # type: ignore[arg-type]
                raise InputError(f"union: its shapes differ in {key}, but one shape has one; give patches instead")
    try:
        shapes = [make_shape({key: member[key] for key in KEYS if key in member}) for member in members]
    except ValueError as error:
        raise InputError(explain(error) if isinstance(error, ValidationError) else str(error)) from None
    if len(shapes) == 1:
        return [dict(members[0])]
    if len({shape.dimension for shape in shapes}) > 1:
        raise InputError("union: some of its shapes are in 2D, and some in 3D")
    pieces = _in_the_plane(shapes) if shapes[0].dimension == 2 else [_in_space(shapes)]
    return [keys | piece | ({} if name is None else {"name": name}) for piece in pieces]


def _in_the_plane(shapes: Sequence[Shape]) -> list[dict[str, Any]]:
    """A hole of a solid is out of reach from outside, but a start may lie in it, so it is kept."""
    grown = np.sqrt(2 * np.pi / _SIDES / np.sin(2 * np.pi / _SIDES))
    areas = [
        shape.region
        if isinstance(shape, Outline)
        else shapely.Polygon(shape.middle + grown * (shape.ring(_SIDES) - shape.middle))
        for shape in shapes
    ]
    return [
        {"shape": "polygon", "vertices": outline, "holes": holes}
        for piece in shapely.get_parts(shapely.union_all(areas))
        for outline, *holes in [[shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(piece)]]
    ]


def _in_space(shapes: Sequence[Shape]) -> dict[str, Any]:
    if all(isinstance(shape, Ball) for shape in shapes):
        centers = [tuple(shape.middle.tolist()) for shape in shapes]
        return {"shape": "union", "centers": centers, "radii": [shape.size for shape in shapes]}
    from manifold3d import Manifold, OpType

    parts = [facets_of(shape).as_manifold() for shape in shapes]
    if any(part.is_empty() for part in parts):
        raise InputError("union: one of its meshes touches itself, and so cannot be joined to the others")
    mesh = Manifold.batch_boolean(parts, OpType.Add).to_mesh64()
    return {"shape": "mesh", "vertices": np.array(mesh.vert_properties), "triangles": np.array(mesh.tri_verts)}
