"""Quadratic finite elements for any 2D problem with exponential thresholds, refined until the answer settles.

There are two fields, u⁺ on the bulk and u⁻ on the traps. With a source f and the Laplace variable s,

    ∫ D₀∇u⁺·∇v + su⁺v + ∮wall κ_w u⁺v + Σ ∮ κ(1−α)(u⁺ − u⁻)v = ∫ fv,
    ∫ Dⱼ∇u⁻·∇v + (γ + s)u⁻v − ∮ κα(u⁺ − u⁻)v = ∫ fv.
"""

import logging
from collections.abc import Sequence

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem import Basis, ElementTriP2, MeshTri1
from skfem.models import laplace, mass

from ..problem import Problem
from ..problem.model import Uniform
from . import meshes
from .answer import Answer, require
from .inversion import talbot

_log = logging.getLogger(__name__)
AIM, MOST_TRIANGLES, MOST_TRAPS, MOST_VERTICES = 2e-5, 60_000, 50, 1_000
_ABSORBING = 1e10  # κ_w·size/D₀ that stands for infinity
_EDGE_MASS = np.array([[4, -1, 2], [-1, 4, 2], [2, 2, 16]]) / 30  # two ends, then the middle


def fem(problem: Problem, times: Sequence[float]) -> Answer:
    """The error is the change at the last halving of the mesh."""
    shapes = problem.shapes
    require(problem.dimension == 2 and not problem.laws, "a 2D problem with exponential thresholds")
    few = len(problem.traps) <= MOST_TRAPS and sum(len(shape.vertices or ()) for shape in shapes) <= MOST_VERTICES
    require(few, f"at most {MOST_TRAPS} traps and {MOST_VERTICES:,} vertices")
    require(min(shape.size for shape in shapes) > problem.domain.size / 50, "traps over 1/50 of the domain in size")
    mesh, grading = meshes.coarse_mesh(problem), 4
    values = _solve(problem, meshes.graded(problem, mesh, grading), times)
    while True:
        mesh, grading = meshes.refined(problem, mesh), grading + 3
        finer = _solve(problem, meshes.graded(problem, mesh, grading), times)
        values, errors = finer, abs(finer - values)
        worst = max(errors[0] / values[0], errors[1:].max())
        if worst < AIM or 4 * mesh.nelements > MOST_TRIANGLES:
            return Answer(
                values, errors, [f"the finite elements reached {worst:.0e}, not {AIM:.0e}"] * bool(worst > AIM)
            )


def _solve(problem: Problem, mesh: MeshTri1, times: Sequence[float]) -> np.ndarray:
    _log.info("solving on %d triangles", mesh.nelements)
    (region, boundaries), bent, element = meshes.regions(problem, mesh), meshes.curved(problem, mesh), ElementTriP2()
    bases = [Basis(bent, element, elements=np.flatnonzero(region == k)) for k in range(len(problem.shapes))]

    def placed(matrix: sparse.spmatrix, k: int) -> sparse.spmatrix:
        """In the block of region k's field."""
        return sparse.kron(np.diag([k == 0, k > 0]), matrix, "csr")

    def along(edges: np.ndarray) -> sparse.spmatrix:
        """∮uv. scikit-fem's own facet basis fails to invert its map on the smallest curved triangles."""
        nodes = np.vstack([mesh.facets[:, edges], mesh.nvertices + edges])
        a, b, middle = np.array([1, 1j]) @ bent.doflocs[:, nodes].transpose(1, 0, 2)
        arcs = (4 * (abs(a - middle) + abs(middle - b)) - abs(a - b)) / 3
        places = np.repeat(nodes, 3, axis=0).ravel(), np.tile(nodes, (3, 1)).ravel()
        return sparse.csr_matrix((np.outer(_EDGE_MASS, arcs).ravel(), places), shape=(bases[0].N,) * 2)

    masses = [placed(mass.assemble(basis), k) for k, basis in enumerate(bases)]
    rates = _reactivities(problem, mesh.p[:, mesh.facets[:, boundaries[0]]].mean(axis=1).T)
    sinks = [placed(sum(rate * along(boundaries[0][rates == rate]) for rate in np.unique(rates)), 0)]
    operator = sum(problem.diffusivity(k) * placed(laplace.assemble(basis), k) for k, basis in enumerate(bases))
    for k, trap in enumerate(problem.traps, start=1):
        sinks.append(trap.absorption_rate * masses[k])
        operator += trap.permeability * sparse.kron(
            np.outer([1 - trap.bias, -trap.bias], [1, -1]), along(boundaries[k])
        )
    operator, volume = sum(sinks, operator), sum(masses[1:], masses[0])
    used, ones = np.flatnonzero(volume.diagonal()), np.ones(volume.shape[0])

    start = problem.start
    if not isinstance(start, Uniform):
        weights = np.kron(
            np.eye(2)[min(problem.start_regions[0], 1)], _probe(mesh, region == problem.start_regions[0], start)
        )
    elif start.uniform == "wall":
        weights = placed(along(boundaries[0]), 0) @ ones
    else:
        weights = sum(masses[k] for k in problem.start_regions) @ ones

    def at_start(s: complex, sources: list[sparse.spmatrix]) -> np.ndarray:
        factors = splu((operator + s * volume).tocsr()[used][:, used].tocsc())
        return weights[used] @ factors.solve(np.column_stack([part @ ones for part in sources])[used]) / weights.sum()

    survival = [
        sum(w * at_start(s, [volume])[0] for s, w in zip(*talbot(t, 12), strict=True)).real if t else 1 for t in times
    ]
    return np.array([*at_start(0.0, [volume, *sinks]), *survival])


def _reactivities(problem: Problem, points: np.ndarray) -> np.ndarray:
    domain, side = problem.domain, np.zeros(len(points), int)
    if domain.vertices:
        sides = shapely.linestrings(np.stack([domain.ring(), np.roll(domain.ring(), -1, axis=0)], axis=1))
        side = shapely.STRtree(sides).nearest(shapely.points(points))
    return np.minimum(domain.reactivities[side], _ABSORBING * domain.diffusivity / domain.size)


def _probe(mesh: MeshTri1, allowed: np.ndarray, point: Sequence[float]) -> np.ndarray:
    """Weights that give a field's value at a point, from the allowed triangle that holds it or comes nearest."""
    basis = Basis(mesh, ElementTriP2(), elements=np.flatnonzero(allowed))
    local = basis.mapping.invF(np.tile(np.reshape(point, (2, 1, 1)), (1, basis.nelems, 1)), tind=basis.tind)[..., 0]
    best = np.minimum(local.min(axis=0), 1 - local.sum(axis=0)).argmax()
    weights = np.zeros(basis.N)
    weights[basis.element_dofs[:, best]] = [basis.elem.lbasis(local[:, best], k)[0] for k in range(6)]
    return weights
