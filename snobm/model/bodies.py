"""A body is a shape with what happens in it and at its boundary: the domain, or a trap."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_serializer, model_validator

from ..errors import suggest
from ..io.text import to_number
from .formulas import Formula
from .laws import Law
from .schema import NonNegative, Point, Positive, Share, Strict, to_count
from .shapes import KEYS, Box, Faceted, Mesh, Open, Round, Shape, Union, make_shape

Rate = Annotated[float, Field(ge=0), BeforeValidator(to_number)]  # may be infinite
IN_REGIONS, ON_FACES = ("source", "initial"), ("value", "flux")  # the data of a field
NOT_SOLID = "a union is made of solids; give reactivity, or solid: true with a local_time_threshold"
_RATES = ("reactivity", "permeability")


def _at_most_one(model: Any, *keys: str) -> list[str]:
    given = [key for key in keys if getattr(model, key) is not None]
    if len(given) > 1:
        raise ValueError(f"give {given[0]} or {given[1]}, not both")
    return given


class Patch(Strict):
    """This is the part of a boundary within `radius` of `center`, in a straight line; or some `faces` of a mesh."""

    name: str | None = None
    center: Point | None = None
    radius: Positive | None = None
    faces: tuple[Annotated[int, Field(ge=0), BeforeValidator(to_count)], ...] | None = None
    reactivity: Rate | None = None
    permeability: Rate | None = None
    local_time_threshold: Law | None = None
    value: Formula | None = None
    flux: Formula | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_place(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if "select" in data:
            raise ValueError("select applies only to a mesh that is read from a file; give center and radius")
        given = [key for key in ("center", "radius") if data.get(key) is not None]
        if (faces := data.get("faces")) is not None:
            if given or not np.size(faces):
                raise ValueError(f"give faces or {given[0]}, not both" if given else "faces is empty")
            return data | {"faces": np.ravel(faces).tolist()}
        if data.keys() <= cls.model_fields.keys() and len(given) < 2:
            raise ValueError(f"{'radius' if given == ['center'] else 'center'} is missing")
        return data

    @property
    def ball(self) -> tuple[np.ndarray, float]:
        """Return its centre and its radius, unless it is given by faces."""
        assert self.radius
        return np.array(self.center), self.radius

    @property
    def rate(self) -> float:
        """Return the sum of its reactivity and its permeability, which is 0 with a threshold law."""
        return (self.reactivity or 0.0) + (self.permeability or 0.0)


class Body(Strict):
    """A body is a shape with its rates and data. In a file, the shape's keys stand among the body's own."""

    geometry: Shape = Field(exclude=True)
    reactivity: float | tuple[float, ...] | None = None
    local_time_threshold: Law | None = None
    absorption_rate: NonNegative | None = None
    patches: tuple[Patch, ...] | None = None
    source: Formula | None = None
    initial: Formula | None = None
    value: Formula | None = None
    flux: Formula | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, dict):
            raise ValueError("must be a mapping with keys such as shape, center, radius")
        own = [key for key in cls.model_fields if key != "geometry"]
        for key in data.keys() - {*own, *KEYS}:
            raise ValueError(f"unknown key {key!r}; {suggest(key, [*KEYS, *own, 'file'])}")
        return {key: data[key] for key in own if key in data} | {"geometry": {k: data[k] for k in KEYS if k in data}}

    @field_validator("geometry", mode="plain")
    @classmethod
    def _shape(cls, keys: Any) -> Shape:
        return make_shape(keys)

    @field_validator("reactivity", mode="before")
    @classmethod
    def _reactivities(cls, value: Any, info: Any) -> Any:
        listed = isinstance(value, list | tuple | np.ndarray)
        numbers = tuple(map(to_number, value if listed else [value]))
        if min(numbers, default=0) < 0:
            raise ValueError(f"must not be negative, but is {min(numbers):g}")
        if not listed:
            return numbers[0]
        return info.data["geometry"].for_sides(numbers) if "geometry" in info.data else numbers

    @model_validator(mode="after")
    def _check_patches(self) -> Self:
        for k, patch in enumerate(self.patches or ()):
            label = f"patches[{k}]" + (f" ({patch.name!r})" if patch.name else "")
            if fault := self._fault_of_rates(patch):
                raise ValueError(f"{label}: {fault}")
            for datum in [name for name in ON_FACES if self.has_membrane and getattr(patch, name) is not None]:
                raise ValueError(f"{label}: {datum} applies to a wall or a solid, not to a membrane")
            if patch.faces:
                if not isinstance(mesh := self.geometry, Mesh):
                    raise ValueError(f"{label}: a {mesh.shape} has no faces to choose from; give center and radius")
                if (last := max(patch.faces)) >= len(mesh.triangles):
                    raise ValueError(
                        f"{label}: faces: there is no {last:,} among {len(mesh.triangles):,}, counted from 0"
                    )
            elif len(patch.ball[0]) != self.geometry.dimension:
                raise ValueError(f"{label}: center needs {self.geometry.dimension} coordinates")
            elif (distance := abs(self.geometry.distance(patch.ball[0][None])[0])) >= patch.ball[1]:
                raise ValueError(f"{label} misses the boundary, which is {distance:.4g} from its center")
        return self

    def _fault_of_rates(self, patch: Patch) -> str | None:
        law, rates = "local_time_threshold", [key for key in _RATES if getattr(patch, key) is not None]
        if patch.local_time_threshold and rates:
            return f"give {rates[0]} or {law}, not both"
        if not self.has_membrane:
            is_sound = patch.local_time_threshold or rates == ["reactivity"]
            return None if is_sound else f"on a wall or solid a patch sets reactivity, or {law}"
        if not (rates or patch.local_time_threshold):
            return f"on a membrane a patch sets permeability, reactivity or both, or {law}"
        if self.law_on(patch) and (patch.reactivity or self.reactivity):
            return f"a membrane with a {law} cannot have a reactivity too"
        return None

    def law_on(self, patch: Patch | None) -> Law | None:
        """Return the threshold law on a patch, or on the rest of its boundary. A patch's own rate replaces a law."""
        if patch and (patch.local_time_threshold or getattr(patch, _RATES[self.has_membrane]) is not None):
            return patch.local_time_threshold
        return self.local_time_threshold

    @model_serializer(mode="wrap")
    def _flat(self, handler: Any, info: Any) -> dict[str, Any]:
        keys = handler(self)
        return keys if info.context == "no shape" else self.geometry.model_dump(exclude_none=True) | keys

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Each key of a file is an attribute."""
            return getattr(self.geometry, name, None) if name in KEYS else super().__getattr__(name)

    @property
    def has_membrane(self) -> bool:
        """Return whether paths can cross its boundary."""
        return False

    @property
    def rates(self) -> np.ndarray:
        """Return the reactivity or permeability, for each side or one for all, but for the patches."""
        return np.atleast_1d(np.array(self.reactivity or 0.0, float))

    @property
    def size(self) -> float:
        """Return the radius of the disk or ball with its volume."""
        return self.geometry.size

    @property
    def middle(self) -> np.ndarray:
        """Return its shape's middle."""
        return self.geometry.middle

    @property
    def is_round(self) -> bool:
        """Return whether it is a disk or a ball."""
        return isinstance(self.geometry, Round)

    @property
    def is_open(self) -> bool:
        """Return whether it is open space."""
        return isinstance(self.geometry, Open)

    @property
    def is_box(self) -> bool:
        """Return whether it is a box."""
        return isinstance(self.geometry, Box)

    @property
    def is_mesh(self) -> bool:
        """Return whether it is a mesh, or is made into one."""
        return isinstance(self.geometry, Faceted)

    def with_shape(self, shape: Shape) -> Self:
        """Return it with a shape that has lost some holes. A patch keeps those of its faces that are left."""

        def kept(patch: Patch) -> Patch:
            if not (patch.faces and isinstance(self.geometry, Mesh) and isinstance(shape, Mesh)):
                return patch
            if not len(faces := np.flatnonzero(self.geometry.on_faces(patch.faces, shape.facets.centroids))):
                raise ValueError("a patch lies in a cavity that a trap fills; give it to that trap")
            return patch.model_copy(update={"faces": tuple(faces.tolist())})

        return self.model_copy(update={"geometry": shape, "patches": self.patches and tuple(map(kept, self.patches))})

    def radius_of(self, patch: Patch) -> float:
        """Return the radius of one of its patches, or that of a disk with the area of its faces."""
        mesh: Any = getattr(self.geometry, "base", self.geometry)
        return math.sqrt(mesh.part(patch.faces).areas.sum() / math.pi) if patch.faces else patch.ball[1]


