"""Outlines that were drawn on several planes of a stack, or frames of a film, are no shapes of one problem."""

import numpy as np
import shapely

from ..errors import InputError, silently, warn
from ..io.feature import Feature
from .shapes import make_shape

_SHOWN = 12


def require_one_plane(features: list[Feature], name: str) -> None:
    """Refuse the outlines of a file if they come from several planes.

    A plain stack does not say whether its slices are depths or times, and the cells of one plane are often outlined in
    whichever frame shows them best. So outlines from such slices pass with a warning, as long as none meets another's.
    """
    planes = sorted({feature.plane for feature in features if feature.plane})
    if len(planes) < 2:
        return
    listed = ", ".join(map(repr, planes[:_SHOWN])) + ", …" * (len(planes) > _SHOWN)
    found = f"{name} has outlines from {len(planes):,} planes or frames, {listed}"
    if not all(plane.startswith("slice") for plane in planes) or _meet(features):
        raise InputError(f"{found}; choose one with `select`")
    warn(f"{found}. They are apart, and were all taken to lie in one plane; if they do not, choose one with `select`")


def _meet(features: list[Feature]) -> bool:
    """Return whether outlines from two different planes overlap."""
    drawn = [feature for feature in features if feature.plane]
    try:
        with silently():
            regions = [shapely.Polygon(make_shape(feature.geometry).ring(64)) for feature in drawn]
    except ValueError:
        return True
    first, second = np.array([feature.plane for feature in drawn])[
        shapely.STRtree(regions).query(regions, "intersects")
    ]
    return bool((first != second).any())
