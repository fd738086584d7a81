"""Outcomes by name, `--record`, and membranes that absorb."""

import json

import numpy as np
import pandas as pd
import pytest
from harness import LIMIT, SEED, run, scores
from layered import CASES, Layered
from problems import BALL, DISK, many_traps, trap
from regions import box, solid

import snobm
from snobm import InputError, Problem
from snobm.geometry import arrange

pytestmark = pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")
EVERYTHING = "place,residence,local_time"


def walked(problem, paths=1e5, **flags):
    return snobm.simulate(problem, **{"paths": paths, "seed": SEED, "device": "cpu", "guide": "none"} | flags)


def z(estimate, truth):
    return abs(estimate.value - truth) / (estimate.stderr or 1e-9)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_each_step_records_what_finite_volumes_give(name, tmp_path):
    """A ray that goes through a mesh is so short that it needs a wide tolerance."""
    case, file = CASES[name], tmp_path / "paths.csv"
    flags = {"paths": 3e4, "tolerance": 1e-2} if name == "no membrane on a mesh" else {}
    result, truth = walked(case.problem(), record=EVERYTHING, samples=file, **flags), case.means()
    ends = pd.read_csv(file)
    squares = (ends[list("xyz"[: case.dimension] if case.power else "x")] ** 2).sum(axis=1)
    found = {"mfpt": result.mfpt, "core": result.outcomes["core"].probability, "on the core": result.local_time["core"]}
    found |= {"in the bulk": result.residence[0], "in the core": result.residence[1]}
    found |= {"on the wall": result.local_time["wall"]} if case.power else {}
    assert {key: score for key, each in found.items() if (score := z(each, round(truth[key], 7))) > LIMIT} == {}
    assert abs(squares.mean() - truth["squared radius"]) < LIMIT * squares.sem() + 1e-5
    assert z(result.local_time["core"], 1.06 * truth["on the core"]) > LIMIT
    assert np.allclose(ends.bulk + ends.get("core", 0), ends.time, rtol=1e-4)
    assert ends.bulk.mean() == pytest.approx(result.residence[0].value, rel=1e-6)


@pytest.mark.long
def test_independent_values():
    core = trap([0, 0], 0.4, 2, 0, 0.25, diffusivity=0.5)
    result = walked(Problem(domain=DISK | {"reactivity": 2}, traps=[core], start=[0.7, 0]), 1e6, record=EVERYTHING)
    assert max(map(z, [*result.residence, result.local_time["wall"]], [0.30896600, 0.20560199, 0.5])) < LIMIT
    place = walked(Problem(domain=DISK | {"reactivity": 2}, start=[0.6, 0]), 1e6, record="place").place
    assert max(map(z, place, [0.6 * 2 / 3, 0])) < LIMIT < z(place[0], 0.6)
    absorbing = Problem(domain=DISK, traps=[core | {"radius": 0.5, "reactivity": 0.3}], start=[0.75, 0])
    assert snobm.solve(absorbing).mfpt.value == pytest.approx(1.53765103, rel=1e-8)
    guided = walked(absorbing, guide="always")
    assert z(guided.mfpt, 1.53765103) < LIMIT and guided.guide.gain > 300


@pytest.mark.parametrize("name", ["disk", "no membrane on a disk", "rectangles"])
def test_the_solvers_take_a_membrane_that_absorbs(name):
    case = CASES[name]
    truth = case.means()
    for method, error in [("exact", 1e-5), ("fem", 5e-5)][not case.power :] + [("grid", 3e-3)] * (name == "disk"):
        solved = snobm.solve(case.problem(), method=method)
        found = solved.mfpt.value, solved.outcomes["core"].probability.value
        assert found == pytest.approx((truth["mfpt"], truth["core"]), rel=error)


def side_by_side(gap):
    rates = {"permeability": 3, "reactivity": 0.7, "bias": 0.3, "diffusivity": 0.5, "name": "left"}
    patch = {"name": "pore", "center": [0.8, 0.5], "radius": 0.1, "reactivity": 4}
    right = box([0.5 + gap, 0.3], [0.8, 0.7], permeability=5, reactivity=0.2, name="right", patches=[patch])
    return Problem(domain=box([0, 0], [1, 1]), traps=[box([0.2, 0.3], [0.5, 0.7], **rates), right], start=[0.4, 0.5])


@pytest.mark.long
def test_membranes_that_touch_each_absorb_for_their_own_trap():
    """The gap between them is the limit of a thin one. Beside the others a slab's is solved by hand."""
    problem = side_by_side(0)
    result, solved = walked(problem, guide="always"), snobm.solve(problem)
    assert abs(scores(result, solved)).max() < LIMIT and result.guide.gain > 10
    assert z(result.outcomes["pore"].probability, solved.outcomes["pore"].probability.value) < LIMIT
    (side,) = {side for side in arrange(problem).sides if (side.region, side.beyond) == (1, 2)}
    out, back, on = 3 * 0.3, 3 * 0.7, 5 * 0.5
    reaches = out / (back + on + 0.7 + 0.2) * 0.5  # the unit of a rate is 2
    assert side.permeance == pytest.approx(reaches * on)
    assert dict(side.sinks) == pytest.approx({1: 0.7 * 0.5 + reaches * 0.7, 2: reaches * 0.2})


