"""Problems that must be refused, with the cause."""

import numpy as np
import pytest
from problems import BALL, DISK, SQUARE, polygon, quick_trap, rectangle, trap

import snobm
from snobm import InputError, Problem

ONE = trap([0, 0], 0.3, 1, 1, name="first")
RATES = {"permeability": 1, "absorption_rate": 1}
GAMMA = {"distribution": "gamma", "a": 2}
REFUSED = {
    "outside the domain": {"start": [1.001, 0]},
    "needs 2 coordinates": {"start": [0, 0, 0]},
    "no trap 3": {"start": {"uniform": 3}},
    "did you mean 'bulk'": {"start": {"uniform": "bulck"}},
    "'first'.* and .*'overlaps'": {"traps": [ONE, trap([0.4, 0], 0.2, 1, 1, name="overlaps")]},
    "'first'.* and .*'square'": {"traps": [ONE, rectangle(0.1, -0.1, 0.4, 0.1, name="square", **RATES)]},
    "'beyond'.*outside": {"traps": [trap([1.7, 0], 0.3, 1, 1, name="beyond")]},
    r"crosses or touches itself at \(0.5, 0.5\)": {"domain": polygon([[0, 0], [1, 1], [1, 0], [0, 1]])},
    "3 entries for 4 sides": {"domain": polygon(SQUARE, reactivity=[1, 0, 0]), "traps": []},
    "'permeabilty'; did you mean 'permeability'": {"traps": [ONE | {"permeabilty": 1}]},
    r"traps\[0\].permeability: must be greater than or equal to 0": {"traps": [ONE | {"permeability": -1}]},
    r"traps\[0\].bias: must be a number": {"traps": [ONE | {"bias": np.nan}]},
    "permeability is missing": {"traps": [{"shape": "disk", "radius": 0.1, "absorption_rate": 1}]},
    "radius is missing": {"domain": {"shape": "disk"}},
    "cannot lie in a ball": {"domain": BALL},
    "not both": {"traps": [ONE | {"local_time_threshold": GAMMA}]},
    "cannot be negative": {"domain": DISK | {"local_time_threshold": {"distribution": "norm"}}},
    "not a continuous law": {"domain": DISK | {"local_time_threshold": {"distribution": "poisson"}}},
    "limit is 50,000": {"traps": [ONE] * 50_001},
    "too many lie on or around one another": {"traps": [ONE] * 3000},
    "limit is 16 traps": {"domain": DISK | {"local_time_threshold": GAMMA}, "traps": [ONE] * 17},
    "limit is 20,000": {"domain": polygon(np.zeros((20_001, 2)))},
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(InputError, match=message):
        Problem(**{"domain": DISK, "traps": [ONE], "start": [0.5, 0.5]} | REFUSED[message])


@pytest.mark.parametrize(
    "domain, traps",
    [(DISK, []), (DISK | {"reactivity": 1}, [trap([0, 0], 0.3, 1, 0, 0)]), (DISK, [trap([0, 0], 0.3, 0, 1)])],
    ids=["nothing absorbs", "a dead end", "sealed out"],
)
def test_a_region_with_no_way_to_absorption_needs_max_time(domain, traps):
    problem = Problem(domain=domain, traps=traps, start=[0.5, 0])
    with pytest.raises(InputError, match="max-time"):
        snobm.simulate(problem)
    result = snobm.simulate(problem, paths=1000, seed=1, max_time=3)
    assert result.censored.value > 0 and result.mfpt.lower_bound and result.mfpt.value <= 3


@pytest.mark.parametrize("length, time, shift", [(1e-6, 1, 0), (1e6, 1e-3, 0), (1, 1, 1e6)])
def test_units_and_origin_do_not_matter(length, time, shift):
    wall = {"shape": "disk", "center": [shift, 0], "radius": length, "diffusivity": 2 * length**2 / time}
    inner = trap([shift, 0], length / 2, 3 * length / time, 6 / time, 0.25, diffusivity=0.5 * length**2 / time)
    problem = Problem(domain=wall, traps=[inner], start=[shift + 0.75 * length, 0])
    for answer in (snobm.solve, lambda problem: snobm.simulate(problem, paths=2000, seed=1)):
        assert answer(problem).mfpt.value == pytest.approx(answer(quick_trap()).mfpt.value * time, rel=1e-6)


@pytest.mark.parametrize("blocked", [{"permeability": 0}, {"bias": 1}, {"absorption_rate": 0}])
def test_an_outcome_that_cannot_happen_is_exactly_0_with_no_caution(blocked):
    traps = [trap([0.5, 0], 0.2, 1, 1) | blocked, trap([-0.5, 0], 0.2, 5, 5)]
    for wall in (0, 1):
        problem = Problem(domain=DISK | {"reactivity": wall}, traps=traps, start=[0, 0])
        result = snobm.simulate(problem, paths=5000, seed=1)
        assert result.splitting[0].value == snobm.solve(problem).splitting[0].value == 0
        assert not result.warnings and not result.splitting[0].caution and not result.conditional_mfpt[0].caution


@pytest.mark.parametrize(
    "problem",
    [
        Problem(domain=DISK | {"reactivity": 1}, traps=[trap([0, 0], 0.3, 1, 1, 0)], start=[0, 0]),
        Problem(domain=DISK | {"reactivity": np.inf}, traps=[ONE], start=[1, 0]),
    ],
    ids=["sealed in", "on an absorbing wall"],
)
def test_nor_does_a_start_that_rules_an_outcome_out_get_one(problem):
    assert not snobm.simulate(problem, paths=5000, seed=1, survival_at=[0.5]).warnings
