"""The finite elements take a periodic cell as cut out by a wall, whose opposite sides are then tied together."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import silently
from ..geometry import Arrangement, Places, arrange, locate
from ..geometry.folding import with_outcomes
from ..model import Box, Outline, Problem, outcomes_of
from ..model.lattice import Lattice


class Cut(NamedTuple):
    """These are the problem and the arrangement of a cell that is cut out.

    For a problem that is not periodic, these are its own.
    """

    problem: Problem
    arrangement: Arrangement
    owners: np.ndarray  # of each region, the body of the problem that was cut
    periods: np.ndarray  # at unit size, a row for each periodic axis
    lattice: Lattice | None = None  # of the cell as it was cut

    def placed(self, points: np.ndarray) -> Places:
        """Return points of the cut cell, from the problem's own units."""
        points = self.lattice.wrapped(points) if self.lattice else points
        return Places(self.arrangement.scaled(points), locate(self.problem, self.arrangement, points, careful=True))


@lru_cache(maxsize=2)
def cut_out(problem: Problem) -> Cut:
    """Return a problem's cell, cut out."""
    if not (tiling := problem.tiling):
        return Cut(problem, arrange(problem), arrange(problem).owners, np.empty((0, 2)))
    import shapely

    whole, lattice = problem.unrolled, tiling.lattice
    lower, upper = lattice.bounds + [_clear_shift(problem, axis) * lattice.periodic[axis] for axis in (0, 1)]
    cell = shapely.box(*lower, *upper)
    areas = [s.region if isinstance(s, Outline) else shapely.Polygon(s.ring()) for s in whole.shapes]
    kept = np.flatnonzero(shapely.area(shapely.intersection(cell, areas)) > 1e-9 * cell.area)
    wall = Box(shape="box", lower=tuple(lower), upper=tuple(upper))
    shifted = lattice._replace(bounds=np.array(wall.bounds))
    bodies = [whole.domain.model_copy(update={"geometry": wall}), *(whole.bodies[k] for k in kept[1:])]
    start = tuple(shifted.wrapped(np.array(whole.start))) if isinstance(whole.start, tuple) else whole.start
    cut = problem.of_images(bodies, tiling.owners[kept], start)
    with silently():  # traps stick out
        arrangement = arrange(cut)
    regions, faces = with_outcomes(arrangement.regions, arrangement.faces, outcomes_of(problem, cut))
    arrangement = replace(arrangement, regions=regions, faces=faces, outcomes=arrange(problem).outcomes)
    periods = np.diag(lattice.sides / arrangement.unit_length)[lattice.periodic]
    return Cut(cut, arrangement, tiling.owners[kept][arrangement.owners], periods, shifted)


def _clear_shift(problem: Problem, axis: int) -> float:
    """The cell is moved so that its sides keep clear of vertices and tangents, and its corners of diagonals."""
    assert problem.tiling
    lattice, levels = problem.tiling.lattice, [np.empty(0)]
    for body in problem.unrolled.bodies[1:]:
        shape = body.geometry
        levels.append((np.vstack(shape.rings) if isinstance(shape, Outline) else np.array(shape.bounds))[:, axis])
    shifts, side = np.linspace(-0.9, 0.9, 180 + 7 * axis) * (0.97**axis * lattice.margin), lattice.sides[axis]
    apart = (np.concatenate(levels) - lattice.bounds[0, axis] - shifts[:, None] + side / 2) % side - side / 2
    return float(shifts[np.argmax(abs(apart).min(axis=1, initial=side) - 1e-3 * abs(shifts))])
