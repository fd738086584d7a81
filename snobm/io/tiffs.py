"""This module reads TIFF images and stacks, with the axes and the sizes that ImageJ or OME give them.

WhiteIsZero and Orientation say how to show the pixels, not which labels they are, so they are passed over.
"""

import io
import logging
import math
import re
from contextlib import suppress
from typing import Any

import numpy as np
import tifffile

from ..errors import InputError
from .images import Image, check_size, has_codecs, lacking_codecs
from .scaling import Voxel

_RGB, _PALETTE, _YCBCR = 2, 3, 6  # TIFF's photometric interpretations
_PHOTOMETRIC, _ORIENTATION = 262, 274  # tags
_DEPTHS = "ZQI"  # tifffile's letters for depth, and for axes with no name
_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}


def read_tiff(raw: bytes, wanted: int | None) -> Image:
    """Return the full image in a file, for a problem in so many dimensions if that is known."""
    logging.getLogger("tifffile").addHandler(logging.NullHandler())
    with tifffile.TiffFile(io.BytesIO(raw)) as tiff:
        full = [each for each in tiff.series if not (each.keyframe.is_reduced or each.keyframe.is_mask)] or tiff.series
        page = max(full, key=lambda each: each.keyframe.size).keyframe  # not every thumbnail is marked as one
        parts = [each for each in full if each.keyframe.shape == page.shape]
        # Given a bare array with three or four planes, tifffile stores them as colours.
        notes = (tiff.shaped_metadata or [{}])[0]
        if wanted == len(parts[0].shape) == 3 and len(parts) == 1 and "shape" in notes and "axes" not in notes:
            check_size(parts[0].shape, wanted)
            image = Image(_pixels(parts[0], raw), 3)
        else:
            image = _stacked(parts, page, wanted, raw)
        palette: Any = page.colormap if page.photometric == _PALETTE else None
        voxel = _voxel(page, tiff.ome_metadata or "", tiff.imagej_metadata)
    palette = None if palette is None else (palette >> 8 if palette.max() > 255 else palette).T
    return image._replace(palette=palette, voxel=voxel)


def _pixels(series: Any, raw: bytes) -> np.ndarray:
    """Return a series' stored values. Without `imagecodecs`, Pillow decodes the usual compressions, such as LZW."""
    try:
        return series.asarray()
    except (ValueError, NotImplementedError, ImportError):
        if has_codecs() or (page := series.keyframe).compression == 1:
            raise
    from PIL import Image as Pillow
    from PIL import ImageSequence

    # Pillow would apply the two tags that are passed over here.
    with tifffile.TiffFile(file := io.BytesIO(raw), mode="r+") as tiff:
        for tags in (tiff.pages[each.index].tags for each in series.pages):
            for tag in [tags[code] for code in (_PHOTOMETRIC, _ORIENTATION) if code in tags]:
                tag.overwrite(tag.value if tag.code == _PHOTOMETRIC and tag.value else 1)
    is_plain = page.bitspersample in (1, 8) or (page.samplesperpixel == 1 and page.dtype in (np.uint16, np.int32))
    if is_plain and (page.bitspersample <= 16 or tiff.byteorder == "<"):
        with suppress(OSError, ValueError), Pillow.open(file) as picture:
            planes = [np.array(ImageSequence.Iterator(picture)[each.index]) for each in series.pages]
            if planes[0].shape == page.shape:
                return np.array(planes, page.dtype).reshape(series.shape)
    raise lacking_codecs(f"is compressed by {page.compression.name}")


def _stacked(parts: list[Any], page: Any, wanted: int | None, raw: bytes) -> Image:
    """Return the image or the volume that some series of like pages make."""
    sizes = [(axis, size) for axis, size in zip(parts[0].axes, parts[0].shape, strict=True) if size > 1]
    coloured = page.photometric in (_RGB, _YCBCR) and page.dtype in (np.uint8, np.uint16)
    is_one_value = (coloured and page.samplesperpixel in (3, 4)) or page.extrasamples in ((1,), (2,))
    for axis, size in sizes:
        if axis not in _DEPTHS + "YX" + "S" * is_one_value:
            kind = {"T": f"is a time series of {size:,} frames"}.get(axis, f"has {size:,} channels")
            raise InputError(f"{kind}; save one of them. If they are depths, save it as a stack with the axes ZYX")
    depths = [size for axis, size in sizes if axis in _DEPTHS] + [len(parts)] * (len(parts) > 1)
    if len(depths) > 1:
        raise InputError(
            f"holds {depths[0]:,} by {math.prod(depths[1:]):,} images, as a time series does; save one stack"
        )
    shape: tuple[int, ...] = (
        sum(part.size // page.size for part in parts) * page.imagedepth,
        page.imagelength,
        page.imagewidth,
    )
    shape = shape if depths else shape[1:]
    check_size(shape, wanted)
    pixels = np.concatenate([_pixels(part, raw).reshape(-1, *page.shape) for part in parts])
    if "S" in page.axes:
        pixels, shape = np.moveaxis(pixels, 1 + page.axes.index("S"), -1), (*shape, page.samplesperpixel)
    return Image.by_channels(pixels.reshape(shape), 2 + len(depths))


def _voxel(page: Any, ome: str, imagej: dict[str, Any] | None) -> Voxel:
    """Return a voxel's size, from OME's physical sizes, or else from the resolutions and ImageJ's spacing."""
    stated = dict(re.findall(r"PhysicalSize([XYZ](?:Unit)?)=[\"']([^\"']*)", ome))
    if {"X", "Y"} <= stated.keys():
        return Voxel.of([float(stated.get(x, 0)) for x in "XYZ"], [stated.get(f"{x}Unit", "µm") for x in "XYZ"])
    notes, has_tags = imagej or {}, "XResolution" in page.tags and "YResolution" in page.tags
    sides = [1 / each if each else 0 for each in page.resolution] if has_tags else [1.0, 1.0]
    unit = str(notes.get("unit") or _UNITS.get(page.resolutionunit if has_tags else 1, ""))
    if sides == [1, 1] and not unit and "spacing" not in notes:
        return Voxel()
    # ImageJ leaves out a spacing of 1.
    depth = abs(float(notes.get("spacing", "unit" in notes)))
    return Voxel.of([*sides, depth], [unit, str(notes.get("yunit", unit)), str(notes.get("zunit", unit))])
