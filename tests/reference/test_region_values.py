"""Closed forms and finite elements beyond the paper's model."""

import numpy as np
import pytest
from harness import values
from problems import DISK, trap
from regions import VALUES, box, nucleus, solid

import snobm
from snobm import Problem


@pytest.mark.parametrize("name", ["nucleus", "nucleus in 3D", "no membrane", "solid ball", "decay"])
def test_concentric_shells(name):
    problem, value = VALUES[name]
    solved = snobm.solve(problem)
    assert solved.method in ("exact", "series") and solved.mfpt.value == pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize("name", ["nucleus", "no membrane", "decay", "side by side", "against the membrane", "pore"])
def test_finite_elements(name):
    problem, value = VALUES[name]
    assert snobm.solve(problem, method="fem").mfpt.value == pytest.approx(value, rel=6e-5)


def test_both_give_the_same_shares_and_survival():
    keys = nucleus(2).as_dict()
    problem = Problem(**keys | {"domain": DISK | {"absorption_rate": 0.3, "reactivity": 0.2}, "start": "equilibrium"})
    exact, fem = (snobm.solve(problem, method=method, survival_at=[0.5]) for method in ("exact", "fem"))
    assert values(fem) == pytest.approx(values(exact), rel=1e-4) and exact.bulk.value > 0.1
    assert exact.bulk.value + exact.wall.value + exact.splitting[1].value == pytest.approx(1)


def test_solve_falls_back_on_finite_elements_with_their_error():
    traps = [solid([0.3, 0.5], 0.1, 0), trap([0.7, 0.5], 0.2, 3, 4)]
    solved = snobm.solve(Problem(domain=box([0, 0], [1, 1]), traps=traps, start=[0.1, 0.1]))
    assert solved.method == "fem" and 0 < solved.mfpt.error < 1e-4 * solved.mfpt.value


@pytest.mark.slow
def test_the_last_patch_wins():
    """A reflecting patch in the middle of an absorbing one leaves two pores."""

    def mfpt(*patches):
        listed = [{"center": [1, 0], "radius": radius, "reactivity": rate} for radius, rate in patches]
        return snobm.solve(Problem(domain=DISK | {"patches": listed}, start=[0, 0])).mfpt.value

    whole = 0.25 - np.log(0.5 / 2)
    assert mfpt((0.3, 0), (0.5, np.inf)) == pytest.approx(whole, rel=1e-4)
    assert mfpt((0.5, np.inf), (0.3, 0)) > 1.03 * whole
