"""This module gives numbers as the report prints them."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from ..analysis.digits import duration, with_error
from ..plots.style import NAMES, power
from ..provenance import short


def _blank_if_missing(show: Callable[..., str]) -> Callable[..., str]:
    return lambda value, *more: "" if pd.isna(value) else show(value, *more)


def percent(value: float, stderr: float | None = None) -> str:
    """Return a share and its standard error as a percentage.

    >>> percent(-0.0123, 0.0004)
    '−1.23 ± 0.04%'
    """
    digits = 3 if stderr and stderr < 1e-4 else 2
    text = f"{100 * value:+z.{digits}f}".replace("-", "−")
    text = text if round(100 * value, digits) else text.lstrip("+")
    return f"{text} ± {100 * stderr:.{digits}f}%" if stderr and stderr > 1e-6 else f"{text}%"


def chance(value: float) -> str:
    """Return a chance as a rough percentage.

    >>> chance(0.421), chance(0.002), chance(1e-9), chance(1)
    ('42%', '0.2%', '< 0.1%', '> 99%')
    """
    return "< 0.1%" if value < 0.001 else "> 99%" if value > 0.99 else f"{value:.{int(value < 0.01)}%}"


def from_one(text: str) -> str:
    """Return text with its traps counted from 1, as the paper counts them. Tables count from 0.

    >>> from_one("rate 0.1, trap 0")
    'rate 0.1, trap 1'
    """
    return re.sub(r"(?<=trap )\d+", lambda number: str(int(number[0]) + 1), text)


def place(text: str, is_scaled: bool, assumed: str) -> str:
    """Return a point of a claim in the paper's symbols, with a dagger on each value that is ours.

    >>> place("epsilon 0.075, permeability 0.05, trap 0", True, "permeability, start")
    'ε = 0.075, κ′ = 0.05†, trap 1'
    """
    symbols = {"radius": "R", "epsilon": "ε", "permeability": "κ" + "′" * is_scaled, "rate": "γ′"}
    parts = (part.split(" ", 1) for part in from_one(text).split(", "))
    return ", ".join(
        f"{symbols[key]} = {value}{'†' * (key in assumed)}" if key in symbols else f"{key} {value}"
        for key, value in parts
    )


_SHOWS: dict[str, Callable[..., str]] = {
    "percent": percent,
    "chance": chance,
    "estimate": with_error,
    "duration": duration,
    "power": power,
    "from_one": from_one,
    "place": place,
    "short": short,
    "number": lambda value, form="g": value if isinstance(value, str) else format(value, form).replace("-", "−"),
    "method": lambda method: NAMES.get(method) or method,
}
FILTERS: dict[str, Any] = {name: _blank_if_missing(show) for name, show in _SHOWS.items()}
