"""`snobm field`."""

import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from harness import LIMIT, ROOT, SEED, run, with_long
from problems import DISK, SQUARE, polygon, quick_trap, rectangle, single_trap, trap
from regions import box, neighbours, solid
from scipy import special
from scipy.io import netcdf_file

import snobm
from snobm import InputError, Problem
from snobm.geometry import building
from snobm.tallies.feynman_kac import FieldData
from snobm.tallies.moments import PointSums
from snobm.validation.known_fields import KNOWN, Known


def worst(known, paths=3e4):
    found = snobm.field(known.problem, at=known.at, time=known.time, paths=paths, seed=SEED, device="cpu").field
    return max(abs(point.value - u) / point.stderr for point, (u, _) in zip(found, known.reference(), strict=True))


@pytest.mark.parametrize("name", with_long(KNOWN, ["furnished L, steady", "furnished L, in time"]))
@pytest.mark.slow
def test_known_fields(name):
    assert worst(KNOWN[name]()) < LIMIT


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["Robin, steady", "Dirichlet, in time", "Neumann, nothing absorbs", "cosine in a square"]
)
def test_finite_elements_give_them_too(name):
    known = KNOWN[name]()
    exact, found = np.array(known.reference())[:, 0], np.array(known._replace(solution=None).reference())[:, 0]
    assert found == pytest.approx(exact, abs=2e-4)


def test_it_fails_with_the_backward_condition_at_a_membrane(monkeypatch):
    right = building._region
    monkeypatch.setattr(building, "_region", lambda *given: building.replace(right(*given), weight=1.0))
    building.arrange.cache_clear()
    try:
        assert worst(KNOWN["Robin, steady"]()) > 3 * LIMIT
    finally:
        building.arrange.cache_clear()


def test_it_fails_if_the_data_are_read_forward_in_time(mutate):
    mutate(FieldData, "_data_time", lambda self, time: time)
    assert worst(KNOWN["Dirichlet, in time"]()) > 3 * LIMIT


@pytest.mark.long
def test_a_source_that_turns_with_the_angle_is_read_inside_tall_layers():
    """Δu = −f for u = r²(r² − 2) cos 2θ, whose slope is 0 at the wall; decay makes it unique."""
    u = "(x^2 - y^2)*(x^2 + y^2 - 2)"
    problem = Problem(domain=DISK | {"absorption_rate": 0.05, "source": f"0.05*{u} - 12*(x^2 - y^2)"})
    assert worst(Known(problem, [[0.9, 0], [0.1, 0.5]], [u, u]), 1e5) < LIMIT


def test_data_that_swing_many_times_are_followed():
    """The response to cos ωt on a Robin wall is Re e^{iωt} I₀(kr)/(I₀(k) + kI₁(k)), with k² = iω."""
    k, problem = np.sqrt(20j), Problem(domain=DISK | {"reactivity": 1, "source": "cos(20*t)", "value": "cos(20*t)"})
    wall = special.iv(0, 0.9 * k) / (special.iv(0, k) + k * special.iv(1, k))
    truth = (np.exp(1000j) * (wall + (1 - wall) / 20j)).real
    assert worst(Known(problem, [[0.9, 0]], [str(truth)], 50), 3e5) < LIMIT


@pytest.mark.long
def test_a_solid_behind_a_membrane_feeds_through_it():
    """In a strip the flux is the same all along, so u is linear in each part."""
    shell = rectangle(0, 0, 0.5, 1, permeability=2, bias=0.2)
    core = rectangle(0, 0, 0.5, 1, reactivity=3, value=2, flux=1)
    problem = Problem(domain=box([0, 0], [1, 1], reactivity=[0, np.inf, 0, 0]), traps=[shell, core])
    # With J outwards: J = 1 + 3(2 − u⁻) = 2(0.2u⁻ − 0.8u⁺), and u⁺ = J/2.
    flux = np.linalg.solve([[1, 3], [1.8, -0.4]], [7, 0])[0]
    known = Known(problem, [[0.6, 0.5]], [f"{flux}*(1 - x)"])
    assert worst(known, 1e5) < LIMIT
    assert known._replace(solution=None).reference()[0][0] == pytest.approx(0.4 * flux, rel=1e-5)


@pytest.mark.long
def test_a_slow_compartment_is_waited_for():
    """Nothing absorbs, and the slowest rate is the membrane's: far below that of diffusion."""
    inner = trap([0, 0], 0.5, 0.1, 0, source=3)
    known = Known(Problem(domain=DISK | {"source": -1}, traps=[inner]), [[0, 0], [0.8, 0]], None)
    assert worst(known) < LIMIT


