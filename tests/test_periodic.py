"""Periodic cells: every command, traps that cross a face or join their images, and what a periodic face refuses."""

import json

import numpy as np
import pytest
from harness import LIMIT, SEED, apart, run, worst_score
from problems import tissue

import snobm
from snobm import InputError, Problem
from snobm.spatial import Triangles
from snobm.transport.methods import layer
from snobm.validation.cells import cell
from snobm.validation.meshes import mesh_of, sphere

SINK = {"permeability": 4, "absorption_rate": 20, "bias": 0.4, "diffusivity": 0.5}
SKIN = {"permeability": 5}


def disk(x, y, radius, **keys):
    return {"shape": "disk", "center": [x, y], "radius": radius} | keys


def box(lower, upper, **keys):
    return {"shape": "box", "lower": lower, "upper": upper} | keys


def polygon(*vertices, **keys):
    return {"shape": "polygon", "vertices": vertices} | keys


CROSS = [(0, 0.4), (0.4, 0.4), (0.4, 0), (0.6, 0), (0.6, 0.4), (1, 0.4), (1, 0.6), (0.6, 0.6), (0.6, 1), (0.4, 1)]
CROSS += [(0.4, 0.6), (0, 0.6)]
PORE = {"center": [0.05, 0], "radius": 0.2, "reactivity": 8}
IN_THE_PLANE = {
    "a disk across a corner": (cell(2), [disk(0.1, 0.9, 0.3, **SINK)], [0.5, 0.4]),
    "nested, and listed far off": (cell(2), [disk(3, -2, 0.4, **SKIN), disk(0.1, 0, 0.15, **SINK)], {"uniform": 0}),
    "an ellipse longer than the cell": (
        cell(2),
        [{"shape": "ellipse", "center": [0, 0], "semi_axes": [0.9, 0.1], "angle": 27} | SINK],
        "equilibrium",
    ),
    "a slab, with a sink in it": (cell(2), [box([0, 0], [1, 0.5], **SKIN), disk(0, 0.25, 0.15, **SINK)], [7.5, 0.75]),
    "a slab in a slab": (
        cell(2),
        [box([0, 0.1], [1, 0.7], **SKIN), box([-1, 0.3], [2, 0.5], **SINK)],
        {"uniform": "bulk"},
    ),
    "a slanted band": (cell(2), [polygon((0, 0), (1, 1), (1, 1.3), (0, 0.3), **SINK)], {"uniform": "domain"}),
    "a network": (cell(2), [polygon(*CROSS, **SKIN), disk(0, 0, 0.2, reactivity=6)], "equilibrium"),
    "cells that touch across a face": (
        cell(2),
        [box([0, 0], [0.6, 1], **SKIN), box([0.6, 0.2], [1, 0.8], **SINK)],
        [0.3, 0.5],
    ),
    "no membrane": (cell(2), [disk(0, 0.5, 0.3, **SINK | {"permeability": "inf"})], [0.5, 0.5]),
    "a wall with a pore": (
        cell(2, periodic=[True, False], patches=[PORE]),
        [disk(1, 0.5, 0.2, **SKIN)],
        {"uniform": "wall"},
    ),
    "a reactive wall": (cell(2, periodic=[False, True], reactivity=3, absorption_rate=1), [], {"uniform": "wall"}),
    "a patch across a face": (cell(2), [disk(0, 0.3, 0.3, reactivity=0, patches=[PORE])], {"uniform": "domain"}),
}


def made(domain, traps, start):
    return Problem(domain=domain, traps=traps, start=start)


@pytest.mark.parametrize("name", IN_THE_PLANE)
@pytest.mark.long
def test_walks_agree_with_finite_elements(name):
    assert worst_score(made(*IN_THE_PLANE[name]), 1e5, "fem") < LIMIT


@pytest.mark.long
def test_that_fails_if_walkers_are_not_brought_back(mutate):
    mutate(layer, "wrap", lambda particle, may: ())
    assert worst_score(made(*IN_THE_PLANE["a disk across a corner"]), 1e4, "fem", max_time=20) > LIMIT


