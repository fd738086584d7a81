"""A field's mean over a region, and a field at several times."""

import json

import numpy as np
import pandas as pd
import pytest
from harness import LIMIT, SEED, run, seeded
from hypothesis import given
from hypothesis import strategies as st
from problems import BALL, DISK, trap
from regions import box, solid
from scipy import stats
from scipy.io import netcdf_file

import snobm
from snobm import InputError, Problem
from snobm.model import parse, sample
from snobm.model.formulas import _ARGUMENTS
from snobm.model.intervals import bounds
from snobm.reference import fields, finite_elements

CORE = trap([0.3, 0], 0.4, 2, 0, 0.25, diffusivity=0.5, name="core")


def walked(problem, **flags):
    return snobm.field(problem, **{"seed": SEED, "device": "cpu"} | flags)


def worst(field, truth):
    return max(
        abs(each.value - value) / (each.stderr + 1e-7 * abs(value) + 1e-30)
        for each, value in zip(field.field, truth, strict=True)
    )


def test_the_release_from_a_disk():
    found = walked(Problem(domain=DISK | {"reactivity": 2, "initial": 1}), over="domain", time="1,0.05,0.3", paths=4e5)
    truth = np.array([0.85497038, 0.44282807, 0.07385219])
    assert worst(found, truth) < LIMIT < worst(found, truth * 1.01)
    assert [list(entry) for entry in found.as_dict()["field"]] == [["value", "stderr", "over", "time"]] * 3
    assert found.time == (0.05, 0.3, 1) == tuple(found.to_frame().time) and found.steps < 100 * found.paths


