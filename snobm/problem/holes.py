"""A hole that other traps fill is no hole: they nest in its shape, and the one membrane there is theirs."""

from collections.abc import Sequence

import numpy as np
import shapely

from .shapes import Outline, Polygon, Shape

_SLACK = 1e-7  # of a hole's area


def without_filled_holes(shapes: Sequence[Shape]) -> list[Shape]:
    """Shape 0 is the domain, which fills none."""
    shells = np.array([shapely.Polygon(shape.ring()) for shape in shapes[1:] if isinstance(shape, Outline)], object)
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

    return [left(shape) if isinstance(shape, Polygon) else shape for shape in shapes]
