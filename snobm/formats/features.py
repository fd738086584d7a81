"""The shapes of a file, whatever its format. Each reader is imported only when it is needed."""

import hashlib
import io
import zipfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .feature import Feature, polygons_of
from .limits import MAX_FILE_BYTES, MAX_SHAPES
from .text import read_bytes

_MESHES = (".stl", ".obj", ".ply", ".off")
_IMAGES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"\x93NUMPY")


class Asked(NamedTuple):
    """What the problem says of a file."""

    keys: Collection[str]  # the columns that may give parameters
    shape: str | None
    sized: bool  # whether it gives a radius
    scale: float
    smooth: bool


def read_features(source: Any, asked: Asked) -> tuple[list[Feature], str | None]:
    """Also returns the SHA-256 of any source but a table, whose shapes are few enough to be written out."""
    if isinstance(source, Path):
        raw = read_bytes(source, MAX_FILE_BYTES)
        with InputError.within(source):
            found = _of_file(raw, source, asked.smooth)
    else:
        raw, found = _of_object(source, asked.smooth)
    if not isinstance(found, list):
        from .listings import read_listing

        return read_listing(found, asked.keys, asked.shape, asked.sized, asked.scale), None
    if not 0 < len(found) <= MAX_SHAPES:
        limit = f"{len(found):,} shapes; the limit is {MAX_SHAPES:,}" if found else "no closed shape"
        raise InputError(f"{source if isinstance(source, Path) else 'file'}: holds {limit}")
    return [feature.scaled(asked.scale) for feature in found], hashlib.sha256(raw).hexdigest() if raw else None


def _of_file(raw: bytes, path: Path, smooth: bool) -> Any:
    """Its features, or else a table."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".tsv", ".txt"):
        return path
    if suffix in _MESHES:
        from .meshes import read_mesh

        return [Feature(("0",), {"shape": "mesh"} | read_mesh(raw, suffix), name=path.stem)]
    if raw.startswith(_IMAGES) or suffix in (".tif", ".tiff", ".png", ".bmp", ".npy"):
        from .images import image_features, read_image

        pixels, palette = read_image(raw)
        return pixels if suffix == ".npy" and not _is_image(pixels) else image_features(pixels, palette, smooth)
    if raw.startswith(b"Iout") or suffix in (".roi", ".zip") or _holds_rois(raw):
        from .rois import read_rois

        return read_rois(raw, path, smooth)
    if suffix in (".geojson", ".json"):
        from .geojson import read_geojson

        return read_geojson(raw, path)
    return path


def _of_object(source: Any, smooth: bool) -> tuple[bytes, Any]:
    if hasattr(source, "geom_type"):
        return b"", [Feature((str(k),), geometry) for k, geometry in enumerate(polygons_of(source))]
    if hasattr(source, "faces") and hasattr(source, "vertices"):
        from .meshes import of_trimesh

        arrays = of_trimesh(source)
        return b"".join(part.tobytes() for part in arrays.values()), [Feature(("0",), {"shape": "mesh"} | arrays)]
    if isinstance(source, np.ndarray) and _is_image(source):
        from .images import image_features

        with InputError.within("the array"):
            features = image_features(source, None, smooth)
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
