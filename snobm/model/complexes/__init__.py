"""This package joins meshes, and the boxes that they touch, into one piecewise linear complex.

Each triangle of it stands once, and knows the bodies behind it and in front of it. That is all that nesting, contacts
and cuts need, whether the meshes came from a label volume or from files.
"""

from collections.abc import Callable, Mapping

import numpy as np

from ...cache import cached_arrays
from ...errors import logger
from ..shapes import Faceted, Shape
from .joining import Crossing, joined
from .sheets import Complex

__all__ = ["Complex", "complex_of"]

_SOURCES = ("spatial.py", "indexing.py", "intersections.py", "model")
_WORTH_CACHING = 5_000  # triangles


def complex_of(
    shapes: Mapping[int, Shape], limits: np.ndarray, walls: np.ndarray, label: Callable[[int], str]
) -> Complex:
    """Return the complex of some meshes and boxes, by their bodies. Raises `ValueError` for two that cross.

    All is cut off at the `limits`. `walls` says along which axes those are the wall of a box, which is then body 0.
    """
    (body, first), *others = shapes.items()
    if not others and isinstance(first, Faceted) and np.isinf(limits).all():
        return Complex.of_one(body, first.facets)

    def made() -> dict[str, np.ndarray]:
        logger.info("finding where %d meshes and boxes touch", len(shapes))
        try:
            return joined(shapes, limits, walls).packed()
        except Crossing as crossing:
            (first, second), place, how = crossing.args
            near = ", ".join(f"{x:.4g}" for x in place)
            raise ValueError(f"{label(first)} and {label(second)} {how.format(f'({near})')}") from None

    key = [(body, shape.digest) for body, shape in shapes.items()], limits.tolist(), walls.tolist()
    count = sum(len(getattr(shape, "base", shape).facets) for shape in shapes.values() if isinstance(shape, Faceted))
    return Complex.unpacked(cached_arrays(key, _SOURCES, made, count > _WORTH_CACHING))
