"""The paper's quantitative claims, each with a verdict computed from the tables, and the fits of bias against δ."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.inference import NOT_REPRODUCED, REPRODUCED, UNDECIDED, critical_z, fit_line, judge

Row = dict[str, Any]


def select(table: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """Rows with these cells. Unless told otherwise: the MFPT, from whole runs. None takes any."""
    for column, value in ({"quantity": "mfpt", "prefix": False} | wanted).items():
        table = table if value is None else table[table[column] == value]
    return table


def judge_claims(tables: Mapping[str, pd.DataFrame], thinned: bool) -> pd.DataFrame:
    """With `thinned`, points of the paper's studies are missing, so no claim over all of them can be confirmed."""
    rows = [*_robin(tables["robin"]), *_single_trap(tables["single_trap"]), *_three_traps(tables["three_traps"])]
    claims = pd.DataFrame(rows)
    if thinned:
        claims.loc[(claims.verdict == REPRODUCED) & (claims.points > 1), "verdict"] = UNDECIDED
    return claims.astype({"paths": "Int64"})


def _claim(name: tuple[str, str, str], method: str, rows: pd.DataFrame, lower: float, upper: float) -> Row:
    """The claim that `error` lies between the bounds in every row."""
    figure, claim, paper = name
    found = {"figure": figure, "claim": claim, "paper": paper, "method": method, "points": len(rows)}
    if rows.empty:
        return found | {"verdict": UNDECIDED}
    verdict, point, low, high = judge(rows.error, rows.error_stderr, lower, upper)
    row = rows.iloc[point]
    place = [f"{key} {row[key]:g}" for key in ("radius", "epsilon", "permeability", "rate") if key in row]
    place += [row.trap] if isinstance(row.trap, str) else []
    ours = {"ours": row.error, "low": low, "high": high, "paths": row.paths, "delta": row.delta}
    return found | ours | {"at": ", ".join(place) if len(rows) > 1 else "", "verdict": verdict}


def _larger_by(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """|error| of the first less that of the second, row by row."""
    error = abs(first.error.to_numpy()) - abs(second.error.to_numpy())
    stderr = np.hypot(first.error_stderr.to_numpy(), second.error_stderr.to_numpy())
    return first.assign(error=error, error_stderr=stderr, paths=np.minimum(first.paths, second.paths.to_numpy()))


def _robin(table: pd.DataFrame) -> Iterator[Row]:
    runs = pd.concat([select(table, panel="paths", method=method) for method in ("skorokhod", "layer")])
    for k, method in enumerate(runs.method):
        yield _claim(("3a", "The error falls to below 0.5%", "< 0.5%"), method, runs[k : k + 1], -0.005, 0.005)
    for k, method in enumerate(runs.method):
        # An error that goes on falling as M^−½ is noise, so its interval holds 0, and is narrow enough to mean it.
        row = _claim(("3a", "The error falls steadily with M", "→ 0"), method, runs[k : k + 1], 0, 0)
        narrow = row["verdict"] != NOT_REPRODUCED and row["high"] - row["low"] < 0.005
        yield row | ({"verdict": REPRODUCED} if narrow else {})
    zhou = select(table, panel="paths", method="zhou")
    for k in range(len(zhou)):
        yield _claim(("3a", "Zhou's error settles just under 9%", "8% to 9%"), "zhou", zhou[k : k + 1], 0.08, 0.09)
    gain = _larger_by(*(select(table, panel="delta", method=method) for method in ("zhou", "skorokhod")))
    yield _claim(("3b", "Zhou's error is larger than Algorithm 1's at every δ", "> 0"), "skorokhod", gain, 0, np.inf)


def _single_trap(table: pd.DataFrame) -> Iterator[Row]:
    for method in ("skorokhod", "layer"):
        points = select(table, panel="points", method=method)
        yield _claim(("4a", "The error is below 0.25% at every point", "< 0.25%"), method, points, -0.0025, 0.0025)
    for method in ("skorokhod", "layer"):
        small = select(table, panel="points", method=method, radius=table.radius[table.panel == "points"].min())
        yield _claim(("4a", "That holds for small R too", "< 0.25%"), method, small, -0.0025, 0.0025)
    for method in ("skorokhod", "overshoot", "layer"):
        run = select(table, panel="paths", method=method)
        name = ("4b", "The error is within 0.5% for M ≥ 5·10⁴", "< 0.5%")
        yield _claim(name, method, run, -0.005, 0.005)
    for method in ("skorokhod", "overshoot"):
        sweep = select(table, panel="delta", method=method)
        yield _claim(
            ("4b", "The error is below 1% for δ ≤ 0.005", "< 1%"), method, sweep[sweep.delta <= 0.005], -0.01, 0.01
        )
    finest, usual = (select(table, panel="delta", method="skorokhod", delta=delta) for delta in (0.001, 0.0025))
    rise = _larger_by(finest, usual) if len(finest) == len(usual) == 1 else finest[:0]
    yield _claim(("4b", "The error rises from δ = 0.0025 to 0.001", "> 0"), "skorokhod", rise, 0, np.inf)


def against_asymptotics(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    """As in the paper, `error` becomes asymptotics/simulation − 1. The series stands for a simulation with no error."""
    if method == "series":
        rows = rows[rows.method == "layer"]
        rows = rows.assign(value=rows.reference, stderr=rows.reference_error, paths=np.nan)
    else:
        rows = rows[(rows.method == method) & (rows.value > 0)]
    ratio = rows.asymptotic / rows.value
    return rows.assign(error=ratio - 1, error_stderr=ratio * rows.stderr / rows.value)


def _three_traps(table: pd.DataFrame) -> Iterator[Row]:
    epsilons = select(table, panel="epsilon")
    claims = [
        ("5b", "Asymptotic and simulated MFPT agree within 1%", 0.01, select(table, panel="mfpt")),
        ("5c", "So do the splitting probabilities", 0.01, select(table, panel="splitting", quantity="splitting")),
        ("5d", "The MFPT agrees within 3% for ε ≤ 0.2", 0.03, epsilons[epsilons.epsilon <= 0.2]),
    ]
    for figure, claim, bound, rows in claims:
        for method in ("skorokhod", "layer", "series"):
            yield _claim((figure, claim, f"< {bound:.0%}"), method, against_asymptotics(rows, method), -bound, bound)


def fit_biases(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Relative error = a + bδ for each method that ran at several δ, with 95% half-widths."""
    fits = []
    for study, table in tables.items():
        sweeps = select(table, panel="delta").dropna(subset="error_stderr")
        for (name, method), rows in sweeps.assign(name=sweeps.get("name", "")).groupby(["name", "method"], sort=False):
            if len(rows) > 1:
                line = fit_line(rows.delta, rows.error, rows.error_stderr)
                a_half, b_half = critical_z() * np.sqrt(np.diag(line.covariance))
                fits.append({
                    "study": study, "name": name, "method": method, "a": line.a, "a_half_width": a_half,
                    "b": line.b, "b_half_width": b_half, "chi_squared": line.chi_squared, "freedom": line.freedom,
                })  # fmt: skip
    columns = "study name method a a_half_width b b_half_width chi_squared freedom"
    return pd.DataFrame(fits, columns=columns.split())
