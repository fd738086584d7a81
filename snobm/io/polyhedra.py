"""This module reads the vertices and polygonal faces of OBJ, OFF and PLY files, and their triangles.

The mesh libraries split every face into a fan, which is wrong for a concave one, and refuse faces of mixed sizes. So
the faces are read whole here, and Manifold's triangulator is given those that are not convex.
"""

import re
import struct
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .limits import MAX_TRIANGLES

_PLY_TYPES = {
    name: code
    for code, names in {
        "b": "char int8", "B": "uchar uint8", "h": "short int16", "H": "ushort uint16", "i": "int int32",
        "I": "uint uint32", "q": "int64", "Q": "uint64", "e": "float16", "f": "float float32", "d": "double float64",
    }.items()
    for name in names.split()
}  # fmt: skip


class Polyhedron(NamedTuple):
    """These are vertices, and faces with any number of corners."""

    vertices: np.ndarray
    sizes: np.ndarray  # how many corners each face has
    corners: np.ndarray  # the vertices of each face in turn, counted from 0
    tags: dict[str, np.ndarray] = {}  # each face's `object`, `group`, `material` or `label`, as a place in `names`
    names: tuple[str, ...] = ("",)

    def triangles(self) -> tuple[np.ndarray, np.ndarray]:
        """Return triangles that cover each face exactly, in the order of the faces; and the face of each."""
        if ((self.corners < 0) | (self.corners >= len(self.vertices))).any():
            raise ValueError(f"a face names a vertex that is not among the {len(self.vertices):,} that it has")
        counts, firsts = np.maximum(self.sizes - 2, 0), np.cumsum(self.sizes) - self.sizes
        check_count(int(counts.sum()))
        face, rows = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
        second = firsts[face] + np.arange(len(face)) - rows[face] + 1
        fans = self.corners[np.column_stack([firsts[face], second, second + 1])]
        if counts.max(initial=0) > 1 and np.isfinite(self.vertices).all():
            a, b, c = self.vertices[fans].transpose(1, 0, 2)
            areas = np.cross(b - a, c - a)
            normals = np.column_stack([np.bincount(face, part, len(counts)) for part in areas.T])
            for k in np.unique(face[np.einsum("ti,ti->t", areas, normals[face]) < 0]):
                own = self.corners[firsts[k] :][: self.sizes[k]]
                fans[rows[k] :][: counts[k]] = own[_triangulated(self.vertices[own], normals[k])]
        return fans, face


def check_count(triangles: int) -> None:
    """Refuse a mesh that is past the limit."""
    if triangles > MAX_TRIANGLES:
        raise InputError(f"has {triangles:,} triangles; the limit is {MAX_TRIANGLES:,}")


