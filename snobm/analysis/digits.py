"""An estimate as text."""

import math


def with_error(value: float | None, stderr: float | None) -> str:
    """To the second digit of the standard error.

    >>> with_error(27.46523, 0.0312)
    '27.465 ± 0.031'
    """
    if value is None:
        return "–"
    if not stderr or not value:
        return f"{value:.6g}" + (" ± ?" if stderr is None else "")
    digits = max(math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2, 1)
    return f"{value:#.{digits}g}".rstrip(".") + " ± " + f"{stderr:#.2g}".rstrip(".")
