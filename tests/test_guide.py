"""Guided estimates: their values, their error bars, their bias, and when there are any."""

import json
from dataclasses import replace

import numpy as np
import pytest
from harness import LIMIT, ROOT, SEED, entries, run, values
from problems import DISK, many_traps, robin, single_trap, three_traps, trap
from regions import leaky_cell

import snobm
from snobm import InputError, Problem
from snobm.analysis.regression import Controlled, coefficient
from snobm.api import guiding
from snobm.api.estimator import Sampler, Settings
from snobm.api.simulation import AbsorptionTimes
from snobm.reference.factors import factorised
from snobm.transport import make_options
from snobm.transport.steps import reflected_ray
from snobm.validation import meshes, straight_sides
from snobm.validation.known_fields import KNOWN

FLAGS = {"seed": SEED, "device": "cpu"}
TWO_WAYS = Problem(domain=DISK | {"reactivity": 0.5}, traps=[trap([0.3, 0.1], 0.4, 3, 8, bias=0.3)], start=[-0.5, 0.2])
# One path in 700 enters the trap, stays 30 times longer than the others last, and so makes most of the variance.
RARE_ROUTE = Problem(
    domain=DISK | {"reactivity": np.inf}, traps=[trap([0.2, 0], 0.3, 0.06, 0, diffusivity=0.002)], start=[-0.5, 0]
)
WINDOWS = Problem(
    domain=DISK | {"reactivity": 0.3, "absorption_rate": 0.4}
    | {"patches": [{"center": [x, 0], "radius": 0.4, "reactivity": 3} for x in (-1, 1)]},
    start=[0.3, 0.2],
)  # fmt: skip


def off(result, truth, allowed=0.0):
    """By how many of its own standard errors each estimate is further from the truth than is allowed."""
    stderrs, excess = np.array([each.stderr for each in entries(result)]), abs(values(result) - values(truth))
    excess -= allowed * np.append(truth.mfpt.value, np.ones(len(excess) - 1))
    return max(excess / (stderrs + 1e-9))


@pytest.mark.parametrize(
    "problem, gain",
    [(robin(), 3000), (TWO_WAYS, 50), (three_traps(1), 10), (WINDOWS, 30), (single_trap(dimension=3), 100)],
)
def test_guided_estimates_are_right_and_far_finer(problem, gain):
    result, truth = snobm.simulate(problem, paths=5e4, **FLAGS), snobm.solve(problem)
    assert off(result, truth, 5e-4 * (problem is WINDOWS)) < LIMIT
    assert result.guide.gain == pytest.approx((result.guide.plain.stderr / result.mfpt.stderr) ** 2)
    assert result.guide.gain > gain and result.mfpt.caution is None
    shares = [each for each in (result.wall, result.bulk, *result.splitting) if 0 < each.value < 1]
    assert sum(each.value for each in (result.wall, result.bulk, *result.splitting)) == pytest.approx(1, abs=1e-12)
    assert all(each.stderr**2 < each.value * (1 - each.value) / 5e4 / 5 for each in [*shares, *result.patches])
    wrong = replace(truth, mfpt=replace(truth.mfpt, value=truth.mfpt.value * 1.01))
    assert off(result, wrong, 5e-4) > LIMIT


@pytest.mark.parametrize("method", ["skorokhod", "overshoot", "zhou"])
def test_a_guide_shows_the_bias_of_the_papers_methods(method):
    walk = {"method": method, "delta": 0.05}
    problem = Problem(domain=TWO_WAYS.domain, traps=[trap([0, 0], 0.4, 3, 8, bias=0.3)], start=[0.7, 0])
    result = snobm.simulate(problem, paths=4e4, guide="always", **walk, **FLAGS)
    assert off(result, snobm.solve(problem, **walk)) < LIMIT < off(result, snobm.solve(problem))
    assert result.mfpt.bias is None and snobm.simulate(problem, paths=4e4, **walk, **FLAGS).guide is None


@pytest.mark.parametrize("problem, paths", [(TWO_WAYS, 1000), (RARE_ROUTE, 100_000)], ids=["easy", "a rare slow route"])
@pytest.mark.slow
def test_guided_standard_errors_are_true(problem, paths):
    settings, truth = Settings(make_options(problem), 0, "cpu", 1), snobm.solve(problem)
    estimator = guiding.guided_sampler(AbsorptionTimes(problem), settings, "always").estimator
    results = [Sampler(estimator, settings._replace(seed=seed)).sample(paths) for seed in range(200)]
    z = [[(each.mfpt.value - truth.mfpt.value) / each.mfpt.stderr for each in results]]
    if truth.splitting[0].value:
        z.append([(each.wall.value - truth.wall.value) / each.wall.stderr for each in results])
    assert abs(np.mean(z, axis=1)).max() < LIMIT / 200**0.5
    assert abs(np.var(z, axis=1) - 1).max() < LIMIT * (2 / 200) ** 0.5
    with_plain_errors = [(each.mfpt.value - truth.mfpt.value) / each.guide.plain.stderr for each in results]
    assert 1 - np.var(with_plain_errors) > LIMIT * (2 / 200) ** 0.5


