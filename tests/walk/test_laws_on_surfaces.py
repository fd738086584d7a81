"""Threshold laws on solids, patches and meshes, and solid disks in the series and the asymptotics."""

import math

import pytest
from harness import LIMIT, meets, scores, values, worst_score
from problems import DISK, GAMMA, box, target
from timed import meshed_ball

import snobm
from snobm import InputError, Problem

SOLID = {"solid": True, "local_time_threshold": GAMMA}
WIDE = DISK | {"radius": 3}


def test_a_solid_ball():
    """From its surface a path gathers an exponential local time of mean 1 before it escapes, so ψ(1) = 4/9 end."""
    assert meets(snobm.simulate(target(**SOLID), paths=3e5, seed=1).splitting[0], 2 / 9, 0.04)
    assert snobm.solve(target(**SOLID)).splitting[0].value == pytest.approx(2 / 9, abs=1e-9)


@pytest.mark.long
def test_a_solid_in_a_closed_domain_has_the_mean_of_a_reactivity_but_not_its_survival():
    problem, markov = target(2, WIDE, **SOLID), snobm.solve(target(2, WIDE, reactivity=1), survival_at=[1])
    found, solved = snobm.simulate(problem, paths=2e5, seed=1, survival_at=[1]), snobm.solve(problem, survival_at=[1])
    assert solved.mfpt.value == pytest.approx(markov.mfpt.value, rel=1e-7)
    assert abs(scores(found, solved)).max() < LIMIT < abs(scores(found, markov)).max()


@pytest.mark.long
def test_patches_have_thresholds_of_their_own():
    def problem(on_wall, on_trap):
        wall = WIDE | {"reactivity": 0.1, "patches": [{"center": [3, 0], "radius": 1} | on_wall]}
        patches = [{"center": [1, 0], "radius": 1} | on_trap]
        return target(2, wall, permeability=0.3, absorption_rate=1, patches=patches)

    def law(scale):
        return {"local_time_threshold": {"distribution": "expon", "scale": scale}}

    found = snobm.simulate(problem(law(0.5), law(0.25)), paths=5e4, seed=1)
    right, swapped = (problem({"reactivity": a}, {"permeability": b}) for a, b in [(2, 4), (4, 2)])
    right, swapped = (scores(found, snobm.solve(each, method="grid")) for each in (right, swapped))
    assert abs(right).max() < LIMIT < abs(swapped).max()


@pytest.mark.long
def test_a_patch_that_covers_a_ball_is_the_balls_own_law():
    covered = target(reactivity=9, patches=[{"center": [0, 0, 1], "radius": 3, "local_time_threshold": GAMMA}])
    assert meets(snobm.simulate(covered, paths=2e5, seed=1).splitting[0], 2 / 9, 0.05)


@pytest.mark.slow
def test_a_mesh():
    mesh, times = meshed_ball(2000).domain.geometry.model_dump(exclude_none=True), [0.2, 0.6]
    problem = Problem(domain=mesh | {"local_time_threshold": GAMMA}, start=[0, 0, 0])
    found, ball = snobm.simulate(problem, paths=5e4, seed=1, survival_at=times), {"shape": "ball", "radius": 1}
    ball["radius"] = problem.domain.size
    right, markov = (
        scores(found, snobm.solve(Problem(domain=ball | rates, start=[0, 0, 0]), survival_at=times))
        for rates in ({"local_time_threshold": GAMMA}, {"reactivity": 1})
    )
    assert abs(right).max() < LIMIT < abs(markov).max()


def test_a_heavy_tail_on_a_solid_gives_no_mean_unless_there_is_another_way_out():
    heavy = {"solid": True, "local_time_threshold": {"distribution": "lomax", "c": 0.8}}
    with pytest.raises(InputError, match=r"t\^−0.8"):
        snobm.simulate(target(2, WIDE, **heavy))
    assert worst_score(target(2, WIDE | {"reactivity": 1}, **heavy), 5e4) < LIMIT


def solids(radius, start):
    places = [([0.4, 0], math.inf), ([-0.3, 0.2], 0.5 / radius), ([0, -0.6], 2 / radius)]
    traps = [{"shape": "disk", "center": center, "radius": radius, "reactivity": rate} for center, rate in places]
    return Problem(domain=DISK, traps=traps, start=start)


@pytest.mark.parametrize("start", [[0, 0.6], {"uniform": "domain"}])
def test_the_series_takes_solid_disks(start):
    assert snobm.solve(solids(0.15, start)).method == "series"
    assert worst_score(solids(0.15, start), 2e5, "series", survival_at=[0.1]) < LIMIT


def test_narrow_capture_is_right_to_the_order_of_the_traps_size():
    def error(radius):
        series, rough = (values(snobm.solve(solids(radius, [0, 0.6]), method=m)) for m in ("series", "asymptotic"))
        return abs(rough - series).max()

    assert error(0.002) < 1e-4 < error(0.02)
    ball = {"shape": "ball", "radius": 1}
    small = Problem(domain=ball, traps=ball | {"radius": 1e-3, "reactivity": 1e3}, start={"uniform": "domain"})
    assert snobm.solve(small, method="asymptotic").mfpt.value == pytest.approx(snobm.solve(small).mfpt.value, rel=2e-3)


PATCH = {"center": [1, 0], "radius": 0.5, "local_time_threshold": GAMMA}


@pytest.mark.parametrize(
    "ask, cause",
    [
        (lambda: target(solid=True), "a solid takes reactivity or local_time_threshold"),
        (lambda: target(solid=True, permeability=1), "and no permeability"),
        (lambda: target(solid=False, reactivity=1), "permeability is missing"),
        (lambda: target(**SOLID, reactivity=1), "not both"),
        (lambda: target(**SOLID, absorption_rate=1), "does not apply to a solid"),
        (lambda: target(2, reactivity=1, patches=[PATCH | {"reactivity": 1}]), "not both"),
        (lambda: target(2, permeability=1, reactivity=1, patches=[PATCH]), "cannot have a reactivity too"),
        (lambda: target(2, reactivity=1, patches=[PATCH] * 17), "limit is 16 patches"),
        (lambda: target(2, box([4, 4], periodic=True), **SOLID), "a periodic cell"),
        (
            lambda: snobm.simulate(
                Problem(domain=WIDE, traps=[DISK | {"permeability": 1}, DISK | SOLID], start=[2, 0])
            ),
            "share a boundary",
        ),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(InputError, match=cause):
        ask()
