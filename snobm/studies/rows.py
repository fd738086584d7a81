"""These functions pick rows of a study's table."""

from typing import Any

import pandas as pd


def select(table: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """Return rows with these cells. Unless told otherwise: the MFPT, from whole runs. None takes any."""
    for column, value in ({"quantity": "mfpt", "prefix": False} | wanted).items():
        table = table if value is None else table[table[column] == value]
    return table


def estimated(table: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """Return the rows with these cells that have an estimate."""
    return select(table, **wanted).dropna(subset="value")


def bias(rows: pd.DataFrame) -> pd.Series:
    """Return the relative error with infinitely many paths."""
    return rows.solved / rows.reference - 1
