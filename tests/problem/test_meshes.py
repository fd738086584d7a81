"""Meshes as they come: every listing of one solid gives the same, and what is no solid is refused by name."""

import hashlib
import json

import numpy as np
import pytest
import trimesh
from harness import run
from problems import BALL

import snobm
from snobm import InputError, Problem
from snobm.spatial import Triangles
from snobm.studies.scales import Scale
from snobm.studies.sweeps import Sweep
from snobm.validation.meshes import mesh_of, sphere


def box(lower, upper):
    return Triangles.of_box(np.array([lower, upper], float))


CUBE = box([0, 0, 0], [1, 1, 1])


def solid(surface):
    return Problem(domain=mesh_of(surface)).shapes[0]


def loose(corners):
    return Triangles(np.reshape(corners, (-1, 3)), np.arange(np.size(corners) // 3).reshape(-1, 3))


def shuffled(surface):
    random, corners = np.random.default_rng(0), surface.corners
    return loose(random.permutation(np.where(random.random((len(corners), 1, 1)) < 0.5, corners, corners[:, ::-1])))


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "obj", "ply", "ply_ascii", "off"])
def test_every_format_gives_the_same_solid(kind, tmp_path):
    suffix, _, text = kind.partition("_")
    flags = {"file_type": "stl_ascii"} if kind == "stl_ascii" else {"encoding": text} if text else {}
    trimesh.Trimesh(CUBE.vertices, CUBE.indices).export(file := tmp_path / f"cube.{suffix.upper()}", **flags)
    problem = Problem(domain={"file": file, "scale": 2}, start=[1, 1, 1])
    assert problem.shapes[0].facets.digest == solid(box([0, 0, 0], [2, 2, 2])).facets.digest
    assert Problem(**json.loads(json.dumps(problem.as_dict()))) == problem


def test_an_obj_may_have_quads_groups_textures_and_any_line_ends(tmp_path):
    quads = np.column_stack([CUBE.indices[:6], CUBE.indices[6:, 2]]) + 1
    lines = [
        "# Zelle, in µm",
        "mtllib gone.mtl",
        *(f"v\t{x} {y} {z}" for x, y, z in CUBE.vertices),
        "vt 0 0",
        "vn 0 0 1",
    ]
    for k, quad in enumerate(quads):
        lines += [f"o side{k}", f"usemtl paint{k}", "  f " + " ".join(f"{corner}/1/1" for corner in quad)]
    (file := tmp_path / "cube.obj").write_bytes("\r\n".join(lines).encode("cp1252"))
    assert Problem(domain={"file": file}).shapes[0].volume == pytest.approx(1)


def split_with_a_sliver():
    """One triangle is halved, and a triangle of no area closes the gap to its neighbour."""
    (a, b, c), rest = CUBE.corners[0], CUBE.corners[1:]
    return loose([*rest, [a, (middle := (a + b) / 2), c], [middle, b, c], [a, b, middle], [a, a, b]])


SOLIDS = {
    "turned inside out": (Triangles(CUBE.vertices, CUBE.indices[:, ::-1]), 1, 6),
    "mixed, with no shared vertices": (shuffled(CUBE), 1, 6),
    "vertices that differ by rounding": (
        loose(CUBE.corners + np.random.default_rng(0).normal(0, 1e-7, (12, 3, 3))),
        1,
        6,
    ),
    "a triangle twice": (loose([*CUBE.corners, CUBE.corners[3]]), 1, 6),
    "triangles of no area": (split_with_a_sliver(), 1, 6),
    "an edge with four faces": (shuffled(Triangles.joined([CUBE, box([1, 1, 0], [2, 2, 1])])), 2, 12),
    "a wall between two bodies": (shuffled(Triangles.joined([CUBE, box([1, 0, 0], [2, 1, 1])])), 2, 10),
    "two bodies": (shuffled(Triangles.joined([CUBE, box([2, 0, 0], [4, 1, 1])])), 3, 16),
    "a cavity": (shuffled(Triangles.joined([box([-1, -1, -1], [2, 2, 2]), CUBE])), 26, 60),
    "bodies that overlap": (shuffled(Triangles.joined([CUBE, box([0.5, 0.5, 0.5], [1.5, 1.5, 1.5])])), 1.875, 10.5),
    "bodies that overlap flush": (shuffled(Triangles.joined([CUBE, box([0.5, 0.25, 0], [2, 0.75, 1])])), 1.5, 9),
    "a small body on a large one": (shuffled(Triangles.joined([CUBE, box([0.2, 0.3, 1], [0.7, 0.8, 2])])), 1.25, 8),
}


@pytest.mark.filterwarnings("ignore:mended a mesh", "ignore:.*has 2 separate bodies")
@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize("name", SOLIDS)
def test_a_mesh_is_taken_as_it_comes(name, unit):
    surface, volume, area = SOLIDS[name]
    shape = solid(Triangles(surface.vertices * unit, surface.indices))
    assert (shape.volume / unit**3, shape.surface / unit**2) == pytest.approx((volume, area), rel=1e-5)
    assert shape.holds(np.array([[0.4, 0.45, 0.3], [9, 9, 9]]) * unit).tolist() == [name != "a cavity", False]


