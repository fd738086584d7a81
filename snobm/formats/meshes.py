"""STL, OBJ, PLY and OFF files, through trimesh."""

import hashlib
import io
import logging
import re
from typing import Any

import numpy as np

from ..cache import cached_arrays
from ..errors import InputError
from .limits import MAX_TRIANGLES
from .text import decode

_WORTH_CACHING = 1_000_000  # bytes


def read_mesh(raw: bytes, suffix: str) -> dict[str, np.ndarray]:
    """Its `vertices` and `triangles`."""
    key, large = (hashlib.sha256(raw).hexdigest(), suffix), len(raw) > _WORTH_CACHING
    return cached_arrays(key, ("formats/meshes.py", "formats/text.py"), lambda: _parsed(raw, suffix), large)


def of_trimesh(mesh: Any) -> dict[str, np.ndarray]:
    return {"vertices": np.array(mesh.vertices, float), "triangles": np.array(mesh.faces, np.int64)}


def _parsed(raw: bytes, suffix: str) -> dict[str, np.ndarray]:
    binary_stl = suffix == ".stl" and len(raw) >= 84 and 0 <= len(raw) - 84 - 50 * _stl_count(raw) < 50
    if binary_stl:
        raw = bytes(80) + raw[80 : 84 + 50 * _stl_count(raw)]
    elif suffix == ".stl" and b"\0" in raw[80:] and not raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise InputError(f"is cut short or damaged: its header promises {_stl_count(raw):,} triangles")
    elif not (suffix == ".ply" and b"format binary" in raw[:200]):
        raw = _plain(decode(raw, "its text").text, suffix).encode()
    if (count := _stl_count(raw) if binary_stl else _declared(raw, suffix)) > MAX_TRIANGLES:
        raise InputError(f"has {count:,} triangles; the limit is {MAX_TRIANGLES:,}")
    import trimesh

    logging.getLogger("trimesh").addHandler(logging.NullHandler())
    try:
        mesh = trimesh.load_mesh(io.BytesIO(raw), file_type=suffix[1:], process=False, skip_materials=True)
    except Exception as error:  # each of its readers fails in its own ways
        raise InputError(f"cannot be read as {suffix[1:].upper()}: {str(error)[:100] or 'it is damaged'}") from None
    if not len(mesh.faces):
        raise InputError("holds no triangles")
    return of_trimesh(mesh)


def _stl_count(raw: bytes) -> int:
    return int.from_bytes(raw[80:84], "little")


def _declared(raw: bytes, suffix: str) -> int:
    if suffix in (".stl", ".obj"):
        return raw.count(b"endfacet" if suffix == ".stl" else b"\nf ")
    found = re.search(rb"element face (\d+)" if suffix == ".ply" else rb"OFF\s*\d+\s+(\d+)", raw[:100_000])
    return int(found[1]) if found else 0


def _plain(text: str, suffix: str) -> str:
    """Without what trimesh would stumble on: tabs, indents, comments, and in OBJ all but vertices and faces."""
    text = text.replace("\t", " ")
    if suffix == ".obj":
        rows = "\n".join(re.findall(r"(?m)^ *([vf] [^#\n]*)", text.replace("\\\n", " ")))
        return "\n" + re.sub(r"/\S*", "", rows) + "\n"
    if suffix == ".stl":
        return text.lower()
    return re.sub(r"(?m)#.*$", "", text) if suffix == ".off" else re.sub(r"(?m)^ +| +$", "", text).strip() + "\n"
