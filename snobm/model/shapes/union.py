"""A union of balls is a shape in 3D, such as a molecule. Its balls may overlap in any way, or lie apart."""

import math
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from ...io.limits import MAX_BALLS
from ...spatial import spiral
from ..schema import Number, Positive
from .base import Shape

_POINTS = 600  # on each ball, which give the area and the volume of one that is half buried to about 0.3%
_PAIRS = 2**22  # of a point and a ball, held at once


class Exposed(NamedTuple):
    """These are points of a union's boundary, with the outward normal and the area of each."""

    points: np.ndarray
    outward: np.ndarray
    areas: np.ndarray
    of_balls: np.ndarray  # the area that each ball has on the boundary


class Union(Shape):
    """A union has the centre and the radius of each of its balls."""

    names = ("union",)
    centers: tuple[tuple[Number, Number, Number], ...]
    radii: tuple[Positive, ...]

    @model_validator(mode="before")
    @classmethod
    def _few_enough(cls, data: Any) -> Any:
        if hasattr(radii := data.get("radii"), "__len__") and len(radii) > MAX_BALLS:
            raise ValueError(f"there are {len(radii):,} balls; the limit for a union is {MAX_BALLS:,}")
        return data

    @model_validator(mode="after")
    def _one_radius_each(self) -> Self:
        if len(self.centers) != len(self.radii) or not self.radii:
            raise ValueError(f"a union needs as many radii as centers, not {len(self.radii)} for {len(self.centers)}")
        return self

    @property
    def dimension(self) -> int:
        """Return 2 or 3."""
        return 3

    @cached_property
    def balls(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the centres and the radii of its balls, but for those that lie within another."""
        rows = np.unique(np.column_stack([self.centers, self.radii]), axis=0)
        centers, radii, is_hidden = rows[:, :3], rows[:, 3], np.zeros(len(rows), bool)
        for k, others in enumerate(_overlapping(centers, radii)):
            is_hidden[k] = (np.linalg.norm(centers[others] - centers[k], axis=1) + radii[k] <= radii[others]).any()
        return centers[~is_hidden], radii[~is_hidden]

    @cached_property
    def exposed(self) -> Exposed:
        """Return evenly spread points of its boundary."""
        (centers, radii), normals, found = self.balls, spiral(_POINTS), []
        for center, radius, others in zip(centers, radii, _overlapping(centers, radii), strict=True):
            offsets = centers[others] - center
            levels = (radius**2 + (offsets**2).sum(axis=1) - radii[others] ** 2) / (2 * radius)
            free = normals[(normals @ offsets.T <= levels).all(axis=1)]
            found.append((center + radius * free, free, np.full(len(free), 4 * math.pi * radius**2 / _POINTS)))
        points, outward, areas = map(np.concatenate, zip(*found, strict=True))
        return Exposed(points, outward, areas, np.array([own.sum() for *_, own in found]))

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return lower and upper corner of the bounding box."""
        centers, radii = self.balls
        return (centers - radii[:, None]).min(axis=0), (centers + radii[:, None]).max(axis=0)

    @cached_property
    def volume(self) -> float:
        """Return its volume, by the divergence theorem."""
        points, outward, areas, _ = self.exposed
        return float(areas @ ((points - self.middle) * outward).sum(axis=1)) / 3

    @property
    def surface(self) -> float:
        """Return the area of its boundary."""
        return float(self.exposed.areas.sum())

    def reach(self, point: np.ndarray) -> float:
        """Return the distance from a point to the farthest of its own."""
        return float((np.linalg.norm(self.balls[0] - point, axis=1) + self.balls[1]).max())

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return the greatest depth in any ball. That is exact outside, and may be too little inside."""
        from scipy.spatial.distance import cdist

        (centers, radii), rows = self.balls, np.reshape(points, (-1, 3))
        parts = np.array_split(rows, 1 + len(rows) * len(radii) // _PAIRS)
        depths = np.concatenate([(radii - cdist(part, centers)).max(axis=1) for part in parts])
        return depths.reshape(np.shape(points)[:-1])

    def ring(self, count: int = 0) -> np.ndarray:
        """Return the convex hull of its shadow."""
        from scipy.spatial import ConvexHull

        shadow = self.exposed.points[:, :2]
        return shadow[ConvexHull((shadow - self.middle[:2]) / self.extent).vertices]

    def moved(self, offset: np.ndarray) -> Self:
        """Return a copy that is moved by this offset."""
        return self._with(centers=tuple(map(tuple, (np.array(self.centers) + offset).tolist())))


def _overlapping(centers: np.ndarray, radii: np.ndarray) -> list[np.ndarray]:
    """Return for each ball the others that it meets."""
    from scipy.spatial import KDTree

    near = map(np.array, KDTree(centers).query_ball_point(centers, radii + radii.max()))
    return [
        own[(own != k) & (np.linalg.norm(centers[own] - centers[k], axis=1) < radii[own] + radii[k])]
        for k, own in enumerate(near)
    ]
