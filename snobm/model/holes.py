"""A hole that other traps fill is no hole: they nest in its shape, and the one membrane there is theirs."""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely

from .bodies import Body
from .shapes import Mesh, Outline, Polygon, Shape

_SLACK = 1e-7  # of a hole's area


def without_filled_cavities(bodies: Sequence[Body], solid: Sequence[bool]) -> list[Shape]:
    """Return the shapes of a 3D problem, without those cavities of meshes that other meshes fill."""
    from .meshes.filling import filled

    shapes = [body.geometry for body in bodies]
    meshes = {k: shape.facets for k, shape in enumerate(shapes) if isinstance(shape, Mesh)}
    if len(meshes) > 1:
        can_hold, can_fill, no_frame = [not solid[k] for k in meshes], list(map(bool, meshes)), np.empty(0)
        for k, surface in filled(list(meshes.values()), can_hold, can_fill, no_frame, no_frame).items():
            shapes[list(meshes)[k]] = Mesh.of(surface, bodies[list(meshes)[k]].resolution)  # type: ignore[attr-defined]
    return shapes


def without_filled_holes(shapes: Sequence[Shape], solid: Sequence[bool], periods: np.ndarray) -> list[Shape]:
    """Return the shapes without their filled holes. Nothing nests in a solid, so that keeps its holes.

    Shape 0 is the domain, which fills none. Along an axis that has a period, the images of a trap fill holes too.
    """
    shells = np.array([shapely.Polygon(shape.ring()) for shape in shapes[1:] if isinstance(shape, Outline)], object)
    offsets = {tuple(periods * steps) for steps in itertools.product((-1, 0, 1), repeat=2)}
    shells = np.concatenate([shapely.transform(shells, partial(np.add, offset)) for offset in offsets])
    tree, areas = shapely.STRtree(shapely.point_on_surface(shells)), shapely.area(shells)

    def is_filled(ring: np.ndarray) -> bool:
        hole = shapely.Polygon(ring)
        within = tree.query(hole, "contains")
        within = within[areas[within] <= hole.area * (1 + _SLACK)]
        if areas[within].sum() < hole.area * (1 - _SLACK):
            return False
        return shapely.symmetric_difference(hole, shapely.union_all(shells[within])).area <= _SLACK * hole.area

    def left(shape: Polygon) -> Polygon:
        holes = [hole for hole, ring in zip(shape.holes or (), shape.rings[1:], strict=True) if not is_filled(ring)]
        return shape if len(holes) == len(shape.holes or ()) else shape.with_holes(holes)

    return [left(shape) if isinstance(shape, Polygon) and not solid[k] else shape for k, shape in enumerate(shapes)]
