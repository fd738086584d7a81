"""This module holds inverse Laplace transforms: f(t) ≈ Re Σ weights·F(nodes)."""

import numpy as np
from scipy import special


def talbot(time: float, count: int = 24) -> tuple[np.ndarray, np.ndarray]:
    """Return the contour of Trefethen, Weideman and Schmelzer (2006), with error about 3.89^−count.

    F must be analytic off the negative real axis. Half the nodes are conjugates of the rest, and are left out.
    """
    angle = (np.arange(count // 2) + 0.5) * 2 * np.pi / count
    nodes = count * (0.5017 * angle / np.tan(0.6407 * angle) - 0.6122 + 0.2645j * angle)
    slope = 0.5017 / np.tan(0.6407 * angle) - 0.5017 * 0.6407 * angle / np.sin(0.6407 * angle) ** 2 + 0.2645j
    return nodes / time, -2j * np.exp(nodes) * slope / time


def euler(time: float, terms: int = 40, averaged: int = 14) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights of the method of Abate and Whitt, which is good to about 10⁻⁸.

    It needs F only where Re s > 0.
    """
    k, damping = np.arange(terms + averaged + 1), 20.0
    kept = np.append(
        np.ones(terms + 1), np.cumsum(special.comb(averaged, np.arange(averaged, 0, -1)))[::-1] / 2**averaged
    )
    kept[0] = 0.5
    return (damping / 2 + 1j * np.pi * k) / time, np.exp(damping / 2) / time * (-1.0) ** k * kept
