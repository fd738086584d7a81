"""Open space is a domain with no wall. It keeps a sphere round its traps, which gives it a middle and a size."""

from abc import ABC
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field

from ..schema import Point, Positive
from .ball import Ball
from .base import Round, Shape
from .disk import Disk

OCCUPIED = 0.5  # of the radius: every trap lies within this
_SPARE = 1.02  # a curve or a ball may be walked as a polygon or a polyhedron, which sticks out a little
_DEEP = 100.0  # radii, which stand for the infinite depth of every point


class Open(Round, ABC):
    """This is all of the plane or of space. Its centre and its radius are not keys: the problem chooses them."""

    names: ClassVar[tuple[str, ...]] = ("open",)
    center: Point | None = Field(None, exclude=True)
    radius: Positive = Field(1.0, exclude=True)

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Return a depth that is far beyond its traps' sizes."""
        return np.full(np.shape(points)[:-1], _DEEP * self.radius)


class OpenPlane(Open, Disk):
    """This is open space in 2D."""

    names = Open.names  # type: ignore[assignment]


class OpenSpace(Open, Ball):
    """This is open space in 3D."""

    names = Open.names  # type: ignore[assignment]


def around(shapes: Sequence[Shape], start: Point | None, length: float) -> Open:
    """Return the open space of some shapes. If there is none, it has its middle at the `start`, and this `length`."""
    if shapes:
        shapes = [shape for shape in shapes if shape.dimension == shapes[0].dimension]
        bounds = np.array([shape.bounds for shape in shapes])
        middle = (bounds[:, 0].min(axis=0) + bounds[:, 1].max(axis=0)) / 2
        length = max(shape.reach(middle) for shape in shapes) * _SPARE / OCCUPIED
    elif start is not None and len(start) in (2, 3):
        middle = np.array(start)
    else:
        raise ValueError("domain: open space takes its dimension from the traps, or from a start such as [0, 0, 0]")
    return (OpenPlane if len(middle) == 2 else OpenSpace)(shape="open", center=tuple(middle.tolist()), radius=length)
