"""A study's table has one row for each quantity of each case, beside the reference and the walk's own solved mean."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from .._version import __version__
from ..analysis.cautions import FEW_HITS
from ..api.answers import as_text, without_none
from ..api.estimates import GuideReport, guided_shares, mean_time
from ..api.recording import Recording
from ..api.result import FORMAT, estimates
from ..files import write_text
from ..geometry import arrange, possible_ends
from ..paper.parameters import CHANGED
from ..studies.cases import Case
from ..studies.commands import asked_rows
from ..studies.convergence import block_errors, with_limits
from ..tallies import TimeSums
from .goals import needed_paths
from .merging import tally_key
from .records import read_record
from .shards import PREFIXES

_COLUMNS = [
    "method", "delta", "paths", "quantity", "trap", "time", "value", "stderr", "caution", "reference",
    "reference_method", "reference_error", "error", "error_stderr", "z", "asymptotic", "prefix", "steps_per_path",
    "full_paths", "seed", "device", "run", "machine", "seconds", "solved", "solved_error", "solved_z", "sigma",
    "expected_rms", "block_rms", "block_rms_stderr", "blocks", "gain", "bias", "case",
]  # fmt: skip
_OF_COMMANDS = [
    "at_x", "at_y", "at_z", "axis", "b", "direction_x", "direction_y", "direction_z", "pulse", "separation",
    "echo_time", "b_xx", "b_xy", "b_xz", "b_yy", "b_yz", "b_zz",
]  # fmt: skip
_NOT_PUBLISHED = ["run", "machine", "seconds", "case"]  # they differ between runs that agree in every result
_TEXT = ["name", "trap", "parameter", "panel", "caution", CHANGED]
_SHARES = ("splitting", "outcome")
_KEY, _MFPT = ("quantity", "trap", "time"), ("mfpt", None, None)


def tabulate(cases: list[Case], tallies: dict[str, Any], references_file: str | Path) -> pd.DataFrame:
    """Return a study's table, from its sums and its references. The column `case` has each row's place in `cases`."""
    references = read_record(references_file, "references")
    rows: list[dict[str, Any]] = []
    for number, case in enumerate(cases):
        answer, merged = references["answers"][case.question], tallies[tally_key(case)] if case.paths else None
        if case.ask and merged:
            own = asked_rows(case, merged, answer)
        elif case.solver:
            own = _solved_rows(case, answer["solution"])
        else:
            solved = references["chains"][case.chain].get("solved") if case.chain else answer.get("reference")
            own = _rows(case, merged, answer, solved if case.options else None)
        goal = _of_a_goal(case, merged) if merged and case.goal and case.goal.rel_error else {}
        rows += [row | {"case": number} | {key: row.get(key) or goal[key] for key in goal} for row in own]
    labels = [key for case in cases for key in case.labels]
    own_keys = dict.fromkeys(key for row in rows for key in row)
    parts = [key for key in own_keys if key.startswith(("part_", "stderr_"))]
    columns = dict.fromkeys(labels + [key for key in _OF_COMMANDS if key in own_keys] + _COLUMNS + parts)
    table = pd.DataFrame(with_limits(rows), columns=list(columns))
    if any(case.goal and case.goal.rel_error for case in cases):
        table["full_paths"] = table.paths
    return table.astype(dict.fromkeys(("paths", "full_paths", "seed", "blocks"), "Int64"))


def _of_a_goal(case: Case, merged: dict[str, Any]) -> dict[str, Any]:
    """Return a caution if the scale, or the study's own `paths`, stopped a run short of its relative error."""
    assert case.goal
    is_short = needed_paths(case, merged) > case.paths
    return (
        {"caution": f"stopped at {case.paths:,} paths, short of the relative error {case.goal.rel_error:g}"}
        if is_short
        else {}
    )


def _of_a_formula(case: Case) -> dict[Any, dict[str, Any]]:
    """Return the user's own value of the MFPT, as `_quantities` would."""
    return {_MFPT: {"value": case.formula.at({})}} if case.formula else {}


