"""Shards, stored files and interruption."""

import errno
import json
import shutil
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest
from harness import ROOT
from problems import DISK, robin
from regions import leaky_cell

import snobm
from snobm import InputError, Problem
from snobm.api.estimates import guided_time, mean_time
from snobm.api.recording import Recording
from snobm.geometry import arrange
from snobm.studies.cases import walked
from snobm.studies.commands import asked_rows, asking
from snobm.tallies.moments import Moments
from snobm.tallies.time import TimeSums
from snobm.validation import cells
from snobm.workflow.merging import merge_case
from snobm.workflow.records import read_record, write_record
from snobm.workflow.shards import plan_shards, walk_shard

CASE = replace(walked({}, robin(), 7000, {"method": "layer"}), study="robin")


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def made(case, seconds=5e-4):
    files = plan_shards([case], "cpu", seconds)
    for file in files:
        if not Path(file).exists():
            walk_shard(case, *map(int, Path(file).stem.split("-")), "cpu", 1, file)
    return files


def test_any_split_gives_the_same_tally_and_the_same_prefixes():
    (whole,), parts = plan_shards([CASE], "cpu", 100), made(CASE)
    walk_shard(CASE, 0, 7000, "cpu", 2, whole)
    one, many = merge_case(CASE, [whole]), merge_case(CASE, parts)
    assert len(parts) >= 7 and (one["tally"], one["marks"]) == (many["tally"], many["marks"])
    short = replace(CASE, paths=2000)
    assert merge_case(short, made(short))["tally"]["total"] == one["marks"]["2000"]["total"]


def test_raising_m_reuses_every_shard():
    before = made(replace(CASE, paths=2345))
    assert made(CASE, seconds=3e-3)[: len(before)] == before


def test_another_study_has_another_seed_and_another_m_the_same():
    assert replace(CASE, study="other").seed != CASE.seed == replace(CASE, paths=1).seed


def newer(files):
    Path(files[1]).write_text(json.dumps(json.loads(Path(files[1]).read_text()) | {"format": 6}))


SPOILERS = {
    "truncated": lambda files: Path(files[1]).write_text(Path(files[1]).read_text()[:500]),
    "checksum": lambda files: Path(files[1]).write_text(
        Path(files[1]).read_text().replace('"steps": ', '"steps": 1', 1)
    ),
    "another run": lambda files: shutil.copy(made(replace(CASE, study_seed=5))[1], files[1]),
    "not a result file": lambda files: Path(files[1]).write_text("[1]"),
    "duplicate": lambda files: shutil.copy(files[0], files[1]),
    "out of place": lambda files: shutil.copy(files[2], files[1]),
    "upgrade snobm": newer,
}


@pytest.mark.parametrize("cause", SPOILERS)
def test_a_bad_shard_is_refused_by_name(cause):
    files = made(CASE)
    SPOILERS[cause](files)
    with pytest.raises(InputError, match=f"^{files[1]}: .*{cause}"):
        merge_case(CASE, files)


def test_a_full_disk_is_named_and_the_old_file_is_kept(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_record("a.json", "shard", {"old": True})
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="cannot write a.json: No space left"):
        write_record("a.json", "shard", {"old": False})
    assert read_record("a.json", "shard")["old"] and [path.name for path in Path().iterdir()] == ["a.json"]


def test_a_stored_shard_of_format_1_opens_whole():
    """The file is never rewritten: it is what users have on their disks."""
    shard = read_record(ROOT / "tests" / "data" / "shard-format-1.json", "shard")
    tally = TimeSums.from_dict(shard["tally"])
    assert [shard[key] for key in ("format", "version", "method", "device")] == [1, "0.1.0", "layer", "cpu"]
    assert tally.paths == tally.histogram.total() == 200 and shard["parameters"]["problem"]["domain"]["radius"] == 1
    assert mean_time(tally, shard["unit_time"]).value == pytest.approx(0.7415135631430894, rel=1e-12)


def test_only_shards_with_new_outcomes_are_of_format_2():
    cases = CASE, replace(walked({}, leaky_cell(), 200, {"method": "layer"}), study="mine")
    assert [read_record(made(case)[0], "shard")["format"] for case in cases] == [1, 2]


def test_a_stored_shard_of_format_2_opens_whole():
    """Nor is this one. After the wall and two traps, its outcomes are the bulk and one patch."""
    shard = read_record(ROOT / "tests" / "data" / "shard-format-2.json", "shard")
    tally = TimeSums.from_dict(shard["tally"])
    assert shard["format"] == 2 and tally.paths == tally.histogram.total() == 200 and max(tally.count) == 5
    assert mean_time(tally, shard["unit_time"]).value == pytest.approx(0.6477303948096232, rel=1e-12)


def test_paths_have_forward_slashes_on_windows_too(monkeypatch):
    class OnWindows(PureWindowsPath):
        def glob(self, pattern):
            return []

    usual = plan_shards([CASE], "cpu", 5e-4)
    monkeypatch.setattr("snobm.workflow.shards.Path", OnWindows)
    assert plan_shards([CASE], "cpu", 5e-4) == usual and "\\" in str(OnWindows(usual[0]))


def test_a_card_gets_long_shards_and_with_auto_only_long_runs():
    short, long = replace(CASE, paths=10**6), replace(CASE, paths=10**10)
    assert len(plan_shards([long], "cuda", 1)) == 1 < len(plan_shards([long], "cpu", 60))
    assert ["-cuda/" in plan_shards([case], "auto", 60)[0] for case in (short, long)] == [False, True]


