"""A cylinder is a shape in 3D."""

import math
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from ...spatial import Triangles
from ..schema import Point, Positive
from .base import unit_circle
from .faceted import Faceted

_SIDES = 96  # the prism then has 0.02% too much area


class Cylinder(Faceted):
    """A cylinder has flat ends. It is walked as a prism with the same cross-section."""

    names = ("cylinder",)
    ends: tuple[Point, Point]
    radius: Positive

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if {len(end) for end in self.ends} != {3}:
            raise ValueError("ends of a cylinder need 3 coordinates each")
        if not 1e-6 < math.dist(*self.ends) / self.radius < 1e6:
            raise ValueError("ends of a cylinder must be apart, by 1e-6 to 1e6 times its radius")
        return self

    @cached_property
    def facets(self) -> Triangles:
        """Return its triangles. Sides face the other two axes, so that it does not cross what it only touches there."""
        ends = np.array(sorted(self.ends))
        axis = (ends[1] - ends[0]) / math.dist(*self.ends)
        across = np.cross(axis, np.eye(3)[abs(axis).argmin()])
        across /= np.linalg.norm(across)
        turn = 2 * np.pi / _SIDES
        ring = unit_circle((np.arange(_SIDES) + 0.5) * turn) @ [across, np.cross(axis, across)]
        vertices = np.vstack([*(end + self.radius * math.sqrt(turn / math.sin(turn)) * ring for end in ends), ends])
        a, b, hub = np.arange(_SIDES), (np.arange(_SIDES) + 1) % _SIDES, np.full(_SIDES, 2 * _SIDES)
        rows = [(a, b, b + _SIDES), (a, b + _SIDES, a + _SIDES), (b, a, hub), (a + _SIDES, b + _SIDES, hub + 1)]
        return Triangles(vertices, np.vstack(list(map(np.column_stack, rows))))

    def moved(self, offset: np.ndarray) -> Self:
        """Return a copy that is moved by this offset."""
        return self._with(ends=tuple(tuple((end + offset).tolist()) for end in self.ends))