def _solved_rows(case: Case, solution: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the rows of a case that is only solved. Their values have the solver's error, and no standard error."""
    run = {"method": solution["method"], "delta": solution.get("parameters", {}).get("delta"), "prefix": False}
    for key, entry in _quantities(case, solution).items():
        cells = case.labels | dict(zip(_KEY, key, strict=True)) | run
        cells |= {"value": entry["value"], "solved": entry["value"], "solved_error": entry.get("error")}
        cells["caution"] = "; ".join(solution["warnings"]) or None
        if expected := _of_a_formula(case).get(key):
            cells |= {"reference": expected["value"], "reference_method": "formula"}
            cells["error"] = entry["value"] / expected["value"] - 1 if expected["value"] else None
        yield cells


def _quantities(
    case: Case, answer: dict[str, Any] | None
) -> dict[tuple[str, str | None, float | None], dict[str, Any]]:
    """Return a result or a solution, keyed by (quantity, trap, time).

    Shares are left out if there is only one way to end.
    """
    if not answer:
        return {}
    traps, patches, outcomes = case.problem.traps, case.problem.domain.patches or (), case.problem.outcomes
    ends = possible_ends(case.problem)
    entries = [
        (_named("trap", j, t.name), answer["splitting"][j], outcomes.of_bodies[j + 1]) for j, t in enumerate(traps)
    ]
    edge = "escaped" if case.problem.domain.is_open else "wall"
    entries += [(edge, answer[edge], outcomes.of_bodies[0]), ("bulk", answer.get("bulk"), (outcomes.bulk,))]
    entries += [(_named("patch", k, p.name), answer["patches"][k], (outcomes.at(0, k),)) for k, p in enumerate(patches)]
    shares = {("splitting", name, None): entry for name, entry, own in entries if any(ends[k] for k in own)}
    found: dict[Any, Any] = {_MFPT: answer["mfpt"]} | (shares if len(shares) > 1 else {})
    for name, entry in answer.get("outcomes", {}).items() if sum(ends) > 1 else ():
        if any(ends[k] for k in outcomes.by_name[name]):
            own = {"outcome": entry["probability"], "outcome_mfpt": entry.get("mfpt")}
            found |= {(quantity, name, None): each for quantity, each in own.items() if each}
    regions = ["bulk", *(_named("trap", j, trap.name) for j, trap in enumerate(traps))]
    for quantity, names in [("residence", regions), ("place", "xyz")]:
        found |= {(quantity, name, None): each for name, each in zip(names, answer.get(quantity, ()), strict=False)}
    found |= {("local_time", name, None): each for name, each in answer.get("local_time", {}).items()}
    if answer.get("censored"):
        found["censored", None, None] = answer["censored"]
    found |= {("survival", None, entry["time"]): entry for entry in answer["survival"] if case.shows_survival}
    return {key: entry | {"value": math.inf} if entry.get("infinite") else entry for key, entry in found.items()}


def _named(kind: str, number: int, name: str | None) -> str:
    return f"{kind} {number}" + (f" ({name})" if name else "")


def _rows(
    case: Case, merged: dict[str, Any] | None, answer: dict[str, Any], solution: dict[str, Any] | None
) -> Iterator[dict[str, Any]]:
    reference, asymptotic = (_quantities(case, answer.get(key)) for key in ("reference", "asymptotic"))
    solved, reference = _quantities(case, solution), reference | _of_a_formula(case)
    walk = {"method": case.options.method, "delta": case.options.delta} if case.options else {}

    def row(key: Any, estimate: dict[str, Any], **extra: Any) -> dict[str, Any]:
        cells = case.labels | dict(zip(_KEY, key, strict=True)) | {"prefix": False} | extra
        cells |= walk | {name: estimate.get(name) for name in ("value", "stderr", "caution")}
        cells["asymptotic"] = asymptotic.get(key, {}).get("value")
        if key in reference:
            value = reference[key]["value"]
            cells |= {"reference": value, "reference_error": reference[key].get("error")}
            cells["reference_method"] = "formula" if case.formula else answer["reference"]["method"]
            cells["sigma"] = answer.get("deviation") if key[0] == "mfpt" else math.sqrt(max(value * (1 - value), 0))
            cells |= _errors(cells)
        if key in solved:
            cells |= {"solved": solved[key]["value"], "solved_error": solved[key].get("error")}
            cells["solved_z"] = _score(cells)
        return cells

    if not (merged and case.options):
        yield from (row(key, {}, full_paths=case.full_paths or None) for key in reference)
        return
    tally, unit = TimeSums.from_dict(merged["tally"]), merged["unit_time"]
    shared = {key: merged[key] for key in ("seed", "device", "run", "machine")}
    marks = {int(mark): TimeSums.from_dict(head) for mark, head in merged["marks"].items() if case.shows_prefixes}
    for mark in [mark for mark in PREFIXES if mark in marks and mark < case.paths]:
        cells = row(_MFPT, vars(mean_time(marks[mark], unit)), **shared, paths=mark, prefix=True)
        yield cells | block_errors(cells, marks, unit)
    found = estimates(case.problem, tally, unit, case.survival_at, case.options.max_time)
    guide, guided = found["guide"], guided_shares(case.problem, tally)
    found |= Recording(case.problem, arrange(case.problem), case.record).estimates(tally, bool(found["mfpt"].infinite))
    shared |= {"paths": tally.paths, "full_paths": case.full_paths, "seconds": merged["seconds"]}
    for key, estimate in _quantities(case, without_none(found)).items():
        is_guided = guide and (key[0] == "mfpt" or (key[0] in _SHARES and guided and not estimate.get("caution")))
        own = _of_a_guide(case, key[0], estimate, guide) if is_guided else {}
        yield row(key, estimate, **shared, **own, steps_per_path=tally.steps / tally.paths)


def _of_a_guide(case: Case, quantity: str, estimate: dict[str, Any], guide: GuideReport) -> dict[str, Any]:
    """Return the MFPT's gain, and the bias that the layer method aims to stay under."""
    assert case.options
    share = case.options.kind.bias(case.options, arrange(case.problem)) or 0.0
    bias = share * (estimate["value"] if quantity == "mfpt" else 1)
    return {"bias": bias, "gain": guide.gain if quantity == "mfpt" else None}


def _share_stderr(share: float, paths: int) -> float:
    """Return the standard error from the true share, or 0 if too few hits are expected for a normal law."""
    hits = paths * share * (1 - share)
    return math.sqrt(hits) / paths if hits >= FEW_HITS else 0


def _errors(cells: dict[str, Any]) -> dict[str, float]:
    """Return the signed relative error with its standard error, and z."""
    value, reference, stderr = cells["value"], cells["reference"], cells["stderr"]
    if not reference or stderr is None:
        return {}
    errors = {"error": value / reference - 1, "error_stderr": stderr / reference}
    if "bias" in cells:  # a guided estimate may be finer than its reference
        stderr = math.hypot(stderr, cells["reference_error"] or 0)
    elif cells["quantity"] != "mfpt":
        stderr = _share_stderr(reference, cells["paths"])
    return errors | ({"z": (value - reference) / stderr} if stderr else {})


def _score(cells: dict[str, Any]) -> float | None:
    """Return the estimate less the walk's own solved mean, in standard errors.

    Times are skewed, so a short run with a low mean also understates its error. The series' σ is the floor. A guided
    run resolves the bias that it is allowed, so that counts as one more error.
    """
    solved, stderr = cells["solved"], cells["stderr"]
    if stderr is None:
        return None
    if "bias" in cells:
        stderr = math.hypot(stderr, cells["bias"])
    elif cells["quantity"] != "mfpt":
        stderr = _share_stderr(solved, cells["paths"])
    elif cells.get("sigma"):
        stderr = max(stderr, cells["sigma"] * solved / cells["reference"] / math.sqrt(cells["paths"]))
    return (cells["value"] - solved) / math.hypot(stderr, cells["solved_error"] or 0) if stderr else None


def save(table: pd.DataFrame, path: str | Path) -> None:
    """Write a table for later jobs, with every column at full precision."""
    write_text(path, table.assign(format=FORMAT, version=__version__).to_csv(index=False, lineterminator="\n"))


def read_tables(paths: Iterable[str | Path]) -> dict[str, pd.DataFrame]:
    """Return saved tables, by the stems of their names."""
    options = {"keep_default_na": False, "na_values": [""]}
    return {Path(path).stem: pd.read_csv(path, dtype=dict.fromkeys(_TEXT, str), **options) for path in paths}


def publish(table: pd.DataFrame, path: str | Path, keep: Iterable[str] = ()) -> None:
    """Write a table for people, without timings, and with no text that a spreadsheet would run as a formula.

    Empty columns are left out, but for those to `keep`.
    """
    empty = table.columns[table.isna().all()].difference(list(keep))
    table = table.drop(columns=[*_NOT_PUBLISHED, *empty], errors="ignore")
    for column in table.columns.intersection(_TEXT):
        table[column] = table[column].map(as_text)
    table = table.assign(format=FORMAT, version=__version__)
    write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))
