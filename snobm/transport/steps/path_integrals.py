"""This module gives the mean of ∫X dt over a step, given where and when it ends, and the variance that is left.

Here R = D = 1.

The forms are simple, and their coefficients make the moments exact that the variance of a phase depends on.
"""

from functools import lru_cache

import numpy as np

from ...jit import Tables, records
from .shells import LEVELS, finite_volumes

_CELLS = 16 * LEVELS


def ball_integrals(dimension: int) -> tuple[float, float, float]:
    """Return α, β and v for a ball.

    A walk that leaves at n after a time τ has I = ∫X dt of about (α + βτ)n, with the variance vτ.

    With Mₖ = E∫rᵏdt = 1/(k + 2)(k + d), and Eₓ[I] = Eₓ[τn] = x(1 − r²)/2(d + 2), it matches E[I·n], E[τI·n] and E|I|².
    """
    m0, m2, m4 = (1 / ((k + 2) * (k + dimension)) for k in (0, 2, 4))
    square = (m2 - m4) / (dimension + 2)
    moments = np.array([m2, (m0 - m4) / (4 * (dimension + 2)) + square / 2])
    line = np.linalg.solve([[1, m0], [m0, (m0 - m2) / dimension]], moments)
    return float(line[0]), float(line[1]), float((square - line @ moments) / dimension / m0)


@lru_cache(maxsize=128)
def shell_integrals(dimension: int, height: float, q: float) -> np.ndarray:
    """Return a, b, c and v for each row of `shells.Shell`.

    From the direction n₀ to n₁, I is about (a + bτ)(n₀ + n₁) + cτ(n₀ − n₁), with the variance vτ². With m = n₀ + n₁ it
    matches E[I·n₀], E[I·n₁], E[τI·m] and E|I|².

    Each is a chain of Green's functions. Those that must keep a direction have the rate d − 1 at which it is forgotten.
    """
    q = min(q, 1e6 / abs(height))
    y, mass, link, matrix = finite_volumes(dimension, height, q, _CELLS)
    plain, turning = (np.linalg.inv(matrix + np.diag(rate * mass)) for rate in (0, dimension - 1))
    time, place = ((mass * np.exp(power * y))[:, None] for power in (2, 3))

    def powers(green: np.ndarray) -> np.ndarray:
        """Return E[τᵏ] for k = 0, 1, 2, on an escape and on a snap. With `turning`, times n₀·n₁."""
        chance = np.column_stack([green[:, -1] * link[-1], green[:, 0] * max(q, 1e-30)])
        return np.array([chance, mean := green @ (time * chance), 2 * green @ (time * mean)])

    def along(before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Return E[I·n] and E[τI·n]."""
        return np.array([mean := before @ (place * after[0]), before @ (time * mean + place * after[1])])

    free, aligned = powers(plain), powers(turning)
    first, last = along(turning, free), along(plain, aligned)
    (s0, s1, s2), (t0, t1), apart = 2 * (free + aligned), first + last, 2 * (free - aligned)
    a, b = np.array([t0 * s2 - t1 * s1, t1 * s0 - t0 * s1]) / (s0 * s2 - s1 * s1)
    c = np.clip((first - last)[0] / np.maximum(apart[1], 1e-12 * s1), -1, 1)
    left = 2 * plain @ (place * first[0]) - a * t0 - b * t1 - 2 * c * (first - last)[1] + c * c * apart[2]
    rows = np.stack([a, b, c, np.maximum(left, 0) / free[2] / dimension], axis=-1)[:: _CELLS // LEVELS]
    return np.vstack([rows.reshape(-1, 4), [[0, np.exp(height) / 2, 0, 0]] * 2])


def path_integral_tables(kinds: list[tuple[float, float]], dimension: int, first: int) -> Tables:
    """Return the layers' table, in step with the rows of quantiles, of which the shells' begin at `first`."""
    a, b, c, variance = np.vstack([np.zeros((first, 4)), *(shell_integrals(dimension, *kind) for kind in kinds)]).T
    return {"path_integrals": records(a=a, b=b, c=c, variance=variance)}
