"""Rates and capacitances, and unions of solids."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import trimesh
from harness import LIMIT, meets, run
from problems import BEHIND_A_MEMBRANE, CUBE, CUBE_CAPACITANCE, DISK, GAMMA, OPEN, box, molecule

import snobm
from snobm import InputError, Problem
from snobm.reference import charges

BALL, PERFECT = {"shape": "ball", "radius": 1}, {"reactivity": math.inf}
PAIR = pd.DataFrame({"x": [0, 2**0.5], "y": 0, "z": 0, "radius": 1})


def rate(traps, diffusivity=1, **flags):
    return snobm.rate(Problem(domain=OPEN | {"diffusivity": diffusivity}, traps=traps), **{"seed": 1} | flags)


@pytest.mark.parametrize(
    "rates, capacitance",
    [
        ({"reactivity": 3}, 0.75),
        (BEHIND_A_MEMBRANE, 0.50674651),
        ({"solid": True, "local_time_threshold": GAMMA}, 4 / 9),
    ],
)
def test_a_ball(rates, capacitance):
    found = rate(BALL | rates, paths=3e5)
    assert meets(found.capacitance, capacitance) and found.guide is None and found.splitting[0].value == 1


@pytest.mark.parametrize(
    "traps, capacitance",
    [
        (BALL | PERFECT, 1),
        (CUBE, CUBE_CAPACITANCE),
        ([BALL | PERFECT, BALL | PERFECT | {"center": [0, 2, 0]}], 2 * math.log(2)),
        ({"file": PAIR, "union": True} | PERFECT, 2 - 0.5**0.5),
    ],
)
def test_perfect_bodies_are_guided(traps, capacitance):
    found = rate(traps, diffusivity=2, rel_error=1e-4)
    assert meets(found.capacitance, capacitance, 1.5e-3) and found.capacitance.stderr <= 1e-4 * capacitance
    assert found.rate.value == pytest.approx(8 * math.pi * found.capacitance.value) and found.guide.gain > 30
    assert meets(found.guide.plain, 8 * math.pi * capacitance, 0.03)


@pytest.mark.long
def test_a_cubes_edges_catch_no_more_than_they_should():
    """If a face is not told from its neighbour's edge, this is 4·10⁻⁵ too high."""
    found = rate(CUBE, paths=1e8, tolerance=1e-4).capacitance
    assert abs(found.value - CUBE_CAPACITANCE) < LIMIT * found.stderr < 2e-5 * CUBE_CAPACITANCE


def test_a_poor_guide_leaves_no_bias(monkeypatch):
    fitted = charges.fitted_charges
    monkeypatch.setattr(charges, "fitted_charges", lambda shapes: (fitted(shapes)[0], 0.7 * fitted(shapes)[1]))
    found = rate(CUBE, paths=3e5)
    assert meets(found.capacitance, CUBE_CAPACITANCE, 0.01) and found.guide.gain < 20


@pytest.mark.slow
def test_a_torus():
    torus = trimesh.creation.torus(4, 1, 256, 128)  # the polyhedron is thinner than the torus, by 10⁻⁴ of the answer
    found = rate({"shape": "mesh", "vertices": torus.vertices, "triangles": torus.faces} | PERFECT, paths=2e4)
    assert meets(found.capacitance, 3.72768, 2e-3)


@pytest.mark.long
def test_patches_and_traps_share_the_rate():
    """Two balls far apart each lower the potential at the other."""
    sites = [{"name": name, "center": [0, 0, z], "radius": 0.5} | PERFECT for name, z in [("top", 1), ("base", -1)]]
    found = rate(BALL | {"reactivity": 0, "patches": sites}, paths=5e4)
    assert meets(found.outcomes["top"].probability, 0.5, 0.1) and found.splitting[0].value == 1
    far = rate([BALL | PERFECT, BALL | PERFECT | {"radius": 3, "center": [200, 0, 0], "name": "large"}], paths=2e6)
    assert meets(far.splitting[0], (1 - 3 / 200) / (4 - 6 / 200), 0.1)
    assert far.outcomes["large"].probability == far.splitting[1]


@pytest.mark.long
def test_a_seed_fixes_it_on_any_number_of_threads():
    one, two = (rate(molecule(8) | PERFECT, paths=2e5, threads=threads) for threads in (1, 2))
    assert one.capacitance == two.capacitance != rate(molecule(8) | PERFECT, paths=2e5, seed=2).capacitance
    plain = rate(molecule(8) | PERFECT, paths=2e6, seed=3, guide="none")
    assert meets(plain.capacitance, one.capacitance.value, 0.01) and plain.guide is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:start. ignored")
