"""`solve` takes the asymptotics unasked only where they hold."""

import numpy as np
import pytest
from harness import LIMIT, SEED
from problems import BALL, many_traps, trap

import snobm
from snobm import Problem
from snobm.reference.green import green_in_space

BOX = {"shape": "box", "lower": [0, 0, 0], "upper": [2, 1.5, 2.5]}
LONG = {"shape": "box", "lower": [0, 0, 0], "upper": [1, 1, 12]}


def sink(center, radius=0.02, kappa=1e6, gamma=1e6):
    return trap(center, radius, kappa, gamma, 0)


@pytest.mark.parametrize(
    "domain, traps, start, fails",
    [
        (BALL, [sink([0, 0.3, 0])], [0, 0.35, 0], "a start far from the traps"),
        (BALL, [sink([0, 0.3, 0], gamma=0.05)], [0, -0.5, 0], "little time spent inside"),
        (BALL, [sink([0, 0.9, 0])], [0, -0.5, 0], "traps far from the wall"),
        (BALL, [sink([0, 0.3, 0]), sink([0, 0.4, 0])], [0, -0.5, 0], "traps far from each other"),
        (BALL, [sink([0, 0.05, 0], 0.3)], [0, -0.9, 0], "small traps"),
        (LONG, [sink([0.5, 0.5, 0.5])], [0.5, 0.5, 11], "smaller traps"),
    ],
)
def test_the_assumption_that_fails_is_named(domain, traps, start, fails):
    problem = Problem(domain=domain, traps=traps, start=start)
    with pytest.raises(snobm.InputError, match=f"asymptotic needs {fails}"):
        snobm.solve(problem)
    asked = snobm.solve(problem, method="asymptotic")
    assert "approximation" in asked.warnings[0] and fails in asked.warnings[1]


@pytest.mark.parametrize(
    "domain, traps, start",
    [
        (BALL, [sink([0, 0.3, 0]), sink([0.2, -0.4, 0.1], 0.01)], [-0.6, 0, 0]),
        (BALL, [sink([0.2, 0, 0], 0.06, kappa=2, gamma=50)], {"uniform": "wall"}),
        (BOX, [sink([1, 0.7, 1.2], 0.03, kappa=40)], {"uniform": "bulk"}),
    ],
)
@pytest.mark.slow
def test_a_sound_answer_is_still_given(domain, traps, start):
    problem = Problem(domain=domain, traps=traps, start=start)
    solution, result = snobm.solve(problem), snobm.simulate(problem, paths=1e4, seed=SEED, tolerance=1e-2)
    assert solution.method == "asymptotic" and len(solution.warnings) == 1
    assert abs(solution.mfpt.value - result.mfpt.value) < 0.05 * result.mfpt.value + LIMIT * result.mfpt.stderr


def test_more_disks_than_the_series_takes():
    def tiny(gamma):
        many = many_traps(450)
        traps = [trap(list(t.center), 2e-4, 1e3, gamma, 0) for t in many.traps]
        return Problem(domain=many.domain, traps=traps, start=many.start)

    assert snobm.solve(tiny(1e6)).method == "asymptotic"
    with pytest.raises(snobm.InputError, match="little time spent inside"):
        snobm.solve(tiny(1))


def test_the_greens_functions_in_space():
    """In the unit cube the regular part at the centre is −2.837297/4π, the constant of a simple cubic lattice."""
    cube = Problem(domain=BOX | {"upper": [1, 1, 1]}, start=[0, 0, 0]).domain.geometry
    assert 4 * np.pi * green_in_space(cube, cube.middle[None], cube.middle[None]) == pytest.approx(-2.837297, abs=0.01)
    ball = Problem(domain=BALL, start=[0, 0, 0]).domain.geometry
    points = np.random.default_rng(SEED).uniform(-1, 1, (4 * 10**5, 3))
    values = green_in_space(ball, points[ball.holds(points)], np.array([0.5, 0.2, 0]))
    assert abs(values.mean()) < LIMIT * values.std() / np.sqrt(len(values)) < 0.002
