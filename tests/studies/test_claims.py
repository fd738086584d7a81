"""The rules by which a claim is judged, and what is said of it. The tables are the published ones."""

import numpy as np
import pandas as pd
import pytest
from harness import LIMIT, ROOT

import snobm
from snobm.paper.claims import CLAIMS, NOT_THE_PAPERS, Trial, judge_claims
from snobm.paper.evidence import FROM_ZERO, wanted_goals
from snobm.paper.parameters import CHANGED
from snobm.paper.points import difference
from snobm.paper.rules import NOT_REPRODUCED, REPRODUCED, UNDECIDED, Bounded, Larger, Steady
from snobm.paper.verdicts import verdicts
from snobm.report.precision import precision
from snobm.workflow.config import PAPER, as_config, settings_from
from snobm.workflow.tables import read_tables

PUBLISHED = ROOT / "reports/published/tables"


def points(errors, noise, margin=1e-3):
    fixed = {"quantity": "mfpt", "trap": None, "paths": 10, "delta": 0.1, "noise": noise, "margin": margin, "case": 0}
    walked = {"walked": np.array(errors, float), "walked_stderr": 0.1, "walked_paths": 5}
    return pd.DataFrame({"error": np.array(errors, float)} | fixed | walked)


def judged(rule, points):
    return Trial(CLAIMS[0]._replace(rule=rule), "layer", points).row()


def config(**overrides):
    return as_config(settings_from(ROOT / "config/config.yaml", overrides))


@pytest.fixture
def tables():
    found = read_tables(PUBLISHED / f"{study}.csv" for study in PAPER)
    return {
        study: table.assign(case=table.index, trap=table.get("trap"), caution=table.get("caution"))
        for study, table in found.items()
    }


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
    row = judged(Bounded(5), points(errors, noise))
    assert (row["verdict"], row.get("ours"), row.get("walked")) == (verdict, shown, shown)


def test_the_chance_is_of_one_run_at_every_point():
    assert judged(Bounded(5), points([0, 0], 5))["chance"] == pytest.approx(0.6827**2, abs=1e-3)
    lucky = judged(Bounded(5), points([6], 1))
    assert lucky["verdict"] == NOT_REPRODUCED and lucky["chance"] == pytest.approx(0.1587, abs=1e-3)


def test_a_steady_fall_and_a_larger_error():
    assert [Steady().verdict(points([bias], 1)) for bias in (-0.9, 1.1)] == [REPRODUCED, NOT_REPRODUCED]
    assert Larger().verdict(difference(points([-3, 2], 1), points([2, 1], 1))) == REPRODUCED
    row = judged(Larger(), difference(points([-3, 2], 1), points([2, -2.5], 1)))
    assert (row["ours"], row["walked"], row["walked_stderr"]) == pytest.approx((-0.5, -0.5, 0.1 * 2**0.5))


def test_the_published_walks_show_each_verdict():
    claims = pd.read_csv(PUBLISHED / "claims.csv")
    shown = claims[(claims.verdict == NOT_REPRODUCED) | claims.method.isin(["skorokhod", "overshoot", "zhou"])]
    assert len(claims) == 31 and len(shown) == 22 and claims.walked_stderr.gt(0).all()
    assert (shown.walked.abs() >= FROM_ZERO * shown.walked_stderr).all()
    assert ((claims.walked - claims.ours).abs() < LIMIT * claims.walked_stderr).all()


def test_the_published_error_bars_are_as_near_the_papers_as_the_manual_says(tables):
    def is_near(tables):
        found = precision(tables)
        return (found.largest < np.where(found.method == "layer", 1.1, 3)).all()

    assert is_near(tables)
    for study, factor in [("robin", 4), ("three_traps", 1.2)]:
        assert not is_near(tables | {study: tables[study].eval(f"stderr = {factor} * stderr")})


def test_the_layer_methods_verdicts_come_from_its_walks(tables):
    def verdicts_of_4a():
        return judge_claims(tables).query("figure == '4a'").verdict.tolist()

    single = tables["single_trap"]
    is_layer = single.method == "layer"
    assert verdicts_of_4a() == [NOT_REPRODUCED, REPRODUCED] * 2
    single.loc[is_layer, "stderr"] *= 20
    assert verdicts_of_4a() == [NOT_REPRODUCED, UNDECIDED] * 2
    single.loc[is_layer, "value"] *= 1.05
    assert verdicts_of_4a() == [NOT_REPRODUCED] * 4


