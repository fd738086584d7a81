"""This module holds quadratic finite elements for any 2D problem with exponential thresholds, refined until the
answer settles.

With a source f and the Laplace variable s, in each region

    ∫ D∇u·∇v + (γ + s)uv + Σ ∮ (permeance·(u − u beyond) + reactivity·(u − g))v = ∫ fv,

where the sum is over the sides of its faces, and g is the share of its sinks that give the outcome in question.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from time import monotonic

import numpy as np
from scipy import sparse
from skfem import Basis, BilinearForm, ElementTriP2
from skfem.helpers import dot, grad

from ..errors import logger
from ..geometry import Arrangement, Path, Side, Start, closure
from ..model import Problem
from .answer import Quantities, require
from .cells import cut_out
from .factors import factorised, resolvents
from .inversion import talbot
from .meshes import Mesh, make_mesh
from .renewal import renewed, starts_of

AIM, MOST_TRIANGLES, MOST_TRAPS, MOST_VERTICES = 2e-5, 90_000, 50, 1_000
SMALLEST_TRAP, NARROWEST_GAP = 1e-3, 1e-6  # of the domain
_COARSEST, _FINER = 0.2, 0.6
_SHIFT = 15  # of the Krylov space for the survival at a time, over that time
_ABSORBING = 1e9  # a permeance, over D, that stands for infinity
_TIED = 1e6  # the conductance between nodes that are one
# ∫ of the products of three shape functions along an edge, whose nodes are its two ends and then its middle.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_SHAPES = np.array([_POINTS * (_POINTS - 1) / 2, _POINTS * (_POINTS + 1) / 2, 1 - _POINTS**2])
_EDGE_MASS = np.einsum("iq,jq,kq,q->ijk", _SHAPES, _SHAPES, _SHAPES, _WEIGHTS / 2).reshape(9, 3)


def fem(problem: Problem, times: Sequence[float], kind: "type[Equations] | None" = None) -> Quantities:
    """Return the MFPT, the splitting and the survival by finite elements, with their errors."""

    def solve(equations: Equations, _: float) -> np.ndarray:
        return equations.solve([time / equations.arrangement.unit_time for time in times])

    def relative(values: np.ndarray, errors: np.ndarray) -> float:
        return max(errors[0] / max(values[0], 1e-6), errors[1:].max())

    values, errors, worst = refined(problem, solve, relative, kind, resets=True)
    units = np.append(cut_out(problem).arrangement.unit_time, np.ones(len(values) - 1))
    warnings = [f"the finite elements reached {worst:.2e}, not {AIM:.0e}"] * bool(worst > AIM)
    return Quantities(np.append(max(values[0], 0), values[1:].clip(0, 1)) * units, errors * units, warnings)


def refined(
    problem: Problem,
    solve: Callable[["Equations", float], np.ndarray],
    relative: Callable[[np.ndarray, np.ndarray], float],
    kind: "type[Equations] | None" = None,
    resets: bool = False,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the values, their change from the last mesh but one, and its relative size.

    `solve` gets the fineness too, and `resets` says whether it knows of resetting.
    """
    require(problem.dimension == 2 and not problem.laws, "a 2D problem with exponential thresholds")
    require(not problem.domain.is_open, "a closed domain")
    require(resets or not problem.reset_rate, "a problem without resetting")
    require(len(problem.traps) <= MOST_TRAPS, f"at most {MOST_TRAPS} traps")
    arrangement = (cut := cut_out(problem)).arrangement
    vertices = sum(len(face.surface.vertices) - 1 for face in arrangement.faces if isinstance(face.surface, Path))
    require(vertices <= MOST_VERTICES, f"at most {MOST_VERTICES:,} vertices")
    require(
        min(face.size for face in arrangement.faces) >= SMALLEST_TRAP,
        f"traps over {SMALLEST_TRAP:g} of the domain in size",
    )
    require(
        not any(0 < face.gap < NARROWEST_GAP for face in arrangement.faces),
        f"gaps over {NARROWEST_GAP:g} of the domain",
    )
    fineness, values, settled, pace = _COARSEST, None, False, 0.0
    while True:
        mesh = make_mesh(arrangement, fineness, cut.periods)
        # The work grows about as the triangles to the power 1.5, time steps included.
        expected = f", for about {left:.0f} s" if (left := pace * len(mesh.region) ** 1.5) >= 2 else ""
        logger.info("solving on %d triangles%s", len(mesh.region), expected)
        began, finer = monotonic(), solve((kind or Equations)(arrangement, mesh), fineness)
        pace = (monotonic() - began) / len(mesh.region) ** 1.5
        if values is not None:
            errors = abs(finer - values)
            worst = relative(finer, errors)
            # Two meshes can agree by chance, so the first pair does not count.
            if (worst < AIM and settled) or len(mesh.region) > MOST_TRIANGLES * _FINER**2:
                return finer, errors, worst
            settled = True
        fineness, values = fineness * _FINER, finer


