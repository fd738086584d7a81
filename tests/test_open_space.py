"""Open space: escapes, infinite means, fields, spreads and signals."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from harness import LIMIT, meets, run
from problems import BEHIND_A_MEMBRANE, CUBE, OPEN, small_mesh, target
from scipy import special

import snobm
from snobm import InputError, Problem
from snobm.transport import exterior

PERFECT = {"reactivity": math.inf}
INFINITE = {"value": None, "stderr": None, "infinite": True}


def at(problem, point, **flags):
    return snobm.field(problem, at=point, **{"paths": 2e5, "seed": 1} | flags).field[0]


@pytest.mark.parametrize("rates, splitting", [({"reactivity": 3}, 0.375), (BEHIND_A_MEMBRANE, 0.25337325)])
def test_paths_end_or_escape(rates, splitting):
    found, solved = snobm.simulate(target(**rates), seed=1), snobm.solve(target(**rates))
    assert meets(found.splitting[0], splitting) and meets(found.escaped, 1 - splitting)
    assert found.wall.value == solved.wall.value == 0 and found.steps < 30 * found.paths
    assert [solved.splitting[0].value, solved.escaped.value] == pytest.approx([splitting, 1 - splitting], abs=1e-8)


@pytest.mark.slow
def test_infinite_means_are_reported_as_such(tmp_path):
    problem = target(name="ball", **BEHIND_A_MEMBRANE)
    result = snobm.simulate(problem, paths=1e5, seed=1, record="residence, place", samples=tmp_path / "paths.csv")
    found = json.loads(json.dumps(result.as_dict(), allow_nan=False))
    assert found["mfpt"] == found["conditional_mfpt"][0] == found["outcomes"]["ball"]["mfpt"] == INFINITE
    assert found["residence"][0] == INFINITE and found["quantiles"][-1] == INFINITE | {"probability": 0.99}
    assert meets(result.residence[1], 0.25337325 / 5, 0.1) and snobm.solve(problem).mfpt.infinite
    assert result.to_frame().value[0] == math.inf and result.plot()
    paths = pd.read_csv(tmp_path / "paths.csv")
    gone, ended = paths[paths.outcome == "escaped"], paths[paths.outcome == "trap"]
    assert len(gone) / 1e5 == result.escaped.value and (gone.time == math.inf).all() and gone.x.isna().all()
    assert ended.time.max() < math.inf and ended.x.mean() == pytest.approx(result.place[0].value, abs=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_survival_counts_those_that_escape(dimension):
    problem, times = target(dimension, **PERFECT), [1, 100, 1e6]
    found, solved = snobm.simulate(problem, seed=1, survival_at=times), snobm.solve(problem, survival_at=times)
    assert all(meets(own, exact.value, 0.03) for own, exact in zip(found.survival, solved.survival, strict=True))
    if dimension == 3:
        assert 1 - solved.survival[0].value == pytest.approx(0.23975006, abs=1e-8)
    else:
        assert found.escaped.value == 0 and found.mfpt.infinite


def test_the_curve_ends_where_the_clocks_do():
    last = snobm.simulate(target(2, **PERFECT), seed=1).survival_curve[-1]
    assert meets(last, snobm.solve(target(2, **PERFECT), survival_at=[last.time]).survival[0].value, 0.03)


def test_decay_or_a_time_limit_makes_the_mean_finite():
    problem = target(domain=OPEN | {"absorption_rate": 0.25}, **PERFECT)
    hit, found = math.exp(-0.5) / 2, snobm.simulate(problem, seed=1)
    assert meets(found.mfpt, 4 * (1 - hit)) and meets(found.splitting[0], hit) and found.escaped.value == 0
    assert snobm.solve(problem).mfpt.value == pytest.approx(4 * (1 - hit))
    cut = snobm.simulate(target(**PERFECT), seed=1, max_time=1)
    assert cut.mfpt.value < 1 and meets(cut.censored, 1 - 0.23975006) and cut.escaped.value == 0


@pytest.mark.parametrize("dimension", [2, 3])
def test_where_nothing_absorbs_every_path_escapes(dimension):
    found = snobm.simulate(target(dimension, reactivity=0), paths=100, seed=1)
    assert found.escaped.value == 1 and all(quantile.infinite for quantile in found.quantiles)


def test_a_mesh_is_found_from_far_away():
    shape = small_mesh().domain.geometry.model_dump(exclude_none=True)
    problem = Problem(domain=OPEN, traps=shape | PERFECT)
    capacitance, far = snobm.rate(problem, paths=2e4, seed=1).capacitance.value, problem.domain.middle + [0, 0, 30]
    found = snobm.simulate(Problem(domain=OPEN, traps=shape | PERFECT, start=far), paths=3e5, seed=1)
    assert meets(found.splitting[0], capacitance / 30, 0.15)


@pytest.mark.parametrize("dimension, expected", [(2, 1 + 3 / 25), (3, 0.5 + 0.5 / 5 + 3 / 125)])
def test_a_steady_field_tends_to_its_value_far_away_or_is_bounded(dimension, expected):
    domain = OPEN | ({"value": 0.5} if dimension == 3 else {})
    problem = target(dimension, domain, value="1 + x", **PERFECT)
    assert meets(at(problem, [3, 4, 0][:dimension], paths=2e6), expected, 0.01)


def test_that_fails_if_a_path_returns_to_a_uniform_place(mutate):
    place = exterior._place
    mutate(exterior, "_place", lambda particle, axis, ratio: place(particle, axis, ratio * 0.0))
    found = at(target(2, value="1 + x", **PERFECT), [3, 4])
    assert abs(found.value - (1 + 3 / 25)) > LIMIT * found.stderr


@pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")
@pytest.mark.slow
def test_sources_and_initial_values():
    spot = Problem(domain=OPEN | {"source": "exp(-(x - 3)^2 - y^2 - z^2)"}, start=[0, 0, 0])
    assert meets(at(spot, [1, 0, 0]), math.pi**0.5 * special.erf(2) / 8, 0.05)
    decaying = target(2, OPEN | {"source": 1, "absorption_rate": 1}, **PERFECT)
    assert meets(at(decaying, [2, 0]), 1 - special.k0(2) / special.k0(1), 0.03)
    assert meets(at(target(domain=OPEN | {"initial": 1}, **PERFECT), [2, 0, 0], time=1), 1 - 0.23975006)


@pytest.mark.parametrize("diffusivity", [1, 1e-9])
def test_free_diffusion(diffusivity):
    problem = Problem(domain=OPEN | {"diffusivity": diffusivity}, start=[1, 2, 3])
    spread = snobm.spread(problem, times=[1, 100], seed=1)
    assert meets(spread.spread[1].msd, 600 * diffusivity, 0.03) and not spread.warnings
    signal = snobm.signal(problem, b=[1 / diffusivity], pulse=1, separation=2, seed=1)
    assert meets(signal.signal[0], math.exp(-1), 0.06)


@pytest.mark.parametrize(
    "ask, cause",
    [
        (lambda: Problem(domain=OPEN), "takes its dimension from the traps"),
        (lambda: Problem(domain=OPEN, traps=CUBE, start={"uniform": "domain"}), "no start is uniform in open space"),
        (lambda: Problem(domain=OPEN, traps=CUBE, start="equilibrium"), "no start is uniform in open space"),
        (lambda: Problem(domain=OPEN, traps=CUBE, start=[2, 0]), "start: needs 3 coordinates"),
        (lambda: Problem(domain=OPEN, traps=CUBE, start=[1e9, 0, 0]), "too far"),
        (lambda: Problem(domain=OPEN | {"radius": 2}, traps=CUBE), "radius does not apply to open space"),
        (lambda: Problem(domain=OPEN | {"reactivity": 2}, traps=CUBE), "has no wall"),
        (lambda: Problem(domain=OPEN | {"periodic": True}, traps=CUBE), "only a box can be periodic"),
        (lambda: Problem(domain=OPEN, traps=OPEN | PERFECT), "only the domain can be open"),
        (lambda: snobm.simulate(target(**PERFECT), rel_error=0.01), "which is infinite"),
        (lambda: snobm.simulate(target(**PERFECT), method="skorokhod"), "cannot walk open space"),
        (lambda: snobm.spread(Problem(domain=OPEN, traps=CUBE), times=[1]), "open space has no equilibrium"),
        (lambda: at(target(**PERFECT), [2, 0, 0]), "mean time is infinite"),
        (lambda: at(target(domain=OPEN | {"source": 1}, **PERFECT), [2, 0, 0]), "does not decay"),
        (lambda: at(target(domain=OPEN | {"source": "1 / (1 + x^2)"}, **PERFECT), [2, 0, 0]), "does not decay"),
        (lambda: at(target(domain=OPEN | {"value": "x"}, **PERFECT), [2, 0, 0]), "must be a number"),
        (lambda: at(target(2, reactivity=0, flux=1), [2, 0]), "where nothing absorbs"),
        (lambda: snobm.field(target(value=1, **PERFECT), over="bulk"), "no mean over the bulk"),
    ],
)
def test_what_has_no_answer_is_refused(ask, cause):
    with pytest.raises(InputError, match=cause):
        ask()


@pytest.mark.slow
def test_the_commands(tmp_path):
    problem = Problem(domain=OPEN, traps=CUBE, start=[2, 0, 0])
    assert Problem(**problem.as_dict()) == problem and problem.as_dict()["domain"] == OPEN | {"diffusivity": 1}
    bulk = snobm.describe(problem).regions[0]
    assert bulk.volume is None and bulk.area == pytest.approx(6)
    (file := tmp_path / "cube.json").write_text(json.dumps(problem.as_dict()))
    rows = [line.split() for line in run("snobm", "simulate", file, "--paths", 1000).stdout.splitlines()]
    assert rows[0] == ["MFPT", "infinite"] and rows[2][0] == "escapes" and np.isfinite(float(rows[2][1]))
