import numpy as np
import pytest
from harness import LIMIT

from snobm.analysis import chance
from snobm.analysis.inference import extrapolate, fit_line, summarise


def test_a_line_and_its_covariance():
    line = fit_line([0, 2], [1, 5], [0.1, 0.3])
    assert (line.a, line.b) == pytest.approx((1, 2))
    assert line.at(np.array([0, 2]))[1] == pytest.approx([0.1, 0.3])
    straight, bent = (fit_line([0, 1, 2], [0, middle, 2], [0.1] * 3) for middle in (1, 2))
    assert bent.covariance == pytest.approx(straight.covariance * bent.chi_squared)


def test_a_limit_is_given_only_where_a_line_is_shown_to_fit():
    """The first points are the overshoot rule's on an L, in per cent. A line through the last three gives −1.6."""
    deltas, errors = [0.0025, 0.005, 0.01, 0.02, 0.04], [0.39, 0.58, 1.01, 3.08, 8.05]
    assert not extrapolate(deltas[2:], errors[2:], [0.29, 0.19, 0.16]) and not extrapolate(deltas, errors, [0.1] * 5)
    x, random = np.array(deltas), np.random.default_rng(1)
    for bend, fewest, most in [(0, 330, 400), (1000, 100, 300)]:  # the second is at the edge of what the points show
        found = [extrapolate(x, random.normal(1 + 50 * x + bend * x**2, 0.15), [0.15] * 5) for _ in range(400)]
        covered = [abs(line.a - 1) < half for line, half in filter(None, found)]
        assert fewest < len(covered) <= most and np.mean(covered) > 0.9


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
