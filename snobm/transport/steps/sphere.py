"""A layer step in 3D takes its direction from diffusion on the unit sphere."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ...jit import F32, U32, Table, Value, maximum, minimum, sqrt

SPHERE_GRID, SPHERE_REACH = 128, 4.25  # cells on each axis of the table, and the largest √E


@cache
def sphere_table() -> np.ndarray:
    """Return v/(a·E) against a = C/(1 + C) and √E, where v = (1 − cos φ)/2 is exceeded with chance e^{−E} after the
    time C.

    That ratio is smooth, and tends to 1 as C → 0. The law is
    P(cos φ < x) = (1 + x)/2 + Σ_l e^{−l(l+1)C} (P_{l+1}(x) − P_{l−1}(x))/2.
    """
    ages = np.arange(1, SPHERE_GRID + 1) / SPHERE_GRID
    roots = np.maximum(np.linspace(0, SPHERE_REACH, SPHERE_GRID + 1), 0.01)
    angles, degrees = np.linspace(0, np.pi, 4001)[1:], np.arange(1, 80)
    polynomials = legendre.legvander(np.cos(angles), 80)
    decay = np.exp(-np.outer(degrees * (degrees + 1), ages / np.maximum(1 - ages, 1e-9)))
    tails = (1 + np.cos(angles)[:, None] + (polynomials[:, 2:] - polynomials[:, :-2]) @ decay) / 2
    table = np.ones((SPHERE_GRID + 1, SPHERE_GRID + 1))
    for row, age, tail in zip(table[1:], ages, tails.T, strict=True):
        reached = np.maximum.accumulate(np.sqrt(-np.log(np.clip(tail, 1e-10, 1))))
        row[:] = np.sin(np.interp(roots, reached, angles) / 2) ** 2 / (age * roots**2)
    return np.stack([table[:, :-1], np.diff(table, axis=1)], axis=-1).astype(np.float32)


def diffused_haversine(sphere: Table, clock: Value, exponential: Value) -> Value:
    """Return (1 − cos φ)/2 after diffusing on the unit sphere for a time `clock`."""
    age = clock / (clock + 1.0)
    a = minimum(age * SPHERE_GRID, SPHERE_GRID - 1e-3)
    b = minimum(sqrt(maximum(exponential, 0.0)) * (SPHERE_GRID / SPHERE_REACH), SPHERE_GRID - 1e-3)
    i, j = a.to(U32), b.to(U32)
    rows = [sphere[(i + k) * SPHERE_GRID + j] for k in (0, 1)]
    low, high = (row.slope * (b - j.to(F32)) + row.value for row in rows)
    return minimum(((high - low) * (a - i.to(F32)) + low) * age * exponential, 1.0)
