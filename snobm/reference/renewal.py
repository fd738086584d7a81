"""Resetting follows from the Laplace transforms without it, by renewal (Evans, Majumdar and Schehr, 2020).

Let S̃(s) be the transform of the survival, and F̃(s) = E[e^{−sT}; an outcome], with a 0 for those from the point of
resets. At the rate r the survival has the transform S̃(s + r)/(1 − rS̃₀(s + r)), which at s = 0 is the MFPT. The chance
of an outcome is F̃(r) + rS̃(r)·F̃₀(r)/(1 − rS̃₀(r)).
"""

import numpy as np

from ..geometry import NOWHERE, Arrangement, Start, arrange
from ..model import Problem
from .answer import require


def starts_of(arrangement: Arrangement) -> list[Start]:
    """Return the start, and then that to which resets lead, if paths are reset."""
    start, reset = arrangement.start, arrangement.reset
    if not reset.rate:
        return [start]
    if reset.region == NOWHERE:
        require(start.point is not None, "resets that lead to one point, so a start at a point or `resetting.to`")
        return [start, start]
    return [start, Start({reset.region: 1.0}, reset.point)]


def lives_of(problem: Problem) -> list[Problem]:
    """Return the problem without resetting, from each of its `starts_of`."""
    starts = [problem.start, problem.resetting and problem.resetting.to or problem.start]
    return [problem.changed(start=start, resetting=None) for start in starts[: len(starts_of(arrange(problem)))]]


def renewed(rows: np.ndarray, rate: float, s: complex = 0.0) -> np.ndarray:
    """Return the transforms with resetting, from those at s + rate: a row for each of `starts_of`, with S̃ and each F̃.

    Where the rows have every outcome and s = 0, ΣF̃₀ stands for 1 − rS̃₀, which would cancel if few lives end.
    """
    if not rate:
        return rows[0]
    own, again = rows
    ends = again[1:].sum() if len(again) > 1 and not s else 1 - rate * again[0]
    require(abs(ends) > 1e-250, "a lower rate of resetting, for hardly any path ends before it is reset")
    return own + again * (rate * own[0] / ends)
