"""Stochastic resetting, walked and solved."""

import math

import numpy as np
import pytest
from harness import LIMIT, meets, scores, values, worst_score
from problems import BEHIND_A_MEMBRANE, DISK, GAMMA, OPEN, box, target, trap

import snobm
from snobm import InputError, Problem
from snobm.transport.core import Particle

SOLID = {"shape": "disk", "radius": 0.2}
TRAPS = [SOLID | {"center": [0.4, 0], "reactivity": math.inf}, SOLID | {"center": [-0.3, 0.2], "reactivity": 6}]
TRAPS += [trap([0, -0.5], 0.2, 6, 30, 0.3)]


def three(start=(0, 0.4), **resetting):
    return Problem(domain=DISK | {"reactivity": 0.5}, traps=TRAPS, start=start, resetting=resetting or None)


@pytest.mark.parametrize(
    "dimension, rates, mean",
    [
        (3, {"reactivity": math.inf}, 2 * math.e - 1),
        (2, {"reactivity": math.inf}, 2.69663818),
        (2, {"reactivity": 3}, 4.45824079),
        (3, BEHIND_A_MEMBRANE, 17.7427615),
    ],
)
def test_a_target_in_open_space(dimension, rates, mean):
    problem = target(dimension, reset=1, **rates)
    assert snobm.solve(problem).mfpt.value == pytest.approx(mean, rel=1e-8)
    found = snobm.simulate(problem, seed=1, survival_at=[1, 10])
    assert meets(found.mfpt, mean) and found.escaped.value == 0
    assert abs(scores(found, snobm.solve(problem, survival_at=[1, 10]))).max() < LIMIT


@pytest.mark.parametrize("problem", [three(rate=10), three({"uniform": "domain"}, rate=4, to=[0, -0.5])])
@pytest.mark.long
def test_the_series_and_the_guided_walk_agree(problem):
    found, times = snobm.simulate(problem, paths=2e5, seed=1, survival_at=[0.05, 0.4], guide="always"), [0.05, 0.4]
    assert abs(scores(found, snobm.solve(problem, method="series", survival_at=times))).max() < LIMIT
    assert abs(scores(found, snobm.solve(three(problem.start), survival_at=times))).max() > LIMIT
    assert found.guide.gain > 5


@pytest.mark.long
def test_the_other_solvers_agree_with_the_series():
    problem = Problem(domain=DISK, traps=TRAPS[1:], start=[0, 0.7], resetting={"rate": 3})
    series, fem = (values(snobm.solve(problem, method=name, survival_at=[0.5])) for name in ("series", "fem"))
    assert fem == pytest.approx(series, rel=1e-4, abs=1e-9)
    assert values(snobm.solve(problem, method="grid")) == pytest.approx(series[:-1], rel=5e-3)
    shell = target(2, DISK | {"radius": 3, "reactivity": 1}, 2, **BEHIND_A_MEMBRANE)
    exact, series = (values(snobm.solve(shell, method=name, survival_at=[2])) for name in ("exact", "series"))
    assert exact == pytest.approx(series, abs=1e-7)


def test_a_box():
    problem = Problem(domain=box([1, 2, 3], reactivity=2), start=[0.5, 1, 1], resetting={"rate": 3, "to": [0.1, 1, 1]})
    assert worst_score(problem, 1e5, "exact", guide="none") < LIMIT


def law_behind_a_membrane():
    shell = {"shape": "ball", "radius": 1.5, "permeability": 3, "diffusivity": 0.5, "bias": 0.4}
    core = {"shape": "ball", "radius": 1, "solid": True, "local_time_threshold": GAMMA}
    return Problem(domain=OPEN, traps=[shell, core], start=[2, 0, 0], resetting={"rate": 0.7, "to": [0, 1.2, 0]})


@pytest.mark.long
def test_a_reset_draws_every_threshold_anew():
    assert worst_score(law_behind_a_membrane(), 3e4, survival_at=[3]) < LIMIT
    laws = target(2, DISK | {"radius": 3}, 0.5, local_time_threshold=GAMMA, occupation_threshold=GAMMA)
    assert worst_score(laws, 1e4) < LIMIT


