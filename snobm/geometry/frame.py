"""A frame makes the change to unit size, and the faces of the plane and of space are both made with it."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..model import Problem
from .arrangement import NOWHERE, Face, Side
from .crossings import side
from .surfaces import Sphere, Surface

_FEW = 10  # traps, up to which each one's poles are found exactly


class Frame:
    """A frame has a problem's origin, and its units of length and time."""

    def __init__(self, problem: Problem) -> None:
        self.problem, domain = problem, problem.domain
        self.origin = domain.middle
        self.length = domain.size if domain.is_round else float(np.ptp(domain.geometry.bounds, axis=0).max()) / 2
        self.time = self.length**2 / domain.diffusivity

    def scaled(self, points: np.ndarray) -> np.ndarray:
        """Return points at unit size."""
        return (points - self.origin) / self.length

    def sides(self, inner: int, outer: int, point: np.ndarray, patches: Mapping[int, int]) -> tuple[Side, Side]:
        """Return the inner and outer sides of the face between two bodies' regions, at a point."""
        return (
            side(self.problem, inner, outer, point, patches, self.length),
            side(self.problem, outer, inner, point, patches, self.length),
        )

    def face(
        self, surface: Surface, sides: tuple[Side, Side], body: int, between: tuple[int, int],
        owners: Collection[int] = (), sizes: Collection[float] = (), **more: Any,
    ) -> Face:  # fmt: skip
        """Return a face of this body, with its size and its gap to the next.

        Its size is the least of the `sizes` and of its `owners`', which by default are all that the body touches.
        """
        spacing = self.problem.spacing
        gap = min(spacing.inner[body], spacing.outer[body])
        size = self._sizes[list(owners)].min() if owners else self._least_sizes[body]
        if gap < 0.05 * self._sizes[body] and (gap or not owners):
            size = min(size, self._sizes[spacing.neighbour[body]])
        more["at_infinity"] = body == 0 and self.problem.domain.is_open
        return Face(surface, sides, body, float(min([size / self.length, *sizes])), gap / self.length, between, **more)

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.array([body.size for body in self.problem.bodies])

    @cached_property
    def _least_sizes(self) -> list[float]:
        partners, sizes = self.problem.nesting.partners, self._sizes.tolist()
        return [min([size, *(sizes[k] for k in partners.get(body, ()))]) for body, size in enumerate(sizes)]

    def holder(self, body: int, holds: Callable[[int], bool]) -> int:
        """Return the innermost body at a point beside this one's boundary.

        `holds` says so for it and for its partners.
        """
        nesting = self.problem.nesting
        unsure = {body, *nesting.partners.get(body, ())}
        if 0 in unsure and not holds(0):
            return NOWHERE
        return nesting.innermost(
            [0, *(k for k in {*unsure, *nesting.chain(body)} if k and (k not in unsure or holds(k)))]
        )

    def sphere(self, body: int) -> Sphere:
        """Return a round body's surface, with its gaps on either side."""
        shape, spacing = self.problem.shapes[body], self.problem.spacing
        gaps = (spacing.inner[body] / self.length, spacing.outer[body] / self.length)
        pole = self._poles[body] / self.length
        poles = (pole, gaps[1]) if body == 0 else (gaps[0], pole)
        return Sphere(
            self.scaled(shape.middle),
            shape.size / self.length,
            gaps,
            (np.inf, np.inf) if self.problem.is_concentric else poles,
        )

    @cached_property
    def _poles(self) -> np.ndarray:
        """Return the distances from the wall inwards and from each trap outwards: to the centres of other traps, or
        else to corners."""
        problem, traps = self.problem, self.problem.traps
        gap = np.append(problem.spacing.inner[0], problem.spacing.outer[1:])
        if (
            not traps
            or max(problem.nesting.parent)
            or not all(body.is_round and not body.patches for body in problem.bodies)
        ):
            return gap
        radii, centers = np.array([trap.size for trap in traps]), np.array([trap.middle for trap in traps])
        if len(traps) > _FEW:
            return gap + radii.min()
        apart = np.linalg.norm(centers[:, None] - centers, axis=-1) + np.diag(np.full(len(traps), np.inf))
        return np.append(problem.shapes[0].depth(centers).min(), apart.min(axis=1) - radii)
