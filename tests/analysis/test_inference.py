import numpy as np
import pytest

from snobm.analysis.inference import NOT_REPRODUCED, REPRODUCED, UNDECIDED, fit_line, judge, summarise


@pytest.mark.parametrize(
    "values, stderrs, verdict, point",
    [
        ([0.1, -0.5], [0.1, 0.2], REPRODUCED, 1),
        ([0.1, -0.5], [0.5, 0.2], UNDECIDED, 0),
        ([9.0, -1.5], [9.0, 0.2], NOT_REPRODUCED, 1),
        ([1.2], [0.1], NOT_REPRODUCED, 0),
        ([1.2] * 20, [0.1] * 20, UNDECIDED, 0),  # among twenty, one at two standard errors is no evidence
    ],
)
def test_verdicts(values, stderrs, verdict, point):
    assert judge(values, stderrs, -1, 1)[:2] == (verdict, point)


def test_a_line_and_its_covariance():
    line = fit_line([0, 2], [1, 5], [0.1, 0.3])
    assert (line.a, line.b) == pytest.approx((1, 2))
    assert line.at(np.array([0, 2]))[1] == pytest.approx([0.1, 0.3])
    straight, bent = (fit_line([0, 1, 2], [0, middle, 2], [0.1] * 3) for middle in (1, 2))
    assert bent.covariance == pytest.approx(straight.covariance * bent.chi_squared)


def test_scores_with_an_outlier_are_not_consistent():
    z = np.random.default_rng(1).standard_normal(200)
    assert summarise(z).consistent and not summarise([*z, np.nan, 4.5]).consistent
