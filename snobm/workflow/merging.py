"""This module merges shards into one tally for each case. A shard that is not what its name says is refused."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..studies.cases import Case
from ..tallies import Moments, TimeSums
from .records import format_for, read_record, write_record
from .shards import FOLDER, GOALS, identity


def merge_case(case: Case, files: Sequence[str | Path], wanted: int | None = None) -> dict[str, Any]:
    """Return the sums of a case's paths, or of as many as are `wanted`.

    `files` are shards of the case's run, in order. Those past its last path are left alone.
    """
    paths, shards, wanted = 0, [], wanted or case.paths
    for file in files:
        if paths >= wanted:
            break
        shard = read_record(file, "shard")
        for key, expected in identity(case).items():
            if shard[key] != expected:
                raise InputError(f"{file}: belongs to another run, for its {key} differs; delete it and run again")
        span = f"{shard['first']}-{shard['last']}"
        held = shard["moments"][0][0] if case.ask else TimeSums.from_dict(shard["tally"]).paths
        if shard["first"] != paths or span != Path(file).stem or held != shard["last"] - shard["first"]:
            fault = "a duplicate" if shard["first"] < paths else "out of place"
            raise InputError(f"{file}: holds paths {span}, so it is {fault}; delete it and run again")
        paths += held
        shards.append(shard)
    if paths != wanted:
        raise InputError(f"{case.run}: the shards hold {paths:,} paths, not {wanted:,}")
    origins = {key: ", ".join(sorted({shard[key] for shard in shards})) for key in ("device", "machine")}
    return identity(case) | origins | {
        "seconds": sum(shard["seconds"] for shard in shards), "survival_at": case.survival_at,
        "unit_time": shards[0]["unit_time"],
    } | (_moments if case.ask else _tallies)(shards)  # fmt: skip


def _tallies(shards: list[dict[str, Any]]) -> dict[str, Any]:
    tally, marks = TimeSums(), dict[str, Any]()
    for shard in shards:
        marks |= {mark: (tally.abridged + TimeSums.from_dict(head)).as_dict() for mark, head in shard["marks"].items()}
        tally += TimeSums.from_dict(shard["tally"])
    return {"tally": tally.as_dict(), "marks": marks}


def _moments(shards: list[dict[str, Any]]) -> dict[str, Any]:
    """If some shard has no sums of a guide, which come last, then those of the others are left out."""
    count = min(len(shard["moments"]) for shard in shards)
    first, *rest = (Moments.of(shard["moments"][:count]) for shard in shards)
    return {"moments": sum(rest, first).as_list(), "steps": sum(shard["steps"] for shard in shards)}


def tally_key(case: Case) -> str:
    """Return the key under which a case's sums are stored."""
    return f"{case.run}:{case.extent}"


def write_tallies(cases: Sequence[Case], tallies: dict[str, Any], output: str | Path) -> None:
    """Write the sums of some cases, by their keys."""
    write_record(output, "tallies", {"tallies": tallies}, format_for(cases))


def read_tallies(file: str | Path) -> dict[str, Any]:
    """Return what `write_tallies` wrote."""
    return read_record(file, "tallies")["tallies"]


def merge_study(cases: list[Case], files: Sequence[str], output: str | Path) -> None:
    """Merge the shards of a study's cases, and write their sums. A job that walks to goals has merged its own."""
    tallies = {
        key: each
        for file in files
        if Path(file).parent.name.startswith(GOALS)
        for key, each in read_tallies(file).items()
    }
    for key, case in {tally_key(case): case for case in cases if case.paths}.items():
        if not case.goal:
            tallies[key] = merge_case(case, [file for file in files if f"/{case.run}-" in Path(file).as_posix()])
        elif key not in tallies:
            raise InputError(f"{case.run}: its sums are missing; delete {FOLDER}/{case.study}/{GOALS}-* and run again")
    write_tallies(cases, tallies, output)
