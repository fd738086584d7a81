"""This module says what a kernel knows of a face."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...geometry import NOWHERE, Cap, Face, Side
from ...spatial import Triangles


class Primitive(NamedTuple):
    """This is one side of a face, or a part of it. Its normal points into its own region."""

    face: Face
    side: Side
    ring: int  # primitives that make one unbroken surface have the number of the first
    start: np.ndarray  # the centre of a sphere or rectangle
    span: np.ndarray  # a straight side as a vector; half the sides of a rectangle or a cuboid
    radius: float  # negative if the region is inside; 0 if it is flat
    sizes: Any  # of bridges on it; see `Rings.sizes`
    normals: np.ndarray | None = None  # at its start, middle and end
    curvature: float = 0.0  # summed over its directions; positive if the distance from it drifts upwards
    neck: float = math.inf  # the least distance across its ring
    max_radius: float = 0.0  # see `step_size.flat_faces.max_radius_at`
    min_radius: float = 0.0  # see `maximum radii.ring_floors`
    cap: Cap | None = None  # if it stands for a cap of the primitive numbered `under`
    under: int = 0

    @property
    def is_mesh(self) -> bool:
        """Return whether it is a side of a mesh."""
        return isinstance(self.face.surface, Triangles)

    @property
    def back(self) -> Side:
        """Return the side that is opposite to its own."""
        inside, outside = self.cap.sides if self.cap else self.face.sides
        return outside if self.side is inside else inside

    @property
    def is_met(self) -> bool:
        """Return whether any region meets it."""
        return self.side.region != NOWHERE and not self.face.at_infinity
