"""This module reads the shapes of a file, whatever its format. Each reader is imported only when it is needed."""

import hashlib
import io
import zipfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, warn
from .feature import Feature, polygons_of
from .limits import MAX_FILE_BYTES, MAX_SHAPES
from .text import read_bytes

_MESHES = (".stl", ".obj", ".ply", ".off")
_IMAGES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"\x93NUMPY")


class Asked(NamedTuple):
    """This is what the problem says of a file."""

    keys: Collection[str]  # the columns that may give parameters
    shape: str | None
    sized: bool  # whether it gives a radius
    scale: float
    smooth: bool | None  # by default, only what is known to have been traced from pixels is smoothed
    dimension: int | None = None  # of the domain, if that is known


def read_features(source: Any, asked: Asked) -> tuple[list[Feature], str | None]:
    """Return a file's features, and the SHA-256 of any source but a table, whose shapes are few enough to be written
    out."""
    if isinstance(source, Path):
        raw = read_bytes(source, MAX_FILE_BYTES)
        with InputError.within(source):
            found = _of_file(raw, source, asked.smooth)
    else:
        raw, found = _of_object(source, asked.smooth)
    if not isinstance(found, list):
        from .listings import read_listing

        listed = read_listing(found, asked.keys, asked.shape, asked.sized, asked.dimension)
        return [feature.scaled(asked.scale) for feature in _smoothed(listed, asked.smooth, source)], None
    if not 0 < len(found) <= MAX_SHAPES:
        limit = f"{len(found):,} shapes; the limit is {MAX_SHAPES:,}" if found else "no closed shape"
        raise InputError(f"{source if isinstance(source, Path) else 'file'}: holds {limit}")
    return [feature.scaled(asked.scale) for feature in found], hashlib.sha256(raw).hexdigest() if raw else None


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


def _of_image(image: Any, smooth: bool | None, name: object) -> list[Feature]:
    from .images import Image
    from .labels import image_features

    return image_features(image if isinstance(image, Image) else Image.of(image), smooth is not False, name)


def _of_file(raw: bytes, path: Path, smooth: bool | None) -> Any:
    """Return a file's features, or else its table."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".tsv", ".txt"):
        return path
    if suffix in _MESHES:
        from .meshes import read_mesh

        return [Feature(("0",), {"shape": "mesh"} | read_mesh(raw, suffix), name=path.stem)]
    if raw.startswith(_IMAGES) or suffix in (".tif", ".tiff", ".png", ".bmp", ".npy"):
        from .images import read_image

        image = read_image(raw)
        return image if isinstance(image, np.ndarray) and not _is_image(image) else _of_image(image, smooth, path)
    if raw.startswith(b"Iout") or suffix in (".roi", ".zip") or _holds_rois(raw):
        from .rois import read_rois

        return _smoothed(read_rois(raw, path, smooth is None), smooth, path)
    if suffix in (".geojson", ".json"):
        from .geojson import read_geojson

        return _smoothed(read_geojson(raw, path), smooth, path)
    return path


def _of_object(source: Any, smooth: bool | None) -> tuple[bytes, Any]:
    if hasattr(source, "geom_type"):
        features = [Feature((str(k),), geometry) for k, geometry in enumerate(polygons_of(source))]
        return b"", _smoothed(features, smooth, source)
    if hasattr(source, "faces") and hasattr(source, "vertices"):
        from .meshes import of_trimesh

        arrays = of_trimesh(source)
        return b"".join(part.tobytes() for part in arrays.values()), [Feature(("0",), {"shape": "mesh"} | arrays)]
    if isinstance(source, np.ndarray) and _is_image(source):
        with InputError.within("the array"):
            features = _of_image(source, smooth, "the array")
        return repr(source.shape).encode() + source.tobytes(), features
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
