"""This module gives an estimate as text."""

import math


def with_error(value: float | None, stderr: float | None) -> str:
    """Return a value and its standard error as text, to the second digit of the error.

    >>> with_error(27.46523, 0.0312)
    '27.465 ± 0.031'
    >>> with_error(0.999, 0.0009995), with_error(9.9996, 0.02)
    ('0.9990 ± 0.0010', '10.000 ± 0.020')
    """
    if value is None:
        return "–"
    if stderr and not value:
        return f"0 ± {stderr:.2g}"
    if not stderr:
        return f"{value:.6g}" + (" ± ?" if stderr is None else "")
    # Rounding may carry either of them to the next power of ten.
    last = math.floor(math.log10(float(f"{stderr:.2g}"))) - 1
    value = round(value, -last) or value
    digits = max(math.floor(math.log10(abs(value))) - last + 1, 1)
    return f"{value:#.{digits}g}".rstrip(".") + " ± " + f"{stderr:#.2g}".rstrip(".")


def duration(seconds: float) -> str:
    """Return a number of seconds as a rough span of time.

    >>> [duration(seconds) for seconds in (0.42, 3.2, 400, 1e5, 1e9)]
    ['0.4 s', '3 s', '7 minutes', '28 hours', '32 years']
    """
    for unit, length in [("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)]:
        if seconds >= 2 * length:
            return f"{float(f'{seconds / length:.2g}'):,.0f} {unit}"
    return f"{seconds:.{int(seconds < 1)}f} s"


def without_rounding_error(number: float) -> float:
    """Return a number to 13 digits, so that two ways of converting the same time give the same float.

    >>> without_rounding_error(0.1 * 3)
    0.3
    """
    return float(f"{number:.13g}")