class Equations:
    """These are the finite-element equations of an arrangement on one mesh."""

    def __init__(self, arrangement: Arrangement, mesh: Mesh) -> None:
        self.arrangement, self.mesh, self.basis = arrangement, mesh, Basis(mesh.curved, ElementTriP2())
        self.node_region = np.empty(self.basis.N, int)
        self.node_region[self.basis.element_dofs] = mesh.region

    def by_node(self, name: str) -> np.ndarray:
        """Return one of its region's attributes for each node."""
        return np.array([getattr(region, name) for region in self.arrangement.regions])[self.node_region]

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """Return the weight of every integral at these points, whose coordinates are along the first axis."""
        return np.ones(x.shape[1:])

    @cached_property
    def _edge_masses(self) -> np.ndarray:
        """Return for each edge on a face the nine integrals of one of its shape functions times another."""
        points = self.mesh.curved.doflocs[:, np.where(self.mesh.nodes[0] >= 0, *self.mesh.nodes)]
        a, b, middle = points[0] + 1j * points[1]
        lengths = (4 * (abs(a - middle) + abs(middle - b)) - abs(a - b)) / 3
        return _EDGE_MASS @ self.jacobian(points) * lengths

    def along(self, tests: int, trials: int, weights: np.ndarray) -> sparse.csr_array:
        """Return ∮ weight·uv, with v on one side of each edge and u on the same or the other. scikit-fem's own facet
        basis fails to invert its map on the smallest curved triangles."""
        weights = np.where(np.isin(np.arange(len(weights)), self.mesh.twins), 0, weights)  # those are no wall
        rows, columns = (self.mesh.nodes[side][:, weights != 0] for side in (tests, trials))
        entries = (self._edge_masses * weights)[:, weights != 0].ravel()
        return sparse.csr_array(
            (entries, (np.repeat(rows, 3, axis=0).ravel(), np.tile(columns, (3, 1)).ravel())), shape=(self.basis.N,) * 2
        )

    def permeances(self, k: int) -> np.ndarray:
        """Return the permeance of each face's inside or outside.

        With no membrane they are huge, and in the ratio of the weights.
        """
        sides = [face.sides[k] for face in self.arrangement.faces]
        return np.array([self._finite(side.permeance, side, side.partition_coefficient**0.5) for side in sides])

    def reactivities(self, k: int, outcome: int | None = None) -> np.ndarray:
        """Return the reactivity of each face's inside or outside, or the part of it that gives one outcome."""
        sides = [face.sides[k] for face in self.arrangement.faces]
        own = [sum(sink.reactivity for sink in side.sinks if outcome in (None, sink.outcome)) for side in sides]
        return np.array(list(map(self._finite, own, sides)), float)

    def _finite(self, rate: float, side: Side, factor: float = 0.0) -> float:
        return rate if rate < np.inf else _ABSORBING * (factor or self.arrangement.regions[side.region].diffusivity)

    @cached_property
    def mass(self) -> sparse.csr_array:
        """Return the mass matrix."""
        return BilinearForm(lambda u, v, at: u * v * self.jacobian(at.x)).assemble(self.basis)

    @cached_property
    def operator(self) -> sparse.csr_array:
        """Return the matrix of diffusion, absorption and exchange at the faces."""
        stiffness = BilinearForm(lambda u, v, at: dot(grad(u), grad(v)) * self.jacobian(at.x)).assemble(self.basis)
        operator = sparse.diags(self.by_node("diffusivity")) @ stiffness
        operator += sparse.diags(self.by_node("absorption")) @ self.mass
        for k in (0, 1):
            permeance, reactivity = self.permeances(k)[self.mesh.face], self.reactivities(k)[self.mesh.face]
            operator += self.along(k, k, permeance + reactivity) - self.along(k, 1 - k, permeance)
        # The two edges of a pair run opposite ways.
        lower, upper = (
            self.mesh.nodes[0][order][:, own].ravel()
            for order, own in zip(([0, 1, 2], [1, 0, 2]), self.mesh.twins, strict=True)
        )
        nodes = sparse.eye_array(self.basis.N, format="csr")
        steps = nodes[lower] - nodes[upper]
        return sparse.csr_array(operator + _TIED * steps.T @ steps)

    def within_reach(self, regions: Iterable[int]) -> np.ndarray:
        """Return the nodes of the regions that paths reach from these."""
        found, pairs = set[int](), self.node_region[self.mesh.nodes[0, 2][self.mesh.twins]]
        while (more := closure(self.arrangement, regions)) != found:
            found, regions = more, more | set(pairs[:, np.isin(pairs, list(more)).any(axis=0)].ravel().tolist())
        return np.isin(self.node_region, list(found))

    def _at_faces(self) -> np.ndarray:
        """Return the faces' part of each outcome's source."""
        ones, sources = np.ones(self.basis.N), np.zeros((self.basis.N, self.arrangement.outcomes))
        for k in (0, 1):
            for end in {sink.outcome for face in self.arrangement.faces for sink in face.sides[k].sinks}:
                sources[:, end] += self.along(k, k, self.reactivities(k, end)[self.mesh.face]) @ ones
        return sources

    def solve(self, times: Sequence[float]) -> np.ndarray:
        """Return the mean time, each outcome's share, and the survival at each time."""
        sources, volumes = self._at_faces(), self.mass @ np.ones(self.basis.N)
        sources[np.arange(self.basis.N), self.by_node("outcome")] += self.by_node("absorption") * volumes
        used, rate = np.flatnonzero(self.within_reach(self.arrangement.start.weights)), self.arrangement.reset.rate
        weights = np.array([self._start(start, volumes) for start in starts_of(self.arrangement)])
        weights = weights[:, used] / weights.sum(axis=1, keepdims=True)
        operator, mass = (
            sparse.csr_array(each)[used][:, used] for each in (self.operator + rate * self.mass, self.mass)
        )

        def survival_at(time: float) -> float:
            # Resetting adds poles off the real axis, which a wider contour holds.
            nodes, factors = talbot(time, 16 if rate else 12)
            lives = resolvents(operator, mass, weights, nodes, _SHIFT / time)[..., None]
            return (factors @ [renewed(rows, rate, s)[0] for rows, s in zip(lives, nodes, strict=True)]).real

        means = factorised(operator).solve(np.column_stack([volumes, sources])[used])
        return np.array([*renewed(weights @ means, rate), *(survival_at(time) if time else 1 for time in times)])

    def _start(self, start: Start, volumes: np.ndarray) -> np.ndarray:
        """Return the weight of each node."""
        arrangement = self.arrangement
        if start.point is not None:
            return self.probe(list(start.weights), start.point).toarray()[0]
        if start.on_wall:
            at_wall = np.array([face.body == 0 for face in arrangement.faces], float)[self.mesh.face]
            return self.along(0, 0, at_wall) @ np.ones(self.basis.N)
        return volumes * np.array([start.weights.get(k, 0) for k in range(len(arrangement.regions))])[self.node_region]

    @cached_property
    def _boxes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and upper corners of an ample box around each triangle."""
        nodes = self.mesh.curved.doflocs[:, self.basis.element_dofs]
        margin = np.ptp(nodes, axis=1).max(axis=0)
        return nodes.min(axis=1) - margin, nodes.max(axis=1) + margin

    def probe(self, regions: list[int], point: np.ndarray) -> sparse.csr_array:
        """Return the weights that read a solution at a point, from the triangle that holds it or comes nearest.

        Its curved map is inverted by Newton's method.
        """
        low, high = self._boxes
        triangles = np.flatnonzero((low[0] <= point[0]) & (point[0] <= high[0]))
        triangles = triangles[(low[1, triangles] <= point[1]) & (point[1] <= high[1, triangles])]
        triangles = triangles[np.isin(self.mesh.region[triangles], regions)]
        triangles = triangles if len(triangles) else np.flatnonzero(np.isin(self.mesh.region, regions))
        nodes = self.mesh.curved.doflocs[:, self.basis.element_dofs[:, triangles]].transpose(2, 0, 1)
        local = np.linalg.solve(nodes[:, :, 1:3] - nodes[:, :, :1], (point - nodes[:, :, 0])[..., None])[..., 0]
        best = np.minimum(local.min(axis=1), 1 - local.sum(axis=1)).argmax()
        place = local[best]
        for _ in range(5):
            values, slopes = map(np.array, zip(*(self.basis.elem.lbasis(place, k) for k in range(6)), strict=True))
            place = place + np.linalg.lstsq(nodes[best] @ slopes, point - nodes[best] @ values)[0].clip(-0.2, 0.2)
        return sparse.csr_array((values, ([0] * 6, self.basis.element_dofs[:, triangles[best]])), (1, self.basis.N))
