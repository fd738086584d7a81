"""This module holds the paper's quantitative claims.

Each verdict comes from solved means, and so is the same at every scale.

A point has the `error` of a run with infinitely many paths, that value's own `margin`, and the `noise` σ/√M of one run
at the published M. All three are relative.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..analysis import chance
from ..studies.rows import bias, select

Row = dict[str, Any]
REPRODUCED, NOT_REPRODUCED, UNDECIDED = "reproduced", "not reproduced", "undecided"
_COLUMNS = "figure claim paper method points ours low high paths delta at verdict noise chance"
_PLACES = ("radius", "epsilon", "permeability", "rate")


class Claim(NamedTuple):
    """This is one of the paper's claims, whose methods judge it."""

    figure: str
    claim: str
    paper: str

    def judged(self, method: str, points: pd.DataFrame, slack: Any, odds: float) -> Row:
        """Return the claim's row of the table of verdicts.

        `slack` is how far each point is from failing. The row shows the point with the least.
        """
        found = self._asdict() | {"method": method, "points": len(points), "verdict": UNDECIDED}
        slack = np.asarray(slack, float)
        if not len(points) or np.isnan(slack).any():  # a changed config may lack the point, or a chain for it
            return found
        margins, row = points.margin.to_numpy(), points.iloc[slack.argmin()]
        if (slack < -margins).any():
            found["verdict"] = NOT_REPRODUCED
        elif (slack > margins).all():
            found["verdict"] = REPRODUCED
        place = [f"{key} {row[key]:g}" for key in _PLACES if key in row] + [row.trap] * isinstance(row.trap, str)
        return found | {
            "ours": row.error, "low": row.error - row.margin, "high": row.error + row.margin, "paths": row.paths,
            "delta": row.delta, "at": ", ".join(place) if len(points) > 1 else "", "noise": row.noise,
            "chance": round(odds, 4),
        }  # fmt: skip

    def bounded(self, method: str, points: pd.DataFrame, upper: float, lower: float = -np.inf) -> Row:
        """It holds if √(bias² + σ²/M) lies within the bounds at every point."""
        rms = np.hypot(points.error, points.noise)
        return self.judged(method, points, np.minimum(upper - rms, rms - lower), _chance(points, max(lower, 0), upper))

    def steady(self, method: str, points: pd.DataFrame) -> Row:
        """It holds if the bias is under σ/√M. A run shows it if its error is."""
        odds = chance.within(points.error, points.noise, -points.noise, points.noise).prod()
        return self.judged(method, points, points.noise - points.error.abs(), odds)

    def exceeds(self, method: str, first: pd.DataFrame, second: pd.DataFrame) -> Row:
        """It holds if the first bias is the larger in size, point by point. The row shows the difference."""
        if len(first) != len(second):
            first = second = first[:0]
        a, b, noise = first.error.to_numpy(), second.error.to_numpy(), first.noise.to_numpy()
        margin = first.margin.to_numpy() + second.margin.to_numpy()
        points = first.assign(error=abs(a) - abs(b), margin=margin, noise=noise * np.sqrt(2))
        return self.judged(method, points, points.error, chance.larger(a, b, noise).prod())


def _chance(points: pd.DataFrame, lower: float, upper: float) -> float:
    """Return the chance that one run at each point has lower < |error| < upper.

    The shares of one run are not independent.
    """
    if (points.quantity == "splitting").any() and points.noise.all():
        runs = [run for _, run in points.groupby([key for key in _PLACES if key in points])]
        bounds = [(run.asymptotic.to_numpy() / (1 + upper), run.asymptotic.to_numpy() / (1 - upper)) for run in runs]
        shares = (
            chance.shares_within(run.solved.to_numpy(), run.paths.iloc[0], *both)
            for run, both in zip(runs, bounds, strict=True)
        )
        return float(np.prod(list(shares)))
    return float(np.prod(sum(chance.within(sign * points.error, points.noise, lower, upper) for sign in (1, -1))))


