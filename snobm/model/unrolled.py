"""A periodic problem as the ordinary one that its tiling makes."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .bodies import Body, Patch
from .lattice import Lattice
from .problem import Problem
from .starts import Uniform
from .tiling import Image


class Unrolled(Problem):
    if TYPE_CHECKING:
        cell: Problem
        owners: list[int]

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def label(self, body: int) -> str:
        return self.cell.label(self.owners[body])

    @cached_property
    def start_bodies(self) -> tuple[int, ...]:
        if isinstance(self.start, Uniform) and isinstance(place := self.start.uniform, int):
            return tuple(body for body, owner in enumerate(self.owners) if owner == place + 1)
        return super().start_bodies


def unroll(problem: Problem) -> Unrolled:
    tiling = problem.tiling
    assert tiling
    domain, *traps = (_body(problem.bodies[image.owner], image, tiling.lattice) for image in tiling.images)
    if problem.domain.rates.any():  # the far sides reflect
        rates = np.broadcast_to(problem.domain.rates, 2 * problem.dimension) * 1.0
        rates[np.repeat(tiling.lattice.periodic, 2)] = 0
        domain = domain.model_copy(update={"reactivity": tuple(rates.tolist())})
    start = tuple(problem.wrapped(np.array(problem.start))) if isinstance(problem.start, tuple) else problem.start
    unrolled = Unrolled.model_construct(
        domain=domain.model_copy(update={"periodic": None}), traps=tuple(traps), start=start
    )
    vars(unrolled).update(cell=problem, owners=tiling.owners.tolist(), nesting=tiling.nesting, spacing=tiling.spacing)
    unrolled._origins = problem._origins
    return unrolled


def outcomes_of(problem: Problem, owners: np.ndarray) -> list[int]:
    """For each outcome among images with these owners, that in the cell."""
    assert problem.tiling
    count, patches = len(problem.bodies), _patches(problem.domain, problem.tiling.images[0], problem.tiling.lattice)
    return [*owners.tolist(), count, *(count + 1 + k for k, _ in patches)]


def _body(body: Body, image: Image, lattice: Lattice) -> Any:
    patches = tuple(patch for _, patch in _patches(body, image, lattice))
    return body.model_copy(update={"geometry": image.shape, "patches": patches or None})


def _patches(body: Body, image: Image, lattice: Lattice) -> list[tuple[int, Patch]]:
    """Each with its number among the body's own."""
    return [
        (k, patch.model_copy(update={"center": tuple(center + offset)}))
        for k, patch in enumerate(body.patches or ())
        for center in [patch.center + image.offset]
        for radius in [min(patch.radius, math.hypot(*lattice.sides))]
        for offset in lattice.offsets([center - radius, center + radius], axes=image.repeats)
    ]