ZONES, TIMES = {"over": ["core", "domain"]}, {"time": [0, 0.05, 0.3]}
CASES = {
    "a bleached trap": ({"initial": 1}, ZONES | TIMES),
    "forwards and backwards": ({"initial": 1, "reactivity": 1, "source": "x^2"}, ZONES | TIMES),
    "data that change": (
        {"initial": "exp(-30*((x + 0.5)^2 + y^2))", "reactivity": 1, "value": "sin(3*t)"},
        ZONES | TIMES,
    ),
    "broad data over a small trap": ({"initial": "1 + x", "reactivity": 1}, {"over": "core"} | TIMES),
    "points": ({"initial": "x", "reactivity": 1, "value": 2}, {"at": [[0, 0], [-0.5, 0.3]]} | TIMES),
    "steady": ({"reactivity": 1, "value": "x", "source": 1}, ZONES),
    "the MFPT": ({"reactivity": 1}, ZONES),
    "the survival": ({"reactivity": 1}, ZONES | TIMES),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_against_finite_elements(name, monkeypatch):
    for module in (fields, finite_elements):
        monkeypatch.setattr(module, "AIM", 3e-4)
    data, flags = CASES[name]
    problem = Problem(domain=DISK | data, traps=[CORE])
    found, solved = walked(problem, paths=5e4, guide="none", **flags), snobm.field(problem, method="fem", **flags)
    for each, truth in zip(found.field, solved.field, strict=True):
        assert (each.at, each.over, each.time) == (truth.at, truth.over, truth.time)
        assert abs(each.value - truth.value) < LIMIT * each.stderr + truth.error + 1e-6 and not each.caution
    assert found.field[-1].stderr < 0.03 * abs(found.field[-1].value)


def test_a_membrane_in_3d_comes_to_its_equilibrium():
    core = trap([0, 0, 0], 0.5, 4, 0, 0.25, diffusivity=0.5, name="core", initial=2)
    found = walked(Problem(domain=BALL, traps=[core]), over=["core", "bulk"], time=4, paths=3e4)
    level = 2 / 8 / (3 / 8 + 7 / 8)
    assert worst(found, [3 * level, level]) < LIMIT < worst(found, [2 / 8, 2 / 8])


@pytest.mark.parametrize(
    "dimension, formula, mass, level",
    [
        (2, "exp(-((x - 0.2)^2 + y^2)/1e-10)", np.pi * 1e-10, 0),
        (2, "1 - (hypot(x - 0.2, y) < 1e-3)", -np.pi * 1e-6, 1),
        (3, "(hypot(x - 0.2, hypot(y, z)) < 1e-4)", 4 / 3 * np.pi * 1e-12, 0),
    ],
)
@pytest.mark.long
def test_a_narrow_spot_spreads_as_a_gaussian(dimension, formula, mass, level):
    """The probe has no membrane, and the wall is too far to matter. The share in it has a noncentral χ² law."""
    origin, time = [0] * dimension, 0.01
    probe = trap(origin, 0.15, np.inf, 0, name="probe", initial=level)
    problem = Problem(domain=(DISK if dimension == 2 else BALL) | {"initial": formula}, traps=[probe])
    found = walked(problem, over=["probe", "domain"], time=time, paths=4e4)
    volumes = np.array([shape.volume for shape in problem.shapes[::-1]])
    shares = np.array([stats.ncx2.cdf(0.15**2 / (2 * time), dimension, 0.2**2 / (2 * time)), 1])
    values, stderrs = np.array([(each.value - level, each.stderr) for each in found.field]).T
    assert (abs(values - mass * shares / volumes) < LIMIT * stderrs).all() and not found.warnings
    assert (stderrs < [0.02, 1e-3] * abs(values)).all()


def test_traps_of_one_name_in_a_periodic_cell():
    traps = [trap([x, 0.5], r, 0, 0, name="a", initial=u) for x, r, u in [(0, 0.2, 1), (0.5, 0.1, 6)]]
    found = walked(Problem(domain=box([0, 0], [1, 1], periodic=True), traps=traps), over="a", time=0.01, paths=1e4)
    assert worst(found, [2]) < LIMIT


@seeded(60)
@given(
    st.sampled_from([*_ARGUMENTS, *"+-*/^<>"]),
    st.floats(-4, 4),
    st.floats(0, 4),
    st.sampled_from(["y", "2", "3", "-1", "x"]),
)
def test_intervals_hold_every_value(name, low, width, other):
    arguments = ", ".join(["x", other][: _ARGUMENTS.get(name, 0)])
    tree = parse(f"{name}({arguments})" if arguments else f"x {name} {other}")
    x, y = np.meshgrid(np.linspace(low, low + width, 41), np.linspace(-0.5, 1.5, 9))
    values, (least, most) = sample(tree, {"x": x, "y": y}), bounds(tree, {"x": (x.min(), x.max()), "y": (-0.5, 1.5)})
    values = values[np.isfinite(values) & ((x >= 0) | (name != "^") | (other not in "xy"))]
    assert (least - 1e-9 <= values).all() and (values <= most + 1e-9).all()


@pytest.mark.slow
def test_the_command_and_its_files(tmp_path):
    problem = Problem(domain=DISK | {"initial": 1}, traps=[CORE | {"name": "=é"}])
    (file := tmp_path / "frap.json").write_text(json.dumps(problem.as_dict()))
    flags = {"over": ["=é", "bulk"], "time": "0.05,0.3", "paths": 1000}
    done = run(
        "snobm",
        "field",
        file,
        "--over",
        "=é",
        "--over",
        "bulk",
        "--time",
        "0.05,0.3",
        "--paths",
        1000,
        "--seed",
        SEED,
        "-o",
        tmp_path / "u.csv",
    )
    found, table = walked(problem, **flags, output=tmp_path / "u.nc"), pd.read_csv(tmp_path / "u.csv")
    assert done.stdout.split()[:4] == ["over", "time", "mean", "concentration"]
    assert list(table.over) == ["'=é"] * 2 + ["bulk"] * 2 and np.allclose(table.value, found.to_frame().value)
    with netcdf_file(tmp_path / "u.nc", mmap=False) as stored:
        assert stored.variables["value"].dimensions == ("time", "region")
        assert np.allclose(stored.variables["value"][:].T.ravel(), table.value)
        assert stored.variables["over"][0].tobytes().rstrip(b"\0").decode() == "=é"
    assert len(found.plot().axes[0].get_legend().texts) == 2
    maps = walked(problem, grid=4, time=[0.05, 0.3], paths=10, output=tmp_path / "grid.nc")
    with netcdf_file(tmp_path / "grid.nc", mmap=False) as stored:
        assert stored.variables["value"][1, 1, 2] == maps.field[2 * 6 + 1].value
    assert [axes.get_title("left")[:7] for axes in maps.plot().axes[:2]] == ["t = 0.0", "t = 0.3"]


@pytest.mark.parametrize(
    "flags, message",
    [
        ({"over": "cor"}, "over: 'cor' is neither domain, bulk nor the name of a trap; did you mean 'core'"),
        ({"over": "rock"}, "over: 'rock' is a solid"),
        ({"over": "core", "at": [0, 0]}, "give one of --at, --points, --grid and --over"),
        ({"over": "core", "time": "1,-2"}, "time: .*not negative"),
        ({"over": "core", "time": "1,1e30"}, "time: must be within"),
        ({"grid": 500, "time": range(1, 10)}, "time: with .* points the limit is 5 times"),
        ({"over": "core"}, "over 'core' the mean time is infinite"),
    ],
)
def test_refusals(flags, message):
    with pytest.raises(InputError, match=message):
        snobm.field(Problem(domain=DISK, traps=[CORE, solid([-0.6, 0], 0.1, 0, name="rock")]), **flags)
