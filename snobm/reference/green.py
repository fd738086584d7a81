"""This module holds Neumann Green's functions: ∇²G = 1/|Ω| − δ(x − y), ∂ₙG = 0 on the wall, ∫G = 0."""

import numpy as np

from ..model import Round, Shape


def regular_part(x: np.ndarray, y: np.ndarray, radius: float) -> np.ndarray:
    """Return R(x, y) = G + ln|x − y|/2π, for points relative to the centre of a disk of radius a:

    2πR = ln a − ¾ + (|x|² + |y|²)/2a² − ½ ln(1 − 2x·y/a² + |x|²|y|²/a⁴).
    """
    xx, yy, xy = (np.sum(a * b, axis=-1) / radius**2 for a, b in [(x, x), (y, y), (x, y)])
    return (np.log(radius) - 0.75 + (xx + yy) / 2 - np.log(1 - 2 * xy + xx * yy) / 2) / (2 * np.pi)


def green(x: np.ndarray, y: np.ndarray, radius: float) -> np.ndarray:
    """Return the Neumann Green's function of a disk."""
    return regular_part(x, y, radius) - np.log(np.linalg.norm(x - y, axis=-1)) / (2 * np.pi)


def green_in_space(domain: Shape, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the Neumann Green's function of a ball or a box. Where x = y it is the regular part, G − 1/4π|x − y|."""
    x, y = x - domain.middle, y - domain.middle
    apart = np.linalg.norm(x - y, axis=-1)
    free = np.divide(1, 4 * np.pi * apart, out=np.zeros(apart.shape), where=apart > 0)
    if not isinstance(domain, Round):
        return free + _regular_in_box(x, y, np.ptp(domain.bounds, axis=0))
    xx, yy, xy = (np.sum(a * b, axis=-1) / domain.radius**2 for a, b in [(x, x), (y, y), (x, y)])
    image = np.sqrt(1 - 2 * xy + xx * yy)
    return free + (1 / image + np.log(2 / (1 - xy + image)) + (xx + yy) / 2 - 2.8) / (4 * np.pi * domain.radius)


def _regular_in_box(x: np.ndarray, y: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """G = ∫(p − 1/|Ω|) dt, where the heat kernel p is a product over the axes. The free kernel is taken out of it."""
    step, total = 0.6, 0.0
    for time in np.exp(np.arange(2 * np.log(1e-3 * sides.min()), 2 * np.log(1e3 * sides.max()), step)):
        free = np.exp(-((x - y) ** 2) / (4 * time)) / np.sqrt(4 * np.pi * time)
        images = sum(np.exp(-((x - (-1) ** n * y - n * sides) ** 2) / (4 * time)) for n in range(-2, 3))
        waves = sum(
            np.cos(n * np.pi * (x / sides + 0.5))
            * np.cos(n * np.pi * (y / sides + 0.5))
            * np.exp(-time * (n * np.pi / sides) ** 2)
            for n in (1, 2)
        )
        kernel = np.where(time < 0.12 * sides**2, images / np.sqrt(4 * np.pi * time), (1 + 2 * waves) / sides)
        total += (kernel.prod(axis=-1) - free.prod(axis=-1) - 1 / sides.prod()) * time * step
    return np.asarray(total)
