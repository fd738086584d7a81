"""A problem is a description that has been checked, and that can be read from keys and written back to them."""

import math
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError, field_serializer, field_validator, model_validator

from ..errors import InputError, collecting
from ..io.text import to_number
from .checks import MAX_TRAPS, check_limits, check_whole, require_a_point
from .description import Description
from .naming import named
from .schema import Point, explain, plain
from .shapes.open import around
from .sources import files_of, origins, with_files
from .starts import Equilibrium, Uniform


class Problem(Description):
    """This is a checked, frozen problem. It takes the keys of a problem file, and raises `InputError` on bad ones.

    >>> Problem(domain={"shape": "disk", "radius": 1, "reactivity": 0.1}, start=[0, 0]).dimension
    2
    """

    def __init__(self, /, **data: Any) -> None:
        with collecting() as warnings:
            try:
                super().__init__(**(data := with_files(data, Path())))
            except ValidationError as error:
                raise InputError(explain(error)) from None
        self._warnings, self._origins, self._files = tuple(warnings), origins(data), files_of(data)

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
        self._size_open_space()
        check_limits(self)
        self._fill_holes()
        check_whole(self)
        return self

    def _size_open_space(self) -> None:
        if self.domain.is_open:
            start = self.start if isinstance(self.start, tuple) else None
            require_a_point(self)
            shape = around([trap.geometry for trap in self.traps], start, math.sqrt(self.domain.diffusivity))
            vars(self)["domain"] = self.domain.with_shape(shape)

    def _fill_holes(self) -> None:
        if any(body.holes or body.is_mesh for body in self.bodies):  # type: ignore[attr-defined]
            from .holes import without_filled_cavities, without_filled_holes

            solid = list(map(self.is_solid, range(len(self.bodies))))
            periods = np.ptp(self.shapes[0].bounds, axis=0) * (self.domain.periodic or 0)
            filled = without_filled_holes(self.shapes, solid, periods) if self.dimension == 2 else None
            shapes = zip(self.bodies, filled or without_filled_cavities(self.bodies, solid), strict=True)
            domain, *traps = (body if shape is body.geometry else body.with_shape(shape) for body, shape in shapes)
            vars(self).update(domain=domain, traps=tuple(traps))
            del vars(self)["bodies"], vars(self)["shapes"]

    def as_dict(self) -> dict[str, Any]:
        """Return the problem as a problem file would hold it; `Problem(**p.as_dict()) == p`."""
        return plain(self.model_dump(exclude_none=True))

    def as_named(self) -> dict[str, Any]:
        """Return `as_dict` for a record, with each run of shapes from one large file named by its SHA-256."""
        if not any(self._origins) and not any(body.is_mesh for body in self.bodies):
            return self.as_dict()
        domain, *traps = named(self.bodies, self._origins)
        return {"domain": domain, "traps": traps} | plain(
            self.model_dump(include={"start", "resetting", "units"}, exclude_none=True)
        )

    def with_keys(self, data: dict[str, Any]) -> "Problem":
        """Return another problem, from an edited `as_dict`. Its shapes came from the same files."""
        problem = Problem(**data)
        problem._origins = self._origins
        return problem
