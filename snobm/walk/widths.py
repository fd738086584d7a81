"""How wide a region of the plane is at the vertices of its boundary. Points are complex numbers."""

import numpy as np
import shapely

from ..planar import distance_to_sides


def to_facing(line: np.ndarray) -> np.ndarray:
    """From each vertex to the nearest side that is much nearer through space than along the line. A closed line has
    its first vertex again at its end."""
    edges = np.diff(line)
    arcs, found = np.append(0, np.cumsum(abs(edges))), np.empty(len(line))
    whole = arcs[-1] if line[0] == line[-1] else np.inf
    for rows in np.array_split(np.arange(len(line)), 1 + len(line) ** 2 // 200_000):
        to_side, here = distance_to_sides(line[rows, None], line[:-1], edges), arcs[rows, None]
        nearer, farther = np.maximum(arcs[:-1] - here, here - arcs[1:]), np.maximum(arcs[1:] - here, here - arcs[:-1])
        along = np.minimum(nearer, whole - farther)
        found[rows] = np.where(along > 2 * to_side + 1e-12, to_side, np.inf).min(axis=1)
    return found


class Lines:
    def __init__(self, lines: list[np.ndarray]) -> None:
        self._points = lines
        self._lines = np.array([shapely.linestrings(line.real, line.imag) for line in lines])
        self._tree = shapely.STRtree(self._lines)

    def to_others(self, line: int) -> np.ndarray:
        """From each vertex of one line to the others, or infinity if that is more than its diameter."""
        points = self._points[line]
        near = self._tree.query(self._lines[line], "dwithin", abs(points - points[0]).max())
        if len(near) == 1:
            return np.full(len(points), np.inf)
        others, places = shapely.STRtree(self._lines[near[near != line]]), shapely.points(points.real, points.imag)
        return others.query_nearest(places, return_distance=True, all_matches=False)[1]
