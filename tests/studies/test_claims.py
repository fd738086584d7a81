"""The rules by which a claim is judged."""

import numpy as np
import pandas as pd
import pytest

from snobm.paper.claims import NOT_REPRODUCED, REPRODUCED, UNDECIDED, Claim

CLAIM = Claim("0", "a claim", "< 5")


def points(errors, noise, margin=1e-3):
    fixed = {"quantity": "mfpt", "trap": None, "paths": 10, "delta": 0.1, "noise": noise, "margin": margin}
    return pd.DataFrame({"error": np.array(errors, float)} | fixed)


@pytest.mark.parametrize(
    "errors, noise, verdict, shown",
    [
        ([1, -3.9], 3, REPRODUCED, -3.9),
        ([1, -4.1], 3, NOT_REPRODUCED, -4.1),  # the bias alone is within the bound
        ([0], 5.1, NOT_REPRODUCED, 0),
        ([4.0005], 3, UNDECIDED, 4.0005),  # within the solver's own error
        ([1, np.nan], 3, UNDECIDED, None),
        ([], 3, UNDECIDED, None),
    ],
)
def test_a_bound_is_on_the_root_mean_square_error(errors, noise, verdict, shown):
    row = CLAIM.bounded("layer", points(errors, noise), 5)
    assert (row["verdict"], row.get("ours")) == (verdict, shown)


def test_the_chance_is_of_one_run_at_every_point():
    assert CLAIM.bounded("layer", points([0, 0], 5), 5)["chance"] == pytest.approx(0.6827**2, abs=1e-3)
    lucky = CLAIM.bounded("layer", points([6], 1), 5)
    assert lucky["verdict"] == NOT_REPRODUCED and lucky["chance"] == pytest.approx(0.1587, abs=1e-3)


def test_a_steady_fall_and_a_larger_error():
    assert [CLAIM.steady("layer", points([bias], 1))["verdict"] for bias in (-0.9, 1.1)] == [REPRODUCED, NOT_REPRODUCED]
    assert CLAIM.exceeds("layer", points([-3, 2], 1), points([2, 1], 1))["verdict"] == REPRODUCED
    assert CLAIM.exceeds("layer", points([-3, 2], 1), points([2, -2.5], 1))["ours"] == -0.5
