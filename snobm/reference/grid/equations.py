"""These are the grid's equations. They are those of `finite_elements`, with a penalty for an infinite permeance."""

from collections.abc import Callable
from functools import cache, cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...geometry import NOWHERE
from ..factors import factorised
from .elements import SUBCELLS, Elements, subcells

_FICTITIOUS = 1e-4  # the diffusivity of the rest of a cut cell, over that of the element, which keeps its nodes fixed
_PENALTY = 200.0  # the highest permeance, over D/h. A higher one would pin all the corners of a cell on a curved face


class Loads(NamedTuple):
    """These are the data of some steady problems D∇²u − γu + f = 0, with a column for each.

    `in_regions(equations)` is f in each element. `on_faces(equations)` is the inflow at each point of the boundary
    where u is 0.
    """

    in_regions: Callable[["Equations"], np.ndarray]
    on_faces: Callable[["Equations"], np.ndarray]
    decay: float = 0.0  # a further γ everywhere, for paths that are cut off


@cache
def _subcell_integrals(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return for each subcell of the unit cell the mass matrix, and the stiffness matrix of each axis."""
    count = SUBCELLS[dimension]
    gauss = (np.arange(count)[:, None] + 0.5 + np.array([-1, 1]) / 12**0.5) / count
    values = np.array([1 - gauss, gauss])
    mass = np.einsum("isq,jsq->sij", values, values) / (2 * count)
    stiffness = np.tile(np.array([[1, -1], [-1, 1]]) / count, (count, 1, 1))

    def product(along: int) -> np.ndarray:
        factors = [stiffness if axis == along else mass for axis in range(dimension)]
        return reduce(np.kron, factors).reshape(count**dimension, -1)

    return product(-1), np.array([product(axis) for axis in range(dimension)])


class Equations:
    """These are the equations on one set of elements, with a row for each node."""

    def __init__(self, elements: Elements, decay: float) -> None:
        self.elements, self.layout, self.decay = elements, elements.layout, decay
        arrangement, self.sides = self.layout.arrangement, elements.grid.sides[elements.cells]
        self.diffusivity, self.fill = elements.of_region("diffusivity"), elements.filled.mean(axis=1)
        # A threshold law is replaced by the exponential one with the same median.
        laws = [region.law for region in self.layout.regions]
        medians = np.array([np.log(2) * arrangement.unit_time / law.frozen().median() if law else 0 for law in laws])
        self.absorption = elements.of_region("absorption").clip(max=1e12) + medians[elements.parts]
        self.volumes = self.sides.prod(axis=1) * self.fill
        self._mass = elements.filled @ _subcell_integrals(arrangement.dimension)[0] * self.sides.prod(axis=1)[:, None]
        self.on_boundary = elements.probe(self.layout.boundary_parts, self.layout.boundary.points)

    @cached_property
    def shares(self) -> np.ndarray:
        """Return each element's centroid, as shares of the way along its cell's sides."""
        dimension, weights = self.layout.arrangement.dimension, self.elements.filled + 1e-9
        return weights @ (subcells(dimension) + 0.5) / SUBCELLS[dimension] / weights.sum(axis=1, keepdims=True)

    @cached_property
    def centroids(self) -> np.ndarray:
        """Return each element's centroid."""
        return self.elements.grid.at(self.elements.cells, self.shares)

    @cached_property
    def integrals(self) -> sparse.csr_array:
        """Return the matrix that integrates the nodes' values over each element."""
        count = self.elements.nodes.shape[1]
        return self.elements.matrix(np.arange(len(self.elements)), self._mass.reshape(-1, count, count).sum(axis=2))

    @cached_property
    def permeances(self) -> np.ndarray:
        """Return the permeance at each point of the boundary. Both of a membrane's are lowered by the same factor."""
        return self._lowered([side.permeance for side in self.layout.sides])

    @cached_property
    def reactivities(self) -> np.ndarray:
        """Return the reactivity at each point of the boundary."""
        return self._lowered([side.reactivity for side in self.layout.sides])

    def _lowered(self, rates: list[float]) -> np.ndarray:
        layout, regions = self.layout, self.layout.arrangement.regions
        own, over_d = np.zeros((2, len(layout.sides)))
        for k, side in enumerate(layout.sides):
            if side.region != NOWHERE:
                own[k] = min(rates[k], 1e15 * (side.partition_coefficient**0.5 or 1))
                over_d[k] = own[k] / regions[side.region].diffusivity
        highest = np.repeat(over_d.reshape(-1, 2).max(axis=1), 2)[layout.boundary.sides]
        excess = highest * layout.cells.widths[layout.boundary_cells] / _PENALTY
        return own[layout.boundary.sides] / np.maximum(excess, 1)

    def _operator(self) -> sparse.csr_array:
        elements, layout, grid = self.elements, self.layout, self.elements.grid
        stiffness = np.tensordot(grid.unit**-2.0, _subcell_integrals(len(grid.unit))[1], 1)
        scale = self.diffusivity * self.sides.prod(axis=1) / grid.sizes[elements.cells] ** 2
        entries = np.maximum(elements.filled, _FICTITIOUS) @ stiffness * scale[:, None]
        entries += self._mass * (self.absorption + self.decay)[:, None]
        nodes, count = elements.nodes, elements.nodes.shape[1]
        within = sparse.coo_array((entries.ravel(), (np.repeat(nodes, count), np.tile(nodes, count).ravel())))
        active = np.flatnonzero(self.permeances + self.reactivities)
        beyond = layout.part_of[[side.beyond for side in layout.sides]][layout.boundary.sides[active]]
        own, crosses = self.on_boundary[active], beyond != NOWHERE
        across = elements.probe(beyond[crosses], layout.boundary.across[active[crosses]])
        passing, leaving = (
            sparse.csr_array(own * (rates * layout.boundary.weights)[active, None])
            for rates in (self.permeances, self.permeances + self.reactivities)
        )
        return sparse.csr_array(within.tocsr() + leaving.T @ own - passing[crosses].T @ across)

    @cached_property
    def start(self) -> np.ndarray:
        """Return the weights that give the mean of the nodes' values over the start."""
        layout, start = self.layout, self.layout.arrangement.start
        if start.places or start.point is not None:
            points, regions, *_ = start.places or (np.array([start.point]), list(start.weights))
            some = slice(None, None, 1 + len(points) // 2000)
            weights = self.elements.probe(layout.part_of[regions][some], points[some]).sum(axis=0)
        else:
            densities = np.zeros(len(layout.regions))
            densities[layout.part_of[list(start.weights)]] = list(start.weights.values())
            on_wall = layout.boundary.weights * layout.boundary.is_wall * densities[layout.boundary_parts]
            weights = on_wall @ self.on_boundary if start.on_wall else densities[self.elements.parts] @ self.integrals
        return weights / (weights.sum() or 1)

    def solve(self, sources: np.ndarray, inflows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each node's values; and Green's function from the start, which is the density of a path's time."""
        nodes = self.elements.prolongation
        matrix = sparse.csr_array(nodes.T @ self._operator() @ nodes)
        # A piece of the grid may have no way out, if no path reaches it.
        factors = factorised(matrix + sparse.diags_array(1e-13 * matrix.diagonal()))
        loads = self.integrals.T @ sources + self.on_boundary.T @ (inflows * self.layout.boundary.weights[:, None])
        return nodes @ factors.solve(nodes.T @ loads), nodes @ factors.solve(nodes.T @ self.start, "T")
