"""Where a mesh cuts itself, as where two of its bodies overlap, only what bounds their union is kept."""

from collections import defaultdict

import numpy as np

from ...indexing import components
from ...spatial import Triangles
from .closing import Edges

MOST_CUTS = 50_000  # pairs of triangles
_FLAT = 1e-12  # a height, beside the mesh's extent, that counts as none


def without_buried_parts(surface: Triangles) -> tuple[Triangles, np.ndarray, np.ndarray]:
    """Return the surface without its buried parts, and without triangles of no area.

    Also returns a given vertex for each triangle, and a point near each cut.
    """
    extent = np.ptp(surface.bounds, axis=0).max()
    has_area = surface.areas > _FLAT * extent * np.ptp(surface.corners, axis=1).max(axis=1)
    surface = Triangles(surface.vertices, surface.indices[has_area])
    pairs = _true_cuts(surface, extent) if len(surface) else np.empty((0, 2), int)
    if not len(pairs):
        return surface, surface.indices[:, 0], np.empty((0, 3))
    corners, normals, cutters = surface.corners, surface.normals, defaultdict(list)
    for own, other in np.vstack([pairs, pairs[:, ::-1]]).tolist():
        cutters[own].append((corners[other], normals[other]))
    cut = {own: _fragments(corners[own], others, _FLAT * extent) for own, others in cutters.items()}
    fragments, owners = np.concatenate(list(cut.values())), np.repeat(list(cut), list(map(len, cut.values())))
    whole = np.setdiff1d(np.arange(len(surface)), owners)
    # What hangs together is buried or not as one, and its largest triangle stands for it.
    sheet = components(len(whole), *(Edges.of(surface.indices[whole]).pairs // 3).T)
    order = np.argsort(-surface.areas[whole], kind="stable")
    largest = whole[order[np.unique(sheet[order], return_index=True)[1]]]
    whole = whole[_is_exposed(surface, corners[largest], largest, extent)[sheet]]
    new = Triangles(fragments.reshape(-1, 3), np.arange(fragments.size // 3).reshape(-1, 3))
    exposed = _is_exposed(surface, fragments, owners, extent) & (new.areas > 1e-9 * surface.areas[owners])
    parts = [Triangles(surface.vertices, surface.indices[whole]), Triangles(new.vertices, new.indices[exposed])]
    return Triangles.joined(parts), surface.indices[np.r_[whole, owners[exposed]], 0], corners[pairs[:, 0]].mean(axis=1)


def _true_cuts(surface: Triangles, extent: float) -> np.ndarray:
    """Triangles that only touch at a vertex or an edge, as around one of no area, bury nothing."""
    pairs = surface.crossing_pairs()
    if len(pairs) > MOST_CUTS:
        raise ValueError(f"the mesh cuts itself in {len(pairs):,} pairs of triangles; the limit is {MOST_CUTS:,}")
    heights, normals = surface.heights(pairs) / (_FLAT * extent), surface.normals[pairs]
    passes = (heights.min(axis=2) < -1) & (heights.max(axis=2) > 1)
    back_to_back = (abs(heights).max(axis=(1, 2)) <= 1) & (np.einsum("pj,pj->p", *normals.transpose(1, 0, 2)) < 0)
    return pairs if (passes.any(axis=1) | back_to_back).any() else pairs[:0]


def _fragments(corners: np.ndarray, others: list[tuple[np.ndarray, np.ndarray]], flat: float) -> np.ndarray:
    """Return a triangle, cut by the plane of each of the others wherever that one comes near."""
    polygons = [corners]
    for other, normal in others:
        low, high, parts = other.min(axis=0) - flat, other.max(axis=0) + flat, []
        for polygon in polygons:
            heights = (polygon - other[0]) @ normal
            heights[abs(heights) <= flat] = 0
            near = (polygon.min(axis=0) <= high).all() and (polygon.max(axis=0) >= low).all()
            cuts = near and heights.min() < 0 < heights.max()
            parts += [_above(polygon, heights), _above(polygon, -heights)] if cuts else [polygon]
        polygons = parts
    return np.array([polygon[[0, k, k + 1]] for polygon in polygons for k in range(1, len(polygon) - 1)])


def _above(polygon: np.ndarray, heights: np.ndarray) -> np.ndarray:
    kept = []
    for k in range(len(polygon)):
        (a, b), (u, v) = polygon[[k - 1, k]], heights[[k - 1, k]]
        kept += ([a + (b - a) * (u / (u - v))] if u * v < 0 else []) + ([b] if v >= 0 else [])
    return np.array(kept)


def _is_exposed(surface: Triangles, corners: np.ndarray, owners: np.ndarray, extent: float) -> np.ndarray:
    """Return for parts of the triangles `owners` whether the winding number is 0 just in front, and not just behind.

    Of several that lie on one another, the first counts.
    """
    normals, points = surface.normals, np.einsum("i,tij->tj", [0.31, 0.33, 0.36], corners)
    ways = normals[owners] + 0.3 * np.random.default_rng(0).uniform(-1, 1, points.shape)
    lift = 1e-8 * extent * ways
    rays = [surface.all_met(*ray) for ray in [(points + lift, ways), (points - lift, -ways), (points + lift, -ways)]]
    exposed = []
    for owner, way, ahead, behind, through in zip(owners.tolist(), ways, *rays, strict=True):
        here = [met for met in {*through} - {*behind} if normals[met] @ way > 0]
        outside, inside = np.sign(normals[ahead] @ way).sum(), -np.sign(normals[behind] @ way).sum()
        exposed.append(outside <= 0 < inside and owner <= min(here, default=owner))
    return np.array(exposed, bool)