def _triangulated(points: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Return the triangles of a face, as places among its corners. It is seen along the axis nearest its normal."""
    from manifold3d import triangulate

    axis = int(abs(normal).argmax())
    seen = points[:, [axis - 2, axis - 1][:: 1 if normal[axis] > 0 else -1]]
    return np.array(triangulate([seen - seen[0]], allow_convex=False), np.int64)


def _faces(vertices: np.ndarray, faces: list[list[str]]) -> Polyhedron:
    sizes = np.array(list(map(len, faces)), np.int64)
    return Polyhedron(vertices, sizes, np.array([corner for face in faces for corner in face], np.int64))


def _points(rows: list[str]) -> np.ndarray:
    """Return the first three numbers of each row. Colours or normals may follow them."""
    return np.loadtxt(rows, usecols=(0, 1, 2), ndmin=2) if rows else np.empty((0, 3))


def read_obj(text: str) -> Polyhedron:
    """Read a Wavefront file. An index counts from 1, or if it is negative back from the latest vertex so far."""
    check_count(text.count("\nf "))
    rows = re.findall(r"(?m)^[ \t]*(v|f|o|g|usemtl)(?![^ \t\n])([^#\n]*)", text.replace("\\\n", " "))
    kinds, faces = np.array([kind for kind, _ in rows]), "\n".join(row for kind, row in rows if kind == "f")
    faces_listed = [row.split() for row in re.sub(r"/\S*", "", faces).split("\n")] if faces else []
    found = _faces(_points([row for kind, row in rows if kind == "v"]), faces_listed)
    latest, names, tags = np.repeat(np.cumsum(kinds == "v")[kinds == "f"], found.sizes), {"": 0}, {}
    for kind, tag in [("o", "object"), ("g", "group"), ("usemtl", "material")]:
        own = [0, *(names.setdefault(rows[k][1].strip(), len(names)) for k in np.flatnonzero(kinds == kind))]
        tags[tag] = np.array(own)[np.cumsum(kinds == kind)[kinds == "f"]]
    corners = np.where(found.corners < 0, latest + found.corners, found.corners - 1)
    return found._replace(corners=corners, tags=tags, names=tuple(names))


def read_off(text: str) -> Polyhedron:
    """Read an Object File Format file. A face's row has its size and its corners, and then perhaps a colour."""
    body = re.sub(r"^\s*(?:ST)?C?N?OFF", "", re.sub(r"#.*", "", text), count=1, flags=re.IGNORECASE)
    counts, *rows = [row for row in body.split("\n") if row.strip()] or ["0 0"]
    vertices, faces = map(int, counts.split()[:2])
    check_count(faces)
    cells = [row.split() for row in rows[vertices : vertices + faces]]
    if len(cells) < faces or any(len(row) <= int(row[0]) for row in cells):
        raise ValueError(f"it is cut short, for its header promises {faces:,} faces")
    return _faces(_points(rows[:vertices]), [row[1 : 1 + int(row[0])] for row in cells])


class _Property(NamedTuple):
    name: str
    kind: str
    counter: str | None  # the type of its length, if it is a list


def read_ply(raw: bytes) -> Polyhedron:
    """Read a Stanford file, in text or in binary of either byte order."""
    end = re.search(rb"(?m)^[ \t]*end_header[ \t]*\r?\n", raw)
    if not (end and raw.lstrip().lower().startswith(b"ply")):
        raise ValueError("it has no PLY header")
    order, elements = "", list[tuple[str, int, list[_Property]]]()
    for word, *rest in filter(None, map(str.split, raw[: end.start()].decode("latin-1").split("\n"))):
        if word == "format":
            order = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}[rest[0]]
        elif word == "element":
            elements.append((rest[0], int(rest[1]), []))
            check_count(int(rest[1]) * (rest[0] == "face"))
        elif word == "property":
            if not {*rest[:-1]} <= {"list", *_PLY_TYPES}:
                raise ValueError(f"the property {rest[-1]!r:.40} has an unknown type")
            counter = _PLY_TYPES[rest[1]] if rest[0] == "list" else None
            elements[-1][2].append(_Property(rest[-1], _PLY_TYPES[rest[-2]], counter))
    data, offset, found = raw, end.end(), dict[str, Any]()
    if not order:  # text is read as if every number had been a double
        data, offset, order = np.array(raw[offset:].split(), "<f8").tobytes(), 0, "<"
        elements = [(*head, [_Property(p.name, "d", p.counter and "d") for p in own]) for *head, own in elements]  # type: ignore[misc]
    for name, count, properties in elements:
        if not {"vertex", "face"} <= found.keys():
            found[name], offset = _ply_element(data, offset, order, count, properties)
    vertices = np.column_stack([found["vertex"][axis][1] for axis in "xyz"]).astype(float)
    lists: list[Any] = [own for name, own in found.get("face", {}).items() if name.startswith("vertex_ind")]
    sizes, corners = lists[0] if lists else np.empty((2, 0))
    solid = Polyhedron(vertices, sizes.astype(np.int64), corners.astype(np.int64))
    if "label" not in found.get("face", {}):
        return solid
    values, labels = np.unique(found["face"]["label"][1], return_inverse=True)
    return solid._replace(tags={"label": labels + 1}, names=("", *(f"{value:.12g}" for value in values.tolist())))


def _ply_element(
    data: bytes, offset: int, order: str, count: int, properties: list[_Property]
) -> tuple[dict[str, tuple[np.ndarray, np.ndarray]], int]:
    """Return each property's lengths and values, and where the element ends."""
    if count > len(data):
        raise ValueError("it is cut short")

    def rows(number: int) -> tuple[list[list[tuple[float, ...]]], int]:
        place, columns = offset, [list[tuple[float, ...]]() for _ in properties]
        for _ in range(number):
            for column, (_, kind, counter) in zip(columns, properties, strict=True):
                length = int(struct.unpack_from(order + counter, data, place)[0]) if counter else 1
                place += struct.calcsize(order + (counter or ""))
                column.append(struct.unpack_from(layout := f"{order}{length}{kind}", data, place))
                place += struct.calcsize(layout)
        return columns, place

    # In most files every row is laid out as the first one is, and then one array holds them all.
    (first, after), fields = rows(min(count, 1)), list[tuple[str, str, tuple[int, ...]]]()
    if count and offset + count * (after - offset) <= len(data):
        for (name, kind, counter), (values,) in zip(properties, first, strict=True):
            fields += [(f"{name} length", order + counter, ())] if counter else []
            fields += [(name, order + kind, (len(values),))]
        table = np.frombuffer(data, fields, count, offset)
        if not any(np.ptp(table[f"{own.name} length"]) for own in properties if own.counter):
            columns = {own.name: table[own.name] for own in properties}
            return {k: (np.full(count, v.shape[1]), v.ravel()) for k, v in columns.items()}, offset + table.nbytes
    listed, after = rows(count)
    return {
        own.name: (np.array(list(map(len, column))), np.array([value for row in column for value in row]))
        for own, column in zip(properties, listed, strict=True)
    }, after