def test_a_membrane_that_absorbs_shields_a_solid_with_a_value():
    """At steady state, u is 3 times the chance to end on the solid."""
    skin = trap([0, 0], 0.4, 3, 0, reactivity=1, name="skin")
    problem = Problem(domain=DISK, traps=[skin, solid([0, 0], 0.4, 2, value=3)])
    (found,) = snobm.field(problem, at=[0.7, 0], paths=1e5, seed=SEED, guide="none").field
    onward = 1.5 / (1.5 + 1 + 2)
    assert z(found, 3 * onward * 2 / (1 + onward * 3)) < LIMIT < z(found, 3)


def receptors(dimension, **domain):
    rest = [0] * (dimension - 2)

    def site(center, name):
        return {"center": [*center, *rest], "radius": 0.15, "reactivity": 5, "name": name}

    traps = [
        solid([x, 0, *rest], 0.25, 0.3, name="cell", patches=[site([x, 0.25], "site"), site([x, -0.25], None)])
        for x in (-0.4, 0.4)
    ]
    wall = (DISK if dimension == 2 else BALL) | {"patches": [site([1, 0], "site"), site([-1, 0], "window")]}
    return Problem(domain=domain or wall, traps=traps, start=[0, 0.1, *rest])


@pytest.mark.long
def test_outcomes_are_pooled_by_name_wherever_a_patch_lies(tmp_path):
    problem, file = receptors(2), tmp_path / "paths.csv"
    result, solved = walked(problem, record="place", samples=file), snobm.solve(problem)
    assert list(result.outcomes) == ["site", "window", "cell"] == list(result.as_dict()["outcomes"])
    assert (
        max(z(each.probability, solved.outcomes[name].probability.value) for name, each in result.outcomes.items())
        < LIMIT
    )
    assert abs(scores(result, solved)).max() < LIMIT
    ends = pd.read_csv(file)
    assert list(ends) == ["path", "time", "outcome", "trap", "x", "y", "name"]
    for name, own in [("site", ends.name == "site"), ("window", ends.name == "window"), ("cell", ends.trap >= 0)]:
        assert result.outcomes[name].probability.value == own.mean()
        assert result.outcomes[name].mfpt.value == pytest.approx(ends.time[own].mean(), rel=1e-6)
    on_cells = ends[(ends.name == "site") & (ends.outcome == "trap")]
    assert len(on_cells) > 1e4 and np.hypot(abs(on_cells.x) - 0.4, on_cells.y - 0.25).max() < 0.151
    table = result.to_frame().set_index(["quantity", "name"]).value
    assert table["outcome", "cell"].item() == pytest.approx(sum(each.value for each in result.splitting))
    assert len(result.plot().axes) == 4  # with the density's colour bar


@pytest.mark.long
def test_a_patch_on_a_trap_counts_in_3d_and_in_a_periodic_cell():
    """Each trap has two patches alike, of which one is named."""
    for problem in (receptors(3, **BALL), receptors(2, **box([-0.5, -0.6], [1.1, 0.6], periodic=True))):
        problem = Problem(**problem.as_dict() | {"start": [0] * problem.dimension})
        bare = problem.as_dict()
        for each in bare["traps"]:
            each["reactivity"] = 0
        result = walked(Problem(**bare), 4000, tolerance=5e-3)
        assert z(result.outcomes["site"].probability, 0.5) < LIMIT and result.outcomes["cell"].probability.value == 1


def test_a_guide_serves_a_pooled_share():
    traps = [trap([x, 0], 0.2, 2, 5, name=name) for x, name in [(-0.5, "a"), (0, "b"), (0.5, "a")]]
    problem = Problem(domain=DISK, traps=traps, start=[0, 0.5])
    pooled = walked(problem, guide="always").outcomes["a"].probability
    assert z(pooled, snobm.solve(problem).outcomes["a"].probability.value) < LIMIT and pooled.stderr < 4e-4


