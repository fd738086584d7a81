"""This module holds cases that ask for a rate, a field, a spread or a signal."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..api.estimator import MAX_PATHS, Estimator
from ..api.experiments.posing import posed
from ..api.experiments.schemes import FLAGS, make_scheme
from ..api.experiments.signals import Echo
from ..api.experiments.spreading import Spreading
from ..api.fields.estimating import everywhere
from ..api.fields.means import estimator_for
from ..api.fields.posing import asked
from ..api.fields.zones import Zones
from ..api.rates import Rates, from_afar, mode_for
from ..errors import InputError
from ..model import Problem
from ..tallies import Moments
from ..transport import make_options
from .cases import Ask, Case
from .formulas import MAIN_QUANTITY

OWN_FLAGS = {"field": ("at", "points", "grid", "over", "time"), "spread": ("times",), "signal": FLAGS, "rate": ()}


def asking(
    labels: dict[str, Any], command: str, problem: Problem, flags: dict[str, Any], paths: int,
    tolerance: float | None = None, **extra: Any,
) -> Case:  # fmt: skip
    """Return the case that asks for this command.

    Files among the flags are read now, so that a run is named by what they hold.
    """
    problem = {"field": everywhere, "rate": from_afar}.get(command, posed)(problem)
    options = make_options(problem, tolerance=tolerance)
    if paths > MAX_PATHS:
        raise InputError(f"paths: the limit for a {command} is {MAX_PATHS:,}")
    if command == "field":
        sites, times = asked(problem, **flags)
        estimator: Estimator = estimator_for(problem, sites, times, options)
        if isinstance(sites, Zones):
            flags = {"over": list(sites.names)}
        else:
            flags = {"grid": sites.grid[0]} if sites.grid else {"at": sites.at.tolist()}
        flags["time"] = list(times) if len(times) > 1 else next(iter(times), None)
    elif command == "rate":  # its guide is its own
        flags, extra = {"guide": mode_for(extra.get("guide"), paths)}, extra | {"guide": "none"}
        estimator = Rates(problem, options, flags["guide"])
    elif command == "spread":
        estimator = (spreading := Spreading(problem, flags.get("times")))
        flags = {"times": spreading.times}
    else:
        estimator = Echo(problem, scheme := make_scheme(problem, **flags), options.tolerance)
        flags = scheme.as_flags()
    ask, extra = Ask(command, flags, estimator), {"reference": "any"} | extra
    return Case(labels, problem, options, paths, full_paths=paths, ask=ask, **extra)


def asked_rows(case: Case, merged: dict[str, Any], answer: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the rows of a command's table, beside their references.

    `quantity` is the key of the command's JSON. `answer` may know some of the rows, by number or by name.
    """
    assert case.ask and case.options
    moments = Moments.of(merged["moments"])
    paths = int(moments.counts[0])
    run = {"method": case.options.method, "paths": paths} | {key: merged[key] for key in ("seed", "device", "seconds")}
    result = case.ask.estimator.answer(moments, **run, parameters={}, steps=merged["steps"])
    shared = run | {key: merged[key] for key in ("run", "machine")} | {"full_paths": case.full_paths, "prefix": False}
    shared |= {"steps_per_path": merged["steps"] / (paths * case.ask.estimator.turn), "quantity": case.ask.command}
    shared |= {"time": case.ask.flags.get("time")}
    prefix = "at_" if case.ask.command == "field" else "direction_"  # z is the score
    table = result.to_frame().rename(columns={axis: prefix + axis for axis in "xyz"} | {"over": "trap"})
    known = answer.get("known", {})
    for number, row in enumerate(table.to_dict("records")):
        cells = case.labels | shared | row
        place = " ".join(cells[key] for key in ("quantity", "axis", "trap") if isinstance(cells.get(key), str))
        if reference := known.get(str(number)) or known.get(place):
            cells |= _against(cells["value"], cells["stderr"], *reference)
        elif case.formula and is_main(case, cells) and (expected := case.formula.at(cells)) is not None:
            cells |= _against(cells["value"], cells["stderr"], expected, 0, "formula")
        yield cells


def is_main(case: Case, row: dict[str, Any]) -> bool:
    """Return whether a row of a command's table has a value of the quantity that the command is for."""
    assert case.ask
    return row["quantity"] == MAIN_QUANTITY[case.ask.command] and pd.notna(row["value"]) and not pd.isna(row["stderr"])


def _against(value: float, stderr: float, reference: float, error: float, method: str) -> dict[str, Any]:
    """The sums of a signal resolve 10⁻⁷, which counts where every path gives the same."""
    z = (value - reference) / np.linalg.norm([stderr, error, 2e-7 * abs(reference)]) if reference else None
    cells = {"reference": reference, "reference_error": error, "reference_method": method, "z": z}
    cells |= {"solved": reference, "solved_error": error, "solved_z": z}
    return cells | ({"error": value / reference - 1, "error_stderr": stderr / abs(reference)} if reference else {})