ASKED = {
    "field": (leaky_cell(), {"at": [[0.5, 0.1], [0, 0]], "time": 0.3}),
    "spread": (cells.array(2, 0.3, 1), {"times": [0.1, 0.2]}),
    "signal": (cells.array(2, 0.3, 1), {"b": [1, 2], "pulse": 0, "separation": 0.2}),
    "field over": (Problem(domain=DISK | {"initial": "x > 0.8", "source": 1}), {"over": "domain", "time": [0.1, 1]}),
}


@pytest.mark.parametrize("name", ASKED)
@pytest.mark.long
def test_shards_of_any_command_merge_to_the_bits_of_one_run(name):
    (problem, flags), command = ASKED[name], name.split()[0]
    case = replace(asking({}, command, problem, flags, 900), study="mine")
    files = made(case)
    table = pd.DataFrame(asked_rows(case, merge_case(case, files), {}))
    whole = getattr(snobm, command)(problem, **flags, paths=900, seed=case.seed).to_frame()
    assert len(files) > 2 and read_record(files[0], "shard")["format"] == (3 if name in ("field", "spread") else 5)
    assert table[["value", "stderr"]].values.tolist() == whole[["value", "stderr"]].values.tolist()
    SPOILERS["duplicate"](files)
    with pytest.raises(InputError, match="duplicate"):
        merge_case(case, files)


def test_a_stored_shard_of_format_3_opens_whole():
    """Nor is this one. It is a signal with two b-values."""
    shard = read_record(ROOT / "tests" / "data" / "shard-format-3.json", "shard")
    moments = Moments.of(shard["moments"])
    assert shard["format"] == 3 and shard["parameters"]["command"] == "signal" and moments.counts.tolist() == [200] * 2
    assert moments.estimates()[0] == pytest.approx([0.501286164522171, 0.2664422771334648], rel=1e-12)
    case = asking({}, "signal", *ASKED["signal"], 200)
    assert [row["value"] for row in asked_rows(case, shard, {})] == moments.estimates()[0].tolist()


@pytest.mark.parametrize("command", ["simulate", "field"])
@pytest.mark.long
def test_guided_shards_merge_to_the_commands_own_bits(command):
    own = {"own_seed": 3, "guide": "always"}
    flags = {"at": [[0.5, 0.1], [0, 0]]} if command == "field" else {}
    case = (
        asking({}, command, leaky_cell(), flags, 900, **own)
        if flags
        else walked({}, leaky_cell(), 900, {"method": "layer"}, **own)
    )
    files = made(case := replace(case, study="mine"), seconds=case.rough_steps * 5e-6)
    merged, direct = (
        merge_case(case, files),
        getattr(snobm, command)(leaky_cell(), paths=900, seed=3, guide="always", **flags),
    )
    assert len(files) > 1 and read_record(files[0], "shard")["format"] == 4 and direct.guide.gain > 5
    if flags:
        assert [row["value"] for row in asked_rows(case, merged, {})] == [point.value for point in direct.field]
    else:
        assert guided_time(TimeSums.from_dict(merged["tally"]), merged["unit_time"]).value == direct.mfpt.value


def test_a_stored_shard_of_format_4_opens_whole():
    """Nor is this one rewritten. Merged with paths that had no guide, it gives the plain mean alone."""
    shard = read_record(ROOT / "tests" / "data" / "shard-format-4.json", "shard")
    tally, unit = TimeSums.from_dict(shard["tally"]), shard["unit_time"]
    assert shard["format"] == 4 and tally.paths == 200 and tally.as_dict()["guide"][0] == 200
    assert [mean(tally, unit).value for mean in (mean_time, guided_time)] == pytest.approx(
        [0.656069745211862, 0.6982363396991295], rel=1e-12
    )
    unguided = TimeSums.from_dict(read_record(ROOT / "tests" / "data" / "shard-format-2.json", "shard")["tally"])
    assert guided_time(tally + unguided, unit) is None


@pytest.mark.long
def test_recorded_shards_merge_to_the_commands_own_bits():
    record = ("place", "local_time", "residence")
    case = replace(walked({}, leaky_cell(), 900, {"method": "layer"}, own_seed=3, record=record), study="mine")
    files = made(case, seconds=case.rough_steps * 5e-6)
    tally = TimeSums.from_dict(merge_case(case, files)["tally"])
    found = Recording(case.problem, arrange(case.problem), record).estimates(tally)
    direct = snobm.simulate(leaky_cell(), paths=900, seed=3, guide="none", record=record)
    assert len(files) > 1 and read_record(files[0], "shard")["format"] == 5
    assert found == {quantity: getattr(direct, quantity) for quantity in record}


def test_a_stored_shard_of_format_5_opens_whole():
    """Nor is this one. Its solid has a named patch, and its paths' residence times were recorded."""
    shard = read_record(ROOT / "tests" / "data" / "shard-format-5.json", "shard")
    problem, tally = Problem(**shard["parameters"]["problem"]), TimeSums.from_dict(shard["tally"])
    found = Recording(problem, arrange(problem), tuple(shard["parameters"]["record"])).estimates(tally)
    assert shard["format"] == 5 and tally.paths == 200 and tally.count[1 + problem.outcomes.by_name["site"][0]] == 118
    assert [each.value for each in found["residence"]] == pytest.approx(
        [1.1313196752802468, 0.0, 0.11117394054293982], rel=1e-12
    )
