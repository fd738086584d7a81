"""An element is the part of a cell that lies in one region. Its corners are unknowns, unless they are hanging nodes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...geometry import NOWHERE, Arrangement, Side, locate
from ...model import Problem
from .cells import DEEPEST, Cells, corners
from .pieces import Pieces

SUBCELLS = {2: 8, 3: 6}  # along each side of a cell, each of which is wholly in one region
_BATCH = 100_000  # points that are located at once, which bounds the memory
_ASIDE = 1e-7  # from a face to a point of one of its sides


class Boundary(NamedTuple):
    """These are quadrature points on the faces, once for each region that meets them."""

    points: np.ndarray  # just within the region
    across: np.ndarray  # just beyond it
    weights: np.ndarray
    sides: np.ndarray  # each one's place in `Layout.sides`
    is_wall: np.ndarray
    sizes: np.ndarray  # of the shape or the patch


class Layout:
    """A layout is a grid that knows which regions fill its cells, and where the faces are.

    All the images of a region in a periodic problem are one *part*. Only these `regions` are solved in.
    """

    def __init__(self, problem: Problem, arrangement: Arrangement, regions: set[int]) -> None:
        self.problem, self.arrangement, count = problem, arrangement, len(arrangement.regions)
        parts = arrangement.owners if arrangement.period else np.arange(count)
        self.part_of = np.append(np.where(np.isin(parts, parts[list(regions)]), parts, NOWHERE), NOWHERE)
        known, firsts = np.unique(parts, return_index=True)  # a part that has no region takes its neighbour's
        self.regions = [arrangement.regions[k] for k in firsts[known.searchsorted(range(known[-1] + 1))]]
        self.sides: list[Side] = [side for face in arrangement.faces for side in face.all_sides]
        self.cells, self._pieces = Cells.covering(arrangement), Pieces.of(arrangement)
        self._held = np.full((len(self.cells), SUBCELLS[arrangement.dimension] ** arrangement.dimension), _UNKNOWN)
        self._fit()

    def split(self, chosen: np.ndarray) -> None:
        """Split these cells."""
        sizes, (self.cells, parents) = self.cells.sizes, self.cells.split(chosen)
        self._held = np.where((self.cells.sizes < sizes[parents])[:, None], _UNKNOWN, self._held[parents])
        self._fit()

    def _parts_at(self, points: np.ndarray) -> np.ndarray:
        return self.part_of[locate(self.problem, self.arrangement, self.arrangement.unscaled(points))]

    def _fit(self) -> None:
        arrangement, faces = self.arrangement, self.arrangement.faces
        self._pieces = self._pieces.fitted(arrangement, self.cells)
        (points, weights, outward), face = self._pieces.quadrature(arrangement), self._pieces.faces
        first = np.cumsum([0, *(len(each.all_sides) for each in faces)])[face]
        sizes, caps = np.array([each.size for each in faces])[face], np.zeros(len(face), int)
        for number in [number for number, each in enumerate(faces) if each.caps]:
            own = np.flatnonzero(face == number)
            for k, cap in enumerate(faces[number].caps, start=1):
                beyond = np.linalg.norm(points[own] - cap.center, axis=1) - cap.radius
                caps[own[beyond <= 0]] = k
                sizes[own] = np.minimum(sizes[own], np.maximum(cap.size, abs(beyond)))
        aside, is_wall = np.concatenate([-outward, outward]) * _ASIDE, np.array([not each.body for each in faces])[face]
        points, sides = np.tile(points, (2, 1)), np.add.outer([0, 1], first + 2 * caps).ravel()
        found = Boundary(points + aside, points - aside, np.tile(weights, 2), sides, *np.tile([is_wall, sizes], 2))
        parts = self.part_of[[side.region for side in self.sides]][sides]
        kept = parts != NOWHERE
        if period := arrangement.period:  # a face that lies in a periodic face counts once
            kept &= ((points >= period.bounds[0] - 1e-9) & (points < period.bounds[1] - 1e-9)).all(axis=1)
        if arrangement.crossing:  # a surface then reaches beyond the region that it bounds
            kept[kept] = self._parts_at(found.points[kept]) == parts[kept]
        self.boundary, self.boundary_parts = Boundary(*(column[kept] for column in found)), parts[kept]
        self.boundary_cells = self.cells.locate(self.boundary.points)[0]

    def held(self) -> np.ndarray:
        """Return the part that holds each subcell of each cell. Only a cell that a face cuts is looked into."""
        cells, dimension = self.cells, self.arrangement.dimension
        is_cut, is_new = np.bincount(self.boundary_cells, minlength=len(cells)) > 0, self._held[:, 0] == _UNKNOWN
        cut, whole, shares = np.flatnonzero(is_new & is_cut), np.flatnonzero(is_new & ~is_cut), _probes(dimension)
        for chosen, within in [(cut, shares), (whole, np.full((1, dimension), 0.5))]:
            for some in np.array_split(chosen, 1 + len(chosen) * len(within) // _BATCH) if len(chosen) else ():
                points = cells.at(some[:, None], within).reshape(-1, dimension)
                self._held[some] = self._parts_at(points).reshape(len(some), -1)
        return self._held


_UNKNOWN = np.int32(-2)


def subcells(dimension: int) -> np.ndarray:
    """Return the whole coordinates of a cell's subcells."""
    return np.indices([SUBCELLS[dimension]] * dimension).reshape(dimension, -1).T


