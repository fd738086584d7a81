"""A user's own study: parameters that move together, solving, a relative error, and a formula as the reference."""

import json
from pathlib import Path

import pytest
from harness import LIMIT, ROOT
from problems import CUBE, CUBE_CAPACITANCE, DISK, OPEN, quick_trap, robin, target, trap

import snobm
from snobm import InputError, Problem
from snobm.report.figures.catalogue import draw_figure
from snobm.validation import cells
from snobm.workflow.config import as_config, settings_from
from snobm.workflow.goals import walk_to_goal
from snobm.workflow.merging import merge_case, tally_key
from snobm.workflow.references import solve_study
from snobm.workflow.shards import goal_jobs, walk_shard
from snobm.workflow.tables import read_tables, save, tabulate

WALL = {"problem": "robin.json", "parameter": ["domain.radius", "domain.reactivity"], "values": [[1, 2], [2, 0.5]]}
EXACT = "radius^2 / 4 + radius / (2 * reactivity)"
TRAP = {"problem": "trap.json"}


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, problem in [("robin", robin(1)), ("trap", quick_trap())]:
        Path(f"{name}.json").write_text(json.dumps(problem.as_dict()))


def config_of(study, **more):
    return as_config(settings_from(ROOT / "config/config.yaml", {"studies": {"mine": study}} | more))


def sums(case, seconds=60):
    if case.goal:
        return walk_to_goal(case, "cpu", 1, seconds)
    walk_shard(case, 0, case.paths, "cpu", 1, file := f"0-{case.paths}.json")
    return merge_case(case, [file])


def table_of(study, draws=False, **more):
    cases = (config := config_of(study, **more)).cases("mine")
    solve_study(cases, "references.json")
    save(tabulate(cases, {tally_key(case): sums(case) for case in cases if case.paths}, "references.json"), "mine.csv")
    table = read_tables(["mine.csv"])["mine"]
    if draws:
        draw_figure("mine", config, [table], ["mine.png"])
    return table


def test_parameters_move_together_and_a_formula_is_the_reference():
    table = table_of(WALL | {"reference": EXACT, "rel_error": 1e-3}, draws=True)
    assert table[["domain.radius", "domain.reactivity", "reference"]].values.tolist() == [[1, 2, 0.5], [2, 0.5, 3]]
    assert set(table.reference_method) == {"formula"} and table.z.abs().max() < LIMIT
    assert (table.stderr <= 1e-3 * table.value).all() and table.caution.isna().all()
    assert table_of(WALL | {"reference": f"1.01 * ({EXACT})", "rel_error": 1e-3}).z.abs().min() > LIMIT


def test_a_sweep_that_only_solves():
    study = WALL | {"command": "solve", "values": [[1, 2], [1, 0.5], [2, 0.5]], "survival_at": [1], "reference": EXACT}
    table = table_of(study | {"methods": ["exact", "skorokhod"], "delta": 0.05, "survival_at": []}, draws=True)
    assert table.method.tolist() == ["exact", "skorokhod"] * 3 and table.paths.isna().all()
    assert table.error[::2].abs().max() < 1e-12 < 1e-3 < table.error[1::2].abs().min()
    expected = snobm.solve(robin(2), survival_at=[1])
    first = table_of(study, draws=True)[:2]
    assert first.value.tolist() == pytest.approx([expected.mfpt.value, expected.survival[0].value], rel=1e-12)


@pytest.mark.parametrize("guide", ["auto", "none"])
def test_a_relative_error_gives_the_commands_own_bits(guide):
    flags = {"rel_error": 4e-4 if guide == "auto" else 4e-3, "seed": 5, "guide": guide}
    (row,), direct = table_of(TRAP | flags).itertuples(), snobm.simulate(quick_trap(), **flags)
    assert (row.paths, row.value, row.stderr) == pytest.approx(
        (direct.paths, direct.mfpt.value, direct.mfpt.stderr), 1e-14
    )


