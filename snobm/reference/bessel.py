"""This module holds modified Bessel functions as ratios, which neither overflow nor underflow at any order.

Re z ≥ 0 throughout.
"""

from typing import Any

import numpy as np
from scipy import special

_HUGE = 1e8  # SciPy gives up a little above this, where two terms of Hankel's series are exact


def scaled_i(order: float, z: Any) -> np.ndarray:
    """Return I(z)·e^{−z}."""
    z = np.asarray(z, complex)
    far = np.where(abs(z) > _HUGE, z, _HUGE)
    hankel = (1 - (4 * order**2 - 1) / (8 * far)) / np.sqrt(2 * np.pi * far)
    return np.where(abs(z) > _HUGE, hankel, special.ive(order, z) * np.exp(-1j * z.imag))


def scaled_k(order: float, z: Any) -> np.ndarray:
    """Return K(z)·e^{z}."""
    z = np.asarray(z, complex)
    return np.where(
        abs(z) > _HUGE, (1 + (4 * order**2 - 1) / (8 * z)) * np.sqrt(np.pi / (2 * z)), special.kve(order, z)
    )


def i_ratios(z: np.ndarray, order: int) -> np.ndarray:
    """Return I_{n+1}(z)/I_n(z) for n = 0 … order, by the recurrence downwards, which is stable."""
    top = order + 30
    with np.errstate(all="ignore"):
        above = scaled_i(top + 1, z)
        start = above / scaled_i(top, z)
    # Where I underflows, z is small beside the order, and the recurrence soon forgets this guess.
    ratio = np.where(abs(above) > 1e-250, start, z / (top + 1 + np.sqrt((top + 1) ** 2 + z * z)))
    ratios = np.empty((top, *z.shape), complex)
    for n in range(top - 1, -1, -1):
        ratios[n] = ratio = z / (2 * (n + 1) + z * ratio)
    return ratios[: order + 1]


def k_ratios(z: np.ndarray, order: int) -> np.ndarray:
    """Return K_{n+1}(z)/K_n(z) for n = 0 … order, by the recurrence upwards."""
    ratios = np.empty((order + 1, *z.shape), complex)
    ratios[0] = scaled_k(1, z) / scaled_k(0, z)
    for n in range(1, order + 1):
        ratios[n] = 2 * n / z + 1 / ratios[n - 1]
    return ratios


def radial_solution(k: Any, r: Any, base: float, dimension: int, grows: bool) -> tuple[Any, Any]:
    """Return the radial solution that grows or decays outwards, relative to its value at `base`, and its slope."""
    order, sign, scaled = dimension / 2 - 1, 1 if grows else -1, scaled_i if grows else scaled_k
    factor = np.exp(sign * k * (r - base)) * (base / r) ** order / scaled(order, k * base)
    return factor * scaled(order, k * r), sign * k * factor * scaled(order + 1, k * r)
