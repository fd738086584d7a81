"""Masks, labels and flat colours, from TIFF, PNG and .npy files."""

import io
import logging
import math
import warnings
from typing import Any

import numpy as np

from ..errors import InputError
from .feature import Feature, polygon
from .limits import MAX_PIXELS, MAX_SHAPES
from .tracing import pieces_of, traced

_log = logging.getLogger(__name__)
_FEW_VALUES = 16  # an image with no more is taken to be flat, however it is speckled
_PHOTOGRAPH = "looks like a photograph: {}. Segment it, and give the mask or the labels"


def read_image(raw: bytes) -> tuple[np.ndarray, np.ndarray | None]:
    """Its pixels, and its palette if it has one."""
    if raw.startswith(b"\xff\xd8\xff"):
        raise InputError(_PHOTOGRAPH.format("it is a JPEG, which has no flat colours"))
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


def _npy(file: io.BytesIO) -> tuple[np.ndarray, None]:
    formats = np.lib.format
    header = formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise InputError("holds pickled objects, which can run code and are not opened; save the array of labels alone")
    _plane_shape(shape, dtype)
    return np.load(io.BytesIO(file.getvalue()), allow_pickle=False), None


def _tiff(file: io.BytesIO) -> tuple[np.ndarray, np.ndarray | None]:
    import tifffile

    logging.getLogger("tifffile").addHandler(logging.NullHandler())
    with tifffile.TiffFile(file) as tiff:
        series, page = tiff.series[0], tiff.pages.first
        planes = sum(other.size // page.size for other in tiff.series if other.keyframe.shape == page.shape)
        coloured = page.photometric == 2 and page.dtype == np.uint8 and page.samplesperpixel in (3, 4)
        extra = 1 if coloured or page.extrasamples == (2,) else page.samplesperpixel
        _check_size((page.imagelength, page.imagewidth), planes * extra)
        palette: Any = page.colormap if page.photometric == 3 else None
        try:
            pixels = series.asarray().reshape(page.shape)
        except (ValueError, ImportError, NotImplementedError):  # a compression such as LZW
            return _picture(io.BytesIO(file.getvalue()))
    pixels = np.moveaxis(pixels, page.axes.index("S"), -1) if "S" in page.axes else pixels
    if palette is not None:
        palette = (palette >> 8 if palette.max() > 255 else palette).T
    return pixels if coloured or pixels.ndim == 2 else pixels[..., 0] * (pixels[..., 1] > 0), palette


def _picture(file: io.BytesIO) -> tuple[np.ndarray, np.ndarray | None]:
    from PIL import Image

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            image = Image.open(file)
        except Image.DecompressionBombError:
            raise InputError(f"has more pixels than the limit, {MAX_PIXELS:,}") from None
        _check_size(image.size, 1 if image.format == "TIFF" else getattr(image, "n_frames", 1))
        pixels = np.array(image)
    if image.mode == "P":
        return pixels, np.reshape(image.getpalette() or [], (-1, 3))
    return pixels[..., 0] * (pixels[..., 1] > 0) if image.mode == "LA" else pixels, None


def image_features(pixels: np.ndarray, palette: np.ndarray | None, smooth: bool) -> list[Feature]:
    """One for each piece of each label, in the order of the labels and then of their first pixels."""
    pixels = pixels.reshape(_plane_shape(pixels.shape, pixels.dtype))
    if pixels.ndim < 2 or not pixels.size:
        raise InputError("is no image: it needs rows and columns")
    labels = _labels(pixels)
    _log.info("tracing an image of %d by %d pixels", *labels.shape[::-1])
    pieces, own, areas = pieces_of(labels)
    _refuse_photograph(labels, own, areas)
    if not 0 < len(own) <= MAX_SHAPES:
        limit = f"{len(own):,} separate pieces; the limit is {MAX_SHAPES:,}" if len(own) else "no shape: it is all 0"
        raise InputError(f"has {limit}")

    def ids(label: int) -> tuple[str, ...]:
        if pixels.ndim == 3:
            return (f"#{label:06x}",)
        colour = [] if palette is None or label >= len(palette) else ["#{:02x}{:02x}{:02x}".format(*palette[label])]
        return str(label), *colour

    outlines = zip(own.tolist(), traced(pieces, smooth), strict=True)
    return [Feature(ids(label), polygon(rings), name=ids(label)[0]) for label, rings in outlines]


def _labels(pixels: np.ndarray) -> np.ndarray:
    """A colour's label is its hex code. What is transparent is no shape."""
    if pixels.ndim == 3:
        red, green, blue, *alpha = (pixels[..., k].astype(np.int32) for k in range(pixels.shape[2]))
        return (red << 16 | green << 8 | blue) * (alpha[0] > 0 if alpha else 1)
    if pixels.dtype.kind == "f":
        if not (np.isfinite(pixels) & (pixels == np.round(pixels))).all():
            raise InputError(_PHOTOGRAPH.format("its values are not whole numbers"))
        pixels = pixels.astype(np.int64)
    if pixels.dtype.kind not in "biu" or pixels.min() < 0:
        raise InputError("has values that are negative or no numbers; labels count from 1, and 0 is no shape")
    return (pixels != 0).astype(np.uint8) if pixels.dtype.kind == "b" else pixels.astype(pixels.dtype.newbyteorder("="))


def _refuse_photograph(labels: np.ndarray, own: np.ndarray, areas: np.ndarray) -> None:
    """Its values are many, and they change from pixel to pixel, or creep, or make mostly specks."""
    if (count := len(np.unique(own))) <= _FEW_VALUES:
        return
    pairs = [(labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1])]
    steps = np.concatenate([abs(a[a != b].astype(np.int64) - b[a != b]) for a, b in pairs])
    busy, creeps = len(steps) / (2 * labels.size), count > 100 and np.mean(steps <= 2) > 0.9
    if busy > 0.4 or (creeps and busy > 0.1) or (len(areas) > 100 and np.median(areas) < 3):
        raise InputError(_PHOTOGRAPH.format(f"it has {count:,} values in {len(own):,} pieces, with no flat regions"))