class Domain(Body):
    """The domain is the body that holds all others, and its boundary is the wall."""

    diffusivity: Positive = 1.0
    periodic: tuple[bool, ...] | None = None  # for each axis, or None if none is

    @field_validator("periodic", mode="wrap")
    @classmethod
    def _for_each_axis(cls, given: Any, handler: Any, info: Any) -> tuple[bool, ...] | None:
        if given is None or (shape := info.data.get("geometry")) is None:
            return None
        if isinstance(shape, Open) and np.any(given):
            raise ValueError("only a box can be periodic, not open space")
        listed = isinstance(given, list | tuple | np.ndarray)
        if len(axes := handler(list(given) if listed else [given] * shape.dimension)) != shape.dimension:
            raise ValueError(f"has {len(axes)} entries for {shape.dimension} axes")
        if any(axes) and not isinstance(shape, Box):
            raise ValueError(f"only a box can be periodic, not a {shape.shape}")
        return axes if any(axes) else None

    @model_validator(mode="before")
    @classmethod
    def _no_wall_if_open(cls, data: Any) -> Any:
        if isinstance(data, dict) and str(data.get("shape")).strip().lower() in Open.names:
            for key in [key for key in ("reactivity", "local_time_threshold", "patches", "flux") if data.get(key)]:
                raise ValueError(f"{key} does not apply to open space, which has no wall")
        return data

    @model_validator(mode="after")
    def _check_wall(self) -> Self:
        _at_most_one(self, "reactivity", "local_time_threshold")
        if isinstance(self.geometry, Union):
            raise ValueError("a union is a solid, and cannot be a domain")
        if self.periodic:
            self._check_periodic(np.array(self.periodic))
        return self

    def _check_periodic(self, periodic: np.ndarray) -> None:
        """One reactivity is that of the other faces, if there are any."""
        rule = "a periodic face is no wall, and takes no"
        if self.rates[np.repeat(periodic, 2) if len(self.rates) > 1 else periodic.all()].any():
            raise ValueError(f"reactivity: {rule} reactivity")
        for key in [key for key in ON_FACES if periodic.all() and getattr(self, key) is not None]:
            raise ValueError(f"{key}: {rule} {key}")
        for k, patch in enumerate(self.patches or ()):
            if abs(np.array(self.geometry.bounds) - patch.ball[0])[:, ~periodic].min(initial=np.inf) >= patch.ball[1]:
                raise ValueError(f"patches[{k}]: {rule} patch")