def test_a_run_to_a_goal_resumes_and_extends_what_is_stored():
    def stored():
        return {file: file.stat().st_mtime_ns for file in Path("results").rglob("*.json")}

    coarse, fine = (config_of(TRAP | {"rel_error": error, "guide": "none"}).cases("mine")[0] for error in (5e-3, 3e-3))
    whole, before = sums(coarse, seconds=0.01), stored()
    assert len(before) > 3
    before.pop(lost := sorted(before)[1])
    lost.unlink()
    assert sums(coarse, seconds=0.01)["tally"] == whole["tally"]
    assert sums(fine)["tally"]["count"] != whole["tally"]["count"] and before.items() < stored().items()


def test_a_run_that_is_stopped_short_says_so():
    table = table_of(TRAP | {"rel_error": 1e-5}, scale="smoke")
    assert table.paths[0] == 20_000 and "short of the relative error 1e-05" in table.caution[0]


@pytest.mark.long
def test_other_commands_take_an_error_and_a_formula_in_their_own_variables():
    field = {"command": "field", "problem": "robin.json", "at": [[0, 0], [0.6, 0]], "reference": "(3 - x^2 - y^2)/4"}
    box = {"shape": "box", "lower": [0, 0], "upper": [1, 1], "periodic": True}
    Path("free.json").write_text(json.dumps({"domain": box, "start": "equilibrium"}))
    free = {"problem": "free.json", "parameter": "domain.diffusivity", "values": [1, 2]}
    spread = free | {"command": "spread", "times": [1, 2], "reference": "4 * diffusivity * t"}
    signal = free | {
        "command": "signal",
        "b": [0.1, 1],
        "pulse": 0,
        "separation": 1,
        "reference": "exp(-b*diffusivity)",
    }
    for study, count in [(field, 2), (spread, 4), (signal, 4)]:
        rows = table_of(study | {"rel_error": 5e-3}, draws=True).dropna(subset="reference")
        assert len(rows) == count and rows.z.abs().max() < LIMIT and rows.stderr.max() <= 5e-3 * rows.value.max()


def test_short_runs_share_a_job_and_long_ones_do_not():
    jobs = [goal_jobs(config_of(WALL | {"rel_error": error}).cases("mine"), 60) for error in (1e-3, 1e-6)]
    assert [len(each) for each in jobs] == [1, 2]


@pytest.mark.parametrize(
    "study, message",
    [
        (WALL | {"values": [[1, 2], 3]}, r"values\[1\]: needs one number for each parameter, so 2, but has 1"),
        (WALL | {"parameter": "domain.radius"}, "so 1, but has 2"),
        (WALL | {"parameter": ["start.0", "start[0]"]}, "listed twice"),
        (WALL | {"values": [[1, -2]]}, "with domain.radius = 1, domain.reactivity = -2"),
        (WALL | {"reference": "radus"}, "reference: unknown name 'radus'; did you mean 'radius'"),
        (WALL | {"reference": "__import__('os')"}, "is not a formula"),
        (WALL | {"reference": "1 / (radius - 2)"}, "radius = 2.*is not finite"),
        (
            TRAP | {"parameter": ["domain.radius", "traps.0.radius"], "values": [[1, 0.2]], "reference": "radius"},
            "either",
        ),
        (WALL | {"command": "solve", "rel_error": 0.1}, "rel_error is for a command that walks"),
        (WALL | {"command": "solve", "methods": ["layer"]}, "leave it out"),
        (WALL | {"command": "solve", "delta": 0.01}, "delta: applies only"),
        (WALL | {"methods": ["series"]}, "unknown method 'series'"),
        (WALL | {"rel_error": 2}, "rel_error"),
    ],
)
def test_a_bad_study_is_refused_by_name(study, message):
    with pytest.raises(InputError, match=message):
        config_of(study).cases("mine")


