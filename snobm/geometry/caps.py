"""This module finds the caps of a face in 3D, and how large each is.

A patch's ball may be far larger than the part of the surface that it holds.
"""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..spatial import Triangles
from .arrangement import NOWHERE, Cap, Side
from .crossings import crossed
from .frame import Frame
from .surfaces import Rectangle, Sphere, Surface, distance_to

_LEAST = 1e-3  # of the ball's radius, for a ball that only grazes a face


def caps_of(
    frame: Frame, surface: Surface, inner: int, outer: int, point: np.ndarray, patches: Mapping[int, int]
) -> tuple[Cap, ...]:
    """Return the caps of a face between two bodies' regions, at a point. `patches` has those that cover all of it."""
    problem, caps = frame.problem, list[Cap]()
    for owner, _ in crossed(problem, inner, outer):
        earlier = list(caps)
        for k, patch in enumerate(problem.bodies[owner].patches or ()):
            if patch.faces or k < patches.get(owner, 0):
                continue
            center, radius = frame.scaled(patch.ball[0]), patch.ball[1] / frame.length
            if isinstance(surface, Rectangle | Triangles | Sphere) and distance_to(surface, center[None])[0] >= radius:
                continue
            if any(np.linalg.norm(center - cap.center) < radius + cap.radius for cap in earlier):
                rule = f"in 3D, patches[{k}] may not overlap a patch of a body that shares its face"
                raise InputError(f"{problem.label(owner)}: {rule}")
            own = frame.sides(inner, outer, point, {**patches, owner: k})
            caps.append(Cap(center, radius, own, rim_radius(surface, center, radius, own), (owner, k)))
    return tuple(caps)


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
    at_rim = np.flatnonzero(within.any(axis=1) & ~within.all(axis=1))
    if not len(at_rim):
        return np.inf
    middles = surface.centroids[at_rim]
    signs = [sign for sign, side in zip((-1, 1), sides, strict=True) if side.region != NOWHERE]
    return min(
        float(np.quantile(surface.widths(middles, sign * surface.normals[at_rim]), 0.1)) for sign in signs or [1]
    )
