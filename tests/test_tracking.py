"""Tracking of the benchmarks. Nothing is timed here: the turns are those of two real runs of the same code."""

import json
import shutil
import subprocess
from datetime import timedelta

import pytest
from harness import ROOT

from snobm import InputError
from snobm.tracking.comparison import compare, stored_comparison
from snobm.tracking.kernels import KERNELS
from snobm.tracking.runs import PUBLISHED, from_pytest, published_runs, read_run, store

RECORDED = json.loads((ROOT / "tests/data/benchmark-turns.json").read_text())  # nanoseconds for 100 steps
NAMES = [name for name in RECORDED[0] if name != "baseline"]


def run(number, day, slower=None, machine="this one"):
    timings = [
        {
            "extra_info": {"name": name, "paths": 1, "steps": 100},
            "stats": {"min": 1e-9 * time * (slower or {}).get(name, 1)},
        }
        for name, turns in RECORDED[number].items()
        for time in turns
    ]
    found = from_pytest({"benchmarks": timings, "datetime": f"2020-01-{day:02}T00:00:00+00:00"})
    return found.model_copy(update={"machine": machine, "commit": f"{day:02}" * 20})


@pytest.mark.parametrize("first", [0, 1])
def test_a_kernel_made_30_percent_slower_is_flagged_and_an_unchanged_one_is_not(first):
    published = [run(first, 1)]
    assert compare(published, [run(1 - first, 2)]).regressed == []
    for name in NAMES:
        found = compare(published, [run(1 - first, 2, {name: 1.3})])
        assert found.regressed == [name] and name in found.summary


def test_a_slower_machine_is_no_regression_and_another_kind_is_not_judged():
    assert compare([run(0, 1)], [run(1, 2, dict.fromkeys(RECORDED[0], 1.5))]).regressed == []
    other = run(1, 3, {NAMES[0]: 2}, machine="another")
    found = compare([run(0, 1)], [other])
    assert found.regressed == [] and "another kind of machine" in found.summary
    assert compare([run(0, 1)], [run(0, 2, machine="another"), other]).regressed == NAMES[:1]


def test_the_trend_comes_from_the_published_files_history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    subprocess.run([*git, "init", "-q"], check=True)
    PUBLISHED.parent.mkdir(parents=True)
    for day, factor in [(1, 2), (2, 1.5), (3, 1)]:
        shutil.move(store(run(0, day, {NAMES[0]: factor})), PUBLISHED)
        subprocess.run([*git, "add", PUBLISHED], check=True)
        subprocess.run([*git, "commit", "-qm", "Publish"], check=True)
    assert [each.date.day for each in published_runs()] == [1, 2, 3]
    assert stored_comparison().timings[0].state == "improved"
    store(run(0, 4, {NAMES[0]: 1.4}))
    store(run(0, 5, {NAMES[0]: 1.4}))
    found = stored_comparison()
    assert found.newest.date - found.earlier.date == timedelta(2) and found.regressed == NAMES[:1]
    trend = found.timings[0].trend
    assert [ratio / trend[2] for ratio in trend] == pytest.approx([2, 1.5, 1, 1.4, 1.4], rel=1e-3)


@pytest.mark.parametrize(
    "text, message",
    [("[1]", "damaged"), ('{"format": 1, "ra', "damaged"), ("{}", "damaged"), ('{"format": 9}', "upgrade")],
)
def test_a_bad_run_is_refused_by_name(tmp_path, text, message):
    (file := tmp_path / "run.json").write_text(text)
    with pytest.raises(InputError, match=f"run.json: .*{message}"):
        read_run(file)


def test_a_stored_run_of_format_1_opens_whole():
    """The file is never rewritten: it is what users have on their disks."""
    file = ROOT / "tests/data/benchmarks-format-1.json"
    assert read_run(file).model_dump(mode="json") == json.loads(file.read_text())


def test_the_published_run_has_every_kernel_and_a_clean_commit():
    published = read_run(ROOT / PUBLISHED)
    assert list(published.ratios) == list(KERNELS) and len(published.commit) == 40 and published.machine
