import numpy as np
import pytest
from harness import LIMIT

from snobm.analysis import chance
from snobm.analysis.inference import fit_line, summarise


def test_a_line_and_its_covariance():
    line = fit_line([0, 2], [1, 5], [0.1, 0.3])
    assert (line.a, line.b) == pytest.approx((1, 2))
    assert line.at(np.array([0, 2]))[1] == pytest.approx([0.1, 0.3])
    straight, bent = (fit_line([0, 1, 2], [0, middle, 2], [0.1] * 3) for middle in (1, 2))
    assert bent.covariance == pytest.approx(straight.covariance * bent.chi_squared)
    assert straight.fits and not bent.fits


def test_scores_with_an_outlier_are_not_consistent():
    z = np.random.default_rng(1).standard_normal(200)
    assert summarise(z).consistent and not summarise([*z, np.nan, 4.5]).consistent


def test_chances_are_those_of_simulated_runs():
    random, runs = np.random.default_rng(1), 200_000
    x, y = random.normal([[1.0], [-0.6]], 0.8, (2, runs))
    shares, paths = np.array([0.1, 0.6, 0.3]), 10**7
    lower, upper = shares - [1e-4, 1e-4, 3e-4], shares + [2e-4, 1e-4, 0.5e-4]
    counted = random.multinomial(paths, shares, runs) / paths
    inside = ((counted > lower) & (counted < upper)).all(axis=1)

    def z(found, happened):
        return abs(found - happened.mean()) / (happened.std() / runs**0.5)

    assert z(chance.within(1, 0.8, 0.5, 2), (x > 0.5) & (x < 2)) < LIMIT
    assert z(chance.larger(1.0, -0.6, 0.8), abs(x) > abs(y)) < LIMIT
    assert z(chance.shares_within(shares, paths, lower, upper), inside) < LIMIT
    as_if_independent = chance.within(shares, np.sqrt(shares * (1 - shares) / paths), lower, upper).prod()
    assert z(as_if_independent, inside) > LIMIT
