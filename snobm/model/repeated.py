"""A mesh that is just as long as the period joins its images in a plane, so they need only be set side by side."""

import hashlib
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..spatial import Triangles
from .lattice import Lattice
from .shapes import Faceted, Shape
from .solids import MESH_GAP


def fits_the_period(shape: Shape, lattice: Lattice) -> bool:
    """Return whether a shape has triangles, and is too short to overlap its images."""
    excess = (np.ptp(shape.bounds, axis=0) - lattice.sides)[lattice.periodic]
    return isinstance(shape, Faceted) and bool(excess.max() <= seam_tolerance(shape, lattice))


def seam_tolerance(shape: Shape, lattice: Lattice) -> float:
    """Return by how much a mesh may be longer or shorter than the period, and still meet its images."""
    return MESH_GAP * shape.size + 2e-7 * float(abs(lattice.bounds).max())


class Repeated(Faceted):
    """These are all the images of a shape that fits the period. Its `facets` are only those in the lattice's halo."""

    base: Any
    lattice: Any

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    @cached_property
    def digest(self) -> str:
        """Return a SHA-256 of its keys."""
        return hashlib.sha256(
            self.base.digest.encode() + self.lattice.halo.tobytes() + self._periods.tobytes()
        ).hexdigest()

    @property
    def resolution(self) -> float | None:
        """Return the side of the voxels that it was traced from, if that is known."""
        return getattr(self.base, "resolution", None)

    @property
    def _periods(self) -> np.ndarray:
        return self.lattice.sides * self.lattice.periodic

    @property
    def _slack(self) -> float:
        return seam_tolerance(self.base, self.lattice)

    @cached_property
    def facets(self) -> Triangles:
        """Return the triangles that come near the cell, but for those with the shape on both sides."""
        own, (low, high) = self.base.facets, self.lattice.halo
        corners = own.corners
        bottom, top = corners.min(axis=1), corners.max(axis=1)
        at_ends = (np.minimum(top - own.bounds[0], own.bounds[1] - bottom) < self._slack) & self.lattice.periodic
        is_open, ends = np.ones(len(own), bool), np.flatnonzero(at_ends.any(axis=1))
        is_open[ends] = ~self.holds(own.centroids[ends] + 4 * self._slack * own.normals[ends])
        parts = []
        for offset in self.lattice.offsets(own.bounds):
            near = own.part(is_open & ((top + offset >= low) & (bottom + offset <= high)).all(axis=1))
            parts.append(Triangles(near.vertices + offset, near.indices))
        return Triangles.joined(parts)

    @cached_property
    def seams(self) -> list[tuple[int, float]]:
        """Return the planes in which its images meet."""
        lower, spans = self.base.bounds[0], np.ptp(self.base.bounds, axis=0) >= self.lattice.sides - self._slack
        levels = lower + self.lattice.offsets([lower, lower])
        axes = np.flatnonzero(spans & self.lattice.periodic).tolist()
        return [(axis, level) for axis in axes for level in np.unique(levels[:, axis]).tolist()]

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the corners of the halo, and along an axis that is not periodic its own."""
        lower, upper = np.where(self.lattice.periodic, self.lattice.halo, self.base.bounds)
        return lower, upper

    @property
    def volume(self) -> float:
        """Return the volume of one image."""
        return self.base.volume

    @property
    def surface(self) -> float:
        """Return the area of one image."""
        return self.base.surface

    def _in_the_base(self, points: np.ndarray, inset: float = 0.0) -> np.ndarray:
        lower, sides = self.base.bounds[0], self.lattice.sides
        return np.where(self.lattice.periodic, lower + ((points - lower) % sides).clip(inset, sides - inset), points)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point lies in an image. One on a seam is moved just off it."""
        return self.base.holds(self._in_the_base(points, 1.5 * self._slack))

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return distance from the boundary, positive inside."""
        return super().depth(points) if len(self.facets) else np.where(self.holds(points), 1, -1) * self.extent

    def on_faces(self, faces: tuple[int, ...], points: np.ndarray) -> np.ndarray:
        """Return whether each point of its boundary lies on an image of one of these triangles."""
        return self.base.on_faces(faces, self._in_the_base(points))

    def cover(self) -> np.ndarray:
        """Return boxes that hold it within the cell, and do not overlap."""
        own = self.base.cover()
        return np.concatenate([own + offset for offset in self.lattice.offsets(self.base.bounds, self.lattice.bounds)])

    def moved(self, offset: np.ndarray) -> Self:
        """Return a copy that is moved by this offset."""
        return self._with(base=self.base.moved(offset))
