"""The problem: a domain, its traps and a start."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError, field_validator, model_validator

from ..errors import InputError, collecting, suggest
from ..formats.text import to_number
from .laws import Law
from .schema import NonNegative, Point, Positive, Share, Strict, explain, to_count
from .shapes import MAX_VERTICES, ON_BOUNDARY, Shape
from .sources import with_files
from .spacing import Spacing, measure_spacing

MAX_TRAPS = 10_000
MAX_TRAPS_WITH_LAWS = 16
MAX_TOTAL_VERTICES = 4 * MAX_VERTICES
SMALLEST_TRAP = 1e-9  # of the domain's size
SMALLEST_GAP = 1e-6  # of the smaller shape's size


def _one_of(model: Any, plain: str, law: str, required: bool) -> None:
    given = [key for key in (plain, law) if getattr(model, key) is not None]
    if len(given) == 2:
        raise ValueError(f"give {plain} or {law}, not both")
    if required and not given:
        raise ValueError(f"{plain} is missing")


class Domain(Shape):
    diffusivity: Positive = 1.0
    reactivity: float | tuple[float, ...] | None = None
    local_time_threshold: Law | None = None

    @field_validator("reactivity", mode="before")
    @classmethod
    def _reactivities(cls, value: Any) -> Any:
        listed = isinstance(value, list | tuple | np.ndarray)
        numbers = tuple(map(to_number, value if listed else [value]))
        if min(numbers, default=0) < 0:
            raise ValueError(f"must not be negative, but is {min(numbers):g}")
        return numbers if listed else numbers[0]

    @model_validator(mode="after")
    def _check_wall(self) -> Self:
        _one_of(self, "reactivity", "local_time_threshold", required=False)
        if isinstance(self.reactivity, tuple) and not self.vertices:
            raise ValueError("reactivity may be a list only for a polygon")
        return self

    def _take_outline(self, ring: np.ndarray, sides: np.ndarray) -> None:
        assert self.vertices
        if isinstance(self.reactivity, tuple):
            count = len(self.vertices) - (self.vertices[0] == self.vertices[-1])
            if len(self.reactivity) not in (count, len(self.vertices)):
                raise ValueError(f"reactivity has {len(self.reactivity)} entries for {count} sides")
            if not np.array_equal(ring, self.vertices):
                vars(self)["reactivity"] = tuple(self.reactivity[side % len(self.reactivity)] for side in sides)
        super()._take_outline(ring, sides)

    @property
    def reactivities(self) -> np.ndarray:
        """One for each listed vertex (for the side that starts there, 0 if it has no length), or one in all."""
        values = np.atleast_1d(np.array(self.reactivity or 0.0, float))
        if not self.vertices:
            return values
        ring = self.ring()
        return np.where((ring != np.roll(ring, -1, axis=0)).any(axis=1), np.resize(values, len(ring)), 0.0)


class Trap(Shape):
    name: str | None = None
    permeability: NonNegative | None = None
    local_time_threshold: Law | None = None
    bias: Share = 0.5
    absorption_rate: NonNegative | None = None
    occupation_threshold: Law | None = None
    diffusivity: Positive | None = None

    @model_validator(mode="after")
    def _check_trap(self) -> Self:
        if self.shape == "box":
            raise ValueError("a box can be the domain, but not a trap")
        _one_of(self, "permeability", "local_time_threshold", required=True)
        _one_of(self, "absorption_rate", "occupation_threshold", required=True)
        return self


class Uniform(Strict):
    """A start that is uniform in `domain`, in `bulk`, on `wall`, or in the trap with this index."""

    uniform: str | int

    @field_validator("uniform", mode="before")
    @classmethod
    def _region(cls, value: Any) -> Any:
        regions = ["domain", "bulk", "wall"]
        if str(value).lower() in regions:
            return value.lower()
        try:
            return to_count(value)
        except ValueError:
            raise ValueError(f"{value!r} is no region or trap number; {suggest(value, regions)}") from None


class Problem(Strict):
    """A checked, frozen problem. It takes the keys of a problem file, and raises `InputError` on bad ones.

    >>> Problem(domain={"shape": "disk", "radius": 1, "reactivity": 0.1}, start=[0, 0]).dimension
    2
    """

    domain: Domain
    traps: tuple[Trap, ...] = ()
    start: Point | Uniform
    _warnings: tuple[str, ...] = ()

    def __init__(self, /, **data: Any) -> None:
        with collecting() as warnings:
            try:
                super().__init__(**with_files(data, Path()))
            except ValidationError as error:
                raise InputError(explain(error)) from None
        self._warnings = tuple(warnings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was ignored, guessed or mended on reading. Every result repeats these."""
        return self._warnings

    def __eq__(self, other: object) -> bool:
        # Pydantic would compare the cached arrays too.
        return isinstance(other, Problem) and self.shapes == other.shapes and self.start == other.start

    def __hash__(self) -> int:
        return hash((self.domain, self.traps, self.start))

    @field_validator("traps", mode="before")
    @classmethod
    def _few_enough(cls, traps: Any) -> Any:
        if isinstance(traps, list | tuple) and len(traps) > MAX_TRAPS:
            raise ValueError(f"there are {len(traps):,} traps; the limit is {MAX_TRAPS:,}")
        return () if traps is None else traps

    @field_validator("start", mode="wrap")
    @classmethod
    def _point_or_region(cls, start: Any, handler: Any) -> Any:
        # Choosing the branch here keeps the other branch's complaints out of the message.
        if isinstance(start, dict | Uniform):
            return Uniform.model_validate(start)
        if not isinstance(start, list | tuple | np.ndarray):
            raise ValueError("must be a point such as [0, 0], or a region such as {uniform: domain}")
        point = tuple(map(to_number, start))
        if not all(map(math.isfinite, point)):
            raise ValueError("must be finite")
        return handler(point)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_limits()
        self._check_spacing()
        self._check_start()
        return self

    def _check_limits(self) -> None:
        if len(self.traps) > MAX_TRAPS_WITH_LAWS and self.laws:
            raise ValueError(f"traps: with a threshold law the limit is {MAX_TRAPS_WITH_LAWS} traps")
        # An ellipse is walked as a polygon of some 200 sides.
        vertices = sum(len(shape.vertices or ()) + 200 * bool(shape.semi_axes) for shape in self.shapes)
        if vertices > MAX_TOTAL_VERTICES:
            raise ValueError(f"the limit is {MAX_TOTAL_VERTICES:,} vertices in all, with an ellipse counted as 200")
        smallest = SMALLEST_TRAP * self.domain.size
        for j, trap in enumerate(self.traps):
            if trap.dimension != self.dimension:
                raise ValueError(f"{self.label(j + 1)}: a {trap.shape} cannot lie in a {self.domain.shape}")
            if trap.size < smallest:
                raise ValueError(f"{self.label(j + 1)} is smaller than the limit, {SMALLEST_TRAP:g} of the domain")

    def _check_spacing(self) -> None:
        sizes = np.array([shape.size for shape in self.shapes])
        gap, neighbour = self.spacing
        for index in np.flatnonzero(gap < SMALLEST_GAP * np.minimum(sizes, sizes[neighbour])):
            first, second = sorted((int(index), int(neighbour[index])))
            if first == 0:
                raise ValueError(f"{self.label(second)} touches, crosses or lies outside the wall of the domain")
            raise ValueError(f"{self.label(first)} and {self.label(second)} touch, overlap or nest")

    def _check_start(self) -> None:
        if isinstance(self.start, Uniform):
            region = self.start.uniform
            if isinstance(region, int) and not 0 <= region < len(self.traps):
                raise ValueError(f"start: there is no trap {region} among {len(self.traps)}, counted from 0")
        elif len(self.start) != self.dimension:
            raise ValueError(f"start: needs {self.dimension} coordinates, but has {len(self.start)}")
        elif self.start_depth(self.domain) < -1:
            raise ValueError(f"start: {list(self.start)} is outside the domain")

    def start_depth(self, shape: Shape) -> float:
        """The start's depth in a shape, in units of the distance that rounding can account for."""
        point = np.array(self.start)
        return float(shape.depth(point[None])[0]) / (ON_BOUNDARY * shape.size + 2 * np.spacing(abs(point).max()))

    @property
    def dimension(self) -> int:
        return self.domain.dimension

    @property
    def shapes(self) -> tuple[Domain | Trap, ...]:
        """The domain, then the traps. An index into this names a boundary, or the region that it encloses."""
        return (self.domain, *self.traps)

    @property
    def laws(self) -> list[Law]:
        found = [shape.local_time_threshold for shape in self.shapes]
        return [law for law in found + [trap.occupation_threshold for trap in self.traps] if law]

    @cached_property
    def spacing(self) -> Spacing:
        return measure_spacing(self.shapes)

    @property
    def is_concentric(self) -> bool:
        """Whether only the distance from the centre matters."""
        return len(self.traps) <= 1 and all(
            shape.is_round and np.linalg.norm(shape.middle - self.domain.middle) <= 1e-12 * shape.size
            for shape in self.shapes
        )

    @cached_property
    def start_regions(self) -> tuple[int, ...]:
        """Where paths may start: 0 is the bulk and j + 1 is trap j. A start on a membrane is outside it."""
        if not isinstance(self.start, Uniform):
            return (next((j + 1 for j, trap in enumerate(self.traps) if self.start_depth(trap) > 1), 0),)
        if isinstance(self.start.uniform, int):
            return (self.start.uniform + 1,)
        return tuple(range(len(self.shapes))) if self.start.uniform == "domain" else (0,)

    def diffusivity(self, region: int) -> float:
        return (self.traps[region - 1].diffusivity if region else None) or self.domain.diffusivity

    def label(self, index: int) -> str:
        if index == 0:
            return "the wall"
        name = self.traps[index - 1].name
        return f"traps[{index - 1}]" + (f" ({name!r})" if name else "")

    def as_dict(self) -> dict[str, Any]:
        """The problem as a problem file would hold it; `Problem(**p.as_dict()) == p`."""
        return _plain(self.model_dump(exclude_none=True))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return "inf" if value == math.inf else value