def test_that_fails_if_a_reset_keeps_the_local_time(mutate):
    again = Particle.begin_again

    def keeping(particle):
        kept = particle.local_time.parts.high + particle.local_time.parts.low
        again(particle)
        particle.local_time.parts.high = kept

    mutate(Particle, "begin_again", keeping)
    assert worst_score(law_behind_a_membrane(), 3e4) > LIMIT


@pytest.mark.parametrize("keys", [{"domain": OPEN, "start": [0, 0]}, {"domain": box([1, 1], periodic=True)}])
def test_the_spread_levels_off(keys):
    """Each path goes back to its own start, in its own cell."""
    spread = snobm.spread(Problem(**keys, resetting={"rate": 2}), times=[0.3, 1], paths=4e5, seed=1).spread
    assert all(meets(now.msd, 2 * (1 - math.exp(-2 * now.time)), 0.03) for now in spread)


def test_a_signal_agrees_with_fixed_steps():
    random, step, x, phase = np.random.default_rng(0), 0.01, np.zeros(50_000), 0.0
    for sign in np.repeat([1, 0, -1], 100):
        old, x = x, np.where(random.random(len(x)) < step, 0, x + (2 * step) ** 0.5 * random.normal(size=len(x)))
        phase = phase + (old + x) / 2 * step * sign * 0.6**0.5
    problem = Problem(domain=OPEN, start=[0, 0, 0], resetting={"rate": 1})
    (found,) = snobm.signal(problem, b=[1], pulse=1, separation=2, seed=1).signal
    allowed = LIMIT * math.hypot(found.stderr, np.cos(phase).std() / len(x) ** 0.5)
    assert abs(found.value - np.cos(phase).mean()) < allowed < abs(found.value - math.exp(-1))


def test_records_and_maps():
    """A path ends once its local time reaches a threshold whose mean is D/κ."""
    problem = target(reset=1, reactivity=3, name="ball")
    found = snobm.simulate(problem, paths=2e5, seed=1, record="local_time, residence")
    assert meets(found.local_time["ball"], 1 / 3) and found.residence[0].value == pytest.approx(found.mfpt.value)
    (point,) = snobm.field(problem, at=[0, 2, 0], paths=2e5, seed=1).field
    assert meets(point, snobm.solve(problem).mfpt.value, 0.03)


@pytest.mark.slow
def test_resets_free_paths_that_would_be_held():
    keys = {"domain": DISK | {"reactivity": 1}, "traps": trap([0.5, 0], 0.2, 1, 0, 0), "start": [0, 0]}
    with pytest.raises(InputError, match="infinite"):
        snobm.simulate(Problem(**keys))
    assert worst_score(Problem(**keys, resetting={"rate": 1}), 1e5, "series") < LIMIT
    with pytest.raises(InputError, match="infinite"):
        snobm.simulate(Problem(**keys, resetting={"rate": 1, "to": [0.5, 0]}))


def test_a_rate_of_zero_changes_nothing():
    assert snobm.simulate(three(rate=0), paths=1e3, seed=1).mfpt == snobm.simulate(three(), paths=1e3, seed=1).mfpt


@pytest.mark.parametrize(
    "ask, cause",
    [
        (lambda: three(rate=-1), "resetting.rate: must be greater"),
        (lambda: three(to=[0, 0]), "resetting.rate: is missing"),
        (lambda: three(rate=1, to=[2, 0]), "resetting.to: .* outside the domain"),
        (lambda: three(rate=1, to=[0.4, 0]), "resetting.to: .* inside the solid"),
        (lambda: three(rate=1, to=[0, 0, 0]), "resetting.to: needs 2"),
        (lambda: snobm.solve(three({"uniform": "bulk"}, rate=1)), "resets that lead to one point"),
        (lambda: snobm.simulate(three(rate=1), method="zhou"), "cannot walk resetting"),
        (lambda: snobm.field(target(reset=1, reactivity=1, value=1), at=[2, 0, 0]), "combined with resetting"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(InputError, match=cause):
        ask()
