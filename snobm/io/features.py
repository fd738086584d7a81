"""This module reads the shapes of a file, whatever its format. Each reader is imported only when it is needed."""

import hashlib
import io
import zipfile
from collections.abc import Callable, Collection
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, warn
from .feature import Feature, polygons_of
from .images import PHOTOGRAPH, Image, read_nifti, read_npy, read_picture
from .limits import MAX_FILE_BYTES, MAX_SHAPES
from .scaling import Scale, Voxel, factors
from .text import read_bytes

_MESHES = (".stl", ".obj", ".ply", ".off")
_IMAGES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"\x93NUMPY")


class Asked(NamedTuple):
    """This is what the problem says of a file."""

    keys: Collection[str]  # the columns that may give parameters
    shape: str | None
    sized: bool  # whether it gives a radius
    scale: Scale
    smooth: bool | None  # by default, only what is known to have been traced from pixels is smoothed
    split: bool = False
    dimension: int | None = None  # of the domain, if that is known
    periods: np.ndarray = np.zeros(3)  # of the domain; 0 along an axis that is not periodic
    metres: float | None = None  # in the problem's unit of length


def read_features(source: Any, asked: Asked) -> tuple[list[Feature], str | None]:
    """Return a file's features, and the SHA-256 of any source but a table, whose shapes are few enough to be written
    out."""
    is_file = isinstance(source, Path)
    raw, found = (read_bytes(source, MAX_FILE_BYTES), None) if is_file else _of_object(source, asked)
    name, origin = source if is_file else "the array", hashlib.sha256(raw).hexdigest() if raw else None
    with InputError.within(name) if is_file or isinstance(found, np.ndarray) and raw else nullcontext():
        found = _of_file(raw, source, asked) if is_file else found
        if isinstance(found, np.ndarray) and _is_image(found):
            found = Image.of(found, asked.dimension)
        if asked.split and not (isinstance(found, list) and found and found[0].faces is not None):
            raise InputError("split applies only to a file of meshes")
        if isinstance(found, Image):
            from .labels import image_features

            sides = factors(asked.scale, found.dimension, found.voxel, asked.metres, name)
            return image_features(found, sides, asked.periods, asked.smooth is not False, name), origin
    if not isinstance(found, list):
        from .listings import read_listing

        listed = read_listing(found, asked.keys, asked.shape, asked.sized, asked.dimension)
        found, origin = _smoothed(listed, asked.smooth, source), None
    elif not 0 < len(found) <= MAX_SHAPES:
        limit = f"{len(found):,} shapes; the limit is {MAX_SHAPES:,}" if found else "no closed shape"
        raise InputError(f"{source if is_file else 'file'}: holds {limit}")
    by_dimension = {each: factors(asked.scale, each, Voxel(), None, name) for each in {own.dimension for own in found}}
    return [feature.scaled(by_dimension[feature.dimension]) for feature in found], origin


def _smoothed(features: list[Feature], smooth: bool | None, source: Any) -> list[Feature]:
    """Return outlines as they are written, unless smoothing is asked for."""
    if not smooth:
        return features
    from .staircases import follows_pixels, with_smoothed

    stepped = [k for k, feature in enumerate(features) if follows_pixels(feature.geometry)]
    if rest := len(features) - len(stepped):
        name = source if isinstance(source, Path) else "file"
        warn(f"{name}: {rest:,} of its shapes do not follow the sides of pixels, and are not smoothed")
    return with_smoothed(features, stepped)


def _of_file(raw: bytes, path: Path, asked: Asked) -> Any:
    """Return a file's features, its image, or else its table."""
    suffix, smooth = path.suffix.lower(), asked.smooth
    if suffix in (".csv", ".tsv", ".txt"):
        return path
    if suffix in _MESHES:
        from .meshes import mesh_features, read_mesh

        return mesh_features(read_mesh(raw, suffix), path.stem, asked.split)
    if suffix == ".swc":
        from .neurons import read_swc

        return [Feature(("0",), {"shape": "mesh"} | read_swc(raw), name=path.stem, is_sound=True)]
    if path.name.lower().endswith((".nii", ".nii.gz")):
        return _decoded(read_nifti, raw, asked)
    if raw.startswith(_IMAGES) or suffix in (".tif", ".tiff", ".png", ".bmp", ".npy"):
        if raw.startswith(b"\xff\xd8\xff"):
            raise InputError(PHOTOGRAPH.format("it is a JPEG, which has no flat colours"))
        if raw[:2] in (b"II", b"MM"):
            from .tiffs import read_tiff

            return _decoded(read_tiff, raw, asked)
        return _decoded(read_npy if raw.startswith(b"\x93NUMPY") else read_picture, raw, asked)
    if raw.startswith(b"Iout") or suffix in (".roi", ".zip") or _holds_rois(raw):
        from .rois import read_rois

        return _smoothed(read_rois(raw, path, smooth is None), smooth, path)
    if suffix in (".geojson", ".json"):
        from .geojson import read_geojson

        return _smoothed(read_geojson(raw, path), smooth, path)
    return path


def _decoded(reader: Callable[[bytes, int | None], Any], raw: bytes, asked: Asked) -> Any:
    try:
        return reader(raw, asked.dimension)
    except InputError:
        raise
    except Exception as error:  # each decoder fails in its own ways
        cause = "its format is not known" if "BytesIO" in str(error) else str(error)[:100]
        raise InputError(f"is not an image that can be read, or is damaged ({cause})") from None


def _of_object(source: Any, asked: Asked) -> tuple[bytes, Any]:
    if hasattr(source, "geom_type"):
        features = [Feature((str(k),), geometry) for k, geometry in enumerate(polygons_of(source))]
        return b"", _smoothed(features, asked.smooth, source)
    if hasattr(source, "faces") and hasattr(source, "vertices"):
        from .meshes import mesh_features, of_trimesh

        arrays = of_trimesh(source)
        return b"".join(part.tobytes() for part in arrays.values()), mesh_features(arrays, None, asked.split)
    if isinstance(source, np.ndarray) and _is_image(source):
        with InputError.within("the array"):
            Image.of(source, asked.dimension)  # one past the limit is refused before it is copied
        return repr(source.shape).encode() + source.tobytes(), source
    return b"", np.array(source, object) if isinstance(source, list) else source


def _is_image(array: np.ndarray) -> bool:
    """A table with no header has at most five columns, or else two rows."""
    if array.dtype.kind not in "biuf" or array.ndim < 2:
        return False
    if array.ndim > 2 or array.dtype.kind == "b":
        return True
    return len(array) > 2 and array.shape[1] > (5 if array.dtype.kind == "f" else 4)


def _holds_rois(raw: bytes) -> bool:
    with suppress(zipfile.BadZipFile):
        return raw.startswith(b"PK") and any(
            name.endswith(".roi") for name in zipfile.ZipFile(io.BytesIO(raw)).namelist()
        )
    return False
