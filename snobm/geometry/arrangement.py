"""An arrangement is made of regions and faces. Walls, membranes, solids, patches and shared borders are all faces.

The unit of length is half the domain's extent, and the unit of time makes the bulk's diffusivity 1.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..model import Law, Tree
from ..spatial import Triangles
from .surfaces import Surface

NOWHERE = -1  # beyond the wall, or in a solid
INSIDE = 0  # the index of that side
_MOST_WATCHED = 16


@dataclass(frozen=True)
class Region:
    """This is what a body's inner traps leave of it.

    Region k is body k's, and is empty for a solid. In the plane, where that is in several parts and nothing is
    periodic, each further part is a region of its own.
    """

    name: str
    body: int
    diffusivity: float
    absorption: float
    weight: float  # its density at equilibrium
    outcome: int  # of a path that is absorbed in it
    bounds: np.ndarray
    radius: float = math.inf  # if it lies within a whole sphere, which is then the one that `bounds` hold
    law: Law | None = None  # of its occupation threshold
    source: Tree = 0.0  # like all data, in the problem's own units
    initial: Tree = 0.0
    excess: float = 0.0  # taken from the source, to balance a steady field
    frequency: float = 0.0  # about the angular frequency at which a field's data or solution change
    parent: int = NOWHERE  # the body around its own
    shell: int = NOWHERE  # the innermost body that is walked as triangles, and holds it


class BoundaryData(NamedTuple):
    """This is a field's data on a wall or a solid. Membranes may lie against a solid, with no room in between."""

    value: Tree = 0.0
    flux: Tree = 0.0
    weight_ratio: float = 1.0  # the region's weight over that at the solid, times the solid's share of the ends
    share: float = 1.0  # of the flux, that gets through to the region


class Sink(NamedTuple):
    """A sink is a way for a path to end at a face."""

    outcome: int
    reactivity: float


class Side(NamedTuple):
    """This is a face as one region meets it.

    There D∂ₙu = permeance·(u beyond − u) − reactivity·u, with n pointing out of the region. With a threshold law
    the rates are those of an exponential threshold of about the same size. They size the steps, and serve a guide.
    """

    region: int
    permeance: float = 0.0
    switch: float = 1.0  # the chance that one of the paper's snaps does anything
    beyond: int = NOWHERE
    sinks: tuple[Sink, ...] = ()  # there are several where bodies that absorb touch
    partition_coefficient: float = 0.0  # if there is no membrane at all: the equilibrium density beyond, over that here
    data: BoundaryData = BoundaryData()
    idle: float = 0.0  # a further permeance, whose snaps only read the flux
    surface: int = NOWHERE  # the number of the surface whose local time is measured here, if any is
    threshold: int = 0  # the number of its local-time threshold; all that are exponential share the first

    @property
    def reactivity(self) -> float:
        """Return D times the rate of the snaps that end a path."""
        return sum(sink.reactivity for sink in self.sinks) if self.sinks else 0.0

    def share_of(self, outcome: int) -> float:
        """Return the share of the paths that end here which have this outcome."""
        rates = [(own, min(reactivity, 1e150) + 1e-150) for own, reactivity in self.sinks]
        return sum(rate for own, rate in rates if own == outcome) / (sum(rate for _, rate in rates) or 1)

    @property
    def rate(self) -> float:
        """Return D times the rate of all its snaps."""
        return self.permeance + self.reactivity + self.idle


class Cap(NamedTuple):
    """In 3D a cap is the part of a face within a ball, and has sides of its own. In the plane a patch is a face."""

    center: np.ndarray
    radius: float
    sides: tuple[Side, Side]
    size: float  # the radius of its rim
    patch: tuple[int, int]  # the body whose patch it is, and its place among that one's


