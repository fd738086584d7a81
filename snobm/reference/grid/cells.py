"""The grid's cells are the leaves of a quadtree or an octree. Neighbours differ by one level at most."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ...geometry import Arrangement
from ...indexing import morton

DEEPEST = 20  # whole coordinates count cells of this level
_ACROSS = {2: 16, 3: 8}  # cells along the longest side, at first


def corners(dimension: int) -> np.ndarray:
    """Return the corners of the unit square or cube, in the order of a cell's children."""
    return np.array(list(product((0, 1), repeat=dimension)))


@dataclass(frozen=True)
class Cells:
    """These are the cells that fill a box, in Morton's order. They are nearly cubes, and all of one shape."""

    lower: np.ndarray
    unit: np.ndarray  # the sides of a cell of the deepest level
    extent: np.ndarray  # of the box, in whole coordinates
    periodic: np.ndarray
    origins: np.ndarray  # in whole coordinates
    sizes: np.ndarray  # likewise

    @classmethod
    def covering(cls, arrangement: Arrangement) -> "Cells":
        """Return a coarse uniform grid over the domain's bounds, or over its periodic cell."""
        dimension, period = arrangement.dimension, arrangement.period
        lower, upper = arrangement.in_cell(arrangement.regions[0].bounds)
        halvings = np.round(np.log2((upper - lower).max() / (upper - lower))).astype(int).clip(0, DEEPEST - 8)
        extent = 2 ** (DEEPEST - halvings)
        size = min(2**DEEPEST // _ACROSS[dimension], extent.min() // (2 if period else 1))
        origins = np.indices(extent // size).reshape(dimension, -1).T * size
        periodic = period.periodic if period else np.zeros(dimension, bool)
        origins = origins[np.argsort(morton(origins))]
        return cls(lower, (upper - lower) / extent, extent, periodic, origins, np.full(len(origins), size))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def sides(self) -> np.ndarray:
        """Return the sides of each cell."""
        return self.sizes[:, None] * self.unit

    @cached_property
    def widths(self) -> np.ndarray:
        """Return the mean side of each cell."""
        return self.sizes * self.unit.mean()

    @cached_property
    def _starts(self) -> np.ndarray:
        return morton(self.origins)

    def wrapped(self, wholes: np.ndarray) -> np.ndarray:
        """Return whole coordinates, brought into the box along its periodic axes."""
        return np.where(self.periodic, wholes % self.extent, wholes) if self.periodic.any() else wholes

    def holding(self, wholes: np.ndarray) -> np.ndarray:
        """Return the cell that holds each point in whole coordinates, or the nearest cell."""
        return np.searchsorted(self._starts, morton(self.wrapped(wholes).clip(0, self.extent - 1)), "right") - 1

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the cell of each point, and how far along each of its sides the point lies, from 0 to 1."""
        places = self.wrapped((points - self.lower) / self.unit)
        cells = self.holding(np.floor(places).astype(np.int64))
        return cells, ((places - self.origins[cells]) / self.sizes[cells, None]).clip(0, 1)

    def at(self, cells: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return the points that lie these shares of the way along the sides of these cells."""
        return self.lower + (self.origins[cells] + self.sizes[cells, None] * shares) * self.unit

    def split(self, chosen: np.ndarray) -> tuple["Cells", np.ndarray]:
        """Return the grid with these cells split, and any that would be too large beside them; and each one's parent.

        A cell that is not split is its own parent.
        """
        children, splits = corners(len(self.unit)), np.zeros(len(self), bool)
        while len(chosen := np.unique(chosen[~splits[chosen] & (self.sizes[chosen] > 1)])):
            splits[chosen], sizes = True, self.sizes[chosen, None]
            beside = self.holding(self.origins[chosen, None] + children * (sizes[..., None] + 1) - 1)
            chosen = beside[self.sizes[beside] > sizes]
        parents = np.repeat(np.arange(len(self)), np.where(splits, len(children), 1))
        sizes, ranks = self.sizes[parents] >> splits[parents], np.arange(len(parents)) - parents.searchsorted(parents)
        return replace(self, origins=self.origins[parents] + children[ranks] * sizes[:, None], sizes=sizes), parents
