"""This module holds the points at which a field is asked for."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...geometry import NOWHERE, Arrangement, Places, Start, locate
from ...model import Problem, to_vectors

MAX_GRID = 500
MAX_POINTS = MAX_GRID**2


class Points(NamedTuple):
    """These are the points of a field, with the region of each."""

    at: np.ndarray  # in the problem's own units
    regions: np.ndarray  # NOWHERE for those of a grid that have no value
    arrangement: Arrangement
    grid: tuple[int, int] | None = None

    @property
    def valid(self) -> np.ndarray:
        """Return which points lie in a region."""
        return self.regions != NOWHERE

    @property
    def size(self) -> int:
        """Return how many of them lie in a region. The next methods are for those alone."""
        return int(self.valid.sum())

    @property
    def occupied(self) -> set[int]:
        """Return the regions in which they lie."""
        return set(np.unique(self.regions[self.valid]).tolist())

    def lie_in(self, regions: Collection[int]) -> np.ndarray:
        """Return whether each lies in one of these regions."""
        return np.isin(self.regions[self.valid], list(regions))

    def weights(self) -> np.ndarray:
        """Return the density at equilibrium at each."""
        return np.array([region.weight for region in self.arrangement.regions])[self.regions[self.valid]]

    def start(self, problem: Problem, is_weighted: bool) -> Start:
        """Return the start that takes them in turn."""
        return Start.at(Places(self.arrangement.scaled(problem.wrapped(self.at[self.valid])), self.regions[self.valid]))

    def labels(self) -> list[dict[str, Any]]:
        """Return the keys that say where each value of a field is, also for the points that have none."""
        return [{"at": tuple(point)} for point in self.at.tolist()]


def on_grid(problem: Problem, arrangement: Arrangement, columns: int, rows: int) -> Points:
    """Return the centres of the bounding box's cells, x fastest; in 3D, on the plane of middle z."""
    low, high = problem.shapes[0].bounds
    x, y = (low[k] + (np.arange(count) + 0.5) / count * (high[k] - low[k]) for k, count in enumerate((columns, rows)))
    at = np.tile((low + high) / 2, (columns * rows, 1))
    at[:, 0], at[:, 1] = np.tile(x, rows), np.repeat(y, columns)
    return Points(at, locate(problem, arrangement, at, careful=True), arrangement, (columns, rows))


def listed(problem: Problem, arrangement: Arrangement, at: np.ndarray, flag: str) -> Points:
    """Return the points that were listed, or raise `InputError` if one lies in no region."""
    if not 0 < len(at) <= MAX_POINTS:
        raise InputError(f"{flag}: takes 1 to {MAX_POINTS:,} points, not {len(at):,}")
    regions = locate(problem, arrangement, at, careful=True)
    for k in np.flatnonzero(regions == NOWHERE)[:1]:
        body = problem.body_at(at[k])
        where = "outside the domain" if body < 0 else f"inside the solid {problem.label(body)}"
        raise InputError(f"{flag}: {at[k].tolist()}, point {k + 1} of {len(at):,}, is {where}")
    return Points(at, regions, arrangement)


def from_arguments(at: Any, dimension: int) -> np.ndarray:
    """Return the points that `--at` gives, as rows."""
    points = []
    for point, written in to_vectors(at):
        if len(point) != dimension:
            example = ",".join(["0.5", "0.2", "0"][:dimension])
            raise InputError(f"at: a point needs {dimension} finite coordinates, as in {example}; not {written!r:.60}")
        points.append(point)
    return np.reshape(points, (-1, dimension))
