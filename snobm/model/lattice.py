"""This module holds the translations of a periodic cell."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .shapes import Faceted, Shape

_SPARE = 1.01  # images are made a little beyond the margin


class Lattice(NamedTuple):
    """A lattice is a periodic cell, with the margin within which its images count."""

    bounds: np.ndarray
    periodic: np.ndarray
    margin: float  # around the cell, within which every image is known

    @classmethod
    def of(cls, shapes: Sequence[Shape], periodic: np.ndarray) -> "Lattice":
        """Return the lattice of a domain and its traps.

        The margin is half the distance between traps, or less where their images are dear.
        """
        cell, bounds = shapes[0], np.array(shapes[0].bounds)
        apart = (cell.volume / (len(shapes) - 1)) ** (1 / cell.dimension) if len(shapes) > 1 else np.inf
        has_meshes = any(isinstance(shape, Faceted) for shape in shapes)
        margin = max(apart / 8, cell.volume ** (1 / 3) / 20) if has_meshes else apart / 2
        return cls(bounds, periodic, float(min(margin, 2 * np.ptp(bounds, axis=0)[periodic].min())))

    @property
    def sides(self) -> np.ndarray:
        """Return the cell's side along each axis."""
        return self.bounds[1] - self.bounds[0]

    @property
    def halo(self) -> np.ndarray:
        """Return the cell with its margin."""
        return self.widened(self.bounds, _SPARE)

    def widened(self, bounds: np.ndarray, margins: float) -> np.ndarray:
        """Return a box that is wider by so many margins. Along an axis that is not periodic it has no end."""
        return bounds + np.outer([-1, 1], np.where(self.periodic, margins * self.margin, np.inf))

    def around(self, shapes: Sequence[Shape]) -> np.ndarray:
        """Return the box that holds the halo and these shapes."""
        corners = np.vstack([self.halo, *(corner for shape in shapes for corner in shape.bounds)])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def wrapped(self, points: np.ndarray) -> np.ndarray:
        """Return the points, brought into the cell."""
        return points - np.floor((points - self.bounds[0]) / self.sides) * self.sides * self.periodic

    def _steps(self, bounds: Any, target: np.ndarray | None, axes: np.ndarray | None) -> np.ndarray:
        lower, upper = self.halo if target is None else target
        steps = [np.ceil((lower - bounds[1]) / self.sides), np.floor((upper - bounds[0]) / self.sides)]
        return np.where(self.periodic if axes is None else axes, steps, 0)

    def images(self, bounds: Any) -> float:
        """Return how many images of a box meet the halo."""
        return float(np.prod(np.diff(self._steps(bounds, None, None), axis=0) + 1))

    def offsets(self, bounds: Any, target: np.ndarray | None = None, axes: np.ndarray | None = None) -> np.ndarray:
        """Return the translations along these axes that make a box meet the target, which by default is the halo."""
        ranges = (range(int(first), int(last) + 1) for first, last in self._steps(bounds, target, axes).T)
        return np.reshape(list(itertools.product(*ranges)), (-1, len(self.sides))) * self.sides