@pytest.mark.parametrize("time", [None, 0.3])
@pytest.mark.parametrize("dimension", [2, 3])
def test_without_data_it_is_the_mean_time_or_the_survival(dimension, time):
    at = [[x, *[0] * (dimension - 1)] for x in (0.2, 0.5, 0.9)]
    found = snobm.field(quick_trap(dimension), at=at, time=time, paths=5e4, seed=SEED)
    for point in found.field:
        truth = snobm.solve(quick_trap(dimension, point.at[0]), survival_at=[0.3])
        assert abs(point.value - (truth.survival[0] if time else truth.mfpt).value) < LIMIT * point.stderr
    assert found.quantity == ("survival" if time else "mfpt")


@pytest.mark.slow
def test_units_and_origin_do_not_matter():
    def cell(length, time, shift):
        keys = {"diffusivity": length**2 / time, "reactivity": length / time, "flux": 1e-30 * length / time}
        keys |= {"center": [shift, 0], "source": f"1e-30*((x - {shift})/{length})^4*exp(-t/{time})/{time}"}
        problem = Problem(domain={"shape": "disk", "radius": length} | keys)
        return snobm.field(problem, at=[shift + length / 2, 0], time=time / 2, paths=1e4, seed=1).field[0]

    plain, scaled = cell(1, 1, 0), cell(1e-9, 1e-6, 1e-3)
    assert plain.value > 1e-31 and abs(plain.value - scaled.value) < LIMIT * np.hypot(plain.stderr, scaled.stderr)


def test_threads_change_no_bit_and_time_zero_is_the_initial_value():
    known = KNOWN["Robin, in time"]()
    one, three = (snobm.field(known.problem, grid=7, time=0.2, paths=999, seed=5, threads=n) for n in (1, 3))
    assert one.field == three.field
    (point,) = snobm.field(known.problem, at="-0.8, 0.5", time=0, paths=10).field
    assert (point.value, point.stderr) == (pytest.approx(1.25), 0)


def test_sums_are_exact_however_they_are_cut():
    random = np.random.default_rng(SEED)
    scores = (random.standard_normal(3000) * 10.0 ** random.uniform(-9, 9, 3000)).astype(np.float32)
    scores[2::3] = 1e6 + random.integers(2, size=1000) / 8
    means, stderrs = (PointSums.of(scores[:1000], 0, 3) + PointSums.of(scores[1000:], 1000, 3)).moments().estimates()
    assert means.tolist() == [float(sum(map(Fraction, scores[k::3].tolist())) / 1000) for k in range(3)]
    assert stderrs == pytest.approx(scores.astype(float).reshape(-1, 3).std(axis=0, ddof=1) / 1000**0.5, rel=1e-9)


ROOM = Problem(domain=DISK | {"reactivity": 1, "source": 1}, traps=[solid([0, 0], 0.3, 0, name="$post$")])


def test_a_grid_is_empty_outside_and_in_solids(tmp_path):
    found = snobm.field(ROOM, grid=5, paths=50, output=tmp_path / "u.nc")
    assert [point.at for point in found.field[:2]] == [(-0.8, -0.8), pytest.approx((-0.4, -0.8))]
    assert [k for k, point in enumerate(found.field) if point.value is None] == [0, 4, 12, 20, 24]
    with netcdf_file(tmp_path / "u.nc", mmap=False) as file:
        assert file.variables["value"][0, 1] == found.field[1].value and file.variables["y"][1] == pytest.approx(-0.4)


@pytest.mark.slow
def test_points_on_shared_borders_and_where_the_mean_is_infinite():
    found = snobm.field(neighbours(0.5), at=[[0.5, 0.5], [0.5 - 1e-7, 0.5], [0.5 + 1e-7, 0.5]], paths=4000, seed=SEED)
    on, first, second = found.field
    assert abs(on.value - first.value) < LIMIT * 2**0.5 * on.stderr < abs(on.value - second.value)
    sealed = Problem(domain=DISK | {"reactivity": 1}, traps=[trap([0, 0], 0.3, 0, 0)])
    with pytest.warns(UserWarning, match="1 points are left empty"):
        assert snobm.field(sealed, grid=3, paths=10).field[4].value is None


@pytest.mark.parametrize(
    "keys, flags, message",
    [
        ({"source": 1}, {}, r"no steady field: nothing absorbs in the bulk.*add up to 3\.14"),
        ({"source": 1, "flux": -0.499}, {}, r"add up to 0\.006"),
        ({"source": "t", "reactivity": 1}, {}, "domain.source: a steady field cannot depend on t"),
        ({"source": "log(x)", "reactivity": 1}, {}, r"domain.source: the formula is not finite at \(-"),
        ({"value": "sqrt(0.5 - t)", "reactivity": 1}, {"time": 1}, "domain.value.*not finite.*and t = "),
        ({"source": "1/(x - 0.2)^2", "reactivity": 1}, {}, r"has a pole near \(0\.(2|19)"),
        ({}, {}, r"from \[0.5, 0.0\] the mean time is infinite"),
        ({}, {"at": [2, 0]}, r"\[2.0, 0.0\], point 1 of 1, is outside the domain"),
        ({}, {"at": "1,2,3"}, "needs 2 finite coordinates"),
        ({}, {"grid": 3}, "one of --at, --points, --grid and --over"),
        ({}, {"at": None, "grid": 1e4}, "grid: must be less than or equal to 500"),
        ({}, {"output": "u.txt"}, "must end in .csv"),
        ({"source": 1, "local_time_threshold": {"distribution": "gamma", "a": 2}}, {}, "threshold laws"),
    ],
)
def test_refused(keys, flags, message):
    with pytest.raises(InputError, match=message):
        snobm.field(Problem(domain=DISK | keys), **{"at": [0.5, 0]} | flags)


