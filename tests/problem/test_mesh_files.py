"""Each way to write a solid in a mesh file gives that solid."""

import struct

import numpy as np
import pytest
from harness import seeded
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from snobm import InputError, Problem
from snobm.spatial import Triangles
from snobm.validation.meshes import mesh_of

# A tilted prism over a U, which no fan of triangles covers. Its ends are single faces, and its sides are quads.
OUTLINE = np.array([[0, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]])
VERTICES = Rotation.from_rotvec([0.3, 0.9, 0.4]).apply([[*xy, z] for z in (0, 2) for xy in OUTLINE])
FACES = [list(range(7, -1, -1)), list(range(8, 16)), *([k, (k + 1) % 8, (k + 1) % 8 + 8, k + 8] for k in range(8))]
POINTS = [" ".join(map(str, vertex)) for vertex in VERTICES]


def obj(index=lambda k: k + 1):
    return "\n".join([*(f"v {point}" for point in POINTS), *("f " + " ".join(str(index(k)) for k in f) for f in FACES)])


def counted(more=""):
    return "\n".join([*POINTS, *(" ".join(map(str, [len(face), *face])) + more for face in FACES)]) + "\n"


def ply(kind):
    header = f"ply\r\nformat {kind} 1.0\r\ncomment by hand\r\nelement vertex 16\r\n"
    header += "".join(f"property double {axis}\r\n" for axis in "xyz")
    header += "element face 10\r\nproperty list uchar int vertex_index\r\nproperty uchar red\r\nend_header\r\n"
    if kind == "ascii":
        return header + counted(" 255")
    order = ">" if "big" in kind else "<"
    faces = b"".join(struct.pack(f"{order}B{len(face)}iB", len(face), *face, 255) for face in FACES)
    return header.encode() + VERTICES.astype(f"{order}f8").tobytes() + faces


FILES = {
    "plain.obj": obj(),
    "relative.obj": "v 9 9 9\no second\n" + obj(lambda k: k - 16) + "\nv 8 8 8\n",
    "plain.off": "OFF\n16 10 0\n" + counted(),
    "coloured.off": "# by hand\nOFF 16 10 0\n\n" + counted(" 0.5 0.5 0.5 1"),
    **{f"{kind}.ply": ply(kind) for kind in ("ascii", "binary_little_endian", "binary_big_endian")},
}


def solid(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Problem(domain={"file": folder / name}).shapes[0]


@pytest.mark.parametrize("name", FILES)
def test_faces_may_be_concave_and_of_any_size(name, tmp_path):
    shape = solid(tmp_path, name, FILES[name])
    assert (shape.volume, shape.surface) == pytest.approx((5 * 2, 2 * 5 + 12 * 2))


@pytest.mark.parametrize("name", ["", "vertex_model", "facet normal outer loop endsolid", "Zelle µ 1.5"])
def test_an_stl_may_have_any_name(name, tmp_path):
    corners = Triangles.of_box(np.array([[0, 0, 0], [1, 2, 3.0]])).corners
    loops = ["".join(f"vertex {x} {y} {z}\n" for x, y, z in triangle) for triangle in corners]
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    assert solid(tmp_path, "box.stl", f"solid {name}\n{facets}endsolid {name}\n").volume == pytest.approx(6)


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("far.obj", obj(lambda k: k + 2), "not among the 16"),
        ("back.obj", obj(lambda k: k - 17), "not among the 16"),
        ("short.off", FILES["plain.off"][:-20], "cut short"),
        ("short.ply", ply("binary_big_endian")[:-9], "cannot be read as PLY"),
    ],
)
def test_a_damaged_file_is_refused(name, content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        solid(tmp_path, name, content)


QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])


@pytest.mark.filterwarnings("ignore:mended a mesh", "ignore:.*separate bodies")
@seeded(60)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["f4", "f8"]))
def test_bodies_that_abut_are_their_union(seed, turned, kind):
    """Each box cuts its faces along diagonals of its own, and rounding may leave them a little apart."""
    random, filled, boxes = np.random.default_rng(seed), np.zeros((5, 5, 5), bool), []
    for lower in random.integers(1, 4, (8, 3)):
        upper = np.minimum(lower + random.integers(1, 3, 3), 4)
        if not (own := filled[tuple(map(slice, lower, upper))]).any():
            own[:] = True
            quads = np.array([np.roll(quad, random.integers(2)) for quad in QUADS])
            corners = Triangles.of_box(np.array([lower, upper], float)).vertices
            boxes.append(Triangles(corners, np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])))
    whole = Triangles.joined(boxes)
    vertices = Rotation.from_rotvec(random.normal(size=3) * turned).apply(whole.vertices).astype(kind)
    shape = Problem(domain=mesh_of(Triangles(vertices, whole.indices))).shapes[0]
    area = sum(np.diff(filled, axis=axis).sum() for axis in range(3))
    assert (shape.volume, shape.surface) == pytest.approx((filled.sum(), area), rel=1e-4)
