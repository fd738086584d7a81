"""This module says whether the walks agree with their own solved means.

If they do not, the fault is snobm's and not the paper's.
"""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ..analysis.inference import Scores, summarise
from ..studies.rows import estimated


class Agreement(NamedTuple):
    """This says how well the walks agree with their solved means."""

    scores: Scores
    faults: pd.DataFrame


def comparisons(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return each run's estimates once, at its greatest length. An estimate that warns of its own error is left out."""
    rows = pd.concat([estimated(table, quantity=None).assign(study=study) for study, table in tables.items()])
    rows = rows[rows.solved_z.notna() & rows.caution.isna()].sort_values("paths", kind="stable")
    return rows.drop_duplicates(["run", "quantity", "trap", "time", "solved"], keep="last")


def agreement(tables: Mapping[str, pd.DataFrame]) -> Agreement:
    """Return a summary of every z, and the rows whose z is more than chance allows among so many."""
    rows = comparisons(tables)
    scores = summarise(rows.solved_z)
    return Agreement(scores, rows[rows.solved_z.abs() >= scores.allowed])
