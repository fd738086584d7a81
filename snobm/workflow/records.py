"""Result files are JSON with a format version and a checksum, and are written whole or not at all."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._version import __version__
from ..api.result import FORMAT, FORMAT_WITH_GUIDE, FORMAT_WITH_MOMENTS, FORMAT_WITH_MORE_OUTCOMES, FORMAT_WITH_RECORDS
from ..errors import InputError
from ..files import write_text
from ..studies.cases import Case


def format_for(cases: Sequence[Case]) -> int:
    """Return the oldest format that can hold these cases' sums."""
    if any(map(_has_records, cases)):
        return FORMAT_WITH_RECORDS
    if any(case.mode != "none" for case in cases):
        return FORMAT_WITH_GUIDE
    if any(case.ask for case in cases):
        return FORMAT_WITH_MOMENTS
    more = any(case.problem.domain.absorption_rate or case.problem.domain.patches for case in cases)
    return FORMAT_WITH_MORE_OUTCOMES if more else FORMAT


def _has_records(case: Case) -> bool:
    if case.ask:
        return case.ask.command == "signal" or "over" in case.ask.flags or isinstance(case.ask.flags.get("time"), list)
    has_pooled_shares = case.mode != "none" and any(len(own) > 1 for own in case.problem.outcomes.by_name.values())
    return bool(case.record or case.problem.outcomes.trap_patches or has_pooled_shares)


def _checksum(record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def write_record(path: str | Path, kind: str, content: dict[str, Any], format: int = FORMAT) -> None:
    """Write a result file."""
    # The checksum is of the record as a reader will see it, with every key a string.
    record = json.loads(json.dumps({"format": format, "version": __version__, "kind": kind} | content))
    write_text(path, json.dumps(record | {"checksum": _checksum(record)}) + "\n")


def read_record(path: str | Path, kind: str) -> dict[str, Any]:
    """Return what a result file holds, or raise `InputError` if it is damaged or of another kind."""
    try:
        record = json.loads(Path(path).read_bytes())
    except ValueError:
        raise InputError(f"{path}: is truncated or damaged; delete it and run again") from None
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        raise InputError(f"{path}: is not a result file of snobm; delete it and run again")
    if record["format"] > (newest := FORMAT_WITH_RECORDS):
        raise InputError(f"{path}: has format {record['format']}, but this snobm reads up to {newest}; upgrade snobm")
    if record.pop("checksum", None) != _checksum(record):
        raise InputError(f"{path}: is damaged, for its checksum does not match; delete it and run again")
    if record.get("kind") != kind:
        raise InputError(f"{path}: holds {record.get('kind')!r}, not {kind!r}; delete it and run again")
    return record
