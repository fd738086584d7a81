"""This module holds formulas of plane geometry that several layers share."""

import numpy as np


def distance_to_sides(points: np.ndarray, start: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """Return the distance from points to straight sides.

    Arguments are complex numbers, broadcast against each other. An edge may be 0.
    """
    offset, a, b = points - start, edge.real, edge.imag
    along = np.minimum(np.maximum((offset.real * a + offset.imag * b) / (a * a + b * b + 1e-300), 0), 1)
    return np.sqrt((offset.real - along * a) ** 2 + (offset.imag - along * b) ** 2)


def signed_area(ring: np.ndarray) -> float:
    """Return a polygon's area, which is positive for vertices listed anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(np.sum(x[:-1] * y[1:] - y[:-1] * x[1:]) / 2)
