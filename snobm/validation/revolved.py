"""This module holds bodies of revolution about the z axis, as meshes and as the sections that the finite elements in
(r, z) solve."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..model import Problem
from ..spatial import Triangles

_AROUND = 96


def body_of(profile: np.ndarray, around: int = _AROUND) -> Triangles:
    """Return the surface that rows of (r, z) sweep out. The first and last lie on the axis.

    Its sections are regular polygons with the areas of the circles that they stand for.
    """
    (r, z), turn = profile[1:-1].T[..., None], 2 * np.pi / around
    r, angle = r * np.sqrt(turn / np.sin(turn)), np.arange(around) * turn
    rings = np.stack([r * np.cos(angle), r * np.sin(angle), z + 0 * angle], axis=-1)
    return tube(rings, np.array([[0, 0, profile[0, 1]], [0, 0, profile[-1, 1]]]))


def tube(rings: np.ndarray, ends: np.ndarray, digits: int = 9) -> Triangles:
    """Return the surface through rings of points, closed by a fan at each end. Rounding makes it portable."""
    (length, around), count = rings.shape[:2], rings.size // 3
    grid = np.vstack([np.full(around, count), np.arange(count).reshape(length, around), np.full(around, count + 1)])
    a, b, c, d = grid[:-1], np.roll(grid[:-1], -1, axis=1), np.roll(grid[1:], -1, axis=1), grid[1:]
    indices = np.vstack([np.stack([a, b, c], -1)[1:].reshape(-1, 3), np.stack([a, c, d], -1)[:-1].reshape(-1, 3)])
    return Triangles(np.vstack([rings.reshape(-1, 3), ends]).round(digits), indices)


def stepped(*cylinders: tuple[float, float]) -> np.ndarray:
    """Return the profile of cylinders of these radii and lengths, stacked upwards from z = 0."""
    radii, lengths = np.array(cylinders).T
    levels = np.append(0, np.cumsum(lengths))
    return np.column_stack([np.r_[0, np.repeat(radii, 2), 0], np.repeat(levels, 2)])


def both(profile: np.ndarray, start: float, patch: tuple[float, float, float], **keys: Any) -> tuple[Problem, Problem]:
    """Return the meshed problem and its section. The start is at a height on the axis, and so is the centre of the one
    patch, which is given by that height, its radius and its reactivity."""
    (height, radius, reactivity), surface = patch, body_of(profile)
    shapes = [
        {"shape": "mesh", "vertices": surface.vertices, "triangles": surface.indices},
        {"shape": "polygon", "vertices": profile.round(9)},
    ]
    meshed, section = (
        Problem(
            domain=shape
            | keys
            | {"patches": [{"center": [*axis, height], "radius": radius, "reactivity": reactivity}]},
            start=[*axis, start],
        )
        for shape, axis in zip(shapes, ([0, 0], [0]), strict=True)
    )
    return meshed, section


def _ball(count: int = 48) -> np.ndarray:
    turn = np.linspace(0, np.pi, count + 1)
    return np.column_stack([np.sin(turn), -np.cos(turn)])


_BASE = (-1, 1.05, np.inf)
BODIES: dict[str, Callable[[], tuple[Problem, Problem]]] = {
    "stalk": lambda: both(stepped((0.06, 0.7), (0.4, 0.6)), 1, _BASE),
    "dumbbell": lambda: both(stepped((0.3, 0.4), (0.08, 0.3), (0.5, 0.5)), 0.95, _BASE),
    "leaky dumbbell": lambda: both(stepped((0.3, 0.4), (0.08, 0.3), (0.5, 0.5)), 0.2, (1.2, 0.3, 5), reactivity=0.1),
    "ball with a cap": lambda: both(_ball(), 0.9, (-1, 0.8, np.inf)),
}
