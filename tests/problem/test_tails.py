"""Every non-negative continuous law of SciPy, as the threshold of the unit disk's wall. There T = ¼ + E[ℓ]/2."""

import warnings

import numpy as np
import pytest
from problems import DISK
from scipy import special, stats
from scipy.stats._distr_params import distcont

import snobm
from snobm import Problem
from snobm.transport.variates import quantiles

# The laws with a tail P(X > x) ∝ x^−k, as their shape parameters for each k.
HEAVY = {
    "betaprime": lambda k: (2, k), "burr": lambda k: (k, 2), "burr12": lambda k: (2, k / 2),
    "dpareto_lognorm": lambda k: (0, 0.5, k, 2), "f": lambda k: (5, 2 * k), "fisk": lambda k: (k,),
    "genextreme": lambda k: (-1 / k,), "gengamma": lambda k: (2, -k / 2), "genpareto": lambda k: (1 / k,),
    "invgamma": lambda k: (k,), "invweibull": lambda k: (k,), "kappa3": lambda k: (k,),
    "kappa4": lambda k: (0.5, -1 / k),
    "loglaplace": lambda k: (k,), "lomax": lambda k: (k,), "mielke": lambda k: (2, k), "ncf": lambda k: (5, 2 * k, 1),
    "pareto": lambda k: (k,), "studentized_range": lambda k: (3, k),
}  # fmt: skip
NO_MEAN = {"alpha": 1, "foldcauchy": 1, "halfcauchy": 1, "kappa3": 1, "levy": 0.5}  # at SciPy's own examples
SLOW = {"studentized_range", "gausshyper", "geninvgauss", "kstwo", "ksone"}  # to invert at 1,536 points
USUAL = [(name, tuple(shapes)) for name, shapes in distcont if getattr(stats, name).support(*shapes)[0] > -np.inf]
WIDE = [("lognorm", (3,)), ("weibull_min", (0.2,)), ("gamma", (0.01,)), ("gamma", (1e6,)), ("invgauss", (1e4,))]


def on_the_wall(name, shapes):
    """Moved so that it is not negative, and scaled."""
    family = getattr(stats, name)
    placed = {"loc": 0.3 * max(-float(family.support(*shapes)[0]), 0) * (1 + 1e-12), "scale": 0.3}
    names = (family.shapes or "").replace(",", " ").split()
    law = {"distribution": name} | dict(zip(names, shapes, strict=True)) | placed
    return Problem(domain=DISK | {"local_time_threshold": law}, start=[0, 0]), family(*shapes, **placed)


def scipys_mean(name, shapes, frozen):
    """Where a mean exists SciPy's formula holds. The studentized range is a range over the root of a χ²/ν."""
    if name == "studentized_range":
        inverse = stats.gengamma(shapes[1] / 2, -2, scale=(shapes[1] / 2) ** 0.5)
        return 0.3 * 3 / np.sqrt(np.pi) * inverse.mean()
    if name == "kappa4" and shapes[1] < 0 < shapes[0]:  # Hosking's formula, where SciPy gives up
        h, k = shapes
        return frozen.kwds["loc"] + 0.3 * (1 - special.beta(1 + k, 1 / h) / h ** (1 + k)) / k
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return frozen.mean()


def test_no_law_is_left_out():
    names = {name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)}
    assert names - {"trapz"} == {name for name, _ in distcont} and len(USUAL) > 75


@pytest.mark.long
@pytest.mark.parametrize("name, shapes", USUAL + WIDE)
def test_the_mean_is_right_or_truly_infinite(name, shapes):
    problem, frozen = on_the_wall(name, shapes)
    if name in NO_MEAN:
        with pytest.raises(snobm.InputError, match=f"the mean time is infinite.*t\\^−{NO_MEAN[name]}"):
            snobm.solve(problem)
        return
    mean, law = scipys_mean(name, shapes, frozen), problem.laws[0]
    assert snobm.solve(problem).mfpt.value == pytest.approx(0.25 + mean / 2, rel=1e-6)
    assert law.tail_index == np.inf or name in HEAVY or name in ("rel_breitwigner", "lognorm")
    if name not in SLOW and law.tail_index > 2 and (name, shapes) not in WIDE:  # and so is that of the walks' table
        assert law.quantiles(quantiles.TAILS).mean(axis=0) @ quantiles.WEIGHTS == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize("index", [0.6, 1, 1.3, 2.5])
@pytest.mark.parametrize("name", [name for name in HEAVY if hasattr(stats, name)])
@pytest.mark.long
def test_a_heavy_tail_is_judged_by_the_law_itself(name, index):
    problem, frozen = on_the_wall(name, HEAVY[name](index))
    assert problem.laws[0].tail_index == pytest.approx(index, abs=2e-3)
    if index > 1:
        mean = scipys_mean(name, HEAVY[name](index), frozen)
        assert snobm.solve(problem).mfpt.value == pytest.approx(0.25 + mean / 2, rel=1e-4)
        return
    for command in (snobm.solve, snobm.simulate):
        with pytest.raises(snobm.InputError, match="the mean time is infinite"):
            command(problem)
