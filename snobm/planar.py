"""Formulas of plane geometry that several layers share."""

import numpy as np


def distance_to_sides(points: np.ndarray, start: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """Arguments are complex numbers, broadcast against each other. An edge may be 0."""
    along = np.clip(((points - start) * edge.conj()).real / np.maximum(np.abs(edge) ** 2, 1e-300), 0, 1)
    return np.abs(points - start - along * edge)


def signed_area(ring: np.ndarray) -> float:
    """Positive for vertices listed anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) / 2)
