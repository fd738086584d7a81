"""An estimate is right, or it says why it may not be."""

import numpy as np
import pytest
from harness import LIMIT, SEED
from problems import BALL, DISK, SQUARE, polygon, three_traps, trap
from regions import box
from scipy import special

import snobm
from snobm import Problem
from snobm.spatial import Triangles
from snobm.transport.steps import radius
from snobm.validation.meshes import mesh_of

CUBE = Triangles.of_box(np.array([[0.0] * 3, [1.0] * 3]))


def early_score(domain, start, time):
    """From a wall of reactivity κ, P(T > t) = erfcx(κ√t) at first."""
    problem, paths, truth = Problem(domain=domain | {"reactivity": 2}, start=start), 2e5, special.erfcx(2 * time**0.5)
    (found,) = snobm.simulate(problem, paths=paths, seed=SEED, survival_at=[time], max_time=2 * time).survival
    return abs(found.value - truth) / np.sqrt((1 - truth) / paths), found.caution


@pytest.mark.parametrize("time", [1e-7, 1e-5])
@pytest.mark.parametrize("domain, start", [(polygon(SQUARE), [0, 0.5]), (mesh_of(CUBE), [0, 0.5, 0.4]), (DISK, [1, 0])])
@pytest.mark.slow
def test_survival_is_right_however_early_it_is_asked_for(domain, start, time):
    score, caution = early_score(domain, start, time)
    assert score < LIMIT and not caution


def test_where_the_first_step_is_too_long_it_is_wrong_and_says_so(monkeypatch):
    monkeypatch.setattr(radius, "_LEAST_FIRST", 1e-4)
    score, caution = early_score(polygon(SQUARE), [0, 0.5], 1e-7)
    assert score > LIMIT and "first steps" in caution and "95%" not in caution


