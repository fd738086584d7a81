"""Meshes that touch or are cut; the objects and patches of a mesh file; cylinders and neurons."""

import numpy as np
import pytest
import trimesh
from problems import BALL, box
from scipy.spatial.transform import Rotation

import snobm
from snobm import InputError, Problem
from snobm.geometry.triangulating import surfaces_of
from snobm.spatial import Triangles
from snobm.validation.meshes import mesh_of, sphere

pytestmark = pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")

ROOM, WIDE, MEMBRANE = box([4, 2, 2]), BALL | {"radius": 9}, {"permeability": 1}
QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
TURN = Rotation.from_rotvec([0.3, 0.5, 0.7]).as_matrix()


def cube(lower, upper, mirrored=False, turn=None):
    """A mirrored one has the other diagonals."""
    surface = Triangles.of_box(np.array([lower, upper], float))
    vertices = surface.vertices[np.arange(8) ^ 2] if mirrored else surface.vertices
    return mesh_of(Triangles(vertices if turn is None else vertices @ turn, surface.indices))


def measures(domain, *traps):
    found = snobm.describe(Problem(domain=domain, traps=[MEMBRANE | trap for trap in traps])).regions
    return np.array([[own.volume, own.area] for own in found]), [own.parent for own in found[1:]]


FIRST = [1, 0.5, 0.5], [2, 1.5, 1.5]


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    "second",
    [
        ([2, 0.5, 0.5], [3, 1.5, 1.5]),
        ([2 + 1e-12, 0.2, 0.7], [3, 1.2, 1.8]),
        ([2, 1.5, 0], [4, 2, 1]),
        ([1, 0.7, 0.7], [1.5, 1.2, 1.5]),
        ([3, -1, -1], [5, 1, 3]),
        ([-1, -1, -1], [5, 3, 3]),
        FIRST,
    ],
)
def test_meshes_that_touch_or_are_cut_have_the_regions_of_boxes(second, mirrored):
    boxes = [{"shape": "box", "lower": lower, "upper": upper} for lower, upper in (FIRST, second)]
    expected, parents = measures(ROOM, *boxes)
    for first in (cube(*FIRST), boxes[0]):
        found = measures(ROOM, first, cube(*second, mirrored))
        assert found[0] == pytest.approx(expected, abs=1e-6) and found[1] == parents


def test_a_mesh_that_sticks_out_gets_a_warning_and_one_that_only_rounding_puts_out_does_not():
    assert "sticks out" in Problem(domain=ROOM, traps=[cube([3, 0, 0], [5, 1, 1]) | MEMBRANE]).warnings[0]
    assert not Problem(domain=ROOM, traps=[cube([3, 0, 0], [4 + 1e-7, 1, 1]) | MEMBRANE]).warnings


def test_a_ball_is_cut_with_the_meshes_and_may_not_touch_one():
    ball = {"shape": "ball", "center": [4, 1, 1], "radius": 0.5}
    found, _ = measures(ROOM, cube([0, 0, 0], [1, 1, 1]), ball)
    assert found[2] == pytest.approx([np.pi / 12, 0.75 * np.pi], rel=1e-3)
    with pytest.raises(InputError, match="a ball must keep clear of a mesh"):
        measures(ROOM, cube([3, 0.5, 0.5], [3.5, 1.5, 1.5]), ball)


@pytest.mark.parametrize(
    "domain, traps, cause",
    [
        (WIDE, [cube(*FIRST, turn=TURN), cube([2, 0.2, 0.7], [3, 1.2, 1.8], turn=TURN)], "share no triangles"),
        (ROOM, [cube([4, 0, 0], [5, 1, 1])], "outside the wall"),
        (mesh_of(sphere(100)), [cube([0, 0, 0], [1, 1, 1])], "where they cross"),
        (mesh_of(sphere(100)), [cube([-2] * 3, [2] * 3)], "do not nest"),
    ],
)
def test_other_contacts_are_refused(domain, traps, cause):
    with pytest.raises(InputError, match=cause):
        measures(domain, *traps)


