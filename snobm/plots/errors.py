"""This module draws estimates with their 95% intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .style import PALETTE


def _columns(entries: Sequence[Any]) -> np.ndarray:
    return (
        np.array([(each.value, 1.96 * (getattr(each, "stderr", 0) or 0)) for each in entries], float).reshape(-1, 2).T
    )


def band(axes: Any, x: Any, entries: Any, marker: str = "o", **style: Any) -> None:
    """Draw a curve with a band, or points with bars if they make no curve."""
    value, half = _columns(entries)
    (line,) = axes.plot(x, value, marker=marker, markersize=3, **style)
    if len(set(x)) == len(x) > 1:
        axes.fill_between(x, value - half, value + half, color=line.get_color(), alpha=0.3, lw=0)
    else:
        line.set_linestyle("none")
        axes.errorbar(x, value, half, linestyle="none", color=line.get_color(), linewidth=0.6)


def bars(axes: Any, names: Sequence[str], entries: Sequence[Any]) -> None:
    """Draw a bar for each name, from the top down."""
    value, half = _columns(entries)
    axes.barh(range(len(names)), value, xerr=half if half.any() else None, color=PALETTE[0])
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
