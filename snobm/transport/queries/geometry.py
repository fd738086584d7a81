"""A step asks the geometry two questions, through this interface: for the closest point, and for a ray's first hit."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from ...jit import Value, Vector
from ..core import Particle


class Ray(NamedTuple):
    """A ray runs from `x` to x + `rest`, in a region."""

    x: Vector
    rest: Vector
    region: Value


class SurfacePoint(NamedTuple):
    """This is a point of a face, with the unit normal into the region that it is seen from."""

    x: Vector
    normal: Vector
    face: Value


class Hit(NamedTuple):
    """This is where a ray first meets a boundary of its region."""

    share: Value  # of the ray that comes before it, or 1 if there is none
    surface_at: Callable[[Vector], SurfacePoint]  # it puts a point that is close to the hit primitive onto it


class Geometry(ABC):
    """A geometry is one kind of boundary with its search: `Primitives` or `Meshes`."""

    most_bounces: ClassVar[int]  # of one ray
    marches: ClassVar[bool]  # whether `intersect` costs more for a longer ray
    transmits: ClassVar[bool]  # whether a ray can go on beyond a face; if not, it can slide along one

    def __init__(self, particle: Particle) -> None:
        self.particle, self.tables, self.spec = particle, particle.tables, particle.spec.geometry
        self.slack = particle.settings.blur * 4.0  # a distance that rounding can account for

    @abstractmethod
    def closest_point(self, x: Vector, region: Value) -> Any:
        """Return how a point lies to the nearest boundaries of its region."""

    @abstractmethod
    def intersect(self, ray: Ray, near: Any) -> Hit:
        """Return the first hit of a ray that stays within a ball whose centre has the closest point `near`.

        A ray that begins just beyond a face, or passes just beyond its rim, meets it, so rounding opens no gap.
        """
