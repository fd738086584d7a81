"""Outlines traced from images often have a spur of no width, or touch themselves at a point. Both can be mended."""

import numpy as np
import shapely

from ..errors import warn

_TOUCH = 1e-9  # of the outline's extent
_CHAMFER = 1e-3  # of the shorter side


def mended(ring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a simple outline, and for each of its sides the given side that it comes from.

    One that crosses is refused.
    """
    if shapely.Polygon(ring).is_valid:
        return ring, np.arange(len(ring))
    tolerance = _TOUCH * np.ptp(ring, axis=0).max()
    sides, spurs = _without_spurs(ring @ [1, 1j], tolerance)
    if len(sides) < 3:
        raise ValueError("vertices: the polygon has no area")
    opened, sources, pinches = _chamfered(ring[sides], tolerance)
    if (reason := shapely.is_valid_reason(shapely.Polygon(opened))) != "Valid Geometry":
        place = reason.partition("[")[2].rstrip("]").replace(" ", ", ")
        raise ValueError(f"vertices: the polygon crosses or touches itself at ({place})")
    for places, fault in [(ring[spurs], "removed a spur of no width"), (pinches, "opened a pinch")]:
        if len(places):
            more = f", and {count - 1} more" if (count := len(np.unique(places, axis=0))) > 1 else ""
            warn(f"mended an outline: {fault} at ({places[0][0]:g}, {places[0][1]:g}){more}")
    return opened, sides[sources]


def check_holes(region: shapely.Polygon) -> None:
    """Raise `ValueError` unless each hole lies within the outline and apart from the others."""
    if not region.is_valid:
        place = shapely.is_valid_reason(region).partition("[")[2].rstrip("]").replace(" ", ", ")
        raise ValueError(f"holes: each must lie within the outline and apart from the others, but not so at ({place})")


def _without_spurs(points: np.ndarray, tolerance: float) -> tuple[np.ndarray, list[int]]:
    """Return the vertices that are left when each at which the outline turns straight back is dropped, and those
    tips."""
    kept, tips = np.arange(len(points)), []
    while len(kept) > 2:
        out, back = np.roll(points[kept], -1) - points[kept], np.roll(points[kept], 1) - points[kept]
        if (doubled := abs(out) <= tolerance).any():
            kept = kept[~doubled]
            continue
        turn = out * back.conj()
        spurs = (turn.real > 0) & (abs(turn.imag) <= tolerance * np.maximum(abs(out), abs(back)))
        if not spurs.any():
            break
        spurs[1:] &= ~spurs[:-1]  # dropping one changes the turn of its neighbour
        tips += kept[spurs].tolist()
        kept = kept[~spurs]
    return kept, tips


def _chamfered(ring: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut the corner at each vertex that lies on another side. That parts curves that touch, but not ones that cross.

    Returns the new ring, the old side for each of its sides, and those vertices.
    """
    count, after, before = len(ring), np.roll(ring, -1, axis=0), np.roll(ring, 1, axis=0)
    tree = shapely.STRtree(shapely.linestrings(np.stack([ring, after], axis=1)))
    vertex, side = tree.query(shapely.points(ring), "dwithin", tolerance)
    pinched = np.isin(np.arange(count), vertex[(vertex - side) % count > 1])
    lengths = np.linalg.norm([before - ring, after - ring], axis=2, keepdims=True)
    cuts = ring + np.array([before - ring, after - ring]) / lengths * lengths.min(axis=0) * _CHAMFER * pinched[:, None]
    kept = np.column_stack([pinched, np.ones(count, bool)])
    return cuts.transpose(1, 0, 2)[kept], np.nonzero(kept)[0], ring[pinched]