@pytest.mark.slow
def test_a_start_covers_all_the_traps_of_a_name():
    traps = [
        trap([x, 0], radius, 0, 1, name=name) for x, radius, name in [(-0.6, 0.1, "a"), (0, 0.2, "b"), (0.6, 0.3, "a")]
    ]
    problem = Problem(domain=DISK, traps=traps, start={"uniform": "a"})
    assert max(map(z, walked(problem).splitting, [0.1, 0, 0.9])) < LIMIT
    assert snobm.solve(problem).splitting[0].value == pytest.approx(0.1, rel=1e-4)
    assert Problem(**problem.as_dict()) == problem


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.slow
def test_at_equilibrium_every_surface_has_its_share_until_paths_are_cut_off(dimension):
    """Then ℓ = D·t·S/V. There are more regions and surfaces than registers hold, and in 3D the box is folded."""
    centers = [[0.1 + 0.2 * (k % 5), 0.25 + 0.5 * (k // 5), 0.5][:dimension] for k in range(10)]
    traps = [trap(center, 0.04 + 0.004 * k, 30, 0, name=f"t{k}") for k, center in enumerate(centers)]
    problem = Problem(domain=box([0] * dimension, [1] * dimension, diffusivity=2), traps=traps, start="equilibrium")
    result, regions = walked(problem, 3e4, record=EVERYTHING, max_time=0.05), snobm.describe(problem).regions
    areas = [2 * dimension, *(region.area for region in regions[1:])]
    assert result.censored.value == 1 and sum(each.value for each in result.residence) == pytest.approx(0.05, rel=1e-4)
    assert max(map(z, result.local_time.values(), np.multiply(areas, 2 * 0.05))) < LIMIT
    assert max(map(z, result.residence, [0.05 * region.volume for region in regions])) < LIMIT
    assert z(result.local_time["wall"], 1.03 * areas[0] * 0.1) > LIMIT


@pytest.mark.slow
def test_solids_side_by_side_keep_their_own_local_times():
    traps = [box([0, 0], [0.3, 0.5], reactivity=0, name="a"), box([0.3, 0], [1, 0.5], reactivity=0, name="b")]
    problem = Problem(domain=box([0, 0], [1, 1]), traps=traps, start="equilibrium")
    found = walked(problem, record="local_time", max_time=0.5).local_time
    assert max(map(z, found.values(), [2, 0.3, 0.7])) < LIMIT


def test_the_local_time_of_a_threshold_law_is_its_mean():
    law = {"local_time_threshold": {"distribution": "gamma", "a": 3, "scale": 0.2}}
    assert z(walked(Problem(domain=DISK | law, start=[0, 0]), 2e4, record="local_time").local_time["wall"], 0.6) < LIMIT


@pytest.mark.long
def test_recording_changes_no_path_where_nothing_decays_and_no_bit_with_the_threads():
    problem = Layered("disk", reactivity=0.3).problem()
    first, second = (walked(problem, 3e4, record="residence,local_time", guide="always", threads=n) for n in (1, 2))
    assert (first.residence, first.local_time) == (second.residence, second.local_time)
    assert first.mfpt == walked(problem, 3e4, guide="always").mfpt


def test_a_region_that_few_paths_reach_carries_a_caution():
    result = walked(many_traps(40), 200, record="residence")
    assert result.residence[0].caution is None and result.residence[1].caution == "few paths have been there"
    assert any("recorded means" in warning for warning in result.warnings)


@pytest.mark.long
def test_names_stay_text_and_clash_with_no_column(tmp_path):
    traps = [trap([x, 0], 0.2, 2, 5, name=name) for x, name in [(-0.5, "time"), (0, "=1+1"), (0.5, None)]]
    (file := tmp_path / "problem.json").write_text(
        json.dumps(Problem(domain=DISK, traps=traps, start=[0, 0.5]).as_dict())
    )
    flags = "--paths", 2000, "--record", "residence,place", "--record", "local_time", "--samples", tmp_path / "s.csv"
    done = run("snobm", "simulate", file, *flags, "-o", tmp_path / "out.csv")
    assert "local time on =1+1" in done.stdout and "time spent in trap 0 (time)" in done.stdout
    ends = pd.read_csv(tmp_path / "s.csv")
    assert list(ends)[7:] == ["bulk", "time (residence)", "'=1+1", "traps"] and set(ends.name) == {
        "time",
        "'=1+1",
        "trap 2",
    }
    assert {"outcome", "outcome_mfpt", "residence", "local_time", "place"} < set(
        pd.read_csv(tmp_path / "out.csv").quantity
    )


@pytest.mark.parametrize(
    "keys, flags, message",
    [
        ({}, {"record": "residense"}, "cannot record 'residense'; did you mean 'residence'"),
        ({}, {"record": "place", "method": "zhou"}, "zhou cannot record place"),
        ({"reactivity": 1}, {"method": "zhou"}, "cannot walk membranes that absorb"),
        ({"patches": [{"center": [0.3, 0], "radius": 0.1}]}, {}, "sets permeability, reactivity or both"),
    ],
)
def test_refusals(keys, flags, message):
    with pytest.raises(InputError, match=message):
        snobm.simulate(Problem(domain=DISK, traps=[trap([0, 0], 0.3, 1, 1) | keys], start=[0.5, 0]), **flags)
