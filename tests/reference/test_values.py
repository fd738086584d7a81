"""References against each other, and against values from an independent multipole code."""

import numpy as np
import pytest
from harness import values
from problems import DISK, L_SHAPE, l_shape, polygon, quick_trap, robin, single_trap, three_traps, trap

import snobm
from snobm import Problem

BOX = {"shape": "box", "lower": [0, 0, 0], "upper": [1, 1, 1], "reactivity": 1}


@pytest.mark.parametrize("method", ["series", "exact"])
def test_single_trap(method):
    assert snobm.solve(single_trap(), method=method).mfpt.value == pytest.approx(16.463267315, abs=1e-9)
    assert snobm.solve(single_trap(0.3), method=method).mfpt.value == pytest.approx(17.543446383, abs=1e-9)
    assert snobm.solve(robin(), method=method).mfpt.value == pytest.approx(0.25 + 5, rel=1e-12)


def test_three_traps():
    slow, quick = snobm.solve(three_traps()), snobm.solve(three_traps(0.1), survival_at=[0.05, 1, 5, 20])
    assert values(slow) == pytest.approx([27.46523208, 0, 0.08561821, 0.66624131, 0.24814048, 0], abs=2e-8)
    assert values(quick)[6:] == pytest.approx([0.99746625, 0.85002901, 0.44735883, 0.04029596], abs=1e-7)
    assert slow.method == "series" and slow.mfpt.error < 1e-9 * slow.mfpt.value and not slow.warnings
    leading = snobm.solve(three_traps(), method="asymptotic").mfpt.value
    assert leading / slow.mfpt.value - 1 == pytest.approx(-0.00394, abs=1e-5)


@pytest.mark.parametrize("start", [0, 0.3, 0.5, 1])
def test_series_and_closed_form_agree_within_the_reported_error(start):
    series, exact = (snobm.solve(quick_trap(start=start), method=m, survival_at=[0.3]) for m in ("series", "exact"))
    assert abs(series.mfpt.value - exact.mfpt.value) <= series.mfpt.error
    assert values(series) == pytest.approx(values(exact), abs=1e-7)


@pytest.mark.parametrize("method", ["series", "exact"])
def test_a_huge_absorption_rate_gives_a_robin_hole(method):
    """T(r) = (R² − r²)/4 + ln(r/R)/2 + (1 − R²)/(2R·κ(1−α))."""
    problem = Problem(domain=DISK, traps=[trap([0, 0], 0.25, 2, 1e20, 0.25)], start=[0.75, 0])
    limit = (0.25**2 - 0.75**2) / 4 + np.log(3) / 2 + (1 - 0.25**2) / (0.5 * 1.5)
    assert snobm.solve(problem, method=method).mfpt.value == pytest.approx(limit, rel=1e-8)


def test_the_series_warns_where_it_falls_short(monkeypatch):
    monkeypatch.setattr("snobm.reference.series.MOST_UNKNOWNS", 100)
    close = Problem(domain=DISK, traps=[trap([0.6997, 0], 0.3, 1e3, 1e5)], start=[0.7, 0.4])
    assert "the series reached" in snobm.solve(close).warnings[0]


def test_finite_elements_agree_with_the_series_and_the_identities():
    problem = Problem(
        domain=DISK | {"reactivity": 1}, traps=[trap([0.3, 0], 0.4, 2, 5, 0.3, diffusivity=3)], start=[-0.5, 0]
    )
    assert values(snobm.solve(problem, method="fem")) == pytest.approx(values(snobm.solve(problem)), abs=3e-5)
    for problem in [
        Problem(domain=polygon(L_SHAPE, reactivity=2), start={"uniform": "wall"}),
        Problem(domain=polygon(L_SHAPE), traps=l_shape().traps[:1], start={"uniform": 0}),
    ]:
        mesh, identity = (snobm.solve(problem, method=method).mfpt.value for method in ("fem", "identity"))
        assert mesh == pytest.approx(identity, rel=1e-5)


def test_solve_points_to_simulate_where_nothing_applies():
    with pytest.raises(snobm.InputError, match="snobm simulate"):
        snobm.solve(Problem(domain=BOX, traps=[trap([0.3, 0.5, 0.5], 0.2, 1, 1)], start=[0.9, 0.9, 0.9]))
