"""A cavity that other traps fill is no cavity: they nest in its mesh, and the one membrane there is theirs.

So is a *pocket*, which is what the edge of a label volume has left of a cavity.
"""

from collections.abc import Sequence

import numpy as np

from ...cache import cached_arrays
from ...indexing import distinct_rows, grouped
from ...spatial import Triangles

EMBRACED = 0.15  # of a pocket that must lie in its owner's convex hull; a quarter of a ring holds 0.36 of its core
_SLACK = 1e-7  # of a length
_SOURCES = ("spatial.py", "indexing.py", "model/meshes")


def filled(
    surfaces: Sequence[Triangles],
    can_hold: Sequence[bool],
    can_fill: Sequence[bool],
    frame: np.ndarray,
    seams: np.ndarray,
) -> dict[int, Triangles]:
    """Return the new surface of each mesh that others fill.

    `frame` is the upper corner of their label volume, or is empty. `seams` says along which axes that is periodic.
    """

    def made() -> dict[str, np.ndarray]:
        has_room = len(frame) or any((each.part_volumes < 0).any() for each in surfaces)
        found = _Shells(surfaces, frame, seams).filled(np.array(can_hold), np.array(can_fill)) if has_room else {}
        return Triangles.packed(list(found.values())) | {"bodies": np.array(list(found), int)}

    key = [each.digest for each in surfaces], list(can_hold), list(can_fill), frame.tolist(), seams.tolist()
    arrays = cached_arrays(key, _SOURCES, made, sum(map(len, surfaces)) > 5_000)
    return dict(zip(arrays["bodies"].tolist(), Triangles.unpacked(arrays), strict=True))


class _Shells:
    """These are the nodes of a graph: the outside of each mesh, and each cavity. Shared triangles link them.

    The last node is the open space. What one node cuts off from that, it encloses.
    """

    def __init__(self, surfaces: Sequence[Triangles], frame: np.ndarray, seams: np.ndarray) -> None:
        self.frame, self.seams, self.count = frame, seams, len(surfaces)
        self.whole = whole = Triangles.joined(list(surfaces))
        body, self.part = np.repeat(np.arange(self.count), list(map(len, surfaces))), whole.triangle_parts()
        corners = whole.corners
        self.cones = np.einsum("ti,ti->t", corners[:, 0] - whole.bounds[0], whole.vector_areas) / 3
        is_cavity = np.bincount(self.part, self.cones) < 0
        self.node = np.where(is_cavity[self.part], self.count + (np.cumsum(is_cavity) - 1)[self.part], body)
        self.own = grouped(self.node, self.count)
        self.body = np.array([body[own[0]] for own in self.own])
        self.bottom, self.top = corners.min(axis=1), corners.max(axis=1)
        self.at_edge = np.zeros(len(whole), bool)
        if len(frame):
            at_lower, at_upper = self.top <= _SLACK * frame, self.bottom >= (1 - _SLACK) * frame
            self.at_edge = ((at_lower | at_upper) & ~seams).any(axis=1)
            corners = np.where((at_upper & seams)[:, None], 0.0, corners)
        alike = distinct_rows(np.sort(Triangles.of_corners(corners).indices, axis=1))
        order = np.argsort(alike[1], kind="stable")
        is_pair = np.diff(alike[1][order]) == 0
        self.links = self.node[np.column_stack([order[:-1][is_pair], order[1:][is_pair]])]
        self.is_open = np.bincount(self.node, (alike[2][alike[1]] == 1) & ~self.at_edge) > 0
        self.is_open[self.count :] = True

    def filled(self, can_hold: np.ndarray, can_fill: np.ndarray) -> dict[int, Triangles]:
        """Return the new surface of each mesh that encloses others."""
        held: dict[int, list[np.ndarray]] = {}
        for owner, members in self._cut_off(self.is_open | ~can_fill[self.body]):
            own = np.concatenate([self.own[member] for member in members])
            if can_hold[self.body[owner]] and self._is_within(own, self.own[owner]):
                held.setdefault(int(self.body[owner]), []).append(own)
        found = {}
        for body, parts in held.items():
            rows = np.concatenate([*parts, *(self.own[node] for node in np.flatnonzero(self.body == body))])
            both = Triangles.of_corners(self.whole.vertices[self.whole.indices[rows]])
            _, alike, counts = distinct_rows(np.sort(both.indices, axis=1))
            found[body] = both.part(counts[alike] % 2 == 1)
        return found

    def _cut_off(self, is_open: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """Return each node with a group that it cuts off, by Hopcroft and Tarjan's search for articulation points."""
        from scipy import sparse

        space, links = len(self.own), distinct_rows(self.links)[0]

        def graph(links: np.ndarray) -> sparse.csr_array:
            return sparse.csr_array((np.ones(len(links)), tuple(links.T)), (space + 1, space + 1))

        # Where a tissue leaves no open space, its widest piece stands for that, since none can hold it.
        cluster = sparse.csgraph.connected_components(graph(links), directed=False)[1][:-1]
        widths = np.array([np.prod(self.top[own].max(axis=0) - self.bottom[own].min(axis=0)) for own in self.own])
        widest = np.argsort(-widths, kind="stable")
        widest = widest[np.unique(cluster[widest], return_index=True)[1]]
        roots = np.r_[np.flatnonzero(is_open), widest[np.bincount(cluster, is_open)[cluster[widest]] == 0]]
        links = np.vstack([links, np.column_stack([roots, np.full(len(roots), space)])])
        order, parent = sparse.csgraph.depth_first_order(graph(links), space, directed=False)
        rank, sizes = np.argsort(order), np.ones(space + 1, int)
        low = rank.copy()
        np.minimum.at(low, links.ravel(), rank[links[:, ::-1].ravel()])
        for node in order[:0:-1]:
            low[parent[node]], sizes[parent[node]] = (
                min(low[parent[node]], low[node]),
                sizes[parent[node]] + sizes[node],
            )
        cut = [node for node in order[1:] if parent[node] != space and low[node] >= rank[parent[node]]]
        return [(parent[node], order[rank[node] :][: sizes[node]]) for node in cut]

    def _is_within(self, rows: np.ndarray, owner: np.ndarray) -> bool:
        """Return whether a group lies in a cavity or a pocket. A layer does not, nor a corner that a plane cuts off."""
        if not len(self.frame):
            return True
        group = Triangles.of_corners(self.whole.vertices[self.whole.indices[rows]])
        spans = [
            (self.bottom[rows[own]].min(axis=0) <= _SLACK * self.frame)
            & (self.top[rows[own]].max(axis=0) >= (1 - _SLACK) * self.frame)
            for own in grouped(group.triangle_parts())
        ]
        if np.any(spans, axis=0).sum() > 1:
            return False
        if not self.at_edge[rows].any():
            return True
        from scipy.spatial import ConvexHull

        planes = ConvexHull(self.whole.vertices[np.unique(self.whole.indices[owner])]).equations
        _, alike, counts = distinct_rows(np.sort(group.indices, axis=1))
        group = group.part(counts[alike] == 1)
        points = np.random.default_rng(0).uniform(group.bounds[0], group.bounds[1], (2000, 3))
        points = points[group.holds(points)]
        return bool(((points @ planes[:, :3].T + planes[:, 3]).max(axis=1) < 0).sum() >= EMBRACED * len(points))
