"""`describe`, and the pictures and files of 3D problems."""

import base64
import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import trimesh
from harness import ROOT, run
from matplotlib.colors import to_rgb
from problems import BALL, DISK, box

import snobm
from snobm import Problem
from snobm.plots.style import ASYMPTOTIC

pytestmark = pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")

PI, MEMBRANE = np.pi, {"permeability": 1}


def round_(center, radius, **keys):
    return (DISK if len(center) == 2 else BALL) | {"center": center, "radius": radius} | (keys or MEMBRANE)


# A domain, its traps, and each region's volume and area.
KNOWN = {
    "nested": (
        DISK,
        [round_([0, 0], 0.5), round_([0, 0.1], 0.2, reactivity=0)],
        [(0.75 * PI, 3 * PI), (0.21 * PI, 1.4 * PI), (0.04 * PI, 0.4 * PI)],
    ),
    "cut disk": (box([2, 2]), [round_([0, 0], 1)], [(4 - PI / 4, 6 + PI / 2), (PI / 4, 2 + PI / 2)]),
    "periodic disk": (box([2, 2], periodic=True), [round_([0, 0], 0.5)], [(4 - PI / 4, PI), (PI / 4, PI)]),
    "periodic slab": (box([2, 2], periodic=[False, True]), [box([1, 2]) | MEMBRANE], [(2, 4), (2, 4)]),
    "cut ball": (box([2, 2, 2]), [round_([0, 0, 1], 0.5)], [(8 - PI / 24, 24), (PI / 24, PI / 2)]),
    "lens": (BALL, [round_([1, 0, 0], 1)], [(11 * PI / 12, 4 * PI), (5 * PI / 12, 2 * PI)]),
    "periodic ball": (box([2] * 3, periodic=True), [round_([0, 0, 0], 0.5)], [(8 - PI / 6, PI), (PI / 6, PI)]),
    "solids": (
        box([3, 1, 1]),
        [box([1] * 3, reactivity=0), box([2, 1, 1], reactivity=0) | {"lower": [1, 0, 0]}],
        [(1, 6)] * 3,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_regions_have_their_volumes_and_areas(name):
    domain, traps, expected = KNOWN[name]
    found = snobm.describe(Problem(domain=domain, traps=traps)).regions
    assert np.array([(own.volume, own.area) for own in found]) == pytest.approx(np.array(expected), rel=5e-4)


@pytest.fixture
def file(tmp_path):
    traps = [box([1, 1, 1], name="=cell <1>") | MEMBRANE, round_([0.5] * 3, 0.2), round_([1.5, 0.5, 0.5], 0.5)]
    patches = [{"name": "pore", "center": [3, 0.5, 0.5], "radius": 0.3, "reactivity": 1}]
    (path := tmp_path / "problem.json").write_text(
        json.dumps({"domain": box([3, 1, 1], patches=patches), "traps": traps})
    )
    return path


@pytest.mark.long
def test_the_command_needs_no_start_and_writes_json_and_a_table(file):
    found = json.loads(run("snobm", "describe", file, "--json", "-o", table := file.with_suffix(".csv")).stdout)
    assert found == snobm.describe(file).as_dict() and found["dimension"] == 3
    assert [(own["name"], own["parent"], own["neighbours"]) for own in found["regions"]] == [
        ("bulk", None, ["=cell <1>", "trap 2"]),
        ("=cell <1>", "bulk", ["bulk", "trap 1"]),
        ("trap 1", "=cell <1>", ["=cell <1>"]),
        ("trap 2", "bulk", ["bulk"]),
    ]
    assert pd.read_csv(table).iloc[2].to_dict().items() >= {"parent": "'=cell <1>", "format": 1}.items()
    assert "bulk, trap 1" in run("snobm", "describe", file).stdout


@pytest.mark.long
def test_the_exported_triangles_enclose_each_region_and_carry_their_patch(file):
    for suffix in (".ply", ".vtp"):
        assert run("snobm", "plot", file, "--geometry", "-o", file.with_suffix(suffix)).returncode == 0
    mesh = trimesh.load(file.with_suffix(".ply"), process=False)
    inside, outside, patch = (
        mesh.metadata["_ply_raw"]["face"]["data"][name] for name in ("inside", "outside", "patch")
    )
    cones = np.linalg.det(mesh.triangles) / 6
    volumes = [cones[inside == k].sum() - cones[outside == k].sum() for k in range(4)]
    assert volumes == pytest.approx([own.volume for own in snobm.describe(file).regions], rel=1e-3)
    assert mesh.area_faces[patch == 0].sum() == pytest.approx(0.09 * PI, rel=2e-3)
    arrays = ElementTree.parse(file.with_suffix(".vtp")).iterfind(".//*[@Name]")
    raw = {array.get("Name"): base64.b64decode(array.text)[8:] for array in arrays}
    assert raw["inside"] == inside.tobytes() and raw["points"] == mesh.vertices.tobytes()
    assert raw["regions"].split(b"\0")[1] == b"=cell <1>" and raw["patches"] == b"pore\0"


def test_a_2d_problem_has_no_triangles_to_export(tmp_path):
    done = run("snobm", "plot", ROOT / "examples/cell.yaml", "--geometry", "-o", tmp_path / "cell.vtp")
    assert done.returncode == 2 and "has no triangles" in done.stderr and not list(tmp_path.iterdir())


def test_a_picture_has_three_slices_and_the_patch_painted_on_the_surface():
    view, *slices = snobm.describe(ROOT / "examples/spine.yaml").plot().axes
    assert [axes.get_title("left") for axes in slices] == ["z = 0", "y = 0.12", "x = 1"]
    image = np.asarray(view.images[-1].get_array())
    hues = image[image[..., 3] > 0, :3]
    painted = np.isclose(hues / hues[:, :1], np.divide(to_rgb(ASYMPTOTIC), to_rgb(ASYMPTOTIC)[0])).all(axis=1)
    assert 0.01 < painted.mean() < 0.1
