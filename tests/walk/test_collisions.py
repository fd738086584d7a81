"""The paper's methods, and the misprints that must not come back."""

import numpy as np
import pytest
from harness import LIMIT, SEED, worst_score
from problems import DISK, l_shape, quick_trap, robin, three_traps, trap

import snobm
from snobm import Problem
from snobm.tracking import baseline
from snobm.transport.core.particle import snap_rules
from snobm.transport.history import History
from snobm.transport.methods import layer
from snobm.transport.steps import collision, exit_times

WALKS = {"layer": {}, "overshoot": {"method": "overshoot", "delta": 0.002}}


@pytest.mark.long
@pytest.mark.parametrize(
    "problem",
    [robin(1, diffusivity=2), quick_trap(), three_traps(1, 0.15, 2)],
    ids=["Robin", "unequal D", "three traps"],
)
def test_algorithm_1_is_the_textbook_loop(problem):
    times, ends, steps = baseline.walker(problem, 0.03)(100_000, SEED)
    result = snobm.simulate(problem, paths=4e5, seed=SEED, method="skorokhod", delta=0.03)
    stderr = np.hypot(result.mfpt.stderr, times.std() / np.sqrt(len(times)))
    assert abs(result.mfpt.value - times.mean()) < LIMIT * stderr
    for j, share in enumerate(result.splitting):
        assert abs(share.value - np.mean(ends == j)) <= LIMIT * share.stderr * np.sqrt(5)
    assert abs(1.03 * result.mfpt.value - times.mean()) > LIMIT * stderr


def test_algorithm_1_keeps_its_bias_and_the_overshoot_rule_does_not():
    assert worst_score(robin(0.5), 2e5, method="skorokhod", delta=0.002) > LIMIT
    assert worst_score(robin(0.5), 2e5, method="overshoot", delta=0.002) < LIMIT


def test_zhous_scheme_is_about_nine_per_cent_too_slow():
    problem, exact = robin(0.3, diffusivity=3), 5.25 / 3
    result = snobm.simulate(problem, paths=5e4, seed=SEED, method="zhou", delta=0.02)
    assert abs(result.mfpt.value - 1.09 * exact) < LIMIT * result.mfpt.stderr < 0.03 * exact


@pytest.mark.long
def test_the_papers_method_walks_polygons():
    assert worst_score(l_shape(), 1e4, "fem", method="overshoot", delta=0.0025) < LIMIT


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_table_keeps_the_mean_exit_time_only_if_read_at_the_nearest_entry(dimension):
    def mean(rounding):
        chances = exit_times.chances(0.01, rounding, dimension)
        return chances @ np.arange(len(chances)) * 0.01 - 0.5 / dimension

    assert [mean("down"), mean("nearest"), mean("up")] == pytest.approx([-0.005, 0, 0.005], abs=1e-6)


def rate_without_d(mutate):
    def wrong(arrangement, pieces, skip_idle):
        rate, switch = snap_rules(arrangement, pieces, skip_idle)
        return rate * [arrangement.regions[piece.side.region].diffusivity for piece in pieces], switch

    for module in (collision, layer):
        mutate(module, "snap_rules", wrong)


def inside_with_chance_alpha(mutate):
    def wrong(arrangement, pieces, skip_idle):
        swapped = [
            piece._replace(side=side._replace(permeance=side.permeance * (1 / side.switch - 1), switch=1 - side.switch))
            if (side := piece.side).permeance and side.switch < 1
            else piece
            for piece in pieces
        ]
        return snap_rules(arrangement, swapped, skip_idle)

    for module in (collision, layer):
        mutate(module, "snap_rules", wrong)


def exit_time_without_d(mutate):
    def wrong(history, record, right=History._elapse):
        record.scaled_time = record.scaled_time / history.particle.at.inverse_diffusivity
        right(history, record)

    mutate(History, "_elapse", wrong)


def test_a_delta_too_large_for_a_trap_or_a_gap_is_refused():
    with pytest.raises(snobm.InputError, match=r"too large for the radius of traps\[0\]"):
        snobm.simulate(three_traps(), method="skorokhod", delta=0.05)
    close = Problem(domain=DISK, traps=[trap([0.499, 0], 0.5, 1, 1)], start=[-0.5, 0])
    with pytest.raises(snobm.InputError, match="gap between"):
        snobm.simulate(close, method="skorokhod")
