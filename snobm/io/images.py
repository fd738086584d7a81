"""This module reads the pixels of TIFF, PNG and .npy files, exactly as they are stored."""

import io
import logging
import math
import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .limits import MAX_PIXELS

PHOTOGRAPH = "looks like a photograph: {}. Segment it, and give the mask or the labels"
_RGB, _PALETTE, _YCBCR = 2, 3, 6  # TIFF's photometric interpretations


class Image(NamedTuple):
    """These are an image's pixels, with what its file says of them."""

    pixels: np.ndarray  # by row and column, and then by red, green and blue if it has colours
    palette: np.ndarray | None = None  # the colour of each value
    alpha: np.ndarray | None = None
    aspect: float = 1.0  # a pixel's height over its width

    @classmethod
    def of(cls, array: np.ndarray) -> "Image":
        """Return the image in an array whose axes have no names. Three or four bytes for each pixel are colours."""
        array = array.reshape(_plane_shape(array.shape, array.dtype))
        if array.ndim < 2 or not array.size:
            raise InputError("is no image: it needs rows and columns")
        return _by_channels(array)


def _by_channels(pixels: np.ndarray) -> Image:
    """Return the image whose channels are grey or colours, and then perhaps alpha."""
    if pixels.ndim == 2:
        return Image(pixels)
    count = pixels.shape[2]
    return Image(pixels[..., :3] if count > 2 else pixels[..., 0], alpha=pixels[..., -1] if count in (2, 4) else None)


def read_image(raw: bytes) -> Image | np.ndarray:
    """Return the image in a file, or the array in a .npy file, which may be a table."""
    if raw.startswith(b"\xff\xd8\xff"):
        raise InputError(PHOTOGRAPH.format("it is a JPEG, which has no flat colours"))
    reader = _npy if raw.startswith(b"\x93NUMPY") else _tiff if raw[:2] in (b"II", b"MM") else _picture
    try:
        return reader(io.BytesIO(raw))
    except InputError:
        raise
    except Exception as error:  # each decoder fails in its own ways
        cause = "its format is not known" if "BytesIO" in str(error) else str(error)[:100]
        raise InputError(f"is not an image that can be read, or is damaged ({cause})") from None


def _check_size(plane: tuple[int, ...], count: int = 1) -> None:
    if count > 1:
        raise InputError(f"is a stack of {count:,} images; save one plane of it, or for 3D make a mesh")
    if math.prod(plane) > MAX_PIXELS:
        raise InputError(f"has {math.prod(plane):,} pixels; the limit is {MAX_PIXELS:,}")


def _plane_shape(shape: tuple[int, ...], dtype: Any) -> tuple[int, ...]:
    shape = tuple(size for size in shape if size != 1) if len(shape) > 2 else shape
    coloured = len(shape) == 3 and shape[-1] in (3, 4) and dtype == np.uint8
    planes = sorted(shape[: len(shape) - coloured])
    _check_size(tuple(planes[-2:]), math.prod(planes[:-2]))
    return shape


def _npy(file: io.BytesIO) -> np.ndarray:
    formats = np.lib.format
    header = formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise InputError("holds pickled objects, which can run code and are not opened; save the array of labels alone")
    _plane_shape(shape, dtype)
    return np.load(io.BytesIO(file.getvalue()), allow_pickle=False)


def _tiff(file: io.BytesIO) -> Image:
    """WhiteIsZero and Orientation say how to show the pixels, not which labels they are, so they are passed over."""
    import tifffile

    logging.getLogger("tifffile").addHandler(logging.NullHandler())
    with tifffile.TiffFile(file) as tiff:
        full = [each for each in tiff.series if not (each.keyframe.is_reduced or each.keyframe.is_mask)] or tiff.series
        series = max(full, key=lambda each: each.keyframe.size)  # not every thumbnail is marked as one
        page, samples = series.keyframe, series.keyframe.samplesperpixel
        planes = sum(other.size // page.size for other in full if other.keyframe.shape == page.shape)
        coloured = page.photometric in (_RGB, _YCBCR) and page.dtype in (np.uint8, np.uint16) and samples in (3, 4)
        has_alpha = page.extrasamples in ((1,), (2,))
        _check_size((page.imagelength, page.imagewidth), planes * (1 if coloured or has_alpha else samples))
        palette: Any = page.colormap if page.photometric == _PALETTE else None
        pixels, aspect = series.asarray().reshape(page.shape), _tiff_aspect(page, tiff.ome_metadata or "")
    if palette is not None:
        palette = (palette >> 8 if palette.max() > 255 else palette).T
    image = _by_channels(np.moveaxis(pixels, page.axes.index("S"), -1) if "S" in page.axes else pixels)
    return image._replace(palette=palette, aspect=aspect)


def _tiff_aspect(page: Any, ome: str) -> float:
    """Return a pixel's height over its width, by OME's physical sizes if they share a unit, or by the resolutions."""
    stated = dict(re.findall(r"PhysicalSize([XY](?:Unit)?)=[\"']([^\"']*)", ome))
    if {"X", "Y"} <= stated.keys() and stated.get("XUnit", "µm") == stated.get("YUnit", "µm"):
        return _ratio(float(stated["Y"]), float(stated["X"]))
    return _ratio(*page.resolution) if "XResolution" in page.tags and "YResolution" in page.tags else 1.0


def _ratio(a: float, b: float) -> float:
    """Return a/b, or 1 if either is unknown or rounding can account for their difference."""
    return float(a / b) if 0 < a < math.inf and 0 < b < math.inf and abs(a / b - 1) > 1e-3 else 1.0


def _picture(file: io.BytesIO) -> Image:
    from PIL import Image as Pillow

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            picture = Pillow.open(file)
        except Pillow.DecompressionBombError:
            raise InputError(f"has more pixels than the limit, {MAX_PIXELS:,}") from None
        _check_size(picture.size, getattr(picture, "n_frames", 1))
        image = _by_channels(np.array(picture))
        if picture.mode == "P":
            alpha = np.array(picture.convert("RGBA"))[..., 3] if picture.has_transparency_data else None
            image = image._replace(palette=np.reshape(picture.getpalette() or [], (-1, 3)), alpha=alpha)
    if picture.format == "PNG" and picture.mode != "P":
        from imagecodecs import png_decode

        # Pillow keeps only the high byte of a colour, and does not apply a transparent key colour.
        if (is_deep := file.getvalue()[24] == 16) or "transparency" in picture.info:
            whole = _by_channels(png_decode(file.getvalue()))
            image = whole if is_deep else image._replace(alpha=whole.alpha)
    return image._replace(aspect=_ratio(*picture.info.get("dpi", picture.info.get("aspect", (1, 1)))))