def test_the_early_points_of_a_curve_and_the_papers_methods_have_that_caution():
    problem = Problem(domain=polygon(SQUARE, reactivity=2), start=[0, 0.5])
    curve = snobm.simulate(problem, paths=1e5, seed=SEED).survival_curve
    assert "first steps" in curve[0].caution and not curve[len(curve) // 2].caution
    found = snobm.simulate(problem, paths=1e3, seed=SEED, method="skorokhod", delta=0.01, survival_at=[1e-6])
    assert "first steps" in found.survival[0].caution


NEAR = {
    "in a mesh": lambda d: Problem(domain=mesh_of(CUBE, reactivity=np.inf), start=[d, 0.5, 0.5]),
    "beside a mesh": lambda d: Problem(
        domain=BALL | {"radius": 3}, traps=[mesh_of(CUBE, reactivity=np.inf)], start=[-d, 0.5, 0.5]
    ),
    "in a disk": lambda d: Problem(domain=DISK | {"reactivity": np.inf}, start=[1 - d, 0]),
    "beside a ball": lambda d: Problem(
        domain=BALL | {"radius": 3}, traps=[BALL | {"reactivity": np.inf}], start=[1 + d, 0, 0]
    ),
}


@pytest.mark.parametrize("name", NEAR)
@pytest.mark.parametrize("distance", [1e-3, 1e-5])
@pytest.mark.long
def test_a_start_may_be_as_near_to_a_perfect_wall_as_it_likes(name, distance):
    """P(T > t) = erf(d/2√t). A wall that acted as if it were 2% further off would fail."""
    problem, time = NEAR[name](distance), distance**2
    (found,) = snobm.simulate(problem, paths=4e5, seed=SEED, survival_at=[time], max_time=time).survival
    (point,) = snobm.field(problem, at=problem.start, time=time, paths=4e5, seed=SEED).field
    for each in (found, point):
        assert abs(each.value - special.erf(0.5)) < LIMIT * each.stderr < special.erf(0.51) - special.erf(0.5)


FAR_WALL = Problem(
    domain=BALL | {"radius": 1e4, "reactivity": np.inf}, traps=[BALL | {"reactivity": np.inf}], start=[2, 0, 0]
)


@pytest.mark.parametrize("seed", range(8))
def test_a_conditional_mean_that_a_few_long_paths_decide_has_a_caution(seed):
    result = snobm.simulate(FAR_WALL, paths=1e4, seed=seed)
    assert "heavy tail" in result.conditional_mfpt[0].caution and "conditional" in result.warnings[0]


@pytest.mark.long
def test_light_tails_have_none():
    result = snobm.simulate(three_traps(0.1), paths=2e4, seed=SEED)
    assert not result.warnings and not any(each.caution for each in result.conditional_mfpt)
    assert not snobm.field(three_traps(0.1), grid=4, paths=5e3, seed=SEED).warnings


def test_a_mean_under_a_time_limit_and_a_fields_mean_are_tested_too():
    problem = Problem(domain=DISK | {"reactivity": np.inf}, start=[1 - 1e-4, 0])
    assert "heavy tail" in snobm.simulate(problem, paths=1e4, seed=SEED, max_time=10).mfpt.caution
    assert "heavy tail" in snobm.field(problem, at=problem.start, seed=SEED).field[0].caution


def spot(width, background=""):
    peak = f"exp(-((x-4.3)^2 + (y-5.2)^2 + (z-6.1)^2) / (2*{width}^2)) / (2*pi*{width}^2)^1.5"
    problem = Problem(domain=box([0] * 3, [10] * 3, initial=background + peak))
    return snobm.field(problem, at=[4.8, 5.2, 6.1], time=0.5, seed=SEED).field[0]


@pytest.mark.parametrize("width", [0.002, 0.01, 0.05])
@pytest.mark.parametrize("background", ["", "1 + ", "x + "])
def test_a_spot_that_few_paths_meet_has_a_caution_and_an_error_above_0(width, background):
    with pytest.warns(match="so sharp a peak"):
        found = spot(width, background)
    assert found.caution and found.stderr > 0


def test_a_wide_spot_is_right_and_has_none():
    found, variance = spot(0.5), 1 + 0.5**2
    truth = np.exp(-(0.5**2) / (2 * variance)) / (2 * np.pi * variance) ** 1.5
    assert not found.caution and abs(found.value - truth) < LIMIT * found.stderr


def test_data_that_no_path_meets_give_no_certain_0_unless_none_can():
    sealed = trap([-0.5, 0], 0.2, 0, 0)
    problem = Problem(domain=DISK | {"initial": "(hypot(x - 0.5, y) < 1e-4)"}, traps=[sealed])
    outside, inside = snobm.field(problem, at=[[0, 0], [-0.5, 0]], time=0.1, paths=1e3, seed=SEED).field
    assert (outside.value, outside.stderr) == (0, None) and "no path met" in outside.caution
    assert (inside.value, inside.stderr, inside.caution) == (0, 0, None)


@pytest.mark.slow
def test_a_spread_warns_of_a_closed_domain_and_of_rare_escapes():
    def warnings(domain, traps=(), start="equilibrium"):
        problem = Problem(domain=domain, traps=traps, start=start)
        return " ".join(snobm.spread(problem, times=[1, 2], paths=3e3, seed=SEED).warnings)

    square = box([-1, -1], [1, 1])
    assert "closed along x, y" in warnings(square) and "closed along y," in warnings(square | {"periodic": [1, 0]})
    assert not warnings(square | {"periodic": True})
    assert "heavy tail" in warnings(square | {"periodic": True}, [trap([0, 0], 0.05, 1e-4, 0)], {"uniform": 0})


def test_a_signal_that_no_path_is_left_to_give_has_a_caution():
    problem = Problem(domain=DISK | {"absorption_rate": 50})
    (found,) = snobm.signal(problem, b=1, pulse=0.1, separation=1, paths=1e3, seed=SEED).signal
    assert "few paths" in found.caution
