"""Triangle meshes that follow every boundary of a 2D problem."""

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree
from skfem import MeshTri1, MeshTri2

from ..problem import Problem
from ..problem.shapes import Shape
from .answer import NotApplicable


def coarse_mesh(problem: Problem) -> MeshTri1:
    """A Delaunay mesh, with boundary segments halved until each is one of its edges."""
    domain, spacing = problem.domain, problem.domain.size / 5
    rings = []
    for shape in problem.shapes:
        outline = shapely.segmentize(shapely.LinearRing(shape.ring(32)), min(spacing, shape.size / 2))
        rings.append(onto(shape, shapely.get_coordinates(shapely.remove_repeated_points(outline))[:-1]))
    lower, upper = domain.bounds
    lattice = np.stack(np.meshgrid(*map(np.arange, lower, upper, [spacing] * 2)), axis=-1).reshape(-1, 2)
    lattice[:, 0] += spacing / 2 * (np.round((lattice[:, 1] - lower[1]) / spacing) % 2)
    free = lattice[np.min([abs(shape.depth(lattice)) for shape in problem.shapes], axis=0) > spacing / 2]
    # Far corners keep collinear points off the convex hull, where they would make flat triangles.
    frame = domain.middle + 3 * (upper - lower).max() * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    for _ in range(12):
        points = np.concatenate([*rings, free, frame])
        triangles = Delaunay((points - domain.middle) / domain.size).simplices
        edges = {frozenset(pair) for k in range(3) for pair in triangles[:, [k, k - 1]].tolist()}
        first, whole = 0, True
        for index, ring in enumerate(rings):
            lost = [k for k in range(len(ring)) if {first + k, first + (k + 1) % len(ring)} not in edges]
            middles = onto(problem.shapes[index], (ring + np.roll(ring, -1, axis=0))[lost] / 2)
            rings[index] = np.insert(ring, np.array(lost, int) + 1, middles, axis=0)
            first, whole = first + len(ring), whole and not lost
        if whole:
            kept = triangles[domain.holds(points[triangles].mean(axis=1))]
            return MeshTri1(points.T.copy(), kept.T.copy()).remove_unused_nodes()
    raise NotApplicable("needs shapes that are not too close to be meshed")


def onto(shape: Shape, points: np.ndarray) -> np.ndarray:
    """Points near a curve, moved along rays from its centre onto it."""
    if shape.vertices:
        return points
    offsets = points - shape.middle
    unit = offsets / shape.radius if shape.radius else offsets @ np.linalg.inv(shape.axes)
    return shape.middle + offsets / np.linalg.norm(unit, axis=1, keepdims=True)


def regions(problem: Problem, mesh: MeshTri1) -> tuple[np.ndarray, list[np.ndarray]]:
    """Each triangle's region, and the edges on each shape's boundary."""
    centroids, region = mesh.p[:, mesh.t].mean(axis=1).T, np.zeros(mesh.nelements, int)
    for j, trap in enumerate(problem.traps):
        region[trap.holds(centroids)] = j + 1
    sides = np.where(mesh.f2t < 0, 0, region[mesh.f2t])
    membranes = [np.flatnonzero((sides == j + 1).sum(axis=0) == 1) for j in range(len(problem.traps))]
    return region, [mesh.boundary_facets(), *membranes]


def refined(problem: Problem, mesh: MeshTri1, marked: np.ndarray | int = 1) -> MeshTri1:
    mesh = mesh.refined(marked)
    for shape, edges in zip(problem.shapes, regions(problem, mesh)[1], strict=True):
        nodes = np.unique(mesh.facets[:, edges])
        mesh.p[:, nodes] = onto(shape, mesh.p[:, nodes].T).T
    return mesh


def graded(problem: Problem, mesh: MeshTri1, times: int) -> MeshTri1:
    """Refined towards sharp corners and jumps in reactivity, where the solution is singular."""
    corners = []
    for shape in problem.shapes:
        if shape.vertices:
            edges = (np.roll(shape.ring(), -1, axis=0) - shape.ring()) @ [1, 1j]
            sharp = abs(np.angle(edges * np.roll(edges, 1).conj())) > 0.3
            rates = problem.domain.reactivities if shape is problem.domain else np.zeros(1)
            corners += list(shape.ring()[sharp | (rates != np.roll(rates, 1))])
    for _ in range(times if corners else 0):
        nodes = mesh.p[:, mesh.t]
        near = KDTree(corners).query(nodes.mean(axis=1).T)[0] < 1.5 * np.ptp(nodes, axis=1).max(axis=0)
        mesh = refined(problem, mesh, np.flatnonzero(near))
    return mesh


def curved(problem: Problem, mesh: MeshTri1) -> MeshTri2:
    """With the middles of boundary edges on the curves, so that the geometry's error is of fourth order."""
    bent = MeshTri2.from_mesh(mesh)
    for shape, edges in zip(problem.shapes, regions(problem, mesh)[1], strict=True):
        middles = mesh.nvertices + edges
        bent.doflocs[:, middles] = onto(shape, bent.doflocs[:, middles].T).T
    return bent
