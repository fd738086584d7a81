"""This module says how wide a region of the plane is at the vertices of its boundary. Points are complex numbers.

A tissue has thousands of short lines, so they are held end to end in one array, and measured all at once.
"""

from collections.abc import Callable, Iterator

import numpy as np
import shapely

from ...planar import distance_to_sides

_BATCH = 50_000  # pairs
_CROWDED = 50  # lines near one, from which a tree of their own is quicker than trying each
_LONG = 256  # sides of a line, from which they are searched through a tree
_SLACK = 0.02  # by which that search may overestimate a distance


def in_ranges(firsts: np.ndarray, counts: np.ndarray) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield each row with each of its range of columns, a batch at a time: those rows, where each begins, and the
    pairs."""
    ends, low = np.cumsum(counts), 0
    while low < len(counts):
        rows = slice(low, low := max(int(np.searchsorted(ends, ends[low] - counts[low] + _BATCH)), low + 1))
        own = counts[rows]
        starts = np.cumsum(own) - own
        yield (
            rows,
            starts,
            np.repeat(np.arange(rows.start, rows.stop), own),
            np.repeat(firsts[rows] - starts, own) + np.arange(own.sum()),
        )


def least_in_ranges(
    firsts: np.ndarray, counts: np.ndarray, measure: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return for each row the least measure(row, column) over its range of columns."""
    least, some = np.full(len(counts), np.inf), np.flatnonzero(counts)
    for rows, starts, row, column in in_ranges(firsts[some], counts[some]):
        least[some[rows]] = np.minimum.reduceat(measure(some[row], column), starts)
    return least


def _least_along(
    points: np.ndarray, arcs: np.ndarray, whole: np.ndarray, rows: np.ndarray,
    measure: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:  # fmt: skip
    """Return `Lines.to_facing` for the vertices `rows` of one line, by branch and bound on runs of its sides.

    A run lies within half its length of the point midway along it. So it can be dropped if even that is no nearer than
    the best side so far, or if all of it is too near along the line to face the vertex.
    """
    least, count = np.full(len(rows), np.inf), len(rows) - 1
    for batch in np.array_split(np.arange(len(rows)), 1 + len(rows) // 2000):
        vertex, first, size = batch, 0 * batch, 2 ** int(np.ceil(np.log2(count)))
        while size > 1:
            size //= 2
            vertex, first = np.repeat(vertex, 2), (first[:, None] + [0, size]).ravel()
            vertex, first = vertex[first < count], first[first < count]
            np.minimum.at(least, vertex, measure(rows[vertex], rows[np.minimum(first + size // 2, count - 1)]))
            low, high, own = arcs[rows[first]], arcs[rows[np.minimum(first + size, count)]], arcs[rows[vertex]]
            middle = np.interp((low + high) / 2, arcs[rows], points[rows])
            nearest = abs(middle - points[rows[vertex]]) - (high - low) / 2
            along = np.minimum(np.maximum(high - own, own - low), whole[rows[0]] - np.maximum(low - own, own - high))
            kept = (nearest * (1 + _SLACK) < least[vertex]) & (along > 2 * nearest * (1 + _SLACK))
            vertex, first = vertex[kept], first[kept]
    return least


class Lines:
    """These are lines, end to end.

    A closed line has its first vertex again at its end. Results have an entry for each vertex of each line.
    """

    def __init__(self, points: np.ndarray, counts: np.ndarray) -> None:
        self.points, self.counts, self.firsts = points, counts, np.cumsum(counts) - counts
        self.line = np.repeat(np.arange(len(counts)), counts)
        self.diameters = np.maximum.reduceat(abs(points - points[self.firsts][self.line]), self.firsts)

    @classmethod
    def of(cls, lines: list[np.ndarray]) -> "Lines":
        """Return these lines, end to end."""
        return cls(np.concatenate(lines), np.array(list(map(len, lines))))

    def to_facing(self, chosen: np.ndarray) -> np.ndarray:
        """Return on the chosen lines the distance to the nearest side that is much nearer through space than along
        the line."""
        points, lasts = self.points, self.firsts + self.counts - 1
        edges = np.diff(points)
        arcs = np.append(0, np.cumsum(abs(edges)))
        whole = np.where(points[self.firsts] == points[lasts], arcs[lasts] - arcs[self.firsts], np.inf)[self.line]

        def measure(vertex: np.ndarray, side: np.ndarray) -> np.ndarray:
            to_side = distance_to_sides(points[vertex], points[side], edges[side])
            low = arcs[side] - arcs[vertex]
            high = arcs[side + 1] - arcs[vertex]
            along = np.minimum(np.maximum(low, -high), whole[vertex] - np.maximum(high, -low))
            return np.where(along > 2 * to_side + 1e-12 + 4 * np.spacing(arcs[-1]), to_side, np.inf)

        counts = (self.counts - 1) * chosen
        found = least_in_ranges(self.firsts[self.line], np.where(counts > _LONG, 0, counts)[self.line], measure)
        for line in np.flatnonzero(counts > _LONG):
            rows = np.arange(self.firsts[line], lasts[line] + 1)
            found[rows] = _least_along(points, arcs, whole, rows, measure)
        return found

    def to_others(self, chosen: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return on the chosen lines the distance to the others of their group, or infinity if those are beyond a
        diameter."""
        found, places = np.full(len(self.points), np.inf), self.points.view(float).reshape(-1, 2)
        lines = shapely.linestrings(places, indices=self.line)
        own = np.flatnonzero(chosen & (np.bincount(groups)[groups] > 1))
        reach = shapely.bounds(lines[own]) + self.diameters[own, None] * [-1, -1, 1, 1]
        line, other = shapely.STRtree(lines).query(shapely.box(*reach.T))
        line, other = (part[(own[line] != other) & (groups[own[line]] == groups[other])] for part in (own[line], other))
        near = shapely.dwithin(lines[line], lines[other], self.diameters[line])
        line, other = line[near], other[near]
        crowded = np.bincount(line, minlength=len(lines)) > _CROWDED
        for k in np.flatnonzero(crowded):
            rows, tree = self.line == k, shapely.STRtree(lines[other[line == k]])
            found[rows] = tree.query_nearest(shapely.points(places[rows]), return_distance=True, all_matches=False)[1]
        line, other = line[~crowded[line]], other[~crowded[line]]
        shapely.prepare(lines[self.counts > _CROWDED])
        for _, _, pair, vertex in in_ranges(self.firsts[line], self.counts[line]):
            apart = shapely.length(shapely.shortest_line(lines[other[pair]], shapely.points(places[vertex])))
            np.minimum.at(found, vertex, apart)
        return found