def test_refused_for_its_traps():
    with pytest.raises(InputError, match=r"inside the solid traps\[0\] \('\$post\$'\)"):
        snobm.field(ROOM, at=[0, 0.1])
    with pytest.raises(InputError, match="bias between 0 and 1"):
        snobm.field(Problem(domain=DISK, traps=[trap([0, 0], 0.3, 1, 1, 0, source=1)]), at=[0, 0])
    for keys, message in [({"value": 1}, "not to a trap with a membrane"), ({"source": "z"}, "2D has no z")]:
        with pytest.raises(InputError, match=message):
            Problem(domain=DISK, traps=[trap([0, 0], 0.3, 1, 1, **keys)])


@pytest.mark.long
def test_a_formula_need_only_be_finite_where_paths_go():
    wall = polygon(SQUARE, reactivity=np.inf, value="1 + sqrt(y)*sqrt(1 - x)")
    problem = Problem(domain=wall, traps=[trap([0.5, 0.5], 0.1, 0, 1, source="log(-x)")])
    assert 1 < snobm.field(problem, at=[0.9, 0.1], seed=SEED).field[0].value < 1.5


def test_a_sharp_peak_gets_a_warning_and_a_removable_pole_none():
    def warnings(source):
        return snobm.field(Problem(domain=DISK | {"reactivity": 1, "source": source}), at=[0.5, 0], paths=10).warnings

    with pytest.warns(UserWarning, match="peak"):
        assert warnings("exp(-1e5*(x^2 + y^2))")
    assert not warnings("sin(x)/x")


def test_simulate_and_solve_ignore_the_data_and_need_a_start():
    plain = single_trap()
    fed = Problem(**plain.as_dict() | {"domain": DISK | {"flux": "x", "source": 2}})
    assert Problem(**fed.as_dict()) == fed != plain
    for command in (snobm.solve, lambda problem: snobm.simulate(problem, paths=1000, seed=1)):
        with pytest.warns(UserWarning, match="flux, source: ignored"):
            answer = command(fed)
        assert answer.mfpt == command(plain).mfpt and "ignored" in answer.warnings[0]
        with pytest.raises(InputError, match="start: is missing"):
            command(ROOM)
    assert not fed.warnings


@pytest.mark.long
def test_the_command_reads_points_and_writes_a_table_and_a_picture(tmp_path):
    capsule, flags = ROOT / "examples" / "capsule.yaml", ["--time", 3, "--seed", 1]
    (tmp_path / "points.txt").write_bytes(b"\xef\xbb\xbfX (mm);Y (mm)\r\n1,4;1,5\r\n2,3;1,7\r\n")
    done = run("snobm", "field", capsule, "--points", "points.txt", *flags, "--json", "-o", "u.csv", cwd=tmp_path)
    found, table = json.loads(done.stdout)["field"], pd.read_csv(tmp_path / "u.csv")
    assert [point["at"] for point in found] == [[1.4, 1.5], [2.3, 1.7]]
    assert table.value.tolist() == pytest.approx([point["value"] for point in found], rel=1e-12)
    for point, truth in zip(
        found, snobm.field(capsule, points=str(tmp_path / "u.csv"), time=3, method="fem").field, strict=True
    ):
        assert abs(point["value"] - truth.value) < LIMIT * point["stderr"]
    done = run("snobm", "field", capsule, "--grid", 12, "--paths", 50, *flags, "-o", "u.png", cwd=tmp_path)
    assert "more points" in done.stdout and (tmp_path / "u.png").read_bytes().startswith(b"\x89PNG")


def test_a_slice_is_drawn_in_three_dimensions(tmp_path):
    snobm.field(KNOWN["Robin, steady, 3D"]().problem, grid=8, paths=20, output=tmp_path / "u.svg")
    assert "on the plane z = 0" in (tmp_path / "u.svg").read_text()


def test_ctrl_c_keeps_what_there_is():
    def stop(ended, planned):
        if ended > 1e5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        snobm.field(ROOM, at=[[0.5, 0], [0, 0.9]], paths=1e9, threads=1, progress=stop)
    assert caught.value.result.partial and 0 < caught.value.result.paths < 1e9