def test_the_finite_elements_give_a_mirrored_cell_the_answer_of_a_reflecting_one():
    traps = [disk(0.5, 0.5, 0.3, **SINK)]
    tied, closed = (snobm.solve(made(cell(2, periodic=p), traps, [0.1, 0.3]), method="fem") for p in (True, False))
    assert tied.mfpt.value == pytest.approx(closed.mfpt.value, rel=5e-5)


def ball(center, radius, **keys):
    return {"shape": "ball", "center": center, "radius": radius} | keys


def meshed(surface, offset=0.0, **keys):
    return mesh_of(Triangles(surface.vertices + offset, surface.indices), **keys)


ROD = np.array([[0.3, 0.3, 0], [0.7, 0.7, 1]])
# Each beside a box of mirrors whose unfolding is the same.
MIRRORED = {
    "a ball": ([ball([0.1, 0.9, 0], 0.3, **SINK)], [ball([0.5] * 3, 0.3, **SINK)]),
    "a mesh": ([meshed(sphere(200, 0.3), [1, 0, 0.2], **SINK)], [meshed(sphere(200, 0.3), 0.5, **SINK)]),
    "a rod": ([box(*ROD + [0.5, 0, 0.2], **SINK)], [box(*ROD, **SINK)]),
    "a meshed rod": ([meshed(Triangles.of_box(ROD), 0.4, **SINK)], [box(*ROD, **SINK)]),
    "balls that overlap": ([ball([0.2] * 3, 0.55, **SINK)], [ball([0.5] * 3, 0.55, **SINK)]),
    "disks that overlap": ([disk(0.2, 0.9, 0.55, **SINK)], [disk(0.5, 0.5, 0.55, **SINK)]),
    "disks that touch": ([disk(0.2, 0.9, 0.5, **SINK)], [disk(0.5, 0.5, 0.5, **SINK)]),
}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*sticks out")
@pytest.mark.parametrize("name", MIRRORED)
def test_a_symmetric_cell_is_a_box_of_mirrors(name):
    dimension = 2 if "disks" in name else 3
    periodic, closed = (
        snobm.simulate(made(cell(dimension, periodic=not k), traps, {"uniform": "bulk"}), paths=3e4, seed=SEED + k)
        for k, traps in enumerate(MIRRORED[name])
    )
    assert apart(periodic, closed).max() < LIMIT and not periodic.warnings


def test_the_bands_of_a_label_image_each_join_their_own_image():
    labels = tissue(25)[:90]
    problem = Problem(domain=box([0, 0], [30, 90], periodic=True), traps={"file": labels, "permeability": 0.1})
    found = snobm.spread(problem, times=[200], paths=4000, seed=SEED).spread[0]
    assert abs(found.occupancy[1].value - np.mean(labels == 1)) < LIMIT * found.occupancy[1].stderr
    along, across = found.diffusivity
    assert along.value - across.value > LIMIT * np.hypot(along.stderr, across.stderr) and found.occupancy[0].value == 0