def against_reference(rows: pd.DataFrame, paths: float | None = None) -> pd.DataFrame:
    """Return the points of a claim about solved/exact − 1, at the published M or at `paths`."""
    counts = rows.full_paths.astype(float) if paths is None else paths
    margin = (rows.solved_error + rows.reference_error) / rows.reference
    return rows.assign(
        error=bias(rows), margin=margin, noise=rows.sigma / rows.reference / np.sqrt(counts), paths=counts
    )


def against_asymptotics(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    """Return the points of a claim about the asymptotics.

    As in the paper, the error is asymptotics/simulation − 1. The series stands for a simulation with no noise.
    """
    points = against_reference(rows[rows.method == ("layer" if method == "series" else method)])
    ratio = points.asymptotic / points.solved
    points = points.assign(
        error=ratio - 1, margin=ratio * points.solved_error / points.solved, noise=ratio * points.noise
    )
    return points.assign(noise=0.0, paths=np.nan) if method == "series" else points


def judge_claims(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the table of verdicts."""
    rows = [*_robin(tables["robin"]), *_single_trap(tables["single_trap"]), *_three_traps(tables["three_traps"])]
    return pd.DataFrame(rows, columns=_COLUMNS.split()).astype({"paths": "Int64"})


def _points(table: pd.DataFrame, panel: str, method: str, **wanted: Any) -> pd.DataFrame:
    return against_reference(select(table, panel=panel, method=method, **wanted))


def _robin(table: pd.DataFrame) -> Iterator[Row]:
    def runs(*methods: str) -> Iterator[tuple[str, pd.DataFrame]]:
        for method in methods:
            points = _points(table, "paths", method)
            yield from ((method, points[k : k + 1]) for k in range(len(points)))

    for method, run in runs("skorokhod", "layer"):
        yield Claim("3a", "The error falls to below 0.5%", "< 0.5%").bounded(method, run, 0.005)
    for method, run in runs("skorokhod", "layer"):
        yield Claim("3a", "The error falls steadily with M", "→ 0").steady(method, run)
    for method, run in runs("zhou"):
        yield Claim("3a", "Zhou's error settles just under 9%", "8% to 9%").bounded(method, run, 0.09, lower=0.08)
    claim = Claim("3b", "Zhou's error is larger than Algorithm 1's at every δ", "> 0")
    yield claim.exceeds("skorokhod", _points(table, "delta", "zhou"), _points(table, "delta", "skorokhod"))


def _single_trap(table: pd.DataFrame) -> Iterator[Row]:
    smallest = table.radius[table.panel == "points"].min()
    for text, radius in [("The error is below 0.25% at every point", None), ("That holds for small R too", smallest)]:
        for method in ("skorokhod", "layer"):
            yield Claim("4a", text, "< 0.25%").bounded(method, _points(table, "points", method, radius=radius), 0.0025)
    for method in ("skorokhod", "overshoot", "layer"):
        shortest = against_reference(select(table, panel="paths", method=method), paths=5e4)
        yield Claim("4b", "The error is within 0.5% for M ≥ 5·10⁴", "< 0.5%").bounded(method, shortest, 0.005)
    for method in ("skorokhod", "overshoot"):
        sweep = _points(table, "delta", method)
        claim = Claim("4b", "The error is below 1% for δ ≤ 0.005", "< 1%")
        yield claim.bounded(method, sweep[sweep.delta <= 0.005], 0.01)
    finest, usual = (_points(table, "delta", "skorokhod", delta=delta) for delta in (0.001, 0.0025))
    yield Claim("4b", "The error rises from δ = 0.0025 to 0.001", "> 0").exceeds("skorokhod", finest, usual)


def _three_traps(table: pd.DataFrame) -> Iterator[Row]:
    epsilons = select(table, panel="epsilon")
    claims = [
        ("5b", "Asymptotic and simulated MFPT agree within 1%", 0.01, select(table, panel="mfpt")),
        ("5c", "So do the splitting probabilities", 0.01, select(table, panel="splitting", quantity="splitting")),
        ("5d", "The MFPT agrees within 3% for ε ≤ 0.2", 0.03, epsilons[epsilons.epsilon <= 0.2]),
    ]
    for figure, text, bound, rows in claims:
        for method in ("skorokhod", "layer", "series"):
            yield Claim(figure, text, f"< {bound:.0%}").bounded(method, against_asymptotics(rows, method), bound)
