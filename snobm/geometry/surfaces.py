"""This module says what a face can be. Each has an inside, which in the plane is on its left.

Those of the plane have `at(s)` for s from `knots[0]` to `knots[-1]`, and are smooth between knots.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..planar import distance_to_sides
from ..spatial import Triangles


@dataclass(frozen=True, eq=False)
class Sphere:
    """This is a whole circle or sphere.

    In 3D other faces may cut it, and it then bounds a region only where they let it.
    """

    center: np.ndarray
    radius: float
    gaps: tuple[float, float]  # to the next face inside it, and outside
    poles: tuple[float, float]  # to the next point at which the solution, continued past that face, may be singular

    @property
    def knots(self) -> np.ndarray:
        """Return the angles that cut it into spans."""
        return np.linspace(0, 2 * np.pi, 17)

    def at(self, turn: np.ndarray) -> np.ndarray:
        """Return its points at these angles."""
        return self.center + self.radius * np.stack([np.cos(turn), np.sin(turn)], axis=-1)


@dataclass(frozen=True, eq=False)
class Arc:
    """This is a part of a smooth curve, or all of it."""

    at: Callable[[np.ndarray], np.ndarray]
    first: float
    last: float
    clearance: Callable[[np.ndarray], np.ndarray]  # from its points to other boundaries, at least

    @property
    def knots(self) -> np.ndarray:
        """Return the parameters that cut it into spans."""
        return np.linspace(self.first, self.last, 2 + int((self.last - self.first) / 0.4 + 0.7))


@dataclass(frozen=True, eq=False)
class Path:
    """These are straight sides."""

    vertices: np.ndarray
    curved: bool = False  # whether they stand for an arc

    @property
    def knots(self) -> np.ndarray:
        """Return the parameter of each vertex."""
        return np.arange(len(self.vertices), dtype=float)

    def at(self, place: np.ndarray) -> np.ndarray:
        """Return its points at these parameters."""
        return np.stack([np.interp(place, self.knots, axis) for axis in self.vertices.T], axis=-1)


@dataclass(frozen=True, eq=False)
class Rectangle:
    """This is a rectangle in 3D, with its sides along the axes."""

    lower: np.ndarray
    upper: np.ndarray
    outward: np.ndarray


@dataclass(frozen=True, eq=False)
class Cuboid:
    """These are all six sides of a box about the origin, where the wall is alike all over."""

    half: np.ndarray


Line = Sphere | Arc | Path
Surface = Line | Rectangle | Cuboid | Triangles


def bounds_of(surface: Surface) -> np.ndarray:
    """Return the lower and upper corners of a surface's bounding box."""
    if isinstance(surface, Sphere):
        return np.array([surface.center - surface.radius, surface.center + surface.radius])
    if isinstance(surface, Rectangle):
        return np.array([surface.lower, surface.upper])
    if isinstance(surface, Cuboid):
        return np.array([-surface.half, surface.half])
    points = surface.vertices if isinstance(surface, Triangles) else traced(surface)
    return np.array([points.min(axis=0), points.max(axis=0)])


def distance_to(surface: Surface, points: np.ndarray) -> np.ndarray:
    """Return each point's distance from a surface. That from an arc is measured to a fine polygon."""
    if isinstance(surface, Sphere):
        return abs(np.linalg.norm(points - surface.center, axis=1) - surface.radius)
    if isinstance(surface, Rectangle):
        return np.linalg.norm(points - points.clip(surface.lower, surface.upper), axis=1)
    if isinstance(surface, Cuboid):
        return abs(surface.half - abs(points)).min(axis=1)
    if isinstance(surface, Triangles):
        return surface.nearest(points)[0]
    line = traced(surface) @ [1, 1j]
    return distance_to_sides((points @ [1, 1j])[:, None], line[:-1], np.diff(line)).min(axis=1)


def traced(line: Line, parts: int = 32) -> np.ndarray:
    """Return points along a line, with each span of a curve cut into so many parts."""
    if isinstance(line, Path):
        return line.vertices
    return line.at(np.linspace(line.knots[0], line.knots[-1], parts * (len(line.knots) - 1) + 1))
