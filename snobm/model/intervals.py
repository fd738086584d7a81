"""Interval arithmetic (Moore, 1966) bounds a formula over a box, and so finds a peak however narrow it is.

A bound may be wider than the formula's range. Where none is known it is infinite.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .formulas import Tree, evaluate, on_arrays

Interval = tuple[Any, Any]
_DOMAINS = {"sqrt": (0, np.inf), "log": (0, np.inf), "log10": (0, np.inf), "asin": (-1, 1), "acos": (-1, 1)}


def bounds(tree: Tree, variables: Mapping[str, Interval]) -> Interval:
    """Return the least and the greatest value that a formula can have while its variables lie in these intervals.

    >>> [float(end) for end in bounds(("exp", ("mul", -1.0, ("pow", "x", 2.0))), {"x": (-1e3, 1.0)})]
    [0.0, 1.0]
    """
    with np.errstate(all="ignore"):
        return _interval(evaluate(tree, variables, _applied))


def _interval(value: Any) -> Interval:
    return value if isinstance(value, tuple) else (value, value)


def _applied(name: str, *arguments: Any) -> Interval:
    low, high = _rule(name, *map(_interval, arguments))
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _at_the_ends(name: str, *arguments: Interval) -> Interval:
    """Return the bounds of a function that is monotonic in each of its one or two arguments."""
    ends = [(a,) for a in arguments[0]] if len(arguments) == 1 else [(a, b) for a in arguments[0] for b in arguments[1]]
    values = np.broadcast_arrays(*(on_arrays(name, *each) for each in ends))
    return np.min(values, axis=0), np.max(values, axis=0)


def _size(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _unless(is_unknown: Any, found: Interval) -> Interval:
    return np.where(is_unknown, -np.inf, found[0]), np.where(is_unknown, np.inf, found[1])


def _meets(a: Interval, first: float, period: float) -> Any:
    """Return whether an interval holds one of the numbers first + k·period."""
    return np.floor((a[1] - first) / period) >= (a[0] - first) / period


def _rule(name: str, a: Interval, *more: Interval) -> Interval:
    match name:
        case "mul" if a is more[0]:
            return _at_the_ends("pow", _size(a), (2.0, 2.0))
        case "abs" | "cosh" | "hypot":
            return _at_the_ends(name, *map(_size, (a, *more)))
        case "sin" | "cos":
            (low, high), top = _at_the_ends(name, a), np.pi / 2 * (name == "sin")
            return np.where(_meets(a, top + np.pi, 2 * np.pi), -1, low), np.where(_meets(a, top, 2 * np.pi), 1, high)
        case "tan":
            return _unless(_meets(a, np.pi / 2, np.pi), _at_the_ends(name, a))
        case "atan2":
            low, high = _unless((_size(a)[0] == 0) & (more[0][0] <= 0), _at_the_ends(name, a, *more))
            return np.maximum(low, -np.pi), np.minimum(high, np.pi)
        case "truediv":
            return _unless(_size(more[0])[0] == 0, _at_the_ends(name, a, *more))
        case "pow" if np.ndim(power := more[0][0]) == 0 and power == more[0][1] and power % 2 == 1:
            return _unless((power < 0) & (_size(a)[0] == 0), _at_the_ends(name, a, *more))
        case "pow":
            return _at_the_ends(name, _size(a), *more)
    domain = _DOMAINS.get(name, (-np.inf, np.inf))
    return _at_the_ends(name, (np.clip(a[0], *domain), np.clip(a[1], *domain)), *more)
