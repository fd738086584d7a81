"""This module joins triangles at the vertices that they share.

A surface is closed if each edge has an even number of them.
"""

from typing import NamedTuple

import numpy as np

from ...indexing import components, distinct_rows
from ...spatial import Triangles

WELD = 2e-6  # of the extent: what six or seven digits in a file can leave between two copies of a vertex


class Edges(NamedTuple):
    """These are a mesh's edges, with the triangles at each."""

    ends: np.ndarray
    counts: np.ndarray  # of the triangles at each
    pairs: np.ndarray  # for each edge that has just two: their sides, where side k of triangle t is 3t + k

    @classmethod
    def of(cls, indices: np.ndarray) -> "Edges":
        """Return the edges of these triangles."""
        ends = np.sort(np.stack([indices, np.roll(indices, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
        keys = ends @ [2**31, 1]
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        counts = np.diff(firsts, append=len(keys))
        return cls(ends[order[firsts]], counts, order[firsts[counts == 2, None] + np.arange(2)])

    @property
    def rims(self) -> np.ndarray:
        """Return the edges at which the surface is open."""
        return self.ends[self.counts % 2 == 1]


def closed(given: Triangles) -> Triangles:
    """Return the closed surface, in an order of its own, so that every listing of one surface gives the same."""
    vertices, numbers, _ = distinct_rows(given.vertices + 0.0)
    indices, rims = _without_repeats(numbers[given.indices])
    if len(rims):
        from scipy.spatial import KDTree

        loose = np.unique(rims)
        close = KDTree(vertices[loose]).query_pairs(WELD * np.ptp(given.bounds, axis=0).max(), output_type="ndarray")
        indices, rims = _without_repeats(_first_of(components(len(vertices), *loose[close].T))[indices])
    if len(rims):
        count = len(np.unique(components(len(vertices), *rims.T)[rims[:, 0]]))
        place = ", ".join(f"{x:.4g}" for x in vertices[rims[0]].mean(axis=0))
        holes = f"{count:,} holes, one" if count > 1 else "1 hole,"
        raise ValueError(f"the mesh is open: it has {holes} with its rim at ({place}). Close it in a mesh editor")
    if not len(indices):
        raise ValueError("the mesh encloses no volume")
    return Triangles(vertices, indices)


def _first_of(labels: np.ndarray) -> np.ndarray:
    return np.unique(labels, return_index=True)[1][labels]


def _without_repeats(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A triangle that is listed twice is a slip, or else a wall between two bodies. Also returns the open edges."""
    indices = np.sort(indices, axis=1)
    indices, _, counts = distinct_rows(indices[np.diff(indices, axis=1).all(axis=1)])
    rims = Edges.of(indices).rims
    if len(rims) and (counts > 1).any():
        odd = indices[counts % 2 == 1]
        if len(odd) and len(fewer := Edges.of(odd).rims) < len(rims):
            return odd, fewer
    return indices, rims