def test_the_command_reads_a_table_of_balls(tmp_path):
    PAIR.assign(name=["N", "=O"]).to_csv(tmp_path / "atoms.csv", index=False, sep=";", decimal=",")
    text = "domain: {shape: open}\ntraps: {file: atoms.csv, union: true, reactivity: .inf, name: dimer}\n"
    (file := tmp_path / "dimer.yaml").write_text(text + "start: [5, 0, 0]\n")
    done = run("snobm", "rate", file, "--paths", "2e4", "--seed", 1, "--json", "-o", tmp_path / "rate.csv")
    found, expected = json.loads(done.stdout), snobm.rate(file, paths=2e4, seed=1)
    assert found["capacitance"] == expected.as_dict()["capacitance"] and "start: ignored" in done.stderr
    assert found["splitting"] == [found["outcomes"]["dimer"]["probability"]] == [{"value": 1, "stderr": 0}]
    assert pd.read_csv(tmp_path / "rate.csv").quantity.tolist() == ["rate", "capacitance", "splitting", "outcome"]
    assert expected.plot() and snobm.describe(file).plot()


def test_a_union_has_the_volume_and_the_area_of_its_boundary():
    problem = Problem(domain=OPEN, traps={"file": pd.concat([PAIR, PAIR, PAIR / 9]), "union": True} | PERFECT)
    (_, union), cap = snobm.describe(problem).regions, 1 - 0.5**0.5
    assert Problem(**problem.as_dict()) == problem and len(problem.traps[0].geometry.balls[1]) == 2
    assert union.volume == pytest.approx(8 * math.pi / 3 - 2 * math.pi * cap**2 * (3 - cap) / 3, rel=3e-3)
    assert union.area == pytest.approx(8 * math.pi - 4 * math.pi * cap, rel=3e-3)


def test_other_solids_unite_too(tmp_path):
    for k, corners in enumerate([[[0, 0, 0], [0.7, 1, 1]], [[0.3, 0, 0], [1, 1, 1]]]):
        with (tmp_path / "halves.obj").open("a") as file:
            part = trimesh.creation.box(bounds=corners)
            file.writelines([f"o {k}\n", *(f"v {x} {y} {z}\n" for x, y, z in part.vertices)])
            file.writelines(f"f {a} {b} {c}\n" for a, b, c in part.faces + 1 + 8 * k)
    cube = {"file": tmp_path / "halves.obj", "split": True, "union": True} | PERFECT
    assert meets(rate(cube, paths=3e4).capacitance, CUBE_CAPACITANCE, 5e-3)
    disks = {"file": PAIR.drop(columns="z"), "union": True, "reactivity": 1}
    (trap,) = Problem(domain=OPEN, traps=disks).traps
    assert trap.geometry.volume == pytest.approx(1.5 * math.pi + 1, rel=1e-4)


@pytest.mark.long
def test_a_crease_that_reacts():
    """The mean time is that of finite elements on the section of this body of revolution, which are good to 3·10⁻⁵."""
    union = {"shape": "union", "centers": [[0, 0, -0.6], [0, 0, 0.6]], "radii": [1, 1], "reactivity": 1}
    problem = Problem(domain=BALL | {"radius": 2.5, "reactivity": 0.5}, traps=union, start=[1.1, 0, 0])
    assert meets(snobm.simulate(problem, paths=3e4, seed=1, guide="always").mfpt, 1.08127, 6e-3)


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"domain": OPEN, "traps": DISK | PERFECT}, "no steady rate in 2D"),
        ({"domain": BALL | {"radius": 3}, "traps": CUBE}, "traps in open space"),
        ({"domain": OPEN | {"absorption_rate": 1}, "traps": CUBE}, "absorption_rate: a rate needs"),
        ({"domain": OPEN, "traps": CUBE, "resetting": {"rate": 1}}, "resetting: a rate needs"),
        ({"domain": OPEN, "traps": BALL | {"reactivity": 0}}, "the rate is 0"),
        ({"domain": OPEN, "traps": {"file": PAIR} | PERFECT}, "partly overlap.*union: true"),
        ({"domain": OPEN, "traps": {"file": PAIR, "union": True, "permeability": 1}}, "made of solids"),
        ({"domain": OPEN, "traps": {"file": PAIR.assign(reactivity=[1, 2]), "union": True}}, "differ in reactivity"),
        ({"domain": OPEN, "traps": {"file": PAIR, "union": "perhaps"} | PERFECT}, "union: "),
        ({"domain": OPEN, "traps": [molecule(3) | PERFECT, CUBE]}, "partly overlap"),
        ({"domain": box([9] * 3, periodic=True), "traps": molecule(3) | PERFECT}, "periodic cell"),
        ({"domain": molecule(3)}, "cannot be a domain"),
        ({"domain": OPEN, "traps": molecule(3) | PERFECT | {"radii": np.ones(20_001)}}, "limit for a union"),
    ],
)
def test_what_has_no_rate_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        snobm.rate(Problem(**keys))
