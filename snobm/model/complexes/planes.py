"""A side of a box, or a plane in which meshes abut, is cut anew along the outlines of all that meets it."""

from collections.abc import Iterator

import numpy as np
import shapely


def snapped(vertices: np.ndarray, indices: np.ndarray, planes: list[tuple[int, float]], slack: float) -> np.ndarray:
    """Return the vertices, with those close to one of these planes put into it.

    Other triangles along the axes are made level with one another too, so that no sliver of a gap is left between them.
    """
    vertices = vertices.copy()
    for axis, own in enumerate(vertices.T):
        a, b, c = own[indices.T]
        levels = np.unique(a[np.maximum(abs(a - b), abs(a - c)) <= slack])
        given = np.sort([level for along, level in planes if along == axis])
        for targets in (levels[np.diff(levels, prepend=-np.inf) > slack], given):
            if len(targets):
                nearest = targets[np.searchsorted((targets[1:] + targets[:-1]) / 2, own)]
                own[:] = np.where(abs(nearest - own) <= slack * (1 + (targets is given)), nearest, own)
    return vertices


def tiles(corners: np.ndarray, axis: int, level: float, limits: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the polygons into which the sides of these triangles cut a plane, each as the corners of its triangles.

    Only sides that lie in the plane count, and the plane ends at the `limits`. The triangles face along the axis.
    """
    from manifold3d import triangulate

    axes, is_in = [(axis + 1) % 3, (axis + 2) % 3], corners[..., axis] == level
    triangle, first = np.nonzero(is_in & np.roll(is_in, -1, axis=1))
    ends = np.stack([corners[triangle, first], corners[triangle, (first + 1) % 3]], axis=1)
    lines = list(shapely.linestrings(ends[..., axes]))
    lines += [shapely.box(*limits[:, axes].ravel()).exterior] if np.isfinite(limits[:, axes]).all() else []
    for polygon in (
        shapely.get_parts(shapely.polygonize([shapely.node(shapely.multilinestrings(lines))])) if lines else ()
    ):
        rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.orient_polygons(polygon))]
        points = np.full((sum(map(len, rings)), 3), level)
        points[:, axes] = np.vstack(rings)
        yield points[
            np.array(triangulate([ring - rings[0][0] for ring in rings], allow_convex=False), int).reshape(-1, 3)
        ]
