"""The problem: a domain, its traps and a start."""

import math
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError, field_serializer, field_validator, model_validator

from ..errors import InputError, collecting
from ..io.text import to_number
from .bodies import IN_REGIONS, ON_FACES, Body, Domain, Trap
from .checks import MAX_TRAPS, check_limits, check_whole
from .contacts import COINCIDE
from .formulas import Tree, parse
from .laws import Law
from .naming import named
from .nesting import Nesting, nest
from .schema import Point, Strict, explain, plain
from .shapes import Outline, Shape
from .sources import files_of, origins, with_files
from .spacing import Spacing, measure_spacing
from .starts import Equilibrium, Uniform
from .tiling import Tiling, tile
from .units import Units


class Problem(Strict):
    """A checked, frozen problem. It takes the keys of a problem file, and raises `InputError` on bad ones.

    >>> Problem(domain={"shape": "disk", "radius": 1, "reactivity": 0.1}, start=[0, 0]).dimension
    2
    """

    domain: Domain
    traps: tuple[Trap, ...] = ()
    start: Point | Uniform | None = None  # only `simulate`, `solve` and `plot` need one
    units: Units | None = None  # only files of gradients need them
    _warnings: tuple[str, ...] = ()
    _origins: tuple[str | None, ...] = ()  # the SHA-256 of each body's image, mesh or set of outlines
    _files: tuple[Path, ...] = ()  # that it was read from, and that no output may replace

    def __init__(self, /, **data: Any) -> None:
        with collecting() as warnings:
            try:
                super().__init__(**(data := with_files(data, Path())))
            except ValidationError as error:
                raise InputError(explain(error)) from None
        self._warnings, self._origins, self._files = tuple(warnings), origins(data), files_of(data)

    def __eq__(self, other: object) -> bool:
        # Pydantic would compare the cached arrays too.
        return isinstance(other, Problem) and all(vars(self)[key] == vars(other)[key] for key in Problem.model_fields)

    def __hash__(self) -> int:
        return hash((self.domain, self.traps[:10], self.start))

    @field_validator("traps", mode="before")
    @classmethod
    def _few_enough(cls, traps: Any) -> Any:
        if isinstance(traps, list | tuple) and len(traps) > MAX_TRAPS:
            raise ValueError(f"there are {len(traps):,} traps; the limit is {MAX_TRAPS:,}")
        return () if traps is None else traps

    @field_validator("start", mode="wrap")
    @classmethod
    def _point_or_region(cls, start: Any, handler: Any) -> Any:
        if start is None:
            return None
        # Choosing the branch here keeps the other branch's complaints out of the message.
        if isinstance(start, dict | Uniform):
            return Uniform.model_validate(start)
        if isinstance(start, str) and start.strip().lower() == "equilibrium":
            return Equilibrium()
        if not isinstance(start, list | tuple | np.ndarray):
            raise ValueError("must be a point such as [0, 0], a region such as {uniform: domain}, or equilibrium")
        point = tuple(map(to_number, start))
        if not all(map(math.isfinite, point)):
            raise ValueError("must be finite")
        return handler(point)

    @field_serializer("start")
    def _as_written(self, start: Point | Uniform | None) -> Any:
        return start.model_dump() if isinstance(start, Uniform) else start

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_limits(self)
        self._fill_holes()
        check_whole(self)
        return self

    def _fill_holes(self) -> None:
        if any(body.holes for body in self.bodies):  # type: ignore[attr-defined]
            from .holes import without_filled_holes

            solid = list(map(self.is_solid, range(len(self.bodies))))
            periods = np.ptp(self.shapes[0].bounds, axis=0) * (self.domain.periodic or 0)
            shapes = zip(self.bodies, without_filled_holes(self.shapes, solid, periods), strict=True)
            domain, *traps = (
                body if shape is body.geometry else body.model_copy(update={"geometry": shape})
                for body, shape in shapes
            )
            vars(self).update(domain=domain, traps=tuple(traps))
            del vars(self)["bodies"], vars(self)["shapes"]

    def start_depth(self, body: int) -> float:
        return self.unrolled._depth(body, self.wrapped(np.array(self.start)))

    def _depth(self, body: int, point: np.ndarray) -> float:
        """In units of the distance that rounding can account for."""
        shape = self.shapes[body]
        return float(shape.depth(point[None])[0]) / (COINCIDE * shape.size + 2 * np.spacing(abs(point).max()))

    @cached_property
    def start_bodies(self) -> tuple[int, ...]:
        """In whose own regions paths may start."""
        if isinstance(self.start, Uniform):
            place, every = self.start.uniform, [body for body in range(len(self.bodies)) if not self.is_solid(body)]
            at_wall = [0, *(body for body in every if body in self.nesting.partners.get(0, ()))]
            return (
                (place + 1,)
                if isinstance(place, int)
                else tuple({"domain": every, "wall": at_wall, "bulk": [0]}[place])
            )
        return (self.body_at(np.array(self.start)),)

    def body_at(self, point: np.ndarray) -> int:
        """Whose own region holds a point, or −1. On a membrane that is the outer one, and on a border the first."""
        if self.tiling:
            body = self.unrolled.body_at(self.wrapped(point))
            return body if body < 0 else self.tiling.images[body].owner
        if self._depth(0, point) < -1:
            return -1
        depths = {body: depth for body in range(1, len(self.bodies)) if (depth := self._depth(body, point)) >= -1}
        around = self.nesting.innermost([0, *(body for body, depth in depths.items() if depth > 1)])
        on = [body for body, depth in depths.items() if depth <= 1]
        if not any(body in self.nesting.partners for body in on):
            return around
        # Where boundaries meet, the region around them may have no room. Points close by show which have.
        step = 1e-6 * min(self.bodies[body].size for body in on)
        probes = point + step * np.random.default_rng(0).standard_normal((64, self.dimension))
        probes = probes[self.domain.geometry.holds(probes)]
        held = np.array([self.shapes[body].holds(probes) for body in on]).T
        found = {self.nesting.innermost([around, *np.array(on)[row].tolist()]) for row in held}
        roomy = (body for body in found if not self.is_solid(body))
        return min(roomy, key=lambda body: (body != around, body), default=around)

    @cached_property
    def data(self) -> dict[str, Tree]:
        """Those of a field that are written, by their place in the file."""
        found = {}
        for k, body in enumerate(self.bodies):
            name = f"traps[{k - 1}]" if k else "domain"
            owners = {name: body} | {f"{name}.patches[{j}]": patch for j, patch in enumerate(body.patches or ())}
            for (where, owner), key in product(owners.items(), IN_REGIONS + ON_FACES):
                if (formula := vars(owner).get(key)) is not None:
                    found[f"{where}.{key}"] = parse(formula)
        return found

    def changed(self, **keys: Any) -> Self:
        """With another start, or with bodies of the same shapes. It is not checked again, nor are they nested again."""
        problem = self.model_copy(update=keys)
        for name in ("bodies", "start_bodies", "data", "extension", "_unrolled"):
            vars(problem).pop(name, None)
        return problem

    def without_data(self) -> Self:
        def bare(owner: Any, keys: tuple[str, ...] = IN_REGIONS + ON_FACES) -> Any:
            patches = vars(owner).get("patches")
            inner = {"patches": tuple(bare(patch, ON_FACES) for patch in patches)} if patches else {}
            return owner.model_copy(update=dict.fromkeys(keys) | inner)

        return self.changed(domain=bare(self.domain), traps=tuple(map(bare, self.traps))) if self.data else self

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was ignored, guessed or mended on reading. Every result repeats these."""
        return self._warnings

    @property
    def is_from_a_picture(self) -> bool:
        """Its y then runs downwards, as in the programs that drew it."""
        return self.dimension == 2 and any(self._origins)

    @property
    def dimension(self) -> int:
        return self.domain.geometry.dimension

    @cached_property
    def bodies(self) -> tuple[Body, ...]:
        """The domain, then the traps. An index into this names a boundary, or the region that it encloses."""
        return (self.domain, *self.traps)

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        return tuple(body.geometry for body in self.bodies)

    @cached_property
    def laws(self) -> list[Law]:
        found = [body.local_time_threshold for body in self.bodies]
        return [law for law in found + [trap.occupation_threshold for trap in self.traps] if law]

    @cached_property
    def tiling(self) -> Tiling | None:
        return tile(self.shapes, self.domain.periodic, self.label) if self.domain.periodic else None

    @property
    def unrolled(self) -> "Problem":
        """Itself, or if it is periodic the ordinary problem that holds its cell and the images around that."""
        return self._unrolled if self.domain.periodic else self

    @cached_property
    def _unrolled(self) -> "Problem":
        from .unrolled import unroll

        return unroll(self)

    def wrapped(self, points: np.ndarray) -> np.ndarray:
        return self.tiling.lattice.wrapped(points) if self.tiling else points

    @cached_property
    def nesting(self) -> Nesting:
        return self.tiling.folded()[0] if self.tiling else nest(self.shapes, self.label)

    @cached_property
    def spacing(self) -> Spacing:
        return self.tiling.folded()[1] if self.tiling else measure_spacing(self.shapes, self.nesting)

    @cached_property
    def extension(self) -> str | None:
        """The first thing in it that the paper's model lacks: that has separate traps, each behind its own membrane."""
        partners, in_space = self.nesting.partners, self.dimension == 3
        found = {
            "a periodic cell": bool(self.domain.periodic),
            "nested traps": max(self.nesting.parent) > 0,
            "solids": not all(trap.has_membrane for trap in self.traps),
            "traps with no membrane": any(trap.permeability == math.inf for trap in self.traps),
            "traps that reach the wall": 0 in partners,
            "traps that touch": bool(partners),
            "patches": any(body.patches for body in self.bodies),
            "decay in the bulk": bool(self.domain.absorption_rate),
            "boxes as traps in 3D": in_space and any(trap.is_box for trap in self.traps),
            "a reactivity for each face in 3D": in_space and len(set(self.domain.rates)) > 1,
            "a start at equilibrium": isinstance(self.start, Equilibrium),
            "holes": any(len(shape.rings) > 1 for shape in self.shapes if isinstance(shape, Outline)),
            "meshes": any(body.is_mesh for body in self.bodies),
        }
        return next((name for name, present in found.items() if present), None)

    @cached_property
    def is_concentric(self) -> bool:
        """Whether only the distance from the centre matters."""
        return all(
            body.is_round and not body.patches and np.linalg.norm(body.middle - self.domain.middle) <= 1e-12 * body.size
            for body in self.bodies
        )

    def is_solid(self, body: int) -> bool:
        return body > 0 and not self.bodies[body].has_membrane

    def diffusivity(self, body: int) -> float:
        return (self.traps[body - 1].diffusivity if body else None) or self.domain.diffusivity

    def label(self, body: int) -> str:
        if body == 0:
            return "the wall"
        name = self.traps[body - 1].name
        return f"traps[{body - 1}]" + (f" ({name!r})" if name else "")

    @property
    def _names(self) -> dict[str, str]:
        """The user's names of the traps and of the wall's patches, by what a table calls them."""
        parts: dict[str, Any] = {"trap": self.traps, "patch": self.domain.patches or ()}
        return {f"{kind} {k}": part.name for kind, own in parts.items() for k, part in enumerate(own) if part.name}

    def as_dict(self) -> dict[str, Any]:
        """The problem as a problem file would hold it; `Problem(**p.as_dict()) == p`."""
        return plain(self.model_dump(exclude_none=True))

    def as_named(self) -> dict[str, Any]:
        """For a record: `as_dict`, but with each run of shapes from one large file named by its SHA-256."""
        if not any(self._origins) and not any(body.is_mesh for body in self.bodies):
            return self.as_dict()
        domain, *traps = named(self.bodies, self._origins)
        return {"domain": domain, "traps": traps} | plain(
            self.model_dump(include={"start", "units"}, exclude_none=True)
        )

    def with_keys(self, data: dict[str, Any]) -> "Problem":
        """Another problem, from an edited `as_dict`. Its shapes came from the same files."""
        problem = Problem(**data)
        problem._origins = self._origins
        return problem