class Trap(Body):
    """A trap is a body behind a membrane, which absorbs if it has a `reactivity`. With that alone it is a solid.

    A `local_time_threshold` is that of a membrane, unless the trap is said to be `solid`.
    """

    name: str | None = None
    permeability: Rate | None = None
    bias: Share = 0.5
    occupation_threshold: Law | None = None
    diffusivity: Positive | None = None
    solid: bool | None = None

    @model_validator(mode="after")
    def _check_trap(self) -> Self:
        law = "local_time_threshold"
        if self.is_open:
            raise ValueError("only the domain can be open")
        if self.solid and (self.permeability is not None or not _at_most_one(self, "reactivity", law)):
            raise ValueError(f"a solid takes reactivity or {law}, and no permeability")
        if not _at_most_one(self, "permeability", law) + _at_most_one(self, law, "reactivity"):
            raise ValueError("permeability is missing; or give reactivity, for a solid")
        if self.solid is False and not self.has_membrane:
            raise ValueError("permeability is missing, for a trap that is no solid")
        if isinstance(self.geometry, Union) and self.has_membrane:
            raise ValueError(NOT_SOLID)
        if self.has_membrane and isinstance(self.reactivity, tuple):
            raise ValueError("reactivity: a membrane takes one, and patches where it differs")
        inner = _at_most_one(self, "absorption_rate", "occupation_threshold")
        inner += ["diffusivity"] * bool(self.diffusivity) + ["bias"] * (self.bias != 0.5)
        inner += [key for key in IN_REGIONS if getattr(self, key) is not None]
        for key in [key for key in ON_FACES if self.has_membrane and getattr(self, key) is not None]:
            raise ValueError(f"{key} applies to a wall or a solid, not to a trap with a membrane")
        if inner and not self.has_membrane:
            raise ValueError(
                f"{inner[0]} does not apply to a solid, which nothing enters; give permeability for a trap"
            )
        return self

    @property
    def has_membrane(self) -> bool:
        """Return whether paths can cross its boundary."""
        return not self.solid and (self.reactivity is None or self.permeability is not None)

    @property
    def absorbs(self) -> bool:
        """Return whether a path can end in it or on it."""
        parts: list[Any] = [self, *(self.patches or ())]
        on_it = any(np.any(part.reactivity) or (part.local_time_threshold and not self.has_membrane) for part in parts)
        return bool(on_it or self.absorption_rate or self.occupation_threshold)

    @property
    def has_absorbing_membrane(self) -> bool:
        """Return whether it has a membrane, and that ends paths somewhere."""
        return self.has_membrane and bool(self.reactivity or any(patch.reactivity for patch in self.patches or ()))

    @property
    def rates(self) -> np.ndarray:
        """Return its permeability, or a solid's reactivities."""
        return np.array([self.permeability or 0.0]) if self.has_membrane else super().rates


def are_of_a_solid(keys: dict[str, Any]) -> bool:
    """Return whether a trap's keys, which are yet to be checked, make it a solid."""
    return bool(keys.get("solid") or keys.get("reactivity") is not None) and keys.get("permeability") is None
