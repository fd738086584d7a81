"""The mean of ∫X dt over a step, given where and when it ends, and the variance that is left. Here R = D = 1.

The forms are simple, and their coefficients make the moments exact that the variance of a phase depends on.
"""

from functools import lru_cache

import numpy as np

from ..layout import Tables, records
from .shells import LEVELS, finite_volumes

_CELLS = 16 * LEVELS


def ball_sweep(dimension: int) -> tuple[float, float, float]:
    """α, β and v. A walk that leaves at n after a time τ has I = ∫X dt of about (α + βτ)n, with the variance vτ.

    With Mₖ = E∫rᵏdt = 1/(k + 2)(k + d), and Eₓ[I] = Eₓ[τn] = x(1 − r²)/2(d + 2), it matches E[I·n], E[τI·n] and E|I|².
    """
    m0, m2, m4 = (1 / ((k + 2) * (k + dimension)) for k in (0, 2, 4))
    square = (m2 - m4) / (dimension + 2)
    moments = np.array([m2, (m0 - m4) / (4 * (dimension + 2)) + square / 2])
    line = np.linalg.solve([[1, m0], [m0, (m0 - m2) / dimension]], moments)
    return float(line[0]), float(line[1]), float((square - line @ moments) / dimension / m0)


@lru_cache(maxsize=128)
def shell_sweep(dimension: int, height: float, q: float) -> np.ndarray:
    """For each row of `shells.Shell`: w₀, w₁ and v. From the direction n₀ to n₁, I is about τ(w₀n₀ + w₁n₁), with the
    variance vτ². It matches E[I·n₀], E[I·n₁] and E|I|², for a direction is forgotten at the rate d − 1 on the clock."""
    q = min(q, 1e6 / abs(height))
    y, mass, link, matrix = finite_volumes(dimension, height, q, _CELLS)
    plain, turning = (np.linalg.inv(matrix + np.diag(rate * mass)) for rate in (0, dimension - 1))
    chance, aligned = (
        np.column_stack([green[:, -1] * link[-1], green[:, 0] * max(q, 1e-30)]) for green in (plain, turning)
    )
    time, place = ((mass * np.exp(power * y))[:, None] for power in (2, 3))
    mean = plain @ (time * chance)
    first, last, both = turning @ (place * chance), plain @ (place * aligned), turning @ (time * aligned)
    total = (first + last) / (mean + both)
    excess = np.clip((first - last) / np.maximum(mean - both, 1e-12 * mean), -total, total)
    w0, w1, square = (total + excess) / 2, (total - excess) / 2, plain @ (time * mean)
    left = plain @ (place * first) - square * (w0**2 + w1**2) - 2 * w0 * w1 * (turning @ (time * both))
    rows = np.stack([w0, w1, left / square / dimension], axis=-1)[:: _CELLS // LEVELS].reshape(-1, 3)
    return np.vstack([rows, [[np.exp(height), 0, 0]] * 2])


def sweep_tables(kinds: list[tuple[float, float]], dimension: int, first: int) -> Tables:
    """In step with the rows of quantiles, of which the shells' begin at `first`."""
    start, end, variance = np.vstack([np.zeros((first, 3)), *(shell_sweep(dimension, *kind) for kind in kinds)]).T
    return {"sweeps": records(start=start, end=end, variance=variance)}
