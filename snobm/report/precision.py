"""This module sets the error bars of Figures 3 to 5 against those that the paper's own M would give."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..studies.rows import estimated

_PANELS = {
    "3b": ("robin", "delta", "mfpt"),
    "4a": ("single_trap", "points", "mfpt"),
    "4b": ("single_trap", "delta", "mfpt"),
    "5b": ("three_traps", "mfpt", "mfpt"),
    "5c": ("three_traps", "splitting", "splitting"),
    "5d": ("three_traps", "epsilon", "mfpt"),
}


def precision(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return for each panel and method the median and the largest of our standard errors over σ/√M.

    The σ of a time is the series' own, in proportion to the method's mean.
    """
    found = []
    for figure, (study, panel, quantity) in _PANELS.items():
        rows = estimated(tables[study], panel=panel, quantity=quantity)
        sigma = rows.sigma * ((rows.solved / rows.reference).fillna(1) if quantity == "mfpt" else 1)
        for method, points in rows.assign(ratio=rows.stderr * np.sqrt(rows.full_paths) / sigma).groupby(
            "method", sort=False
        ):
            found.append({
                "figure": figure, "method": method, "points": len(points), "full_paths": points.full_paths.max(),
                "fewest": points.paths.min(), "most": points.paths.max(), "median": points.ratio.median(),
                "largest": points.ratio.max(),
            })  # fmt: skip
    return pd.DataFrame(found)
