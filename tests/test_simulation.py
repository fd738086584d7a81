"""What `simulate` promises about its results."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from harness import LIMIT, SEED
from problems import DISK, l_shape, many_traps, quick_trap, robin, three_traps, trap
from scipy import integrate

import snobm
from snobm import Problem
from snobm.api.estimator import Sampler, Settings
from snobm.api.simulation import AbsorptionTimes
from snobm.transport.options import make_options


@pytest.mark.parametrize(
    "problem, flags",
    [
        (three_traps(1), {}),
        (many_traps(40), {}),
        (l_shape(), {}),
        (quick_trap(3), {"method": "skorokhod", "delta": 0.02}),
    ],
)
def test_threads_and_shards_change_no_bit(problem, flags):
    def tally(threads, cuts, seed=SEED):
        run = Sampler(AbsorptionTimes(problem, [0.1]), Settings(make_options(problem, **flags), seed, "cpu", threads))
        for first, last in zip(cuts, cuts[1:], strict=False):
            run.walk(first, last)
        return run.sums

    whole = tally(1, [0, 9000])
    assert tally(2, [0, 9000]) == whole == tally(2, [0, 1, 17, 1000, 4096, 4097, 8999, 9000])
    assert tally(1, [0, 9000], SEED + 1) != whole


@pytest.mark.slow
def test_more_than_two_to_the_24_paths():
    result = snobm.simulate(robin(10), paths=2**24 + 12_345, seed=SEED)
    assert result.paths == 2**24 + 12_345 and abs(result.mfpt.value - 0.3) < LIMIT * result.mfpt.stderr


@pytest.mark.long
def test_more_than_two_to_the_24_steps_in_one_path():
    """The threshold is all but fixed, so the time is known to 0.1%: T = ℓ/2."""
    law = {"distribution": "uniform", "loc": 4e5, "scale": 1}
    problem = Problem(domain=DISK | {"local_time_threshold": law}, start=[0, 0])
    result = snobm.simulate(problem, paths=2, seed=SEED, threads=1)
    assert result.steps / 2 > 2**24 and result.mfpt.value == pytest.approx(2e5, rel=0.005)


def test_curves_quantiles_and_conditional_means_match_the_samples(tmp_path):
    problem = Problem(domain=DISK | {"reactivity": 1}, traps=[trap([0.3, 0], 0.4, 2, 5)], start=[-0.5, 0])
    result = snobm.simulate(problem, paths=5e4, seed=SEED, samples=tmp_path / "paths.csv")
    samples = pd.read_csv(tmp_path / "paths.csv")
    assert samples.path.tolist() == list(range(50_000)) and set(samples.outcome) == {"wall", "trap"}
    assert (result.guide.plain.value, result.guide.plain.stderr) == pytest.approx(
        (samples.time.mean(), samples.time.sem())
    )
    assert result.conditional_mfpt[0].value == pytest.approx(samples.time[samples.trap == 0].mean())
    for quantile in result.quantiles:
        assert abs(quantile.value - samples.time.quantile(quantile.probability)) < quantile.stderr
    for point in result.survival_curve:
        assert point.value == pytest.approx((samples.time > point.time).mean(), abs=1e-4)
    times, density = np.array([(point.time, point.value) for point in result.density]).T
    assert integrate.trapezoid(density, times) == pytest.approx(1, abs=0.01)


def test_rel_error_stops_where_it_should():
    result = snobm.simulate(robin(), rel_error=2e-3, seed=SEED, guide="none")
    assert 1.8e-3 < result.mfpt.stderr / result.mfpt.value <= 2e-3
    assert "short of" in snobm.simulate(robin(), rel_error=1e-4, paths=1000, seed=SEED).warnings[-1]


def test_max_time_gives_the_mean_of_the_minimum():
    result, times = snobm.simulate(robin(), paths=2e5, seed=SEED, max_time=4), np.linspace(0, 4, 41)
    survival = [entry.value for entry in snobm.solve(robin(), survival_at=times).survival]
    assert abs(result.censored.value - survival[-1]) < LIMIT * result.censored.stderr
    assert abs(result.mfpt.value - integrate.simpson(survival, x=times)) < LIMIT * result.mfpt.stderr


def test_too_few_hits_are_flagged():
    problem = Problem(domain=DISK | {"reactivity": 5}, traps=[trap([0.5, 0], 0.1, 1e-3, 1)], start=[0, 0])
    result = snobm.simulate(problem, paths=2000, seed=SEED)
    assert result.splitting[0].caution and result.warnings and not result.mfpt.caution


def test_a_fresh_seed_is_reported_and_the_result_is_frozen():
    result = snobm.simulate(robin(), paths=100)
    assert snobm.simulate(robin(), paths=100, seed=result.seed).mfpt == result.mfpt
    assert snobm.simulate(robin(), paths=100).seed != result.seed
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.paths = 1


@pytest.mark.long
def test_ten_thousand_traps():
    """All alike and evenly spread, they act as one sink, and each takes its share."""
    result = snobm.simulate(many_traps(10_000), paths=2e5, seed=SEED)
    shares = np.array([entry.value for entry in result.splitting])
    assert shares.sum() == pytest.approx(1) and shares.min() > 0
    assert abs(shares[:2000].sum() - shares[2000:4000].sum()) < LIMIT * np.sqrt(0.4 / 2e5)
