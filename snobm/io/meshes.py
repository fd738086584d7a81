"""This module reads STL, OBJ, PLY and OFF files, as vertices and triangles."""

import hashlib
import io
import logging
import re
from typing import Any

import numpy as np

from ..cache import cached_arrays
from ..errors import InputError
from .polyhedra import check_count, read_obj, read_off, read_ply
from .text import decode

_WORTH_CACHING = 1_000_000  # bytes
_SOURCES = ("io/meshes.py", "io/polyhedra.py", "io/text.py")


def read_mesh(raw: bytes, suffix: str) -> dict[str, np.ndarray]:
    """Return the `vertices` and `triangles` of a file with this suffix."""
    key, large = (hashlib.sha256(raw).hexdigest(), suffix), len(raw) > _WORTH_CACHING
    return cached_arrays(key, _SOURCES, lambda: _parsed(raw, suffix), large)


def of_trimesh(mesh: Any) -> dict[str, np.ndarray]:
    """Return the `vertices` and `triangles` of a `trimesh.Trimesh`."""
    return {"vertices": np.array(mesh.vertices, float), "triangles": np.array(mesh.faces, np.int64)}


def _parsed(raw: bytes, suffix: str) -> dict[str, np.ndarray]:
    try:
        found = _stl(raw) if suffix == ".stl" else _with_polygons(raw, suffix)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail in any way
        raise InputError(f"cannot be read as {suffix[1:].upper()}: {str(error)[:100] or 'it is damaged'}") from None
    if not len(found["triangles"]):
        raise InputError("holds no triangles")
    return found


def _with_polygons(raw: bytes, suffix: str) -> dict[str, np.ndarray]:
    if suffix == ".ply":
        solid = read_ply(raw if re.search(rb"format\s+binary", raw[:1000]) else decode(raw, "its text").text.encode())
    else:
        solid = (read_obj if suffix == ".obj" else read_off)(decode(raw, "its text").text)
    return {"vertices": solid.vertices, "triangles": solid.triangles()}


def _stl(raw: bytes) -> dict[str, np.ndarray]:
    count = int.from_bytes(raw[80:84], "little")
    if len(raw) >= 84 and 0 <= len(raw) - 84 - 50 * count < 50:
        raw = bytes(80) + raw[80 : 84 + 50 * count]
    elif b"\0" in raw[80:] and not raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise InputError(f"is cut short or damaged: its header promises {count:,} triangles")
    else:
        # A solid's name may hold any word, so the names go. It ends with its line, unless the facets are on that line.
        names = r"(?m)^ *(end)?solid.*?(?=facet +normal +[-+.\d]|$)"
        text = re.sub(names, r"\1solid\n", decode(raw, "its text").text.replace("\t", " ").lower())
        raw, count = text.encode(), text.count("endfacet")
    check_count(count)
    import trimesh

    logging.getLogger("trimesh").addHandler(logging.NullHandler())
    return of_trimesh(trimesh.load_mesh(io.BytesIO(raw), file_type="stl", process=False))