@pytest.mark.parametrize(
    "keys, message",
    [
        (mesh_of(loose(CUBE.corners[1:])), r"is open: it has 1 hole, with its rim at \(0, "),
        (mesh_of(loose(CUBE.corners[2:])), "is open: it has 2 holes, one with its rim at"),
        (mesh_of(loose([CUBE.corners[0], CUBE.corners[0, ::-1]])), "is open"),
        (mesh_of(Triangles(CUBE.vertices * [1, 1, 0], CUBE.indices)), "is open|encloses no volume"),
        (mesh_of(Triangles(CUBE.vertices * np.nan, CUBE.indices)), "rows of three finite numbers"),
        (mesh_of(Triangles(CUBE.vertices, CUBE.indices + 1)), "places of three vertices"),
        (mesh_of(CUBE, reactivity=[1] * 6), "a list only for a polygon or a box"),
    ],
)
def test_what_is_no_solid_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Problem(domain=keys)


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("huge.off", b"OFF\n3 900000000 0\n", "900,000,000 triangles; the limit"),
        ("huge.ply", b"ply\nformat ascii 1.0\nelement face 900000000\nend_header\n", "triangles; the limit"),
        ("short.stl", bytes(80) + (12).to_bytes(4, "little") + bytes(100), "cut short"),
        ("points.obj", b"v 0 0 0\nv 1 0 0\n", "holds no triangles"),
        ("other.ply", b"x,y\n1,2\n", "cannot be read as PLY"),
    ],
)
def test_a_bad_file_is_refused_by_name(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        Problem(domain={"file": tmp_path / name})


ROOM = {"shape": "box", "lower": [-3] * 3, "upper": [3] * 3}
SHELL = Triangles.joined([sphere(200, 2), sphere(200, 1.5)])


def test_meshes_balls_and_boxes_nest():
    inner = {"shape": "box", "lower": [-0.1] * 3, "upper": [0.1] * 3}
    shapes = [mesh_of(SHELL), BALL, mesh_of(sphere(200, 0.8)), inner, BALL | {"center": [1.7, 0, 0], "radius": 0.05}]
    problem = Problem(domain=ROOM, traps=[shape | {"permeability": 1} for shape in shapes])
    assert problem.nesting.parent == [-1, 0, 0, 2, 3, 1]
    assert problem.spacing.inner[2] == pytest.approx(0.2)


@pytest.mark.parametrize(
    "other",
    [
        mesh_of(box([0.5] * 3, [2] * 3)),
        mesh_of(box([0.5, 0, 0], [2, 1, 1])),
        mesh_of(Triangles.joined([box([0.4] * 3, [0.6] * 3), box([2] * 3, [2.5] * 3)])),
        BALL,
        {"shape": "box", "lower": [0.4, 0.4, -1], "upper": [0.6, 0.6, 2]},
    ],
)
def test_a_mesh_that_cuts_another_shape_is_refused_by_name(other):
    traps = [mesh_of(CUBE, name="first", permeability=1), other | {"name": "second", "permeability": 1}]
    with pytest.raises(InputError, match=r"'first'\) and .*'second'\) (cut or touch|partly overlap)"):
        Problem(domain=ROOM, traps=traps)


def test_the_papers_methods_refuse_a_mesh_by_name():
    with pytest.raises(InputError, match="cannot walk meshes"):
        snobm.simulate(Problem(domain=mesh_of(CUBE, reactivity=1), start=[0.5] * 3), method="zhou")


@pytest.mark.long
def test_a_second_process_repeats_no_set_up_and_a_shard_names_the_file(tmp_path):
    surface = sphere(6000)
    trimesh.Trimesh(surface.vertices, surface.indices).export(mesh := tmp_path / "cell.ply")
    (file := tmp_path / "cell.yaml").write_text("{domain: {file: cell.ply, reactivity: 1}, start: [0, 0, 0]}")
    (tmp_path / "walk.py").write_text(
        "import logging, snobm; logging.basicConfig(level='INFO')\n"
        "print(snobm.simulate('cell.yaml', paths=99, seed=1).mfpt)"
    )
    first, second = (run("walk", cwd=tmp_path, SNOBM_CACHE=str(tmp_path / "cache")) for _ in "12")
    for stage in ("mending a mesh", "search tree of 6000 triangles"):
        assert stage in first.stderr and stage not in second.stderr
    assert first.stdout == second.stdout != ""
    (case,) = Sweep(problem=str(file), parameter="domain.reactivity", values=[2]).cases(Scale())
    assert case.parameters["problem"]["domain"]["sha256"] == hashlib.sha256(mesh.read_bytes()).hexdigest()
    assert case.parameters["problem"]["domain"]["reactivity"] == 2 and len(json.dumps(case.parameters)) < 500


def test_separate_bodies_that_nothing_leaves_are_named():
    both = loose(np.concatenate([CUBE.corners, CUBE.corners + [2, 0, 0]]))
    with pytest.warns(match="2 separate bodies"):
        problem = Problem(domain=mesh_of(both, source="x - 1.5"))
    with pytest.raises(InputError, match="cuts it into 2 parts"):
        snobm.field(problem, at=[0.5, 0.5, 0.5])
    assert not Problem(domain=mesh_of(both, reactivity=1)).warnings