def test_too_few_paths_on_a_rare_route_are_a_caution_and_a_reason_to_walk_on():
    few, enough = (snobm.simulate(RARE_ROUTE, **flags, **FLAGS) for flags in ({"paths": 2e4}, {"rel_error": 3e-3}))
    assert few.guide.gain > 300 and "heavy tail" in few.mfpt.caution
    assert enough.paths > 2e4 and enough.mfpt.caution is None


def test_the_paths_are_those_of_an_unguided_run(tmp_path):
    guided, plain = (
        snobm.simulate(TWO_WAYS, paths=5000, guide=mode, survival_at=[0.3], samples=tmp_path / mode, **FLAGS)
        for mode in ("always", "none")
    )
    assert (tmp_path / "always").read_bytes() == (tmp_path / "none").read_bytes()
    assert all(getattr(guided, key) == getattr(plain, key) for key in ("survival", "quantiles", "conditional_mfpt"))
    assert guided.guide.plain == replace(plain.mfpt, bias=None) and guided.mfpt != plain.mfpt


def test_any_threads_give_the_same_bits():
    one, three = (replace(snobm.simulate(WINDOWS, paths=9000, threads=k, **FLAGS), seconds=0) for k in (1, 3))
    assert one == three and one.guide


def test_more_than_four_outcomes_are_counted_as_they_are():
    guided, plain = (snobm.simulate(many_traps(5), paths=2000, guide=mode, **FLAGS) for mode in ("always", "none"))
    assert guided.splitting == plain.splitting and guided.mfpt.stderr < plain.mfpt.stderr / 2


def test_a_share_that_no_path_has_stays_a_probability():
    remote = Problem(domain=DISK | {"reactivity": np.inf}, traps=[trap([-0.5, 0], 0.1, 1e-3, 1)], start=[0.9, 0])
    for seed in range(5):
        result = snobm.simulate(remote, paths=50, guide="always", seed=seed)
        assert 0 <= result.splitting[0].value < 1e-3 and result.splitting[0].caution
        assert result.splitting[0].value + result.wall.value == pytest.approx(1, abs=1e-12)


LAW = Problem(domain=DISK | {"local_time_threshold": {"distribution": "gamma", "a": 2}}, start=[0, 0])


@pytest.mark.parametrize("problem, paths", [(robin(), 20), (LAW, 2e4), (straight_sides.wedge(), 100)])
@pytest.mark.slow
def test_auto_drops_a_guide_that_would_not_pay(problem, paths):
    auto, none, always = (snobm.simulate(problem, paths=paths, guide=k, **FLAGS) for k in (None, "none", "always"))
    assert auto.as_dict()["guide"] is None and auto.mfpt == none.mfpt and always.guide.kind == "grid"


def test_auto_drops_a_guide_that_a_pilot_run_finds_useless(monkeypatch):
    right = guiding.quadratic_tables
    monkeypatch.setattr(guiding, "quadratic_tables", lambda *given: right(*given[:3], *(0 * k for k in given[3:])))
    auto, always = (snobm.simulate(TWO_WAYS, paths=2e4, guide=k, **FLAGS) for k in ("auto", "always"))
    assert auto.guide is None and 0.999 < always.guide.gain < 2


def test_a_grid_that_cannot_be_solved_leaves_the_run_unguided(monkeypatch):
    monkeypatch.setattr("snobm.reference.grid.equations.factorised", lambda matrix: factorised(0 * matrix))
    failed, plain = (snobm.simulate(robin(), paths=100, guide=mode, **FLAGS) for mode in ("always", "none"))
    assert failed.guide is None and failed.mfpt == plain.mfpt


@pytest.mark.parametrize("paths", [1, 2, 3])
def test_a_guide_serves_very_few_paths(paths):
    mean = snobm.simulate(robin(), paths=paths, guide="always", **FLAGS).mfpt
    assert mean.value == pytest.approx(5.25, rel=0.1) and (mean.stderr is None) == (paths == 1) and mean.caution