def _probes(dimension: int) -> np.ndarray:
    """Return a point of each subcell. No two share a coordinate, so a face along the axes is placed finely too."""
    wholes, count = subcells(dimension), SUBCELLS[dimension]
    digits = sum(np.roll(wholes, -k, axis=1) / count ** (k + 1) for k in range(dimension))
    return digits + 0.5 / count**dimension


def shapes(shares: np.ndarray) -> np.ndarray:
    """Return the multilinear shape functions of a cell's corners, at these shares of the way along its sides."""
    found = np.ones((len(shares), 1))
    for share in shares.T:
        found = (found[:, :, None] * np.column_stack([1 - share, share])[:, None]).reshape(
            len(shares), 2 * found.shape[1]
        )
    return found


class Elements:
    """These are a layout's elements, in the order of their parts and then of their cells."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.grid, held = layout, layout.cells, layout.held()
        count = len(self.grid)
        is_first = np.column_stack([held[:, 0] != NOWHERE, (held[:, 1:] != held[:, :-1]) & (held[:, 1:] != NOWHERE)])
        within = held[is_first].astype(np.int64) * count + np.nonzero(is_first)[0]
        self._keys = np.unique(np.append(within, layout.boundary_parts * count + layout.boundary_cells))
        self.parts, self.cells = np.divmod(self._keys, count)
        self.filled = held[self.cells] == self.parts[:, None]  # for each subcell

    def __len__(self) -> int:
        return len(self.cells)

    def find(self, parts: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Return the element of each part in each cell, or −1 if there is none."""
        keys = parts * len(self.grid) + cells
        found = self._keys.searchsorted(keys).clip(max=len(self) - 1)
        return np.where(self._keys[found] == keys, found, -1)

    def of_region(self, name: str) -> np.ndarray:
        """Return one of its region's attributes for each element."""
        return np.array([getattr(region, name) for region in self.layout.regions])[self.parts]

    def numbered(self, wrap: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the node at each corner of each element, and each node's part and whole coordinates."""
        grid, dimension = self.grid, len(self.grid.unit)
        wholes = grid.origins[self.cells, None] + grid.sizes[self.cells, None, None] * corners(dimension)
        wholes = (grid.wrapped(wholes) if wrap else wholes).reshape(-1, dimension)
        places = np.unique(wholes @ (2**DEEPEST + 1) ** np.arange(dimension), return_inverse=True)[1]
        parts = np.repeat(self.parts, 2**dimension)
        _, firsts, nodes = np.unique(parts * len(places) + places, return_index=True, return_inverse=True)
        return nodes.reshape(len(self), -1), parts[firsts], wholes[firsts]

    @cached_property
    def _nodes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.numbered(wrap=True)

    @property
    def nodes(self) -> np.ndarray:
        """Return the node at each corner of each element."""
        return self._nodes[0]

    @cached_property
    def prolongation(self) -> sparse.csr_array:
        """Return the matrix from the unknowns to all the nodes.

        A node hangs if it lies on the side of a larger element, whose values it then takes.
        """
        (_, parts, wholes), grid = self._nodes, self.grid
        probes = wholes[:, None] - corners(len(grid.unit))
        around = grid.holding(probes)
        elements = self.find(parts[:, None], around)
        rows, largest = np.arange(len(parts)), np.where(elements >= 0, grid.sizes[around], 0).argmax(axis=1)
        cells, probes = around[rows, largest], probes[rows, largest]
        shares = (grid.wrapped(probes) + wholes - probes - grid.origins[cells]) / grid.sizes[cells, None]
        matrix = self.matrix(elements[rows, largest], shapes(shares))
        matrix.eliminate_zeros()
        is_free = np.diff(matrix.indptr) == 1
        while not is_free[matrix.indices].all():
            matrix = matrix @ matrix
        return sparse.csr_array(matrix[:, is_free])

    def matrix(self, elements: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
        """Return the matrix whose rows weigh the corners of these elements."""
        starts = np.arange(0, weights.size + 1, weights.shape[1])
        shape = len(elements), len(self._nodes[1])
        return sparse.csr_array((weights.ravel(), self.nodes[elements].ravel(), starts), shape=shape)

    def probe(self, parts: np.ndarray, points: np.ndarray) -> sparse.csr_array:
        """Return the matrix that reads the nodes' values at points of these parts.

        Where a part's share of a cell was too small to be found, its nearest element stands in.
        """
        cells, shares = self.grid.locate(points)
        elements = self.find(parts, cells)
        for k in np.flatnonzero(elements < 0):
            own = np.arange(*self.parts.searchsorted([parts[k], parts[k] + 1]))
            if len(own):
                offsets = (points[k] - self.grid.at(self.cells[own], 0 * shares[k])) / self.grid.sides[self.cells[own]]
                nearest = (abs(offsets - offsets.clip(0, 1)) * self.grid.sides[self.cells[own]]).sum(axis=1).argmin()
                elements[k], shares[k] = own[nearest], offsets[nearest].clip(0, 1)
        return self.matrix(elements, shapes(shares) * (elements >= 0)[:, None])