FIELDS = {
    "steady, with nothing that absorbs": (
        cell(2, source="sin(2*pi*x)"),
        None,
        lambda x: np.sin(2 * np.pi * x) / (2 * np.pi) ** 2,
    ),
    "in time": (cell(3, initial="cos(2*pi*x)"), 0.02, lambda x: np.cos(2 * np.pi * x) * np.exp(-0.08 * np.pi**2)),
    "formulas see wrapped places": (cell(2, initial="x*(1 - x)"), 0.5, lambda x: 1 / 6 + 0 * x),
    "a wall": (
        cell(2, periodic=[True, False], reactivity="inf", value="cos(2*pi*x)"),
        None,
        lambda x: np.cos(2 * np.pi * x) * np.cosh(0.6 * np.pi) / np.cosh(np.pi),
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("name", FIELDS)
def test_fields(name):
    (domain, time, truth), x = FIELDS[name], np.array([0, 0.3, 1.8])
    problem = Problem(domain=domain)
    at = [[each, 0.2, 0.5][: problem.dimension] for each in x]
    found = snobm.field(problem, at=at, time=time, paths=5e4, seed=SEED).columns()
    assert abs((found["value"] - truth(x)) / found["stderr"]).max() < LIMIT
    if problem.dimension == 2:
        assert snobm.field(problem, at=at, time=time, method="fem").columns()["value"] == pytest.approx(
            truth(x), abs=1e-4
        )


@pytest.mark.long
def test_a_field_across_membranes_agrees_with_finite_elements():
    problem = Problem(domain=cell(2, source="1 + x*(1 - x)"), traps=[disk(0.1, 0.9, 0.3, source=2, **SINK)])
    at = [[0.95, 0.05], [0.5, 0.5], [1, 1]]
    walked, solved = (snobm.field(problem, at=at, method=m, paths=5e4, seed=SEED).columns() for m in ("layer", "fem"))
    assert abs((walked["value"] - solved["value"]) / walked["stderr"]).max() < LIMIT


@pytest.mark.parametrize(
    "domain, traps, start, cause",
    [
        (disk(0, 0, 1, periodic=True), [], None, "only a box"),
        (cell(2, periodic=[True]), [], None, "1 entries for 2 axes"),
        (cell(2, periodic="x"), [], None, "periodic"),
        (cell(2, reactivity=1), [], None, "takes no reactivity"),
        (cell(2, periodic=[True, False], reactivity=[0, 1, 0, 0]), [], None, "takes no reactivity"),
        (cell(2, periodic=[True, False], patches=[PORE | {"center": [0, 0.5]}]), [], None, "takes no patch"),
        (cell(2), [], {"uniform": "wall"}, "takes no start"),
        (cell(2, periodic=[True, False]), [], [0.5, 1.5], "outside the domain"),
        (cell(2), [disk(0, 0, 0.2, **SKIN), disk(0.9, 0.9, 0.2, **SKIN)], None, r"traps\[0\] and traps\[1\] partly"),
        (cell(2), [disk(0, 0, 0.2, reactivity=1)], [0.9, 0.9], "inside the solid"),
        (cell(2), [disk(0, 0, 1e3, **SKIN)], None, "too many periods"),
    ],
)
def test_refusals(domain, traps, start, cause):
    with pytest.raises(InputError, match=cause):
        made(domain, traps, start)


def test_what_cannot_take_a_periodic_cell_says_so():
    problem = made(cell(3), [ball([0.5] * 3, 0.05, **SINK)], [0, 0, 0])
    with pytest.raises(InputError, match="a periodic cell"):
        snobm.solve(problem)
    with pytest.raises(InputError, match="a periodic cell"):
        snobm.simulate(problem, method="skorokhod")
    with pytest.raises(InputError, match="infinite"):
        snobm.simulate(made(cell(2), [disk(0, 0, 0.3, **SKIN)], [0.5, 0.5]))


def test_it_is_written_back_as_it_was_given():
    problem = Problem(
        domain=cell(2, periodic=[True, False]), traps=[disk(3, 0.5, 0.2, **SKIN)], units={"length": "µm", "time": "ms"}
    )
    assert Problem(**problem.as_dict()) == problem != Problem(**problem.as_dict() | {"units": None})
    assert "periodic" not in Problem(domain=cell(2, periodic=False)).as_dict()["domain"]


@pytest.mark.parametrize("domain, traps", [IN_THE_PLANE["a network"][:2], (cell(3), MIRRORED["a mesh"][0])])
@pytest.mark.long
def test_it_is_drawn(domain, traps, tmp_path):
    (file := tmp_path / "cell.json").write_text(json.dumps(made(domain, traps, "equilibrium").as_dict()))
    done = run("snobm", "plot", file, "--paths", 300, "--map-paths", 2000, "--seed", 1, cwd=tmp_path)
    assert done.returncode == 0 and (tmp_path / "cell.png").stat().st_size > 20_000, done.stderr
