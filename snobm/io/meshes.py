"""This module reads STL, OBJ, PLY and OFF files, as vertices and triangles."""

import hashlib
import io
import logging
import re
from collections import defaultdict
from typing import Any

import numpy as np

from ..cache import cached_arrays
from ..errors import InputError
from ..indexing import distinct_rows, grouped
from ..spatial import Triangles
from .feature import Feature
from .limits import MAX_MESHES
from .polyhedra import check_count, read_obj, read_off, read_ply
from .text import decode

_WORTH_CACHING = 1_000_000  # bytes
_TAGS = ("object", "group", "material", "label")
_SOURCES = ("io/meshes.py", "io/polyhedra.py", "io/text.py")


def read_mesh(raw: bytes, suffix: str) -> dict[str, np.ndarray]:
    """Return the `vertices` and `triangles` of a file with this suffix, and what `Polyhedron` says of each triangle."""
    key, large = (hashlib.sha256(raw).hexdigest(), suffix), len(raw) > _WORTH_CACHING
    return cached_arrays(key, _SOURCES, lambda: _parsed(raw, suffix), large)


def of_trimesh(mesh: Any) -> dict[str, np.ndarray]:
    """Return the `vertices` and `triangles` of a `trimesh.Trimesh`."""
    return {"vertices": np.array(mesh.vertices, float), "triangles": np.array(mesh.faces, np.int64)}


def mesh_features(mesh: dict[str, np.ndarray], name: str | None, split: bool) -> list[Feature]:
    """Return a file's mesh as one feature, or if it is `split` as one for each named object or else each body."""
    vertices, triangles, names = mesh["vertices"], mesh["triangles"], mesh.get("names", np.array([""])).tolist()
    faces = mesh.get("faces", np.arange(len(triangles)))

    def feature(own: np.ndarray, ids: tuple[str, ...], name: str | None) -> Feature:
        parts = defaultdict(list)
        for tag in [tag for tag in _TAGS if tag in mesh and mesh[tag].any()]:
            codes, which = np.unique(mesh[tag][own], return_inverse=True)
            for code, chosen in zip(codes.tolist(), grouped(which), strict=True):
                # One line may put faces in several groups.
                for each in dict.fromkeys([names[code], *names[code].split() * (tag == "group")] * bool(code)):
                    parts[each].append(chosen)
        used = Triangles(vertices, triangles).part(own) if split else Triangles(vertices, triangles)
        geometry = {"shape": "mesh", "vertices": used.vertices, "triangles": used.indices}
        return Feature(
            ids, geometry, name=name, faces=faces[own], parts={k: np.concatenate(v) for k, v in parts.items()}
        )

    if not split:
        return [feature(np.arange(len(triangles)), ("0",), name)]
    triangles = _cut_alike(vertices, triangles, faces)
    welded = distinct_rows(vertices + 0.0)[1][triangles]
    for tag in [tag for tag in ("object", "group") if tag in mesh and mesh[tag].any()]:
        if tag == "object" or (np.ptp(mesh[tag]) and _are_closed(welded, mesh[tag])):
            objects = sorted((own for own in grouped(mesh[tag]) if len(own)), key=lambda own: own[0])
            titles = [names[mesh[tag][own[0]]] or name or "0" for own in objects]
            return [feature(own, (title,), title) for own, title in zip(objects, titles, strict=True)]
    # Bodies that touch are told apart if each has vertices of its own.
    bodies = Triangles(vertices, triangles).triangle_parts()
    bodies = bodies if _are_closed(triangles, bodies) else Triangles(vertices, welded).triangle_parts()
    objects = sorted((own for own in grouped(bodies) if len(own)), key=lambda own: own[0])
    if len(objects) > MAX_MESHES:
        raise InputError(f"has {len(objects):,} separate bodies; the limit is {MAX_MESHES:,}")
    return [feature(own, (str(k),), str(k)) for k, own in enumerate(objects)]


def _are_closed(triangles: np.ndarray, groups: np.ndarray) -> bool:
    """Return whether each edge has an even number of triangles in each group."""
    ends = np.sort([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()], axis=0)
    return not (distinct_rows(np.column_stack([*ends, groups.repeat(3)])[ends[0] != ends[1]])[2] % 2).any()


def _cut_alike(vertices: np.ndarray, triangles: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Return the triangles, with faces that have the same corners cut in the same way, so that their objects touch."""
    numbers, counts = distinct_rows(vertices + 0.0)[1], np.bincount(faces)
    triangles, firsts = triangles.copy(), np.cumsum(counts) - counts
    for count in np.unique(counts[counts > 1]):
        rows = firsts[counts == count, None] + np.arange(count)
        corners = triangles[rows].reshape(len(rows), -1)
        own = np.sort(numbers[corners], axis=1)
        own[:, 1:][own[:, 1:] == own[:, :-1]] = -1
        alike = distinct_rows(np.sort(own, axis=1))[1]
        model = numbers[corners[np.unique(alike, return_index=True)[1][alike]]]
        places = (model[:, :, None] == numbers[corners][:, None]).argmax(axis=2)
        triangles[rows] = np.take_along_axis(corners, places, axis=1).reshape(len(rows), -1, 3)
    return triangles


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
    triangles, faces = solid.triangles()
    tags = {tag: codes[faces] for tag, codes in solid.tags.items()}
    return {"vertices": solid.vertices, "triangles": triangles, "faces": faces, "names": np.array(solid.names)} | tags


def _stl(raw: bytes) -> dict[str, np.ndarray]:
    count, tags = int.from_bytes(raw[80:84], "little"), {}
    if len(raw) >= 84 and 0 <= len(raw) - 84 - 50 * count < 50:
        raw = bytes(80) + raw[80 : 84 + 50 * count]
    elif b"\0" in raw[80:] and not raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise InputError(f"is cut short or damaged: its header promises {count:,} triangles")
    else:
        # A solid's name may hold any word, so the names go. It ends with its line, unless the facets are on that line.
        pattern = r"(?mi)^ *(end)?solid(.*?)(?=facet +normal +[-+.\d]|$)"
        first, *rest = re.split(pattern, decode(raw, "its text").text.replace("\t", " "))
        bodies = [body.lower() for body in [first, *rest[2::3]]]
        names, codes = np.unique(["", *(name.strip() for name in rest[1::3])], return_inverse=True)
        objects = np.repeat(codes, [body.count("endfacet") for body in bodies])
        raw, count = "\n".join(["solid", *bodies, "endsolid"]).encode(), len(objects)
        tags = {"object": objects, "names": names} if objects.any() and np.ptp(objects) else {}
    check_count(count)
    import trimesh

    logging.getLogger("trimesh").addHandler(logging.NullHandler())
    return of_trimesh(trimesh.load_mesh(io.BytesIO(raw), file_type="stl", process=False)) | tags
