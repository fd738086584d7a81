"""This module reads ImageJ's regions of interest: a .roi file, or a .zip of them from its ROI manager."""

import io
import logging
import zipfile
from functools import reduce
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from ..errors import InputError, warn
from .feature import Feature, polygon, polygons_of
from .limits import MAX_FILE_BYTES, MAX_POLYGON_VERTICES, MAX_SHAPES
from .staircases import follows_pixels, with_smoothed

_AREAS = (ROI_TYPE.POLYGON, ROI_TYPE.RECT, ROI_TYPE.OVAL, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED)
_ANNOTATIONS = (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE)
_CORNER_SIDES = 32  # that stand for a rounded corner


def read_rois(raw: bytes, path: Path, smooth: bool) -> list[Feature]:
    """Return the ROIs that enclose an area. With `smooth`, those that ImageJ traced from pixels are smoothed."""
    logging.getLogger("roifile").addHandler(logging.NullHandler())
    named = [(stem, _parsed(stem, data)) for stem, data in (_unpacked(raw) if raw[:2] == b"PK" else [(path.stem, raw)])]
    if others := [roi.name or stem for stem, roi in named if not _is_area(roi)]:
        warn(f"{path}: left out {len(others):,} ROIs that are lines, points or text, such as {others[0]!r:.40}")
    features, stepped = list[Feature](), list[int]()
    for stem, roi in filter(lambda pair: _is_area(pair[1]), named):
        parts, plane = _as_written(roi), _plane(roi)
        stepped += range(len(features), len(features) + len(parts)) if smooth and _is_traced(roi, parts) else ()
        ids = tuple(dict.fromkeys(filter(None, [roi.name or stem, stem, plane])))
        features += [Feature(ids, geometry, name=roi.name or stem, plane=plane) for geometry in parts]
    return with_smoothed(features, stepped)


def _is_area(roi: Any) -> bool:
    return roi.roitype in _AREAS and roi.subtype not in _ANNOTATIONS


def _plane(roi: Any) -> str | None:
    """Return the slice and frame that a ROI belongs to, or None if it is on all. Channels show one plane."""
    places = {"z": roi.z_position, "t": roi.t_position}
    places = places if roi.c_position or any(places.values()) else {"slice": roi.position}
    return " ".join(f"{axis}={place}" for axis, place in places.items() if place > 0) or None


def _unpacked(raw: bytes) -> list[tuple[str, bytes]]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        # A Mac adds a hidden twin of each file.
        names = {entry: PurePosixPath(entry.filename) for entry in archive.infolist()}
        names = {
            entry: name for entry, name in names.items() if name.suffix.lower() == ".roi" and name.name[:2] != "._"
        }
        if sum(entry.file_size for entry in names) > MAX_FILE_BYTES // 3 or len(names) > MAX_SHAPES:
            raise InputError(
                f"unpacks to more than the limit of {MAX_FILE_BYTES // 3_000_000} MB or {MAX_SHAPES:,} ROIs"
            )
        if not names:
            raise InputError("is an archive with no .roi file in it; unpack it, and name the file that you mean")
        return [(name.stem, archive.read(entry)) for entry, name in names.items()]
    except InputError:
        raise
    except Exception as error:  # each kind of compression fails in its own way
        raise InputError(f"is not a zip archive that can be read ({error})") from None


def _parsed(stem: str, data: bytes) -> Any:
    try:
        roi = ImagejRoi.frombytes(data)
        assert roi.roitype not in _AREAS or roi.composite or roi.roitype in _AREAS[1:3] or len(roi.coordinates()) > 0
    except Exception:
        raise InputError(f"{stem!r:.40} is not an ImageJ ROI, or is damaged") from None
    return roi


def _as_written(roi: Any) -> list[dict[str, Any]]:
    if roi.composite:  # what lies within an odd number of its outlines
        try:
            rings = [ring for ring in roi.coordinates(multi=True) if len(ring) > 2]
        except (NotImplementedError, RuntimeError):
            raise InputError(f"the ROI {roi.name!r:.40} has curved parts; in ImageJ, use Interpolate on it") from None
        areas = [shapely.make_valid(shapely.Polygon(ring), method="structure") for ring in rings]
        return polygons_of(reduce(shapely.symmetric_difference, areas, shapely.Polygon()))
    if roi.roitype not in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        nodes = np.array(roi.coordinates(), float)
        return [polygon([_spline(nodes) if roi.options & ROI_OPTIONS.SPLINE_FIT and len(nodes) > 2 else nodes])]
    left, top, right, bottom = roi.left, roi.top, roi.right, roi.bottom
    if roi.subpixelrect:
        left, top, right, bottom = roi.xd, roi.yd, roi.xd + roi.widthd, roi.yd + roi.heightd
    if roi.roitype == ROI_TYPE.OVAL:
        half = [(right - left) / 2, (bottom - top) / 2]
        return [{"shape": "ellipse", "center": [left + half[0], top + half[1]], "semi_axes": half}]
    if roi.rounded_rect_arc_size > 0:
        return [polygon([_rounded(np.array([left, top]), np.array([right, bottom]), roi.rounded_rect_arc_size)])]
    return [polygon([np.array([[left, top], [right, top], [right, bottom], [left, bottom]], float)])]


def _spline(nodes: np.ndarray) -> np.ndarray:
    """Return the outline that ImageJ measures for a spline fit.

    That is the closed cubic spline whose parameter grows by the root of the distance between nodes, with a point for
    every two pixels of their polygon, and 100 at least.
    """
    from scipy.interpolate import CubicSpline

    closed = np.vstack([nodes, nodes[:1]])
    lengths = np.linalg.norm(np.diff(closed, axis=0), axis=1)
    knots = np.append(0, np.cumsum(np.maximum(np.sqrt(lengths), 1e-3)))
    places = np.linspace(0, knots[-1], int(np.clip(lengths.sum() / 2, 100, MAX_POLYGON_VERTICES)))[:-1]
    return CubicSpline(knots, closed, bc_type="periodic")(places)


def _rounded(low: np.ndarray, high: np.ndarray, diameter: float) -> np.ndarray:
    """Return a rounded rectangle. Each side limits the diameter along itself alone, so a corner may be elliptical."""
    radii, turn = np.minimum(diameter, high - low) / 2, np.linspace(0, np.pi / 2, _CORNER_SIDES + 1)
    corner = (high - low) / 2 - radii + radii * np.column_stack([np.sin(turn[::-1]), np.sin(turn)])
    ring = np.vstack([corner, corner[::-1] * [-1, 1], -corner, corner[::-1] * [1, -1]])
    return ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)] + (low + high) / 2


def _is_traced(roi: Any, parts: list[dict[str, Any]]) -> bool:
    """Return whether the wand, the particle analyser or Create Selection made it, so that it follows pixels."""
    if not (roi.roitype == ROI_TYPE.TRACED or roi.composite) or not all(map(follows_pixels, parts)):
        return False
    # A composite of a few rectangles was drawn, and has no steps of one pixel.
    rings = [ring for part in parts for ring in (part["vertices"], *part.get("holes", ()))]
    return not roi.composite or any((abs(np.diff(ring, axis=0)) == 1).any() for ring in rings)
