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


@pytest.mark.slow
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


def lomax(index):
    return {"distribution": "lomax", "c": index, "scale": 0.05}


def pair(first, second, wall=None):
    sites = [{"shape": "disk", "center": [x, 0], "radius": 0.3} for x in (0.5, -0.5)]
    keys = [{"permeability": 5} | first, {"permeability": 5} | second]
    keys = [entry | ({"permeability": None} if "local_time_threshold" in entry else {}) for entry in keys]
    domain = DISK | {"local_time_threshold": wall}
    return Problem(domain=domain, traps=[site | entry for site, entry in zip(sites, keys, strict=True)], start=[0, 0])


def slow(index, **more):
    return {"occupation_threshold": lomax(index)} | more


@pytest.mark.parametrize(
    "problem, finite",
    [
        (pair(slow(0.8), slow(0.7)), True),
        (pair(slow(0.4), slow(0.5)), False),
        (pair(slow(0.4), slow(0.5), wall=lomax(0.6)), True),
        (pair(slow(0.8, bias=0), slow(0.8)), False),  # a path that enters the first waits for that law alone
        (pair(*[{"local_time_threshold": lomax(0.8), "absorption_rate": 9}] * 2), True),
        (pair({"local_time_threshold": lomax(0.8), "absorption_rate": 0}, {"absorption_rate": 9}), False),
    ],
)
def test_the_earliest_of_several_thresholds_can_have_a_mean_though_none_has(problem, finite):
    if finite:
        assert "heavy tail" in snobm.simulate(problem, paths=2000, seed=SEED).mfpt.caution
    else:
        with pytest.raises(snobm.InputError, match="the mean time is infinite"):
            snobm.simulate(problem)


def test_the_tail_of_the_time_has_the_sum_of_the_indices():
    result = snobm.simulate(pair(slow(0.8), slow(0.7)), paths=2e5, seed=SEED, survival_at=[20, 80], max_time=80)
    early, late = (entry.value * 2e5 for entry in result.survival)
    index, stderr = np.log(early / late) / np.log(4), np.sqrt(1 / late - 1 / early) / np.log(4)
    assert abs(index - 1.5) < LIMIT * stderr < index - 0.8


def test_a_heavy_law_beside_a_markovian_way_out_needs_no_caution():
    assert not snobm.simulate(pair(slow(0.5), {"absorption_rate": 9}), paths=1e4, seed=SEED).warnings