def test_a_mesh_nests_in_the_cavity_that_it_fills():
    shell = mesh_of(Triangles.joined([sphere(100, 2), sphere(60)]))
    assert measures(WIDE, shell, mesh_of(sphere(60)))[1] == ["bulk", "trap 0"]
    assert measures(WIDE, shell, mesh_of(sphere(60, 0.9)))[1] == ["bulk", "bulk"]


def obj(path, word="o", names=("left cell", "right")):
    """Two turned cubes that share a bent face, which each lists from another corner. Each has its top in a group."""
    lines = []
    for k, name in enumerate(names):
        corners = Triangles.of_box(np.array([[k, 0, 0], [k + 1, 1, 1]])).vertices
        corners[(corners == 1).all(axis=1), 0] += 0.1
        lines += [f"{word} {name}"] * bool(word) + [f"v {x} {y} {z}" for x, y, z in corners @ TURN]
        faces = [f"f {' '.join(f'{8 * k + v + 1}//1' for v in np.roll(quad, k))}" for quad in QUADS]
        lines += ["usemtl plain", *faces[:5], *["g psd top"] * (word == "o"), "usemtl shiny/red", faces[5]]
        lines += ["g"] * (word == "o")
    path.write_text("\r\n".join(lines))
    return {"file": path, "split": True} | MEMBRANE


@pytest.mark.parametrize(
    "word, names", [("o", ["left cell", "right"]), ("g", ["left cell", "right"]), ("", ["0", "1"])]
)
def test_a_file_is_split_into_objects_that_touch(tmp_path, word, names):
    entry = obj(tmp_path / "cells.obj", word)
    _, first, second = snobm.describe(Problem(domain=WIDE, traps=[entry])).regions
    assert [first.name, second.name] == names and first.neighbours == ("bulk", names[1])
    assert [trap.name for trap in Problem(domain=WIDE, traps=[entry | {"select": names[1]}]).traps] == names[1:]


def test_an_stl_file_is_split_by_its_solids_or_its_bodies(tmp_path):
    balls = [trimesh.Trimesh(sphere(40).vertices + [3 * k, 0, 0], sphere(40).indices) for k in range(2)]
    texts = [
        own.export(file_type="stl_ascii").replace("solid", f"solid {name}", 1)
        for own, name in zip(balls, "BA", strict=True)
    ]
    (tmp_path / "named.stl").write_text("\n".join(texts))
    trimesh.util.concatenate(balls).export(tmp_path / "bare.stl")
    for file, names in [("named.stl", ["B", "A"]), ("bare.stl", ["0", "1"])]:
        traps = Problem(domain=WIDE, traps=[{"file": tmp_path / file, "split": True} | MEMBRANE]).traps
        assert [trap.name for trap in traps] == names and traps[1].middle[0] > 2


def patch_areas(problem):
    surfaces = surfaces_of(problem)
    return np.bincount(surfaces.patches + 1, surfaces.triangles.areas)[1:].tolist()


@pytest.mark.parametrize(
    "place, count", [({"select": "psd"}, 2), ({"select": ["shiny/red"]}, 2), ({"faces": [11]}, 1), ({"faces": 5}, 1)]
)
def test_a_patch_takes_a_group_a_material_or_places_in_the_file(tmp_path, place, count):
    problem = Problem(domain=WIDE, traps=[obj(tmp_path / "cells.obj") | {"patches": [place | {"permeability": 5}]}])
    assert len(areas := patch_areas(problem)) == count and np.allclose(areas, 1, atol=0.051)
    assert patch_areas(Problem(**problem.as_dict())) == areas


