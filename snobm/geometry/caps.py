"""This module says how large a patch is in 3D.

Its ball may be far larger than the part of the surface that it holds.
"""

import numpy as np

from ..spatial import Triangles
from .arrangement import NOWHERE, Side
from .surfaces import Rectangle, Sphere, Surface

_LEAST = 1e-3  # of the ball's radius, for a ball that only grazes a face


def rim_radius(surface: Surface, center: np.ndarray, radius: float, sides: tuple[Side, Side]) -> float:
    """Return the radius of the circle in which a ball cuts a surface. On a mesh it is an estimate."""
    square = radius**2
    if isinstance(surface, Rectangle):
        square -= ((center - surface.lower) @ surface.outward) ** 2
    elif isinstance(surface, Sphere) and (apart := np.linalg.norm(center - surface.center)) > 0:
        level = (apart**2 + surface.radius**2 - radius**2) / (2 * apart)
        square = surface.radius**2 - level**2 if abs(level) < surface.radius else square
    elif isinstance(surface, Triangles):
        square = min(
            square - surface.nearest(center)[0][0] ** 2, (_width_at_rim(surface, center, radius, sides) / 2) ** 2
        )
    return float(np.sqrt(max(square, (_LEAST * radius) ** 2)))


def _width_at_rim(surface: Triangles, center: np.ndarray, radius: float, sides: tuple[Side, Side]) -> float:
    """Return the width of the regions at the triangles that the rim crosses, as where it runs round a neck."""
    within = (np.linalg.norm(surface.vertices - center, axis=1) <= radius)[surface.indices]
    crossed = np.flatnonzero(within.any(axis=1) & ~within.all(axis=1))
    if not len(crossed):
        return np.inf
    middles = surface.vertices[surface.indices[crossed]].mean(axis=1)
    signs = [sign for sign, side in zip((-1, 1), sides, strict=True) if side.region != NOWHERE]
    return min(float(np.quantile(surface.widths(middles, sign * surface.normals[crossed]), 0.1)) for sign in signs)
