"""This module says how a walk's error falls: with M over independent blocks, and with δ to its limit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.inference import critical_z, extrapolate
from ..tallies import QUANTUM_BITS, TimeSums
from .rows import bias, estimated, select

Row = dict[str, Any]
FEWEST_BLOCKS = 10
STRAIGHT = 1e-4  # the most that a solved curve may leave its line


def block_errors(row: Row, marks: Mapping[int, TimeSums], unit_time: float) -> Row:
    """Return for M = `paths` the root mean square relative error of the run's first blocks of M, and √(bias² +
    σ²/M)."""
    size, exact = row["paths"], row.get("reference")
    if not (exact and row.get("solved") and row.get("sigma")):
        return {}
    cells = {"expected_rms": math.hypot(row["solved"] - exact, row["sigma"] / math.sqrt(size)) / exact}
    sums = [0]
    while len(sums) * size in marks:
        sums.append(marks[len(sums) * size].total.total())
    squares = (np.diff([total / (size << QUANTUM_BITS) for total in sums]) * unit_time / exact - 1) ** 2
    if len(squares) >= FEWEST_BLOCKS:
        rms = math.sqrt(squares.mean())
        stderr = squares.std(ddof=1) / math.sqrt(len(squares)) / (2 * rms)
        cells |= {"block_rms": rms, "block_rms_stderr": stderr, "blocks": len(squares)}
    return cells


def with_limits(rows: list[Row]) -> list[Row]:
    """Add a row at δ = 0 for each solved curve: the parabola's value through its three finest points.

    Its error is the change from the line through two, and the solver's own as the extrapolation magnifies it.
    """
    curves: dict[Any, dict[float, Row]] = {}
    for row in rows:
        if row.get("panel") == "delta curve" and row.get("solved") is not None:
            curves.setdefault((row["method"], row["quantity"], row["trap"]), {})[row["delta"]] = row
    limits = []
    for curve in [curve for curve in curves.values() if len(curve) > 2]:
        deltas = np.array(sorted(curve)[:3])
        values, errors = (np.array([curve[delta][key] for delta in deltas]) for key in ("solved", "solved_error"))
        line, parabola = (np.linalg.inv(np.vander(deltas[:count] / deltas[0]))[-1] for count in (2, 3))
        error = abs(parabola @ values - line @ values[:2]) + abs(parabola) @ errors
        limits.append(
            curve[deltas[0]] | {"panel": "limit", "delta": 0, "solved": parabola @ values, "solved_error": error}
        )
    return rows + limits


def solved_curve(table: pd.DataFrame, method: str) -> pd.DataFrame:
    """Return one problem's solved rows against δ, from its limit on."""
    rows = select(table, method=method).dropna(subset="solved")
    return rows[rows.panel.isin(["limit", "delta curve", "delta"])].sort_values("delta")


def fit_biases(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the limit a of each method's relative error as δ → 0, where it is solved or a line a + bδ fits it."""
    fits = []
    for study, table in tables.items():
        for name, part in table.groupby(table.get("name", np.full(len(table), "")), sort=False):
            for method, points in estimated(part, panel="delta").dropna(subset="error").groupby("method", sort=False):
                curve = solved_curve(part, method)
                fit = _from_curve(curve, points) if (curve.panel == "limit").any() else _from_points(points)
                fits += [{"study": study, "name": name, "method": method} | fit] * bool(fit)
    columns = "study name method a a_half_width b b_half_width chi_squared freedom source"
    return pd.DataFrame(fits, columns=columns.split()).astype({"freedom": "Int64"})


def _from_curve(curve: pd.DataFrame, points: pd.DataFrame) -> Row:
    """a is the limit as δ → 0. There is a b only if the whole curve is straight."""
    errors, limit = bias(curve).to_numpy(), curve.iloc[0]
    fit = {"source": "solved", "a": errors[0], "a_half_width": limit.solved_error / limit.reference}
    slope = (errors[-1] - errors[0]) / curve.delta.max()
    if abs(errors[0] + slope * curve.delta - errors).max() > STRAIGHT:
        return fit
    chi_squared = (((errors[0] + slope * points.delta - points.error) / points.error_stderr) ** 2).sum()
    return fit | {
        "b": slope,
        "b_half_width": STRAIGHT / curve.delta.max(),
        "chi_squared": chi_squared,
        "freedom": len(points),
    }


def _from_points(points: pd.DataFrame) -> Row:
    """Return the line through the points with 95% half-widths, if they show that one fits."""
    if not (found := extrapolate(points.delta, points.error, points.error_stderr)):
        return {}
    line, a_half = found
    return {
        "source": "simulated", "a": line.a, "a_half_width": a_half, "b": line.b,
        "b_half_width": critical_z() * math.sqrt(line.covariance[1, 1]), "chi_squared": line.chi_squared,
        "freedom": line.freedom,
    }  # fmt: skip
