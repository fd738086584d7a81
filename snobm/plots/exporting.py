"""This module writes a 3D problem's triangles for ParaView and for mesh editors, with each one's regions and patch."""

import base64
import json
from pathlib import Path

import numpy as np

from ..files import atomic
from ..geometry.triangulating import Surfaces, surfaces_of
from ..model import Problem

MESHES = (".vtp", ".ply")


def export(problem: Problem, path: Path) -> None:
    """Write the file that the path's suffix names.

    `inside` and `outside` are places among the `regions`, or −1 beyond the wall. `patch` is a place among the
    `patches`, or −1.
    """
    surfaces = surfaces_of(problem)
    columns = {"inside": surfaces.between[:, 0], "outside": surfaces.between[:, 1], "patch": surfaces.patches}
    patches = [patch.name or "" for body in problem.bodies for patch in body.patches or ()]
    names = {"regions": list(problem.region_names), "patches": patches}
    with atomic(path) as scratch:
        scratch.write_bytes((_vtp if path.suffix.lower() == ".vtp" else _ply)(surfaces, columns, names))


def _ply(surfaces: Surfaces, columns: dict[str, np.ndarray], names: dict[str, list[str]]) -> bytes:
    mesh = surfaces.triangles
    rows = np.empty(len(mesh), [("count", "u1"), ("corners", "<i4", 3), *((name, "<i4") for name in columns)])
    for name, column in ({"count": 3, "corners": mesh.indices} | columns).items():
        rows[name] = column
    header = [
        "ply",
        "format binary_little_endian 1.0",
        # Some readers look for the word that ends the header anywhere in a line.
        *(
            f"comment {kind} {k} {json.dumps(name)[:200].replace('end_header', 'end header')}"
            for kind, own in names.items()
            for k, name in enumerate(own)
        ),
        f"element vertex {len(mesh.vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        f"element face {len(mesh)}",
        "property list uchar int vertex_indices",
        *(f"property int {name}" for name in columns),
        "end_header\n",
    ]
    return "\n".join(header).encode() + mesh.vertices.astype("<f8").tobytes() + rows.tobytes()


def _vtp(surfaces: Surfaces, columns: dict[str, np.ndarray], names: dict[str, list[str]]) -> bytes:
    def encoded(raw: bytes) -> str:
        return base64.b64encode(len(raw).to_bytes(8, "little") + raw).decode()

    def array(name: str, values: np.ndarray, parts: int = 1) -> str:
        kind, code = ("Float64", "<f8") if values.dtype.kind == "f" else ("Int32", "<i4")
        keys = f'type="{kind}" Name="{name}" NumberOfComponents="{parts}" format="binary"'
        return f"<DataArray {keys}>{encoded(values.astype(code).tobytes())}</DataArray>"

    def strings(name: str, texts: list[str]) -> str:
        raw = b"".join(text.replace("\0", " ").encode(errors="replace") + b"\0" for text in texts)
        return (
            f'<Array type="String" Name="{name}" NumberOfTuples="{len(texts)}" format="binary">{encoded(raw)}</Array>'
        )

    mesh = surfaces.triangles
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64"><PolyData>',
        f"<FieldData>{''.join(strings(*item) for item in names.items() if item[1])}</FieldData>",
        f'<Piece NumberOfPoints="{len(mesh.vertices)}" NumberOfPolys="{len(mesh)}">',
        f"<Points>{array('points', mesh.vertices, 3)}</Points>",
        f"<Polys>{array('connectivity', mesh.indices)}{array('offsets', 3 * np.arange(1, len(mesh) + 1))}</Polys>",
        f'<CellData Scalars="inside">{"".join(array(*item) for item in columns.items())}</CellData>',
        "</Piece></PolyData></VTKFile>\n",
    ]
    return "\n".join(lines).encode()
