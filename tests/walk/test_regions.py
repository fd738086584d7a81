"""Nested, touching, cut and patched shapes, and solids."""

import json

import numpy as np
import pandas as pd
import pytest
from harness import LIMIT, SEED, apart, run, worst_score
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import BALL, DISK, trap
from regions import VALUES, box, nucleus, solid

import snobm
from snobm import Problem
from snobm.geometry import arrange
from snobm.tallies.positions import trail
from snobm.transport.options import make_options
from snobm.transport.steps import bridge
from snobm.validation.random_regions import GROUPS, random_regions

pytestmark = pytest.mark.filterwarnings("ignore:.*sticks out")


@pytest.mark.parametrize("name", VALUES)
@pytest.mark.slow
def test_values(name):
    problem, value = VALUES[name]
    result = snobm.simulate(problem, paths=1e4, seed=SEED)
    assert abs(result.mfpt.value - value) < LIMIT * result.mfpt.stderr < 0.07 * value


def test_a_small_cap_is_found_in_few_steps():
    result = snobm.simulate(VALUES["cap"][0], paths=2e4, seed=SEED)
    assert result.steps < 2000 * result.paths


@pytest.mark.slow
def test_a_border_with_no_membrane_needs_the_diffusivities_in_its_odds(monkeypatch):
    problem, right = VALUES["no membrane"][0], bridge._openings

    def wrong(arrangement, pieces, floor):
        table, depth = right(arrangement, pieces, floor)
        table["odds"] = [piece.side.partition_coefficient for piece in pieces]
        return table, depth

    assert worst_score(problem, 3e4) < LIMIT
    monkeypatch.setattr(bridge, "_openings", wrong)
    assert worst_score(problem, 3e4) > LIMIT


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("start", ["equilibrium", {"uniform": "domain"}, {"uniform": "bulk"}, {"uniform": 0}])
def test_starts(dimension, start):
    keys = nucleus(dimension).as_dict()
    keys["domain"] |= {"absorption_rate": 0.5, "reactivity": 0.3}
    assert worst_score(Problem(**keys | {"start": start}), 1e5, survival_at=[0.3]) < LIMIT


@pytest.mark.long
@pytest.mark.parametrize("number", range(len(GROUPS)))
def test_random_problems_agree_with_finite_elements(number, monkeypatch):
    monkeypatch.setattr("snobm.reference.finite_elements.AIM", 1e-3)
    assert worst_score(random_regions(3, number)[1], 4000, "fem") < LIMIT


def outside(problem, points):
    """How far each point is beyond the wall, or in a solid."""
    solids = [shape.depth(points) for body, shape in enumerate(problem.shapes) if problem.is_solid(body)]
    return np.max([-problem.shapes[0].depth(points), *solids], axis=0)


@pytest.mark.long
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.sampled_from(range(3 * len(GROUPS))))
def test_no_walker_leaks_or_hangs(seed, number):
    problem = random_regions(seed, number)[1]
    arrangement, options = arrange(problem), make_options(problem)
    for points in (trail(arrangement, options, path, 20_000) for path in range(4)):
        # A move past a face is put back by the step after it, so a leak is a particle that stays outside.
        if len(points) > 80:
            assert np.lib.stride_tricks.sliding_window_view(outside(problem, points), 80).min(axis=1).max() < 1e-3
    result = snobm.simulate(problem, paths=300, seed=seed, max_time=1e4)
    assert result.censored.value == 0 and result.steps < 1e6 * result.paths


@pytest.mark.parametrize("depth", [[], [1]], ids=["2D", "3D"])
@pytest.mark.long
def test_nothing_passes_a_sealed_border_where_three_regions_meet(depth):
    def cell(lower, upper, **keys):
        return box([*lower, *np.multiply(depth, 0.2)], [*upper, *np.multiply(depth, 0.8)], **keys)

    def sealed_share(permeability):
        traps = [
            cell([0.2, 0.2], [0.5, 0.8], permeability=np.inf, absorption_rate=20),
            cell([0.5, 0.2], [0.8, 0.5], permeability=30, absorption_rate=20, diffusivity=3),
            cell([0.5, 0.5], [0.8, 0.8], permeability=permeability, absorption_rate=1e6),
        ]
        domain, start = box([0] * (2 + len(depth)), [1, 1, *depth]), [0.5, 0.5, *np.multiply(depth, 0.5)]
        result = snobm.simulate(Problem(domain=domain, traps=traps, start=start), paths=2000, seed=SEED, max_time=50)
        assert result.censored.value == 0
        return result.splitting[2].value

    assert sealed_share(1e-9) == 0 < sealed_share(1)


@pytest.mark.long
def test_half_a_ball_on_a_reflecting_floor_is_the_whole_in_a_mirror():
    def result(floor, kappa=3):
        traps = [trap([0, 0, 0], 0.6, kappa, 2, 0.3, diffusivity=0.5), solid([0.1, 0, 0], 0.2, 5)]
        problem = Problem(domain=box([-1, -1, floor], [1, 1, 1]), traps=traps, start=[0.7, 0.2, 0.3])
        return snobm.simulate(problem, paths=2e4, seed=SEED + floor + 1)

    half = result(0)
    assert apart(half, result(-1)).max() < LIMIT < apart(half, result(-1, 2)).max()


