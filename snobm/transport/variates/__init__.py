"""This package draws random variates: directions, entries of a table, and quantiles of a law."""

from .alias import alias_table, pick
from .directions import isotropic
from .quantiles import (
    BALL_ROW,
    EXPONENTIAL_ROW,
    NORMAL_ROW,
    TAILS,
    Rows,
    as_lines,
    from_transforms,
    means_of,
    quantile,
    quantile_bin,
)
from .rng import Stream, keys, uniform

__all__ = [
    "BALL_ROW", "EXPONENTIAL_ROW", "NORMAL_ROW", "Rows", "Stream", "TAILS", "alias_table", "as_lines",
    "from_transforms", "isotropic", "keys", "means_of", "pick", "quantile", "quantile_bin", "uniform",
]  # fmt: skip
