"""Neumann Green's functions of the disk: ∇²G = 1/|Ω| − δ(x − y), ∂ₙG = 0 on the wall, ∫G = 0."""

import numpy as np


def regular_part(x: np.ndarray, y: np.ndarray, radius: float) -> np.ndarray:
    """R(x, y) = G + ln|x − y|/2π, for points relative to the centre of a disk of radius a:

    2πR = ln a − ¾ + (|x|² + |y|²)/2a² − ½ ln(1 − 2x·y/a² + |x|²|y|²/a⁴).
    """
    xx, yy, xy = (np.sum(a * b, axis=-1) / radius**2 for a, b in [(x, x), (y, y), (x, y)])
    return (np.log(radius) - 0.75 + (xx + yy) / 2 - np.log(1 - 2 * xy + xx * yy) / 2) / (2 * np.pi)


def green(x: np.ndarray, y: np.ndarray, radius: float) -> np.ndarray:
    return regular_part(x, y, radius) - np.log(np.linalg.norm(x - y, axis=-1)) / (2 * np.pi)
