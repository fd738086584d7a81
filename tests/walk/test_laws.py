"""Thresholds that are not exponential."""

import numpy as np
import pytest
from harness import LIMIT, SEED, apart, scores, worst_score
from problems import BALL, DISK, trap

import snobm
from snobm import Problem

GAMMA = {"distribution": "gamma", "a": 4, "scale": 0.25}


def centred(**keys):
    return Problem(
        domain=DISK, traps=[{"shape": "disk", "radius": 0.5, "bias": 0.3, "diffusivity": 0.5} | keys], start=[0.8, 0]
    )


CASES = {
    "wall": Problem(domain=DISK | {"local_time_threshold": GAMMA, "diffusivity": 2}, start=[0.5, 0]),
    "wall of a ball": Problem(
        domain=BALL | {"local_time_threshold": {"distribution": "uniform", "loc": 0.5}}, start=[0, 0, 0]
    ),
    "membrane": centred(local_time_threshold={"distribution": "lognorm", "s": 0.5, "scale": 0.3}, absorption_rate=4),
    "occupation": centred(permeability=2, occupation_threshold={"distribution": "gamma", "a": 3, "scale": 0.1}),
}


@pytest.mark.parametrize("name", CASES)
def test_mean_and_distribution_are_exact(name):
    assert worst_score(CASES[name], 1e5, "exact", [0.1, 0.4, 1, 3]) < LIMIT


def test_the_overshoot_rule_takes_laws_too():
    assert worst_score(CASES["wall"], 2e4, "exact", [0.2, 0.5], method="overshoot", delta=0.002) < LIMIT


def test_an_exponential_law_of_the_same_mean_has_the_same_mfpt_but_another_survival():
    result = snobm.simulate(CASES["wall"], paths=1e5, seed=SEED, survival_at=[0.1])
    markov = Problem(domain=DISK | {"reactivity": 2, "diffusivity": 2}, start=[0.5, 0])
    z = abs(scores(result, snobm.solve(markov, survival_at=[0.1])))
    assert z[0] < LIMIT < z[-1]


def test_each_trap_keeps_its_own_counters():
    """With one counter for both, the trap with the long threshold would take the paths that the other had worn down."""
    plain = [trap([-0.4, 0], 0.3, 2, 5), trap([0.4, 0], 0.3, 0.5, 20)]
    lawful = [
        {key: value for key, value in entry.items() if key not in ("permeability", "absorption_rate")}
        | {"local_time_threshold": {"distribution": "expon", "scale": 1 / entry["permeability"]}}
        | {"occupation_threshold": {"distribution": "expon", "scale": 1 / entry["absorption_rate"]}}
        for entry in plain
    ]
    first, second = (
        snobm.simulate(Problem(domain=DISK, traps=traps, start=[0, 0.5]), paths=5e4, seed=seed)
        for seed, traps in enumerate([plain, lawful])
    )
    assert apart(first, second).max() < LIMIT


def test_a_heavy_tail_is_flagged_and_an_infinite_mean_refused():
    def wall(exponent):
        return Problem(
            domain=DISK | {"local_time_threshold": {"distribution": "pareto", "b": exponent, "scale": 0.05}},
            start=[0, 0],
        )

    assert "heavy tail" in snobm.simulate(wall(1.8), paths=2000, seed=SEED).mfpt.caution
    with pytest.raises(snobm.InputError, match="infinite"):
        snobm.simulate(wall(0.5))
    assert np.isfinite(snobm.simulate(wall(0.5), paths=500, seed=SEED, max_time=5).mfpt.value)
