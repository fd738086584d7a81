"""A description is a domain, its traps and a start, with all that follows from them."""

import math
import re
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np

from .bodies import IN_REGIONS, ON_FACES, Body, Domain, Trap
from .contacts import COINCIDE
from .formulas import Tree, parse
from .laws import Law
from .nesting import Nesting, nest
from .outcomes import Outcomes
from .resetting import Resetting
from .schema import Point, Strict
from .shapes import Outline, Shape
from .spacing import Spacing, measure_spacing
from .starts import PLACES, Equilibrium, Uniform
from .tiling import Tiling, tile
from .units import Units
from .unrolled import unrolled_bodies

_MADE_UP = re.compile(r"[\d-]+|#[\da-f]{6}")  # as a file names a shape: by its label, its place or its colour


class Description(Strict):
    """These are a problem's keys, and what can be asked of them. It is `Problem` that checks them."""

    domain: Domain
    traps: tuple[Trap, ...] = ()
    start: Point | Uniform | None = None  # only `simulate`, `solve` and `plot` need one
    resetting: Resetting | None = None
    units: Units | None = None  # only files of gradients need them
    _warnings: tuple[str, ...] = ()
    _origins: tuple[str | None, ...] = ()  # the SHA-256 of each body's image, mesh or set of outlines
    _files: tuple[Path, ...] = ()  # that it was read from, and that no output may replace
    _cell: "Description | None" = None  # the periodic problem, if this one holds its images
    _owners: tuple[int, ...] = ()  # of each image, its body in that problem

    def __eq__(self, other: object) -> bool:
        if self._cell or not isinstance(other, Description) or other._cell:
            return self is other
        # Pydantic would compare the cached arrays too.
        return all(vars(self)[key] == vars(other)[key] for key in Description.model_fields)

    def __hash__(self) -> int:
        return id(self) if self._cell else hash((self.domain, self.traps[:10], self.start, self.resetting))

    def start_depth(self, body: int) -> float:
        """Return how deep the start lies in a body, in units of what rounding can account for."""
        return self.unrolled._depth(body, self.wrapped(np.array(self.start)))

    def _depth(self, body: int, point: np.ndarray) -> float:
        """Return a point's depth in a body, in units of the distance that rounding can account for."""
        shape = self.walked_shapes[body]
        return float(shape.depth(point[None])[0]) / (COINCIDE * shape.size + 2 * np.spacing(abs(point).max()))

    @cached_property
    def start_bodies(self) -> tuple[int, ...]:
        """Return the bodies in whose own regions paths may start."""
        if isinstance(self.start, Uniform):
            place, every = self.start.uniform, [body for body in range(len(self.bodies)) if not self.is_solid(body)]
            if isinstance(place, int):
                return tuple(k for k, owner in enumerate(self._owners) if owner == place + 1) or (place + 1,)
            if place not in PLACES:
                return tuple(body for body in every if body and self.traps[body - 1].name == place)
            at_wall = [0, *(body for body in every if body in self.nesting.partners.get(0, ()))]
            return tuple({"domain": every, "wall": at_wall, "bulk": [0]}[place])
        return (self.body_at(np.array(self.start)),)

    def body_at(self, point: np.ndarray) -> int:
        """Return the body whose own region holds a point, or −1.

        On a membrane that is the outer one, and on a border the first.
        """
        if self.tiling:
            body = self.unrolled.body_at(self.wrapped(point))
            return body if body < 0 else self.tiling.images[body].owner
        if self._depth(0, point) < -1:
            return -1
        near = [k for k, own in enumerate(self.shapes) if k and math.dist(own.middle, point) <= 1.01 * own.extent]
        depths = {body: depth for body in near if (depth := self._depth(body, point)) >= -1}
        around = self.nesting.innermost([0, *(body for body, depth in depths.items() if depth > 1)])
        on = [body for body, depth in depths.items() if depth <= 1]
        if not any(body in self.nesting.partners for body in on):
            return around
        # Where boundaries meet, the region around them may have no room. Points close by show which have.
        step = 1e-6 * min(self.bodies[body].size for body in on)
        probes = point + step * np.random.default_rng(0).standard_normal((64, self.dimension))
        probes = probes[self.domain.geometry.holds(probes)]
        held = np.array([self.walked_shapes[body].holds(probes) for body in on]).T
        found = {self.nesting.innermost([around, *np.array(on)[row].tolist()]) for row in held}
        roomy = (body for body in found if not self.is_solid(body))
        return min(roomy, key=lambda body: (body != around, body), default=min(found, default=around))

    @cached_property
    def data(self) -> dict[str, Tree]:
        """Return a field's data that are written, by their place in the file."""
        found = {}
        for k, body in enumerate(self.bodies):
            name = f"traps[{k - 1}]" if k else "domain"
            owners = {name: body} | {f"{name}.patches[{j}]": patch for j, patch in enumerate(body.patches or ())}
            for (where, owner), key in product(owners.items(), IN_REGIONS + ON_FACES):
                if (formula := vars(owner).get(key)) is not None:
                    found[f"{where}.{key}"] = parse(formula)
        return found

    def changed(self, **keys: Any) -> Self:
        """Return it with another start, or with bodies of the same shapes.

        It is not checked again, nor are they nested again.
        """
        problem = self.model_copy(update=keys)
        for name in ("bodies", "start_bodies", "data", "extensions", "outcomes", "thresholds", "escapes", "_unrolled"):
            vars(problem).pop(name, None)
        return problem

    def enlarged(self, factor: float) -> Self:
        """Return an open problem whose sphere round the traps is so many times as large."""
        shape = self.shapes[0]._with(radius=self.domain.size * factor)
        problem = self.model_copy(update={"domain": self.domain.with_shape(shape)})
        for name in vars(problem).keys() - Description.model_fields.keys():
            del vars(problem)[name]
        return problem

    def without_data(self) -> Self:
        """Return it without sources, initial values or boundary data."""

        def bare(owner: Any, keys: tuple[str, ...] = IN_REGIONS + ON_FACES) -> Any:
            patches = vars(owner).get("patches")
            inner = {"patches": tuple(bare(patch, ON_FACES) for patch in patches)} if patches else {}
            return owner.model_copy(update=dict.fromkeys(keys) | inner)

        return self.changed(domain=bare(self.domain), traps=tuple(map(bare, self.traps))) if self.data else self

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return what was ignored, guessed or mended on reading. Every result repeats these."""
        return self._warnings

    @property
    def is_from_a_picture(self) -> bool:
        """Return whether a 2D shape came from an image or its outlines.

        Its y then runs downwards, as in the programs that drew it.
        """
        return self.dimension == 2 and any(self._origins)

    @property
    def dimension(self) -> int:
        """Return 2 or 3."""
        return self.domain.geometry.dimension

    @cached_property
    def bodies(self) -> tuple[Body, ...]:
        """Return the domain, then the traps. An index into this names a boundary, or the region that it encloses."""
        return (self.domain, *self.traps)

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        """Return each body's shape."""
        return tuple(body.geometry for body in self.bodies)

    @cached_property
    def walked_shapes(self) -> list[Shape]:
        """Return each body's shape, or the polyhedron that is walked in place of a ball."""
        meshed = self.nesting.meshed if any(body.is_mesh for body in self.bodies) else {}
        return [meshed.get(body, shape) for body, shape in enumerate(self.shapes)]

    @cached_property
    def laws(self) -> list[Law]:
        """Return all of its threshold laws."""
        return [*self.thresholds.values(), *filter(None, (trap.occupation_threshold for trap in self.traps))]

    @cached_property
    def thresholds(self) -> dict[tuple[int, int | None], Law]:
        """Return each law of a local-time threshold, by its body and by its patch, which is None for a body's own."""
        found: dict[tuple[int, int | None], Law | None] = {}
        for k, body in enumerate(self.bodies):
            found[k, None] = body.local_time_threshold
            found.update({(k, j): patch.local_time_threshold for j, patch in enumerate(body.patches or ())})
        return {key: law for key, law in found.items() if law}

    @property
    def reset_rate(self) -> float:
        """Return the rate of resetting, or 0."""
        return self.resetting.rate if self.resetting else 0.0

    @property
    def wanders(self) -> bool:
        """Return whether nothing bounds how long a path stays far out in open space."""
        return self.domain.is_open and not (self.domain.absorption_rate or self.reset_rate)

    @cached_property
    def escapes(self) -> bool:
        """Return whether paths that wander may never end. In the plane they all return, and end if anything absorbs."""
        return self.wanders and (self.dimension == 3 or not any(trap.absorbs for trap in self.traps))

    @cached_property
    def tiling(self) -> Tiling | None:
        """Return the images of its traps, if it is periodic."""
        return tile(self.shapes, self.domain.periodic, self.label) if self.domain.periodic else None

    @property
    def unrolled(self) -> Self:
        """Return itself, or if it is periodic the ordinary problem that holds its cell and the images around that."""
        return self._unrolled if self.domain.periodic else self

    @cached_property
    def _unrolled(self) -> Self:
        tiling = self.tiling
        assert tiling
        start = tuple(self.wrapped(np.array(self.start))) if isinstance(self.start, tuple) else self.start
        unrolled = self.of_images(unrolled_bodies(self.bodies, tiling), tiling.owners, start)
        vars(unrolled).update(nesting=tiling.nesting, spacing=tiling.spacing)
        return unrolled

    def of_images(self, bodies: list[Any], owners: np.ndarray, start: Any) -> Self:
        """Return the problem that some images of its bodies make, unchecked. `owners` has the body of each."""
        resetting = self.resetting
        if resetting and resetting.to:
            resetting = resetting.model_copy(update={"to": tuple(self.wrapped(np.array(resetting.to)).tolist())})
        found = self.model_construct(domain=bodies[0], traps=tuple(bodies[1:]), start=start, resetting=resetting)
        found._cell, found._owners, found._origins = self, tuple(owners.tolist()), self._origins
        return found

    def wrapped(self, points: np.ndarray) -> np.ndarray:
        """Return the points, brought into the periodic cell if there is one."""
        return self.tiling.lattice.wrapped(points) if self.tiling else points

    @cached_property
    def nesting(self) -> Nesting:
        """Return which of its shapes lie in which, and which touch."""
        return self.tiling.folded()[0] if self.tiling else nest(self.shapes, self.label)

    @cached_property
    def spacing(self) -> Spacing:
        """Return how far each boundary is from the nearest other."""
        return self.tiling.folded()[1] if self.tiling else measure_spacing(self.shapes, self.nesting)

    @property
    def extension(self) -> str | None:
        """Return the first of its `extensions`, if it has any."""
        return next(iter(self.extensions), None)

    @cached_property
    def extensions(self) -> list[str]:
        """Return what it has that the paper's model lacks: that has separate traps, each behind its own membrane."""
        partners, in_space = self.nesting.partners, self.dimension == 3
        found = {
            "open space": self.domain.is_open,
            "resetting": bool(self.reset_rate),
            "a periodic cell": bool(self.domain.periodic),
            "nested traps": max(self.nesting.parent) > 0,
            "solids": not all(trap.has_membrane for trap in self.traps),
            "membranes that absorb": any(trap.has_absorbing_membrane for trap in self.traps),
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
        return [name for name, present in found.items() if present]

    @cached_property
    def is_concentric(self) -> bool:
        """Return whether only the distance from the centre matters."""
        return all(
            body.is_round and not body.patches and np.linalg.norm(body.middle - self.domain.middle) <= 1e-12 * body.size
            for body in self.bodies
        )

    def is_solid(self, body: int) -> bool:
        """Return whether a body is a solid."""
        return body > 0 and not self.bodies[body].has_membrane

    def diffusivity(self, body: int) -> float:
        """Return the diffusivity in a body."""
        return (self.traps[body - 1].diffusivity if body else None) or self.domain.diffusivity

    def label(self, body: int) -> str:
        """Return what a message calls a body."""
        if self._cell:
            return self._cell.label(self._owners[body])
        if body == 0:
            return "open space" if self.domain.is_open else "the wall"
        name = self.traps[body - 1].name
        return f"traps[{body - 1}]" + (f" ({name!r})" if name else "")

    @cached_property
    def outcomes(self) -> Outcomes:
        """Return the ways in which its paths can end."""
        return Outcomes(self.bodies)

    @property
    def compartments(self) -> tuple[list[str], np.ndarray]:
        """Return `bulk` and each name that the user gave to traps, with `traps` for the rest; and each body's place
        among those. A solid has no room, and is counted with the bulk."""
        names = ["bulk"]
        for body, trap in enumerate(self.traps, start=1):
            is_own = trap.name and not (self._origins[body] and _MADE_UP.fullmatch(trap.name))
            names.append("bulk" if self.is_solid(body) else str(trap.name) if is_own else "traps")
        places = {name: k for k, name in enumerate(dict.fromkeys(names))}
        return list(places), np.array([places[name] for name in names])

    @property
    def region_names(self) -> tuple[str, ...]:
        """Return what a list of the regions calls the bulk and each trap."""
        return ("bulk", *(trap.name or f"trap {k}" for k, trap in enumerate(self.traps)))

    @property
    def _names(self) -> dict[str, str]:
        """Return the user's names of the traps and of the wall's patches, by what a table calls them."""
        parts: dict[str, Any] = {"trap": self.traps, "patch": self.domain.patches or ()}
        return {f"{kind} {k}": part.name for kind, own in parts.items() for k, part in enumerate(own) if part.name}