def test_more_paths_are_wanted_only_where_a_walk_does_not_show_the_verdict(tables):
    single = tables["single_trap"]
    (hardest,) = single.query(
        "panel == 'points' and method == 'skorokhod' and radius == 0.5 and permeability == 0.1"
    ).case
    assert ("single_trap", hardest) not in wanted_goals(tables, np.inf)
    single.loc[single.panel == "points", "error_stderr"] *= single.method.eq("skorokhod") * 9 + 1
    goals = {number: goal for (study, number), goal in wanted_goals(tables, 1).items() if study == "single_trap"}
    assert len(single.loc[list(goals)].query("panel == 'points'")) == 2  # the hardest of all, and of the smallest R
    row = single.loc[hardest]
    assert abs(row.solved - row.reference) > FROM_ZERO * row.sigma / goals[hardest].unguided ** 0.5


def test_each_claim_gets_one_verdict_and_our_values_are_marked(tables):
    found, claims = verdicts(tables), judge_claims(tables)
    depends = [f"depends on {name}, which the paper does not give" for name in ("δ", "κ′")]
    assert found.verdict.tolist() == [
        *[depends[0]] * 3, REPRODUCED, *[NOT_REPRODUCED] * 3, REPRODUCED, REPRODUCED, depends[1], REPRODUCED, REPRODUCED
    ]  # fmt: skip
    assumed = claims.fillna({"assumed": ""}).groupby(["figure", "method"]).assumed.agg(set)
    assert [assumed[figure, "skorokhod"] for figure in ("3a", "4a", "4b", "5b")] == [
        {"delta, paths, start"}, {"radius"}, {""}, {"permeability, start"}
    ]  # fmt: skip
    assert assumed["3a", "layer"] == {"paths, start"} and CHANGED not in claims


def error(problem, delta):
    return snobm.solve(problem, method="skorokhod", delta=delta).mfpt.value / snobm.solve(problem).mfpt.value - 1


def test_the_range_of_delta_in_which_a_claim_holds_ends_where_the_solver_says(tables):
    ends = verdicts(tables).holds[0].split()[3::2]
    assert [error(config().robin.problem(), float(end)) for end in ends] == pytest.approx([-0.005, 0.005], abs=1e-4)


@pytest.mark.parametrize("radius", [0.02, 0.05, 0.15, 0.35, 0.7])
def test_figure_4a_fails_at_other_radii_than_ours_too(radius):
    study = config().single_trap
    assert max(abs(error(study.problem(radius, kappa), study.delta)) for kappa in study.permeabilities) > 0.004


@pytest.mark.parametrize(
    "overrides, figures, text",
    [
        ({"robin": {"reactivity": 2}}, {"3a", "3b"}, "robin.reactivity is 2, where the paper has 0.1"),
        ({"robin": {"deltas": [0.01, 0.1]}}, {"3b"}, "where the paper includes [0.005, 0.1]"),
        ({"single_trap": {"start": [0, 0.75]}}, {"4a", "4b"}, "single_trap.start is [0, 0.75]"),
        ({"single_trap": {"permeabilities": [0.1, 0.25]}}, {"4a"}, "single_trap.permeabilities"),
        ({"three_traps": {"permeability": 1}}, {"5c", "5d"}, "three_traps.permeability is 1"),
        ({"three_traps": {"traps": [{"center": [0, -0.5], "bias": 0.5}]}}, {"5b", "5c", "5d"}, "three_traps.traps"),
    ],
)
def test_no_verdict_is_passed_on_what_was_changed(tables, overrides, figures, text):
    changes = config(**overrides).changes()
    for judge in (judge_claims, verdicts):
        table, usual = judge(tables, changes), judge(tables)
        is_changed = table.figure.isin(figures)
        assert table.columns[0] == CHANGED and text in table[CHANGED][0]
        assert table.verdict.tolist() == usual.verdict.mask(is_changed, NOT_THE_PAPERS).tolist()


def test_what_the_paper_leaves_open_is_no_change():
    robin = {"start": [0.1, 0], "claim_deltas": [0.02], "paths": 1e5, "deltas": [0.2, 0.1, 0.005]}
    sites = [([0, -0.5], 0.5), ([0.35355, 0.35355], 0.75), ([-0.35355, 0.35355], 0.25)]
    three = {"permeabilities": [1], "traps": [{"center": center, "bias": bias} for center, bias in sites]}
    single = {"radii": [0.3], "permeabilities": [0.75, 0.25, 0.1]}
    assert config(robin=robin, single_trap=single, three_traps=three, seed=1, scale="smoke").changes() == []
