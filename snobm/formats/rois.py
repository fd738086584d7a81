"""ImageJ's regions of interest: a .roi file, or a .zip of them from its ROI manager."""

import io
import logging
import zipfile
from functools import reduce
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely
from roifile import ROI_TYPE, ImagejRoi

from ..errors import InputError, warn
from .feature import Feature, polygon, polygons_of
from .limits import MAX_FILE_BYTES, MAX_PIXELS, MAX_SHAPES
from .tracing import pieces_of, traced

_AREAS = (ROI_TYPE.POLYGON, ROI_TYPE.RECT, ROI_TYPE.OVAL, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED)


def read_rois(raw: bytes, path: Path, smooth: bool) -> list[Feature]:
    logging.getLogger("roifile").addHandler(logging.NullHandler())
    named = [(stem, _parsed(stem, data)) for stem, data in (_unpacked(raw) if raw[:2] == b"PK" else [(path.stem, raw)])]
    if lines := [roi.name or stem for stem, roi in named if roi.roitype not in _AREAS]:
        warn(f"{path}: left out {len(lines):,} ROIs that are lines or points, such as {lines[0]!r:.40}")
    named = [(stem, roi) for stem, roi in named if roi.roitype in _AREAS]
    shapes = [_as_written(roi) for _, roi in named]
    stepped = [k for k, (_, roi) in enumerate(named) if smooth and _is_traced(roi, shapes[k])]
    for k, parts in zip(stepped, _smoothed([shapes[k] for k in stepped]), strict=True):
        shapes[k] = parts
    return [
        Feature(tuple(dict.fromkeys([roi.name or stem, stem])), geometry, name=roi.name or stem)
        for (stem, roi), parts in zip(named, shapes, strict=True)
        for geometry in parts
    ]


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
        return [polygon([np.array(roi.coordinates(), float)])]
    left, top, right, bottom = roi.left, roi.top, roi.right, roi.bottom
    if roi.subpixelrect:
        left, top, right, bottom = roi.xd, roi.yd, roi.xd + roi.widthd, roi.yd + roi.heightd
    if roi.roitype == ROI_TYPE.OVAL:
        half = [(right - left) / 2, (bottom - top) / 2]
        return [{"shape": "ellipse", "center": [left + half[0], top + half[1]], "semi_axes": half}]
    if (radius := min(roi.rounded_rect_arc_size, 0.999 * (right - left), 0.999 * (bottom - top)) / 2) > 0:
        return polygons_of(shapely.box(left + radius, top + radius, right - radius, bottom - radius).buffer(radius))
    return [polygon([np.array([[left, top], [right, top], [right, bottom], [left, bottom]], float)])]


def _is_traced(roi: Any, parts: list[dict[str, Any]]) -> bool:
    """By the wand, the particle analyser or Create Selection: it follows the sides of pixels."""
    if roi.roitype != ROI_TYPE.TRACED and not roi.composite:
        return False
    rings = [ring for part in parts for ring in (part["vertices"], *part.get("holes", ()))]
    if not all(
        len(ring) > 3 and not (ring % 1).any() and not np.diff(ring, axis=0).all(axis=1).any() for ring in rings
    ):
        return False
    # A composite of a few rectangles was drawn, and has no steps of one pixel.
    return bool(rings) and (not roi.composite or any((abs(np.diff(ring, axis=0)) == 1).any() for ring in rings))


def _smoothed(shapes: list[list[dict[str, Any]]]) -> list[list[dict[str, Any]]]:
    """They are painted and traced again, together, so that neighbours share their border. One that would cover
    another waits for the next round. Where they reach x = 0 or y = 0, that is the image's edge."""
    found: list[list[dict[str, Any]]] = [[] for _ in shapes]
    areas = [shapely.MultiPolygon([(part["vertices"], part.get("holes")) for part in parts]) for parts in shapes]
    waiting = list(range(len(shapes)))
    while waiting:
        bounds = shapely.bounds([areas[k] for k in waiting]).astype(int)
        origin = (low := bounds[:, :2].min(axis=0)) - (low != 0)
        if np.prod(size := bounds[:, 2:].max(axis=0) + 1 - origin) > MAX_PIXELS:
            raise InputError(f"its traced ROIs span more than the limit, {MAX_PIXELS:,} pixels; give `smooth: false`")
        labels, later = np.zeros(size[::-1], np.int32), []
        for k, (left, top, right, bottom) in zip(waiting, bounds - np.tile(origin, 2), strict=True):
            y, x = np.ogrid[top:bottom, left:right]
            within = shapely.contains_xy(areas[k], x + origin[0] + 0.5, y + origin[1] + 0.5)
            window = labels[top:bottom, left:right]
            if window[within].any():
                later.append(k)
            else:
                window[within] = k + 1
        pieces, own, _ = pieces_of(labels)
        for label, rings in zip(own.tolist(), traced(pieces, True), strict=True):
            found[label - 1].append(polygon([ring + origin for ring in rings]))
        waiting = later
    return found
