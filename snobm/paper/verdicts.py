"""This module gives one verdict for each of the paper's claims, as tested with the method that the paper ran.

A claim whose verdict turns on a value that the paper leaves open is neither reproduced nor refuted.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..studies.convergence import solved_curve
from ..studies.rows import bias
from .claims import CLAIMS, NOT_THE_PAPERS, Claim, Trial, trials
from .parameters import ROBIN_DELTAS, Change, with_changes
from .rules import NOT_REPRODUCED, REPRODUCED, UNDECIDED

SYMBOLS = {"delta": "δ", "radius": "R", "permeability": "κ′", "epsilon": "ε", "paths": "M", "start": "the start"}
_SAMPLES = 4000  # of δ, between which the error changes far less than the noise


def verdicts(tables: Mapping[str, pd.DataFrame], changes: Sequence[Change] = ()) -> pd.DataFrame:
    """Return a row for each claim. `holds` says for which of our values it does, if the verdict depends on them."""
    own = [trial for trial in trials(tables) if trial.method == trial.claim.methods[0]]
    rows = []
    for claim in CLAIMS:
        row = {"figure": claim.figure, "claim": claim.name, "statement": claim.statement}
        if any(change.affects(claim.study, claim.panel) for change in changes):
            rows.append(row | {"verdict": NOT_THE_PAPERS})
        else:
            rows.append(row | _verdict(claim, [trial for trial in own if trial.claim is claim], tables[claim.study]))
    return with_changes(pd.DataFrame(rows, columns=["figure", "claim", "statement", "verdict", "holds"]), changes)


def _verdict(claim: Claim, own: list[Trial], table: pd.DataFrame) -> dict[str, Any]:
    points = pd.concat([trial.points for trial in own])
    if any(trial.decisive is None for trial in own):
        return {"verdict": UNDECIDED}
    key = next((key for key, given in claim.chosen.items() if not given and key in points), None)
    if not key:
        return {"verdict": claim.rule.verdict(points)}
    found = {value: claim.rule.verdict(part) for value, part in points.groupby(key)}
    holds = [value for value, verdict in found.items() if verdict == REPRODUCED]
    where, fails = (
        f"at {SYMBOLS[key]} = " + " and ".join(f"{value:g}" for value in holds),
        NOT_REPRODUCED in found.values(),
    )
    if key == "delta":
        deltas, is_met = _over_all_deltas(claim, points.iloc[0], solved_curve(table, claim.methods[0]))
        fails |= not is_met.all()
        if is_met.any():
            holds, where = list(deltas[is_met]), f"for δ {_ranges(deltas, is_met)}"
    if holds and fails:
        return {"verdict": f"depends on {SYMBOLS[key]}, which the paper does not give", "holds": where}
    return {"verdict": claim.rule.verdict(points)}


def _over_all_deltas(claim: Claim, point: pd.Series, curve: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return values of δ across the range that the paper uses elsewhere, and whether the claim holds at each."""
    deltas = np.geomspace(*ROBIN_DELTAS, _SAMPLES)
    deltas = deltas[deltas <= curve.delta.max()]
    points = pd.DataFrame({"error": np.interp(deltas, curve.delta, bias(curve)), "noise": point.noise})
    return deltas, claim.rule.slack(points).to_numpy() > 0


def _ranges(values: np.ndarray, is_in: np.ndarray) -> str:
    """Return the runs of the values that are in, as text.

    >>> _ranges(np.arange(1, 7), np.array([1, 1, 0, 1, 1, 1], bool))
    'from 1 to 2 and from 4 to 6'
    """
    edges = np.flatnonzero(np.diff(is_in, prepend=False, append=False)).reshape(-1, 2)
    return " and ".join(f"from {values[first]:.3g} to {values[last - 1]:.3g}" for first, last in edges)
