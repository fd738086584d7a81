"""The paper's walks solved as Markov chains: against independent values, and against the kernels."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from harness import LIMIT, SEED, entries, run, scores, values
from problems import DISK, l_shape, quick_trap, robin, single_trap, three_traps, trap

import snobm
from snobm import Problem
from snobm.reference.chains import Rule, means
from snobm.reference.multipoles import Circles
from snobm.reference.series import deviation
from snobm.transport.methods import paper

METHODS = ("skorokhod", "overshoot", "zhou")


@pytest.mark.parametrize(
    "problem, delta, expected",
    [
        (robin(), 0.02, [5.24484, 5.33076, 5.75632]),
        (robin(), 0.005, [5.17109, 5.27014, 5.70240]),
        (single_trap(), 0.01, [16.7100, 17.0968, 17.1720]),
        (single_trap(), 0.0025, [16.3679, 16.6172, 17.2927]),
        (three_traps(), 0.0025, [27.2993]),
        (three_traps(0.1), 0.015, [6.61982, 7.12686]),
    ],
)
def test_independent_values(problem, delta, expected):
    found = [snobm.solve(problem, method=method, delta=delta).mfpt.value for method in METHODS[: len(expected)]]
    assert found == pytest.approx(expected, rel=1e-4)


def test_an_independent_splitting_from_the_command(tmp_path):
    (file := tmp_path / "three.json").write_text(json.dumps(three_traps(0.1).as_dict()))
    found = json.loads(run("snobm", "solve", file, "--method=skorokhod", "--delta=0.015", "--json").stdout)
    assert [share["value"] for share in found["splitting"]] == pytest.approx([0.12827, 0.56323, 0.30850], abs=1e-5)
    assert all(0 < entry["error"] < 1e-3 * entry["value"] for entry in [found["mfpt"], *found["splitting"]])
    assert found["method"] == "skorokhod" and found["parameters"]["delta"] == 0.015


def random_problem(number):
    """Two traps with nothing alike, anywhere in a disk that is not the unit one."""
    random, size = np.random.default_rng([SEED, number]), 2.5
    turn, radii = np.exp(2j * np.pi * random.random()), random.uniform(0.15, 0.3, 2)
    centers = turn * np.array([0.45, -0.45 + 0.1j])
    traps = [
        trap([1 + size * z.real, size * z.imag], size * r, *random.uniform([1, 2, 0.2], [6, 20, 0.8]), diffusivity=d)
        for z, r, d in zip(centers, radii, random.permutation([0.4, 5]), strict=True)
    ]
    starts = [
        0.7j * turn,
        centers[0] + radii[0] / 2,
        centers[1] + radii[1],
        centers[1],
        0.995,
        centers[0] + 0.99 * radii[0],
    ]
    domain = {
        "shape": "disk",
        "center": [1, 0],
        "radius": size,
        "diffusivity": 2,
        "reactivity": [0, 1.5, np.inf][number // 3 % 3],
    }
    start = starts[number % 6] * size + 1
    return Problem(domain=domain, traps=traps, start=[start.real, start.imag])


def against_the_kernel(problem, paths=2e5, **flags):
    return abs(scores(snobm.simulate(problem, paths=paths, seed=SEED, **flags), snobm.solve(problem, **flags))).max()


@pytest.mark.parametrize("number", range(9))
def test_the_kernels_agree_on_random_problems(number):
    method = METHODS[(number + number // 3) % 3]
    assert against_the_kernel(random_problem(number), method=method, delta=0.035) < LIMIT


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "problem, flags",
    [
        (quick_trap(start=0.2), {}),
        (robin(np.inf, (0.9, 0)), {"table_step": 0.1}),
        (Problem(domain=DISK, traps=[trap([0.3, 0], 0.4, 0, 9)], start=[0.6, 0]), {}),
        (Problem(domain=DISK | {"reactivity": 3}, traps=[trap([0.3, 0], 0.3, 0, 0)], start=[0.7, 0]), {}),
        (Problem(domain=DISK, traps=[trap([0.2, 0], 0.4, 1e4, 1e5, 0)], start=[-0.5, 0]), {"table_step": 0.07}),
    ],
    ids=["inside", "absorbing wall", "sealed in", "obstacle", "stiff"],
)
def test_the_kernels_agree_at_the_extremes(problem, flags, method):
    assert against_the_kernel(problem, method=method, delta=0.025, **flags) < LIMIT


@pytest.mark.parametrize("excess", [0, 0.02])
@pytest.mark.long
def test_a_local_time_that_is_two_per_cent_off_shows(excess, mutate):
    mutate(paper, "math", SimpleNamespace(pi=math.pi * (1 + excess) ** 2))  # the credit is √(π/2 · D·T)
    traps = [trap([0.4, 0], 0.3, 0.5, 30, 0.3, diffusivity=3), trap([-0.4, 0.1], 0.2, 1, 60, diffusivity=0.5)]
    problem = Problem(domain=DISK | {"diffusivity": 2}, traps=traps, start=[0, 0.6])
    assert (against_the_kernel(problem, 4e5, method="skorokhod", delta=0.03) > LIMIT) == bool(excess)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("delta", [0.005, 0.02, 0.05])
def test_collars_are_within_their_stated_error_where_the_chain_is_known(method, delta):
    problem = Problem(domain=DISK | {"reactivity": 5}, traps=[trap([0, 0], 0.4, 20, 200, 0.3)], start=[0.6, 0])
    circles, rule = Circles.of(problem), Rule(method, delta, 0.01, "nearest")
    found, errors = means._collared(circles, rule, problem.spacing.gap)
    assert errors[0] / 30 < abs(found[0] - means._radial_means(circles, rule, 8)[0]) < errors[0]


def test_only_the_overshoot_rule_tends_to_the_model():
    """The table must be fine too: absorption within a long step is off by order δt²."""
    exact, problem = snobm.solve(random_problem(3)), random_problem(3)
    finest = {
        method: snobm.solve(problem, method=method, delta=1e-5, table_step=1e-3)
        for method in ("overshoot", "skorokhod")
    }
    assert values(finest["overshoot"]) == pytest.approx(values(exact), rel=20 * 1e-5)  # of order δ
    assert values(finest["skorokhod"]) != pytest.approx(values(exact), rel=3e-3)
    assert all(entry.error < 1e-5 for entry in entries(finest["overshoot"]))


def test_the_standard_deviation_from_the_series():
    """On the Robin disk Var T = 1/4κ² + 1/8κ + 1/32 from the centre."""
    assert deviation(robin()) == pytest.approx(math.sqrt(25 + 1.25 + 1 / 32), rel=1e-5)


LAW = {"local_time_threshold": {"distribution": "gamma", "a": 2}}
CLOSE = Problem(domain=DISK | {"reactivity": 50}, traps=[trap([0.3, 0], 0.6, 100, 1000)], start=[0.95, 0.1])


@pytest.mark.parametrize(
    "problem, flags, cause",
    [
        (l_shape(), {}, "disk traps in a disk"),
        (quick_trap(3), {}, "disk traps in a disk"),
        (Problem(domain=DISK | LAW, start=[0, 0]), {}, "exponential thresholds"),
        (Problem(domain=robin().domain, start={"uniform": "wall"}), {}, "a start at a point"),
        (robin(), {"survival_at": [1]}, "no survival times"),
        (robin(), {"delta": 1e-8}, "a δ of at least"),
        (robin(), {"delta": 0.3}, "too large for the radius"),
        (robin(start=(0.99, 0)), {"delta": 0.01}, "where the step's radius jumps"),
        (CLOSE, {"delta": 0.024}, "a smaller δ beside the gaps"),
        (robin(), {"method": "series", "delta": 0.01}, "delta: applies only to"),
        (robin(), {"method": None, "table_step": 0.01}, "table_step: applies only to"),
    ],
)
def test_refusals_name_their_cause(problem, flags, cause):
    with pytest.raises(snobm.InputError, match=cause):
        snobm.solve(problem, **{"method": "skorokhod"} | flags)
