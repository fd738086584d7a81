"""This module says why a standard error should not be trusted.

Each function returns the reason, or None if it finds none.
"""

import re

import numpy as np

FEW_HITS = 30  # below this the normal approximation, and so a standard error, is rough
_SKEWED = 3.0  # a variance over the squared mean that a light tail does not reach; an exponential law has 1
_DOMINANT = 0.1  # the share of the variance that one path may carry
TOO_EARLY = "earlier than the walk's first steps resolve"


def few_paths(count: int) -> str | None:
    """Say so if a mean is of too few paths."""
    return f"only {count} paths" if count < FEW_HITS else None


def carried_by(paths: float) -> str | None:
    """Say so if the variance of a sample rests on too few of its paths."""
    few = max(round(paths), 1)
    return f"a heavy tail or too few paths: about {few} of them carry the variance" if paths < FEW_HITS else None


def by_histogram(values: np.ndarray, counts: np.ndarray) -> str | None:
    """Return why the standard error of a whole sample is not to be trusted, or None.

    With x the deviations from its mean, the variance rests on about (Σx²)²/Σx⁴ paths.

    That is a ninth of all paths for an exponential law, and a handful for a heavy tail.
    """
    squares = (values - values @ counts / counts.sum()) ** 2
    return carried_by((squares @ counts) ** 2 / (squares**2 @ counts)) if squares.any() else None


def by_longest(count: int, mean: float, variance: float, values: np.ndarray, counts: np.ndarray) -> str | None:
    """Return the same for a part of a sample of times, from its moments and the ascending histogram of the whole.

    If the part is skewed, the worst is assumed: that its sum of squares comes from the longest times that fit into it.
    """
    if variance <= _SKEWED * mean**2:
        return None
    total = count * (variance + mean**2)
    fits = values**2 <= 1.05 * total  # a bin's middle may lie above the times in it
    values, counts = values[fits][::-1], counts[fits][::-1]
    half = np.interp(total / 2, np.cumsum(np.append(0, values**2 * counts)), np.cumsum(np.append(0, counts)))
    return carried_by(2 * float(half))


def by_extremes(count: int, mean: float, stderr: float, low: float, high: float) -> str | None:
    """Return why a sample is not to be trusted, or None, by the share of its variance that its most extreme path
    carries."""
    if not stderr > 1e-6 * abs(mean) / count**0.5:  # what varies is only the rounding
        return None
    share = max(high - mean, mean - low) ** 2 / (stderr**2 * count * (count - 1))
    return (
        f"a heavy tail or too few paths: one of them carries {share:.0%} of the variance" if share > _DOMINANT else None
    )


def summary(what: str, cautions: list[str | None]) -> list[str]:
    """Return one warning for all of some estimates that carry a caution, if any does.

    Whoever asks for only a few paths needs no warning of that.
    """
    found = [caution for caution in cautions if caution and not re.fullmatch(r"only \d+ paths", caution)]
    return [f"{len(found):,} of the {what} cannot be trusted: {found[0]}"] if found else []
