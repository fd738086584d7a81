"""This module holds exact laws for crossing a shell beside a partly reflecting circle or sphere. Here R = D = 1.

In y = |ln r|, with the boundary at 0 and the top at h, the transform u = E[e^{−sT}; outcome] solves the radial equation
with u′ = q·u at 0 and u = 1 at h for an escape, and with u′ = q·(u − 1) at 0 and u = 0 at h for a snap.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..variates import as_lines, from_transforms

LEVELS = 16  # cells across a layer


class Shell(NamedTuple):
    """These are the laws of crossing one shell.

    Rows 2i and 2i + 1 are for an escape and a snap from level i.
    """

    chances: np.ndarray  # at row 2i: of a snap, or minus that of an escape if that is smaller
    lines: np.ndarray  # of the time, each with the mean clock of its bin


def _scaled_bessel(order: int, z: np.ndarray, growing: bool) -> np.ndarray:
    """Return I(z)·e^{−z} or K(z)·e^{z}, also where z is too large for SciPy."""
    huge = np.abs(z) > 1e6
    small = np.where(huge, 1.0, z)
    if growing:
        exact = special.ive(order, small) * np.exp(-1j * small.imag)
        return np.where(huge, (1 - (4 * order**2 - 1) / (8 * z)) / np.sqrt(2 * np.pi * z), exact)
    return np.where(huge, (1 + (4 * order**2 - 1) / (8 * z)) * np.sqrt(np.pi / (2 * z)), special.kve(order, small))


def _radial(s: np.ndarray, x: np.ndarray, dimension: int, clock: bool, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the solution that grows (sign 1) or decays (−1) with x = ln r: its logarithm at each x, and the slope
    at 0."""
    if clock:
        rate = sign * np.sqrt(s + (dimension - 2) ** 2 / 4) - (dimension - 2) / 2
        return rate * x, rate
    k = np.sqrt(s)
    if dimension == 3:
        return sign * k * np.expm1(x) - x, sign * k - 1
    bessel = _scaled_bessel(0, k * np.exp(x), sign > 0)
    return sign * k * np.expm1(x) + np.log(bessel), sign * k * _scaled_bessel(1, k, sign > 0) / bessel[0]


def transforms(s: np.ndarray, dimension: int, height: float, q: float, clock: bool) -> np.ndarray:
    """Return the Laplace transforms of an escape and of a snap, from each level.

    `height` is ln(top/R), so it is negative for a shell inside its boundary.
    """
    x, outward = np.linspace(0, height, LEVELS + 1)[:, None], int(np.sign(height))
    (up, up_slope), (down, down_slope) = (_radial(s, x, dimension, clock, sign * outward) for sign in (1, -1))
    up, down, alpha, beta = np.exp(up - up[-1]), np.exp(down - down[0]), up_slope * outward, down_slope * outward
    escape = up - up[0] * down + up[0] * down * (beta - alpha) / (beta - q)
    snap = (down - down[-1] * up) * -q / (beta - q - down[-1] * up[0] * (alpha - q))
    escape, snap[-1] = escape / escape[-1], 0
    return np.stack([escape, snap], axis=1).reshape(-1, len(s))


def local_time_in(dimension: int, height: float, q: float) -> tuple[float, float]:
    """Return H and 1/(1 + qH). The mean local time until a shell is left is (H − h)/(1 + qH).

    Here h is the harmonic function |ln r| or |1 − 1/r| at the start, and H is its value at the top.
    """
    top = abs(height if dimension == 2 else np.expm1(-height))
    return top, 1 / (1 + q * top)


def finite_volumes(dimension: int, height: float, q: float, count: int) -> tuple[np.ndarray, ...]:
    """Return the walk on its clock, at nodes from the boundary up: ln r, their masses, their links, and the matrix."""
    step, y = abs(height) / count, np.arange(count) / count * height
    mass = np.exp((dimension - 2) * y) * step * np.where(np.arange(count), 1, 0.5)
    link = np.exp((dimension - 2) * (y + height / count / 2)) / step
    return y, mass, link, np.diag(link + np.append(q, link[:-1])) - np.diag(link[:-1], 1) - np.diag(link[:-1], -1)


@lru_cache(maxsize=128)
def shell(dimension: int, height: float, q: float) -> Shell:
    """Return the laws of crossing a shell of this height, at a boundary with this rate of snaps."""
    chances, times = from_transforms(lambda s: transforms(s, dimension, height, q, False), np.expm1(height) ** 2)
    _, clocks = from_transforms(lambda s: transforms(s, dimension, height, q, True), height**2)
    escape, snap = chances[::2], chances[1::2]
    smaller = np.where(snap <= escape, np.maximum(snap, 0), -np.maximum(escape, 1e-30))
    lines = as_lines(times)
    lines[..., 2] = clocks.mean(axis=1)
    return Shell(np.repeat(smaller, 2), lines)
