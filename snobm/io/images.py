"""This module reads the pixels or voxels of PNG, .npy and NIfTI files, exactly as they are stored."""

import gzip
import io
import math
import warnings
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .limits import MAX_PIXELS
from .scaling import Voxel

PHOTOGRAPH = "looks like a photograph or a grey-level image: {}. Segment it, and give the mask or the labels"


class Image(NamedTuple):
    """These are the pixels of an image or the voxels of a volume, with what its file says of them."""

    pixels: (
        np.ndarray
    )  # by z if it is a volume, by row and by column; and then by red, green and blue if it has colours
    dimension: int = 2
    palette: np.ndarray | None = None  # the colour of each value
    alpha: np.ndarray | None = None
    voxel: Voxel = Voxel()

    @classmethod
    def of(cls, array: np.ndarray, wanted: int | None) -> "Image":
        """Return the image in an array whose axes have no names, for a problem with any `wanted` dimension."""
        shape, dimension = _layout(array.shape, array.dtype, wanted)
        if len(shape) < 2 or not array.size:
            raise InputError("is no image: it needs rows and columns")
        return cls.by_channels(array.reshape(shape), dimension)

    @classmethod
    def by_channels(cls, pixels: np.ndarray, dimension: int = 2) -> "Image":
        """Return the image whose channels are grey or colours, and then perhaps alpha."""
        if pixels.ndim == dimension:
            return cls(pixels, dimension)
        count = pixels.shape[-1]
        alpha = pixels[..., -1] if count in (2, 4) else None
        return cls(pixels[..., :3] if count > 2 else pixels[..., 0], dimension, alpha=alpha)

    @property
    def has_colours(self) -> bool:
        """Return whether each pixel has a red, a green and a blue."""
        return self.pixels.ndim > self.dimension


def has_codecs() -> bool:
    """Return whether the large package that decodes rarer images is installed."""
    return find_spec("imagecodecs") is not None


def lacking_codecs(trait: str) -> InputError:
    """Return the error for an image with this trait, which needs that package."""
    return InputError(f"{trait}, which needs the extra `images`; run: pip install 'snobm[images]'")


def check_size(shape: tuple[int, ...], wanted: int | None) -> None:
    """Refuse an image or a volume that is past the limit, and a volume in a 2D problem."""
    if len(shape) == 3 and wanted == 2:
        raise InputError(
            f"is a stack of {shape[0]:,} images, but the domain is in 2D; save one plane, or give a 3D box"
        )
    if math.prod(shape) > MAX_PIXELS:
        kind = "voxels" if len(shape) == 3 else "pixels"
        raise InputError(f"has {math.prod(shape):,} {kind}; the limit is {MAX_PIXELS:,}")


def _layout(shape: tuple[int, ...], dtype: Any, wanted: int | None) -> tuple[tuple[int, ...], int]:
    """Return an array's shape without its idle axes, and its dimension. Three or four bytes for a pixel are colours."""
    if not (len(shape) == wanted == 3):
        shape = tuple(size for size in shape if size != 1) if len(shape) > 2 else shape
    coloured = len(shape) > (wanted or 2) and shape[-1] in (3, 4) and dtype == np.uint8
    if (dimension := len(shape) - coloured) > 3:
        raise InputError(f"has the shape {shape}, so it is a time series or has channels; save one volume of it")
    check_size(shape[:dimension], wanted)
    return shape, dimension


def read_npy(raw: bytes, wanted: int | None) -> np.ndarray:
    """Return the array in a .npy file, which may be a table."""
    formats, file = np.lib.format, io.BytesIO(raw)
    header = formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise InputError("holds pickled objects, which can run code and are not opened; save the array of labels alone")
    _layout(shape, dtype, wanted)
    return np.load(io.BytesIO(raw), allow_pickle=False)


def read_nifti(raw: bytes, wanted: int | None) -> Image:
    """Return a NIfTI file's array, whose axes are x, y and z. Its rotation and its origin are ignored."""
    import nibabel

    file: Any = gzip.GzipFile(fileobj=io.BytesIO(raw)) if raw.startswith(b"\x1f\x8b") else io.BytesIO(raw)
    is_second = file.read(8)[4:7] == b"n+2"
    file.seek(0)
    with nibabel.imageglobals.LoggingOutputSuppressor():
        image = (nibabel.Nifti2Image if is_second else nibabel.Nifti1Image).from_stream(file)
    shape = (*image.shape, 1, 1)
    if (count := math.prod(shape[3:])) > 1:
        raise InputError(f"is a time series of {count:,} volumes, or has as many channels; save one of them")
    shape = shape[: 2 if shape[2] == 1 and wanted != 3 else 3]
    check_size(shape[::-1], wanted)
    # The header has single precision, so each side is taken as the shortest decimal that gives it.
    sides = [abs(float(str(side))) for side in image.header["pixdim"][1:4]]
    voxel = Voxel.of(sides, [image.header.get_xyzt_units()[0]] * 3)
    return Image(np.asanyarray(image.dataobj).reshape(shape).T, len(shape), voxel=voxel)


def read_picture(raw: bytes, wanted: int | None) -> Image:
    """Return the image in a PNG, GIF or BMP file."""
    from PIL import Image as Pillow

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            picture = Pillow.open(io.BytesIO(raw))
        except Pillow.DecompressionBombError:
            raise InputError(f"has more pixels than the limit, {MAX_PIXELS:,}") from None
        if (frames := getattr(picture, "n_frames", 1)) > 1:
            raise InputError(f"is a time series of {frames:,} images; save one of them, or save a stack as a TIFF")
        check_size(picture.size, wanted)
        image = Image.by_channels(np.array(picture))
        if picture.mode == "P":
            alpha = np.array(picture.convert("RGBA"))[..., 3] if picture.has_transparency_data else None
            image = image._replace(palette=np.reshape(picture.getpalette() or [], (-1, 3)), alpha=alpha)
    if picture.format == "PNG" and picture.mode != "P":
        # Pillow keeps only the high byte of a colour, and applies a transparent key colour only to whole bytes.
        bits, has_key = raw[24], "transparency" in picture.info
        if has_key and bits == 8:
            image = image._replace(alpha=np.array(picture.convert("RGBA"))[..., 3])
        elif has_key or (bits == 16 and picture.mode != "I;16"):
            if not has_codecs():
                raise lacking_codecs(f"has {bits} bits for each colour")
            from imagecodecs import png_decode

            whole = Image.by_channels(png_decode(raw))
            image = whole if bits == 16 else image._replace(alpha=whole.alpha)
    sides = [1 / each if each else 0 for each in picture.info.get("dpi", picture.info.get("aspect", ()))]
    return image._replace(voxel=Voxel.of(sides, ["inch" if "dpi" in picture.info else ""] * 2))