@pytest.mark.long
def test_a_ball_that_is_cut_by_the_wall_and_touches_another_keeps_the_identity():
    """From a start in the one absorbing trap U, γE[T] is the equilibrium weight of everything over that of U."""
    traps = [trap([0.9, 0, 0], 0.5, 4, 6, 0.4), solid([0.1, 0, 0], 0.3, 0)]
    result = snobm.simulate(Problem(domain=BALL, traps=traps, start={"uniform": 0}), paths=2e4, seed=SEED)
    lens = np.pi * (1.5 - 0.9) ** 2 * (0.9**2 + 2 * 0.9 * 1.5 - 3 * 0.5**2) / (12 * 0.9)
    expected = (1 + (4 / 3 * np.pi * (1 - 0.3**3) - lens) / (1.5 * lens)) / 6
    assert abs(result.mfpt.value - expected) < LIMIT * result.mfpt.stderr < 0.08 * expected


@pytest.mark.parametrize("face", range(6))
def test_each_face_of_a_box_has_its_own_reactivity(face):
    sides, start, rates = np.array([1.0, 1.5, 2.0]), np.array([0.2, 0.4, 0.7]), 2.0 * (np.arange(6) == face)
    result = snobm.simulate(Problem(domain=box([0, 0, 0], sides, reactivity=rates), start=start), paths=1e4, seed=SEED)
    length, x = sides[face // 2], (start if face % 2 else sides - start)[face // 2]
    assert abs(result.mfpt.value - (length**2 - x**2) / 2 - length / 2) < LIMIT * result.mfpt.stderr < 0.1 * length


def test_the_papers_methods_refuse_by_name():
    with pytest.raises(snobm.InputError, match="nested traps"):
        snobm.simulate(nucleus(2), method="skorokhod")


@pytest.mark.slow
def test_a_start_where_a_region_is_pinched_gets_a_warning():
    squares = [box([0.2, 0.2], [0.5, 0.5], reactivity=1), box([0.5, 0.5], [0.8, 0.8], reactivity=5)]
    with pytest.warns(UserWarning, match="pinched"):
        snobm.simulate(Problem(domain=box([0, 0], [1, 1]), traps=squares, start=[0.5, 0.5]), paths=10)


@pytest.mark.long
def test_from_the_command_line(tmp_path):
    pores = [{"name": "$=pore", "center": [x, 0], "radius": 0.3, "reactivity": 4} for x in (1, -1)]
    traps = [trap([0, 0.4], 0.3, 2, 0), trap([0, 0.4], 0.1, np.inf, 9), solid([0, -0.5], 0.2, 1)]
    problem = Problem(domain=DISK | {"absorption_rate": 0.5, "patches": pores}, traps=traps, start=[0.5, 0])
    (tmp_path / "p.json").write_text(json.dumps(problem.as_dict()))
    assert snobm.load(tmp_path / "p.json") == problem
    done = run(
        "snobm", "simulate", "p.json", "--paths", "1e4", "--seed", 1, "--json", "--samples", "s.csv", cwd=tmp_path
    )
    walked, samples = json.loads(done.stdout), pd.read_csv(tmp_path / "s.csv")
    assert walked["wall"]["value"] == pytest.approx(sum(patch["value"] for patch in walked["patches"]))
    assert walked["bulk"]["value"] == (samples.outcome == "bulk").mean() > 0.1
    assert walked["wall"]["value"] == (samples.outcome == "wall").mean()
    solved = json.loads(run("snobm", "solve", "p.json", "--json", cwd=tmp_path).stdout)
    for ours, truth in zip(*([a["bulk"], *a["patches"], *a["splitting"]] for a in (walked, solved)), strict=True):
        assert abs(ours["value"] - truth["value"]) <= LIMIT * ours["stderr"]
    assert (
        run(
            "snobm", "plot", "p.json", "--paths", 500, "--map-paths", 2000, "--output", "p.png", cwd=tmp_path
        ).returncode
        == 0
    )
    assert (tmp_path / "p.png").stat().st_size > 20_000


@pytest.mark.parametrize("key", ["reactivity", "permeability"])
@pytest.mark.slow
def test_a_patch_with_a_finite_rate_on_a_flat_face_acts(key):
    """The patch is all of one side of a box, and a thin strip around that."""
    patch = {"center": [-100, 0.5, 0.5], "radius": 100.003, key: 2}
    cube = {"shape": "box", "lower": [0, 0, 0], "upper": [1, 1, 1], "patches": [patch]}
    if key == "reactivity":
        problem = Problem(domain=cube, start=[0.5] * 3)
    else:
        room = {"shape": "box", "lower": [-1, 0, 0], "upper": [1, 1, 1], "absorption_rate": 3}
        problem = Problem(domain=room, traps=[cube | {key: 0}], start=[0.5] * 3)
    found = snobm.simulate(problem, paths=20_000, seed=SEED, guide="none", max_time=50).mfpt
    exact = 7 / 8 if key == "reactivity" else 3 / 8 + 1 + 1 / 3 + 1 / (3**0.5 * np.tanh(3**0.5))
    assert abs(found.value - exact) < LIMIT * found.stderr + 0.01 * exact < 0.05 * exact