@pytest.mark.slow
def test_a_study_has_rows_for_names_and_for_what_is_recorded():
    traps = [trap([x, 0], 0.2, 2, 5, name="pair") for x in (-0.5, 0.5)]
    Path("pair.json").write_text(json.dumps({"domain": DISK | {"reactivity": 1}, "traps": traps, "start": [0, 0]}))
    study = {"problem": "pair.json", "parameter": "domain.reactivity", "values": [1, 2], "paths": 2e4}
    table = (
        table_of(study | {"record": "residence,local_time"}, draws=True).set_index(["quantity", "trap"]).sort_index()
    )
    assert table.z["outcome", "pair"].abs().max() < LIMIT and len(table.loc["residence"]) == 6
    on_wall, share = table.loc["local_time", "wall"], table.reference["splitting", "wall"].to_numpy()
    assert (abs(on_wall.value.to_numpy() - share / [1, 2]) < LIMIT * on_wall.stderr.to_numpy()).all()


def test_a_study_of_a_mean_against_time():
    Path("fading.json").write_text(json.dumps({"domain": DISK | {"initial": "x > 0", "absorption_rate": 1}}))
    study = {"problem": "fading.json", "command": "field", "over": "domain", "time": [0.1, 0.5], "rel_error": 0.01}
    table = table_of(
        study | {"parameter": "domain.absorption_rate", "values": [1, 2], "reference": "exp(-absorption_rate*t)/2"},
        draws=True,
    )
    assert table.time.tolist() == [0.1, 0.5] * 2 and set(table.trap) == {"domain"} and table.z.abs().max() < LIMIT


def test_a_study_of_a_waveform_has_the_matrix_formalism_beside_it():
    Path("nucleus.json").write_text(json.dumps(cells.nucleus().as_dict()))
    Path("wave.scheme").write_text("VERSION: GRADIENT_WAVEFORM\n4 1e-4 50 0 0 -50 0 0 -50 0 0 50 0 0\n")
    table = table_of(
        {"problem": "nucleus.json", "command": "signal", "scheme": "wave.scheme", "paths": 2e4}, draws=True
    )
    assert len(table) == 1 and table.value[0] == pytest.approx(table.part_bulk[0] + table.part_traps[0])
    assert abs(table.z[0]) < LIMIT and table.reference_method[0] == "modes" and table.b_xx[0] == table.b[0]


def written(problem):
    Path("open.json").write_text(json.dumps(problem.as_dict()))
    return {"problem": "open.json"}


@pytest.mark.long
def test_a_sweep_over_the_rate_of_resetting():
    study = written(target(reset=1, reactivity=3)) | {"parameter": "resetting.rate", "values": [0, 0.5, 2]}
    table = table_of(study | {"paths": 1e5, "survival_at": [2]}, draws=True)
    means = table[table.quantity == "mfpt"]
    assert means.value.iloc[0] == means.reference.iloc[0] == float("inf") and "escaped" in set(table.trap)
    assert means.z[1:].notna().all() and table.z.abs().max() < LIMIT and set(table.reference_method) == {"exact"}


@pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")
@pytest.mark.slow
def test_a_sweep_of_rates():
    study = written(target(reactivity=3)) | {"command": "rate", "parameter": "traps.0.reactivity", "values": [1, 3]}
    table = table_of(study | {"rel_error": 3e-3}, draws=True)
    assert table[table.quantity == "capacitance"].reference.tolist() == pytest.approx([0.5, 0.75])
    rates = table[table.quantity == "rate"]
    assert rates.z.abs().max() < LIMIT and (rates.stderr <= 3e-3 * rates.value).all()
    assert table_of(study | {"reference": "4.2 * pi * reactivity / (1 + reactivity)"}).z.abs().min() > LIMIT
    (guided,) = table_of(written(Problem(domain=OPEN, traps=CUBE)) | {"command": "rate"})[1:2].itertuples()
    assert abs(guided.value - CUBE_CAPACITANCE) < LIMIT * guided.stderr < 1e-3
