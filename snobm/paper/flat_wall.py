"""At a flat wall δ scales out, so there the local time that Algorithm 1 credits can be set against the true push.

A collision leaves the particle on the wall, so collisions are independent. Lengths are in units of δ.
"""

import math

import numpy as np
import pandas as pd

from ..transport.steps.exit_times import ROUNDINGS, chances

_BATCH = 10**6
_FINE_STEP = 1e-4


def pushes(count: int, random: np.random.Generator) -> np.ndarray:
    """Return how far each of so many walks from the wall ends behind it."""
    heights, found = np.zeros(count), []
    while len(heights):
        heights = heights + np.where(heights < 1, 2, heights) * np.cos(random.uniform(0, 2 * np.pi, len(heights)))
        found.append(-heights[heights < 0])
        heights = heights[heights >= 0]
    return np.concatenate(found)


def measure(collisions: int, table_step: float, seed: int) -> pd.DataFrame:
    """Return a row for each table of exit times.

    The credit √(π/2)·2δ·E√T₁ is a sum over the table, so it has no noise.
    """
    random, total, squares = np.random.default_rng(seed), 0.0, 0.0
    for first in range(0, collisions, _BATCH):
        batch = pushes(min(_BATCH, collisions - first), random)
        total, squares = total + math.fsum(batch), squares + math.fsum(batch**2)
    push = total / collisions
    stderr = math.sqrt((squares / collisions - push**2) / (collisions - 1))
    rows = []
    for rounding, tick in [*((rounding, table_step) for rounding in ROUNDINGS), ("fine", _FINE_STEP)]:
        weights = chances(tick, "nearest" if rounding == "fine" else rounding, 2)
        times = np.arange(len(weights)) * tick
        credit = math.sqrt(2 * math.pi) * math.fsum(weights * np.sqrt(times))
        rows.append({
            "rounding": rounding, "table_step": tick, "exit_time": math.fsum(weights * times), "credit": credit,
            "push": push, "push_stderr": stderr, "excess": credit / push - 1,
            "excess_stderr": credit * stderr / push**2, "collisions": collisions, "method": "skorokhod", "seed": seed,
            "device": "cpu",
        })  # fmt: skip
    return pd.DataFrame(rows)
