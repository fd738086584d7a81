"""Where each path starts. Like the rest of a path, its start depends only on the seed and its index."""

from functools import cached_property
from typing import Any

import numpy as np

from ...problem import Problem
from ...problem.model import Uniform
from ...problem.shapes import Shape

BLOCK = 4096  # paths whose starts come from one generator


class Starts:
    def __init__(self, problem: Problem, wall: np.ndarray | None) -> None:
        """`wall` is the polygon that stands for a curved one."""
        self.problem, self.wall = problem, wall
        self.is_fixed = not isinstance(problem.start, Uniform)

    def draw(self, seed: int, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Points, in the problem's units, and their regions. A fixed start is given once."""
        if self.is_fixed:
            return np.array([self.problem.start]), np.array(self.problem.start_regions)
        blocks = range(first // BLOCK, (first + count - 1) // BLOCK + 1)
        drawn = [self._block(np.random.default_rng([block, 0, seed])) for block in blocks]
        points, regions = (np.concatenate(part)[first % BLOCK :][:count] for part in zip(*drawn, strict=True))
        return points, regions

    def _block(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        assert isinstance(self.problem.start, Uniform)
        where, domain = self.problem.start.uniform, self.problem.domain
        if where == "wall":
            return _on_boundary(domain, self.wall, random), np.zeros(BLOCK, int)
        if isinstance(where, int):
            return _within(self.problem.traps[where], random), np.full(BLOCK, where + 1)
        points = _within(domain, random)
        if where == "domain":
            return points, self._regions(points)
        points = points[self._regions(points) == 0]
        while len(points) < BLOCK:
            more = _within(domain, random)
            points = np.concatenate([points, more[self._regions(more) == 0]])
        return points[:BLOCK], np.zeros(BLOCK, int)

    @cached_property
    def _balls(self) -> tuple[Any, np.ndarray, float]:
        """With √(R² − rⱼ²) as one more coordinate of each centre, a point is in ball j if it is within R of that."""
        from scipy.spatial import KDTree

        balls = {j + 1: trap for j, trap in enumerate(self.problem.traps) if trap.is_round}
        largest = max(trap.size for trap in balls.values())
        lifted = [[*trap.middle, np.sqrt(largest**2 - trap.size**2)] for trap in balls.values()]
        return KDTree(lifted), np.array([*balls, 0]), largest

    def _regions(self, points: np.ndarray) -> np.ndarray:
        regions, traps = np.zeros(len(points), int), self.problem.traps
        many = len(traps) > 32 and any(trap.is_round for trap in traps)
        if many:
            tree, numbers, largest = self._balls
            regions = numbers[tree.query(np.pad(points, [(0, 0), (0, 1)]), distance_upper_bound=largest)[1]]
        for j, trap in enumerate(traps):
            if not (many and trap.is_round):
                regions[trap.holds(points)] = j + 1
        return regions


def _directions(dimension: int, random: np.random.Generator) -> np.ndarray:
    normals = random.standard_normal((BLOCK, dimension))
    return normals / np.linalg.norm(normals, axis=1)[:, None]


def _pick(weights: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return random.choice(len(weights), BLOCK, p=weights / weights.sum())


def _within(shape: Shape, random: np.random.Generator) -> np.ndarray:
    if shape.shape == "box":
        return random.uniform(*shape.bounds, (BLOCK, 3))
    if shape.vertices:
        import shapely

        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shapely.Polygon(shape.vertices)))
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[_pick(shapely.area(triangles), random), :3]
        return np.einsum("pc,pcx->px", random.dirichlet([1, 1, 1], BLOCK), corners)
    unit = _directions(shape.dimension, random) * random.random((BLOCK, 1)) ** (1 / shape.dimension)
    return shape.middle + (unit * shape.radius if shape.radius else unit @ shape.axes)


def _on_boundary(shape: Shape, ring: np.ndarray | None, random: np.random.Generator) -> np.ndarray:
    if shape.radius:
        return shape.middle + shape.radius * _directions(shape.dimension, random)
    if shape.shape == "box":
        bounds, points = np.array(shape.bounds), _within(shape, random)
        axis = _pick(1 / np.ptp(bounds, axis=0), random)
        points[np.arange(BLOCK), axis] = bounds[random.integers(2, size=BLOCK), axis]
        return points
    ring = shape.ring() if ring is None else ring
    edges = np.roll(ring, -1, axis=0) - ring
    side = _pick(np.linalg.norm(edges, axis=1), random)
    return ring[side] + random.random((BLOCK, 1)) * edges[side]