@dataclass(frozen=True, eq=False)
class Face:
    """A face is a surface, with a side for each of the two regions that meet it."""

    surface: Surface
    sides: tuple[Side, Side]  # inside, then outside
    body: int  # the first whose boundary it is part of
    size: float  # of the smallest shape that it belongs to, or comes close to
    gap: float  # from that body to the nearest other; 0 if they touch
    between: tuple[int, int]  # the innermost bodies inside and outside, which may be solids
    ends: tuple[int, int] | None = None  # in the plane, the numbers of the points at which it meets other faces
    caps: tuple[Cap, ...] = ()  # the last one that holds a point counts
    width: float = math.inf  # of triangles: the least volume over area of their shapes, or the size of their patch
    resolution: float = 0.0  # of triangles: the side of the voxels that they were traced from, if any
    patches: tuple[tuple[int, int], ...] = ()  # of triangles: as `Cap.patch`, for each that covers them all
    at_infinity: bool = False  # whether it only stands for the wall that open space lacks, and is never met

    @property
    def all_sides(self) -> list[Side]:
        """Return its own sides, and those of its caps."""
        return [*self.sides, *(side for cap in self.caps for side in cap.sides)]

    def with_sides(self, change: Callable[[Side, Side], Side]) -> "Face":
        """Return it with each side, and each of its caps', replaced by `change(that side, the one opposite)`."""
        caps = tuple(cap._replace(sides=(change(*cap.sides), change(*cap.sides[::-1]))) for cap in self.caps)
        return replace(self, sides=(change(*self.sides), change(*self.sides[::-1])), caps=caps)


Cycle = list[tuple[int, int]]  # faces and sides, in order, with their region on the left


class Places(NamedTuple):
    """These are points that paths start from: in turn, or else by chance, each with a mass."""

    points: np.ndarray
    regions: np.ndarray
    masses: np.ndarray | None = None


class Period(NamedTuple):
    """This is a periodic cell.

    Regions and faces are then those of all the images that come within `margin` of the cell.
    """

    bounds: np.ndarray  # of the cell, and infinite along an axis that is not periodic
    margin: float
    owners: np.ndarray  # of each image, the problem's body
    regions: np.ndarray  # of each image: its own, but for the further parts of a trap that is joined to itself
    moves: np.ndarray  # for each region and axis, that which it becomes one period down, and up

    @property
    def periodic(self) -> np.ndarray:
        """Return whether each axis is periodic."""
        return np.isfinite(self.bounds[0])

    def meets(self, bounds: np.ndarray, slack: float) -> bool:
        """Return whether a box comes within `slack` of the cell."""
        return bool((bounds[0] < self.bounds[1] + slack).all() and (bounds[1] > self.bounds[0] - slack).all())


