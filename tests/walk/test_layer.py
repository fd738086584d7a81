"""The layer method against references that share no code with it."""

import numpy as np
import pytest
from harness import LIMIT, SEED, scores, worst_score
from problems import (
    BALL,
    DISK,
    honeycomb,
    many_traps,
    packed_cylinders,
    quick_trap,
    robin,
    single_trap,
    three_traps,
    trap,
)

import snobm
from snobm import Problem
from snobm.studies.cases import telling_times, walked
from snobm.studies.scales import affordable
from snobm.transport.steps import crowding, layer_plan
from snobm.validation.random_problems import KINDS, random_problem

TINY = Problem(domain=DISK, traps=[trap([0.3, 0], 1e-6, 1e9, 1e15)], start=[0, 0.5])
NARROW = [trap([-0.2, 0], 0.2, 5, 30), trap([0.2002, 0], 0.2, 2, 50, diffusivity=0.1)]
CASES = {
    "Robin disk": (robin(), 1e6, [0.2, 2, 10]),
    "single trap": (single_trap(0.3), 1e6, [0.5, 5, 50]),
    "three traps": (three_traps(0.1), 1e6, [0.05, 1, 5, 20]),
    "absorbing wall": (robin(np.inf, (0.5, 0)), 1e6, [0.01, 0.05, 0.5]),
    "start on the wall": (robin(2, (0.6, 0.8)), 1e6, [0.001, 0.1, 1]),
    "start on the membrane": (quick_trap(start=0.5), 1e6, [0.01, 0.3]),
    "start at a trap's centre": (quick_trap(start=0), 1e6, [0.01, 0.3]),
    "tiny trap": (TINY, 1e5, [1, 10]),
    "narrow gap": (Problem(domain=DISK, traps=NARROW, start=[0.0001, 0.05]), 2e4, []),
    "slow trap": (Problem(domain=DISK, traps=[trap([0.2, 0], 0.4, 2, 3, diffusivity=0.01)], start=[-0.6, 0]), 3e5, [1]),
    "fast trap": (Problem(domain=DISK, traps=[trap([0.2, 0], 0.4, 2, 30, diffusivity=100)], start=[-0.6, 0]), 1e5, [1]),
    "no way out": (Problem(domain=DISK, traps=[trap([0.2, 0], 0.3, 2, 3, 0)], start=[-0.6, 0]), 3e5, [0.5]),
    "huge rates": (Problem(domain=DISK, traps=[trap([0.2, 0], 0.3, 1e12, 1e24)], start=[-0.6, 0]), 3e5, [0.2]),
    "sealed in": (Problem(domain=DISK, traps=[trap([0.2, 0], 0.3, 0, 3)], start=[0.2, 0.1]), 1e5, [0.2]),
    "a compartment": (
        Problem(domain=DISK | {"reactivity": 1}, traps=[trap([0.2, 0], 0.4, 2, 0, 0.2)], start=[0, 0]),
        3e5,
        [1],
    ),
    "forty traps": (many_traps(40, reactivity=0.5), 2e5, []),
    "Robin ball": (robin(1, (0.3, 0, 0), diffusivity=2), 1e6, [0.05, 0.5]),
    "concentric balls": (quick_trap(3), 1e6, [0.05, 0.5, 2]),
    "absorbing box": (
        Problem(
            domain={"shape": "box", "lower": [0, 0, 0], "upper": [1, 2, 3], "reactivity": np.inf}, start=[0.4, 0.8, 1]
        ),
        5e5,
        [0.05],
    ),
    "off-centre ball": (
        Problem(domain=BALL, traps=[trap([0.3, 0.2, 0], 0.4, 2, 10, 0.3, diffusivity=3)], start={"uniform": 0}),
        5e5,
        [],
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_agrees_with_the_reference(name):
    problem, paths, times = CASES[name]
    assert worst_score(problem, paths, survival_at=times) < LIMIT


def test_the_comparison_sees_an_error_of_one_per_cent():
    result = snobm.simulate(robin(), paths=1e6, seed=SEED)
    assert abs(scores(result, snobm.solve(robin(0.101)))).max() > LIMIT


@pytest.mark.long
def test_a_layer_that_touches_a_tiny_trap_is_caught(mutate):
    mutate(layer_plan, "CLEAR_CELLS", 0)
    assert worst_score(TINY, 2e4) > LIMIT


@pytest.mark.parametrize("where", ["domain", "bulk", "wall", 0])
def test_uniform_starts(where):
    problem = Problem(domain=DISK | {"reactivity": 1}, traps=[trap([0.3, 0], 0.4, 2, 5, 0.3)], start={"uniform": where})
    assert worst_score(problem, 2e5, survival_at=[0.1]) < LIMIT


@pytest.mark.long
def test_random_problems_have_standard_normal_scores():
    means = []
    for number in range(2 * len(KINDS)):
        problem = random_problem(SEED, number)[1]
        paths = min(affordable(walked({}, problem, 0, {"method": "layer"}), 3e7), 200_000)
        times = telling_times(problem)[1:2] if number % 4 == 1 else ()
        result = snobm.simulate(problem, paths=paths, seed=number, survival_at=times)
        z = scores(result, snobm.solve(problem, survival_at=times))
        assert abs(z).max() < LIMIT, number
        means.append(z[0])
    assert abs(np.sum(means)) < LIMIT * np.sqrt(len(means))


@pytest.mark.long
def test_time_on_each_side_of_an_even_membrane_follows_area():
    """A weak sink measures the share of time inside: γ·E[T] → |Ω|/|U|, here with D ten times larger inside."""
    problem = Problem(domain=DISK, traps=[trap([0.2, 0], 0.5, 1, 0.5, diffusivity=10)], start={"uniform": 0})
    mfpt = snobm.simulate(problem, paths=1e5, seed=SEED).mfpt
    assert abs(0.5 * mfpt.value - 4) < LIMIT * 0.5 * mfpt.stderr


def test_small_balls_follow_the_narrow_capture_formula():
    traps = [trap([0.5, 0, 0], 0.01, 50, 2e4), trap([-0.3, 0.4, 0], 0.02, 20, 1e4, 0.3)]
    problem = Problem(domain=BALL, traps=traps, start=[0, 0, -0.5])
    result, leading = snobm.simulate(problem, paths=2e4, seed=SEED), snobm.solve(problem, method="asymptotic")
    assert abs(scores(result, leading)).max() < LIMIT


@pytest.mark.long
def test_layers_in_a_crowd_keep_clear_of_where_they_overlap(monkeypatch):
    """The series gives the MFPT. With no distance kept from an overlap, paths slip through the throats."""
    problem, truth = honeycomb(0.06, permeability=0), 12.4847067

    def found():
        return snobm.simulate(problem, paths=2e4, seed=SEED, guide="none")

    result = found()
    assert abs(result.mfpt.value - truth) < LIMIT * result.mfpt.stderr
    monkeypatch.setattr(crowding, "_SIDEWAYS", 0.0)
    assert abs(found().mfpt.value - truth) > LIMIT * result.mfpt.stderr


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.long
def test_a_crowd_keeps_its_equilibrium_in_fewer_steps(dimension, monkeypatch):
    problem = packed_cylinders(40, {2: 0.6, 3: 0.35}[dimension], 0.5, dimension)
    (now,) = (found := snobm.spread(problem, times=1, paths=4e4, seed=SEED)).spread
    room = np.array([region.volume for region in snobm.describe(problem).regions])
    assert abs(now.occupancy[0].value - room[0] / room.sum()) < LIMIT * now.occupancy[0].stderr
    monkeypatch.setattr(crowding, "_FEWEST", 100)
    (then,) = (plain := snobm.spread(problem, times=1, paths=4e4, seed=SEED + 1)).spread
    assert abs(now.msd.value - then.msd.value) < LIMIT * 2**0.5 * now.msd.stderr and found.steps < 0.8 * plain.steps