def test_a_patch_takes_the_labels_of_a_ply_file_and_the_last_one_wins(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 8\n" + "".join(f"property float {axis}\n" for axis in "xyz")
    header += "element face 6\nproperty list uchar int vertex_indices\nproperty uchar label\nend_header"
    rows = [*np.ndindex(2, 2, 2), *([4, *quad, label] for quad, label in zip(QUADS, [0, 2, 2, 0, 0, 1], strict=True))]
    (file := tmp_path / "cube.ply").write_text("\n".join([header, *(" ".join(map(str, row)) for row in rows)]))
    ball, label = {"center": [1, 0.5, 0.5], "radius": 0.3, "reactivity": 1}, {"select": 2, "reactivity": 2}
    assert patch_areas(Problem(domain={"file": file, "patches": [ball, label]})) == pytest.approx([0, 2])
    disk = 0.09 * np.pi
    assert patch_areas(Problem(domain={"file": file, "patches": [label, ball]})) == pytest.approx(
        [2 - disk, disk], 1e-3
    )


@pytest.mark.parametrize(
    "patch, cause",
    [
        ({"select": "pds"}, "no group, material or label 'pds'; it has 'left cell', 'psd top', 'psd'"),
        ({"faces": [12]}, "no face 12 among the 12"),
        ({"faces": [0.5]}, "whole number"),
        ({"select": "psd", "radius": 1}, "give select or radius, not both"),
    ],
)
def test_a_patch_that_names_no_faces_is_refused(tmp_path, patch, cause):
    with pytest.raises(InputError, match=rf"patches\[0\]: .*{cause}"):
        Problem(domain=WIDE, traps=[obj(tmp_path / "cells.obj") | {"patches": [patch | MEMBRANE]}])
    with pytest.raises(InputError, match="a ball has no faces"):
        Problem(domain=BALL | {"patches": [{"faces": [0], "reactivity": 1}]})


def cylinder(first, second, radius):
    return {"shape": "cylinder", "ends": [first, second], "radius": radius}


def test_cylinders_have_their_measures_and_nest_touch_and_are_cut():
    found, _ = measures(WIDE, cylinder([1, 0, 0], [2, 2, 2], 0.5))
    assert found[1] == pytest.approx([0.75 * np.pi, 3.5 * np.pi], rel=2e-4)
    axons = [cylinder([x, 1, -1], [x, 1, 2], radius) for x, radius in [(1, 1), (1, 0.5), (3, 1)]]
    found, parents = measures(ROOM, *axons)
    assert parents == ["bulk", "trap 0", "bulk"] and found[1:, 0] == pytest.approx(np.pi * np.array([1.5, 0.5, 2]))
    with pytest.raises(InputError, match="must be apart"):
        measures(WIDE, cylinder([1, 0, 0], [1, 0, 0], 1))


SWC = "# a branch\n1 1 0 0 0 1 -1\n2 3 2 1 2 1 1\n3 3 4 2 4 1.0 2\n"


@pytest.mark.parametrize(
    "text", [SWC, SWC.replace(" ", ", "), "\ufeff" + "\r\n".join(SWC.split("\n")[::-1]).replace(" ", "\t")]
)
def test_a_straight_neuron_is_a_capsule(tmp_path, text):
    (file := tmp_path / "cell.swc").write_text(text)
    (trap,) = Problem(domain=WIDE, traps=[{"file": file, "scale": 0.5} | MEMBRANE]).traps
    assert trap.name == "cell" and 8 * trap.geometry.volume == pytest.approx(np.pi * (6 + 4 / 3), rel=2e-3)
    assert 4 * trap.geometry.surface == pytest.approx(16 * np.pi, rel=2e-3)


def test_branches_are_joined_and_taper(tmp_path):
    (file := tmp_path / "cell.swc").write_text("1 1 0 0 0 1 -1\n2 3 4 0 0 0.2 1\n3 3 0 4 0 0.5 1\n4 3 0 4 3 0.5 3\n")
    shape = Problem(domain={"file": file}).shapes[0]
    points = np.array([[2, 0.55, 0], [2, 0.68, 0], [0, 4, 3.4], [2, 2, 0]])
    assert shape.holds(points).tolist() == [True, False, True, False] and len(shape.facets.part_volumes) == 1


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("1.0 2", "1 7", "line 4: no node .* 7"),
        ("1.0 2", "-1 2", "line 4: .*negative"),
        ("1.0 2", "1", "line 4: .*seven"),
        ("3 3 4", "2 3 4", "also that of line 3"),
    ],
)
def test_a_faulty_neuron_is_refused_with_its_line(tmp_path, old, new, cause):
    (file := tmp_path / "cell.swc").write_text(SWC.replace(old, new))
    with pytest.raises(InputError, match=cause):
        Problem(domain={"file": file})
