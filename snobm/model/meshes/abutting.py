"""Where two bodies of a mesh abut, each has a face there. Both are left out, however each is cut into triangles."""

import numpy as np

from ...indexing import components, distinct_rows
from ...spatial import Triangles
from .closing import WELD, Edges

_ALIKE = 2e-5  # normals, and distances from the middle over the extent, that count as those of one plane
_RAYS = 3  # from each side of a face


def without_shared_walls(surface: Triangles) -> tuple[Triangles, np.ndarray]:
    """Return a closed surface without what is doubled and has the solid on both sides. It need not be oriented.

    Also return the vertices of the triangles that were cut or left out. Triangles there may meet part of a side.
    """
    edges = Edges.of(surface.indices)
    first, second = (edges.pairs // 3).T
    if (edges.counts == 2).all() and not components(len(surface), first, second).any():
        return surface, np.empty(0, int)
    slack, plane = WELD * np.ptp(surface.bounds, axis=0).max(), _planes(surface)
    flat = plane[first] == plane[second]
    patch = components(len(surface), first[flat], second[flat])
    patches = np.bincount(plane[np.unique(patch, return_index=True)[1]])
    shared = np.flatnonzero(patches[plane] > 1)
    shared = shared[np.argsort(plane[shared], kind="stable")]
    kept, new = np.ones(len(surface), bool), []
    for own in np.split(shared, np.flatnonzero(np.diff(plane[shared])) + 1) if len(shared) else ():
        if (found := _opened(surface, own, patch[own], slack)) is not None:
            kept[found[0]] = False
            new.append(found[1])
    if not new:
        return surface, np.empty(0, int)
    corners = np.concatenate([surface.corners[kept], *new, surface.corners[~kept]]).reshape(-1, 3)
    vertices, indices, _ = distinct_rows(corners + 0.0)
    indices = indices.reshape(-1, 3)
    return Triangles(vertices, indices[: -np.sum(~kept)]), np.unique(indices[kept.sum() :])


def _planes(surface: Triangles) -> np.ndarray:
    """Return for each triangle the number of its plane."""
    from scipy.spatial import KDTree

    normals = surface.normals * np.sign(surface.normals @ [0.5257311, 0.3141593, 0.7905694])[:, None]
    offsets = (surface.vertices[surface.indices[:, 0]] - surface.bounds.mean(axis=0)) / np.ptp(surface.bounds, 0).max()
    keys = np.round(np.column_stack([normals, np.einsum("ti,ti->t", normals, offsets)]) * (2 / _ALIKE))
    distinct, key, _ = distinct_rows(keys + 0.0)
    return components(len(distinct), *KDTree(distinct).query_pairs(2, np.inf, output_type="ndarray").T)[key]


def _opened(
    surface: Triangles, own: np.ndarray, patch: np.ndarray, slack: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return those of one plane's triangles that a shared wall covers, and the corners of what it leaves of them.

    A `patch` hangs together within the plane, and so does not cover itself.
    """
    import shapely
    from scipy.spatial import KDTree

    largest = own[surface.areas[own].argmax()]
    origin, normal = surface.vertices[surface.indices[largest, 0]], surface.normals[largest]
    if not normal.any():
        return None
    axes, corners = np.linalg.svd(normal[None])[2][1:], surface.vertices[surface.indices[own]]
    triangles = shapely.polygons((corners - origin) @ axes.T)
    pairs = shapely.STRtree(triangles).query(triangles, "intersects")
    pairs = pairs[:, patch[pairs[0]] < patch[pairs[1]]]
    grid = 2.0 ** np.floor(np.log2(slack / 4000))  # without one, sides that nearly coincide can be misjudged
    if not pairs.size:
        return None
    shared = shapely.intersection(*triangles[pairs], grid_size=grid)
    is_wide = shapely.area(shared) > slack * shapely.length(shared)
    pairs, shared = pairs[:, is_wide], shared[is_wide]
    points = shapely.get_coordinates(shapely.centroid(shared)) @ axes + origin
    level = [np.einsum("pi,pi->p", points - corners[k, 0], surface.normals[own[k]]) for k in pairs]
    is_wall = (abs(level[0]) + abs(level[1]) <= 2 * slack) & _is_within(surface, points, normal * 4 * slack)
    pairs = pairs[:, is_wall & _is_within(surface, points, normal * -4 * slack)]
    if not pairs.size:
        return None
    covered, left = np.unique(pairs), []
    for k in covered:
        others = np.r_[pairs[1, pairs[0] == k], pairs[0, pairs[1] == k]]
        wall = shapely.union_all(triangles[others], grid_size=grid)
        rest = shapely.get_parts(triangles[k].difference(wall, grid_size=grid))
        left += [part for part in rest if part.area > slack * part.length / 20]
    parts = shapely.get_parts(shapely.constrained_delaunay_triangles(np.array(left, object)))
    points = shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3].reshape(-1, 2) @ axes + origin
    apart, nearest = KDTree(given := corners.reshape(-1, 3)).query(points)
    return own[covered], np.where(apart[:, None] <= slack, given[nearest], points).reshape(-1, 3, 3)


def _is_within(surface: Triangles, points: np.ndarray, lift: np.ndarray) -> np.ndarray:
    """Return whether most rays from each point, once it is lifted, meet an odd number of triangles."""
    if not len(points):
        return np.zeros(0, bool)
    ways = lift / np.linalg.norm(lift) + np.random.default_rng(0).uniform(-0.4, 0.4, (len(points) * _RAYS, 3))
    odd = [len(met) % 2 for met in surface.all_met(np.repeat(points + lift, _RAYS, axis=0), ways)]
    return np.reshape(odd, (-1, _RAYS)).mean(axis=1) > 0.5