class Start(NamedTuple):
    """Paths start at a point, or at some places, or else with a density in each of the regions or on their parts of
    the wall. Places that have masses add to that density. With `parts`, paths take several densities in turn.

    In open space, those that start on the wall come from infinitely far away.
    """

    weights: dict[int, float]
    point: np.ndarray | None = None
    on_wall: bool = False
    places: Places | None = None
    parts: "tuple[Start, ...]" = ()
    again: tuple[np.ndarray, ...] = ()  # the point at which paths start after a reset, if they share one

    @classmethod
    def at(cls, places: Places) -> "Start":
        """Return the start that takes these places in turn."""
        return cls(dict.fromkeys(np.unique(places.regions).tolist(), 1.0), places=places)

    @classmethod
    def in_turn(cls, parts: "Iterable[Start]") -> "Start":
        """Return the start that takes these densities in turn."""
        parts = tuple(parts)
        return cls(dict.fromkeys(sorted(set().union(*(part.regions for part in parts))), 1.0), parts=parts)

    @property
    def regions(self) -> set[int]:
        """Return the regions in which paths start."""
        return {*self.weights, *(np.unique(self.places.regions).tolist() if self.places else ())}

    @property
    def turn(self) -> int:
        """Return how many places or densities the paths take in turn."""
        return len(self.places.points) if self.places else len(self.parts) or 1

    @property
    def few_points(self) -> np.ndarray:
        """Return the points near which the walk takes special care. A grid has too many, and so gives none."""
        points = self.places.points if self.places else [] if self.point is None else [self.point]
        return np.array([*(points if len(points) <= _MOST_WATCHED else ()), *self.again])

    @property
    def watched(self) -> np.ndarray:
        """Return those points as complex numbers, in the plane."""
        return np.array([complex(*point) for point in self.few_points], complex)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Return the distance from complex points to the nearest of those."""
        return abs(points[:, None] - self.watched).min(axis=1, initial=np.inf)


class Reset(NamedTuple):
    """Paths are reset at this rate: to a point in a region, or else to where each began."""

    rate: float = 0.0
    point: np.ndarray | None = None
    region: int = NOWHERE


@dataclass(frozen=True, eq=False)
class Arrangement:
    """These are a problem's geometry and rates, with nothing about what is measured."""

    regions: list[Region]
    faces: list[Face]
    cycles: dict[int, list[Cycle]]  # in the plane, each region's boundary, with the outer one first
    boxes: dict[int, np.ndarray]  # in 3D, boxes that fill each region but for its spheres and meshes
    start: Start
    outcomes: int  # how many; see `model.outcomes`
    concentric: bool
    crossing: bool  # whether a sphere meets another face
    origin: np.ndarray
    unit_length: float
    unit_time: float
    period: Period | None = None
    thresholds: tuple[Law | None, ...] = (None,)  # the law of each local-time threshold
    reset: Reset = Reset()

    def scaled(self, points: np.ndarray) -> np.ndarray:
        """Return points at unit size."""
        return (points - self.origin) / self.unit_length

    def unscaled(self, points: np.ndarray) -> np.ndarray:
        """Return points in the problem's own units."""
        return np.asarray(points, float) * self.unit_length + self.origin

    def require_resolved(self, flag: str, times: Iterable[float]) -> None:
        """Raise `InputError` for a time that is not 0, and that float32 cannot hold with its square at unit size."""
        if not all(1e-18 < time / self.unit_time < 1e15 for time in times if time):
            raise InputError(f"{flag}: must be within 10⁻¹⁸ and 10¹⁵ times the domain's own time, {self.unit_time:.3g}")

    @property
    def dimension(self) -> int:
        """Return 2 or 3."""
        return len(self.origin)

    @property
    def is_open(self) -> bool:
        """Return whether it lies in open space."""
        return any(face.at_infinity for face in self.faces[:1])

    @property
    def outside(self) -> int:
        """Return the region that reaches to infinity, or NOWHERE."""
        return self.faces[0].sides[INSIDE].region if self.is_open else NOWHERE

    @property
    def least_diffusivity(self) -> float:
        """Return the least of the regions in which paths start."""
        return min(self.regions[region].diffusivity for region in self.start.weights)

    @cached_property
    def owners(self) -> np.ndarray:
        """Return the problem's body of each region."""
        return self.period.owners if self.period else np.array([region.body for region in self.regions])

    def in_cell(self, bounds: np.ndarray) -> np.ndarray:
        """Return these corners, brought within the domain's bounds or its periodic cell."""
        bounds = np.clip(bounds, *self.regions[0].bounds)
        return np.clip(bounds, *self.period.bounds) if self.period else bounds

    @cached_property
    def sides(self) -> list[Side]:
        """Return the sides of every face and cap, where there is a region."""
        return [side for face in self.faces for side in face.all_sides if side.region != NOWHERE]

    @cached_property
    def meshes(self) -> list[Triangles]:
        """Return the surfaces that are meshes."""
        return [face.surface for face in self.faces if isinstance(face.surface, Triangles)]

    @cached_property
    def absorptions(self) -> np.ndarray:
        """Return each region's γ, for sizing steps. A law's median stands in for 1/γ.

        A frequency and a rate of resetting act like γ.
        """
        laws = {region.law for region in self.regions}
        rates = {law: self.unit_time / law.frozen().median() for law in laws if law}
        own = np.array([rates[r.law] if r.law else min(r.absorption, 1e30) for r in self.regions])
        return own + [region.frequency + self.reset.rate for region in self.regions]