def test_the_fit_is_the_least_squares_line():
    control, noise = np.random.default_rng(SEED).normal(size=(2, 100))
    score = 3 + 0.7 * control + 0.1 * noise
    sample = Controlled(100, score.mean(), control.mean(), score.var(), control.var(), (score - control).var())
    (slope, level), covariance = np.polyfit(control, score, 1, cov=True)
    assert [coefficient([sample]), *sample.estimate(slope)] == pytest.approx([slope, level, covariance[1, 1] ** 0.5])
    assert sample.caution(slope) is None and "rare route" in sample._replace(control=1).caution(slope)


def test_a_relative_error_covers_the_bias_too():
    fine, rough = (snobm.simulate(TWO_WAYS, rel_error=error, **FLAGS) for error in (2e-4, 1e-2))
    assert [each.parameters["tolerance"] for each in (fine, rough)] == [2e-4, 5e-4]
    assert 1e-4 < fine.mfpt.stderr / fine.mfpt.value <= 2e-4 and fine.paths < 1e6 and not fine.warnings
    assert fine.mfpt.bias == pytest.approx(2e-4 * fine.mfpt.value)
    (warning,) = snobm.simulate(TWO_WAYS, rel_error=1e-3, tolerance=1e-2, **FLAGS).warnings
    assert "bias may reach 0.01" in warning


@pytest.mark.long
def test_the_check_measures_a_bias_and_warns_of_one_beyond_the_tolerance(mutate):
    (problem, box), flags = meshes.cube(), FLAGS | {"paths": 2e5, "tolerance": 1e-3, "check": True}
    truth = snobm.solve(box).mfpt.value
    mutate(reflected_ray, "_SNAPPED", 0.0)
    mutate(reflected_ray, "_SURVIVED", -3.0)
    result = snobm.simulate(problem, **flags)
    assert 0.3 < result.measured_bias.value / (result.mfpt.value - truth) < 1.5
    assert any("beyond the tolerance" in warning for warning in result.warnings)


def test_the_check_finds_no_bias_where_there_is_none():
    result = snobm.simulate(TWO_WAYS, paths=2e4, check=True, **FLAGS)
    assert 0 < abs(result.measured_bias.value) < LIMIT * result.measured_bias.stderr and not result.warnings
    assert result.mfpt == snobm.simulate(TWO_WAYS, paths=2e4, **FLAGS).mfpt


@pytest.mark.parametrize(
    "flags, cause", [({"guide": "yes"}, "guide"), ({"check": True, "method": "zhou"}, "solve --method zhou")]
)
def test_bad_flags_are_refused(flags, cause):
    with pytest.raises(InputError, match=cause):
        snobm.simulate(robin(), paths=100, **flags)


@pytest.mark.long
def test_the_command_reports_the_guide_and_the_bias():
    command = "snobm", "simulate", ROOT / "examples/dendrite.yaml", "--paths", "3e4", "--seed", 1
    found = json.loads(run(*command, "--check", "--json").stdout)
    assert found["guide"].keys() == {"kind", "gain", "seconds", "plain"} and found["guide"]["seconds"] > 0
    assert found["mfpt"].keys() == {"value", "stderr", "bias"} and found["measured_bias"].keys() == {"value", "stderr"}
    guided, plain = (run(*command, "--guide", mode).stdout for mode in ("auto", "none"))
    assert all(text in guided and text not in plain for text in ("bias up to 0.057", "cut the variance"))


@pytest.mark.parametrize("name", ["Robin, steady, 3D", "source in a box"])
def test_a_steady_field_is_guided(name):
    known = KNOWN[name]()
    guided, plain = (snobm.field(known.problem, at=known.at, paths=2e4, guide=k, **FLAGS) for k in ("always", "none"))
    assert guided.guide.gain > 2 and plain.as_dict()["guide"] is None
    for point, other in zip(guided.field, plain.field, strict=True):
        assert point.stderr < other.stderr and abs(point.value - other.value) < LIMIT * other.stderr


@pytest.mark.long
def test_a_guided_map_of_the_mean_time_agrees_with_finite_elements():
    walked, solved = (snobm.field(leaky_cell(), grid=6, method=k, paths=2000, **FLAGS) for k in ("layer", "fem"))
    z = (walked.columns()["value"] - solved.columns()["value"]) / walked.columns()["stderr"]
    assert walked.guide.gain > 10 and np.nanmax(abs(z)) < LIMIT and 0.3 < np.nanvar(z) < 2.5


def test_a_field_at_a_time_has_no_guide():
    with pytest.warns(UserWarning, match="guide: ignored"):
        assert snobm.field(robin(), at=[0, 0], time=1, paths=100, guide="always").guide is None
