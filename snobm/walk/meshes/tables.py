"""One octree serves all the meshes. A mesh's two pieces are those of its inside and its outside."""

import logging
from typing import NamedTuple

import numpy as np

from ...cache import cached_arrays
from ...geometry import NOWHERE, Arrangement
from ...geometry.octree import PADDED, REACH, Octree, build_octree, planes_of
from ...geometry.tree import FAR, TREE_BITS
from ...spatial import Triangles
from ..layout import Tables, axes, records
from ..piece import Piece
from .strides import carry, strides_of_shape

_log = logging.getLogger(__name__)
_SOURCES = ("spatial.py", "geometry", "walk/meshes", "walk/strides.py", "walk/layout.py")
_WORTH_CACHING = 5_000  # triangles
_PROBES, _FEWEST_PROBES = 16_000, 400  # for all the meshes, and for each


class _Mesh(NamedTuple):
    surface: Triangles
    body: int
    met: tuple[bool, ...]
    size: float
    gap: float
    shortest: float  # of the strides that its rates allow; only another mesh's leaves need it


def mesh_tables(arrangement: Arrangement, pieces: list[Piece], tolerance: float, double: bool) -> Tables:
    firsts: dict[int, int] = {}
    for number, piece in enumerate(pieces):
        if isinstance(piece.face.surface, Triangles):
            firsts.setdefault(piece.face.body, number)
    if not firsts:
        return {}
    meshes = [_described(pieces, number, alone=len(firsts) == 1) for number in firsts.values()]
    key = [(mesh.surface.digest, *mesh[1:]) for mesh in meshes], tolerance, double
    large = sum(len(mesh.surface) for mesh in meshes) > _WORTH_CACHING
    tables = cached_arrays(key, _SOURCES, lambda: _searches(meshes, tolerance, double), large)
    owners = range(len(arrangement.regions))
    return tables | {
        "meshes": records(piece=[firsts.get(body, 0) for body in owners]),
        "ricochets": records(
            stride=np.array([piece.stride for piece in pieces], float),
            carry=[_carry(arrangement, piece) for piece in pieces],
        ),
        "shells": records(
            own=[region.shell + 1 for region in arrangement.regions],
            around=[
                arrangement.regions[region.parent].shell + 1 if region.body else 0 for region in arrangement.regions
            ],
        ),
        "hems": records(share=2 * tolerance),
    }


def _carry(arrangement: Arrangement, piece: Piece) -> float:
    inside, outside = piece.cap.sides if piece.cap else piece.face.sides
    return carry(arrangement, piece.side, outside if piece.side is inside else inside)


def _described(pieces: list[Piece], number: int, alone: bool) -> _Mesh:
    face = pieces[number].face
    assert isinstance(face.surface, Triangles)
    own = pieces[number : number + 2] + [piece for piece in pieces if face.caps and piece.cap and piece.face is face]
    shortest = min([piece.stride for piece in own if piece.is_met] + [1e-3 * cap.radius for cap in face.caps])
    met = tuple(side.region != NOWHERE for side in face.sides)
    return _Mesh(face.surface, face.body, met, float(face.size), float(face.gap), 0.0 if alone else float(shortest))


def _searches(meshes: list[_Mesh], tolerance: float, double: bool) -> Tables:
    surface = Triangles.joined([mesh.surface for mesh in meshes])
    _log.info("building the search tree of %d triangles", len(surface))
    owner = np.repeat(np.arange(len(meshes)), [len(mesh.surface) for mesh in meshes])
    tree = build_octree(surface, owner, np.array([max(mesh.gap / 4, mesh.size / 100) for mesh in meshes]))
    _log.info("sizing the steps at %d triangles", len(surface))
    bodies, firsts = np.array([mesh.body for mesh in meshes]), np.cumsum(tree.counts) - tree.counts
    normal, level, thickness = _slabs(surface, tree, firsts)
    leaves = records(
        **axes(tree.centers), padded=PADDED * tree.halves,
        **axes(normal, "normal_"), level=level,
        thickness=thickness, clear=tree.clear, first=firsts, count=tree.counts,
        stride=_strides(meshes, tree, owner[tree.nearest], tolerance), body=bodies[owner[tree.nearest]],
    )  # fmt: skip
    planes, corners = planes_of(surface), surface.corners
    columns, rims = dict[str, np.ndarray](), dict[str, np.ndarray]()
    for k, name in enumerate("nabc"):
        columns |= axes(planes[:, k, :3], name) | {f"{name}_level": planes[:, k, 3]}
    for k, name in enumerate("abc"):
        facing = np.linalg.norm(corners[:, k - 1] - corners[:, k - 2], axis=1)
        rims |= axes(corners[:, k] - corners[:, 0] * bool(k), name) | {f"{name}_facing": facing}
    corner = axes(np.full((1, 3), -REACH))
    return {
        "octree": records(
            (*corner, "scale") if double else (), **corner, scale=2**TREE_BITS / (2 * REACH), root=tree.grid_bits
        ),
        "octants": tree.nodes.astype(np.uint32),
        "cubes": leaves,
        "listed": records(triangle=tree.listed, body=bodies[owner[tree.listed]]),
        "triangles": records(tuple(columns) if double else (), **columns),
        "corners": records(tuple(rims) if double else (), **rims),
    }


def _slabs(surface: Triangles, tree: Octree, firsts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each leaf's triangles lie within `thickness` of a plane. An empty leaf's plane is far away."""
    normal, level, thickness = np.zeros((len(firsts), 3)), np.full(len(firsts), FAR), np.zeros(len(firsts))
    for leaves in np.array_split(full := np.flatnonzero(tree.counts), 1 + len(full) // 50_000):
        counts, starts = tree.counts[leaves], firsts[leaves] - firsts[leaves[0]]
        listed = tree.listed[firsts[leaves[0]] :][: counts.sum()]
        mean = np.add.reduceat(surface.normals[listed], starts) + 1e-3 * surface.normals[listed[starts]]
        normal[leaves] = mean / np.maximum(np.linalg.norm(mean, axis=1, keepdims=True), 1e-30)
        heights = np.einsum(
            "tki,ti->kt", surface.vertices[surface.indices[listed]], np.repeat(normal[leaves], counts, 0)
        )
        low, high = np.minimum.reduceat(heights.min(axis=0), starts), np.maximum.reduceat(heights.max(axis=0), starts)
        level[leaves], thickness[leaves] = (low + high) / 2, (high - low) / 2
    return normal, level, thickness


def _strides(meshes: list[_Mesh], tree: Octree, owner: np.ndarray, tolerance: float) -> np.ndarray:
    """For each leaf: what the shape of its own mesh allows there, and no more than any other mesh does."""
    from scipy.spatial import KDTree

    strides, corner = np.empty(len(owner)), 3**0.5 * tree.halves
    areas = np.array([mesh.surface.areas.sum() for mesh in meshes])
    own_leaves = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner, minlength=len(meshes))))
    least = []
    for mesh, share, leaves in zip(meshes, areas / areas.sum(), own_leaves, strict=False):
        count = max(int(_PROBES * share), _FEWEST_PROBES) * (1 + len(mesh.surface) // 200_000)
        probes, found = strides_of_shape(mesh.surface, mesh.met, mesh.size, count, tolerance)
        strides[leaves] = found[KDTree(probes).query(tree.centers[leaves], 3, eps=1, workers=-1)[1]].mean(axis=1)
        least.append(min(float(np.quantile(found, 0.1)), mesh.shortest))
    if len(meshes) > 1:
        centers, longest = KDTree(tree.centers), (strides + corner)[tree.clear < strides + corner].max()
        for k, mesh in enumerate(meshes):
            bounds = mesh.surface.bounds
            near = np.array(
                centers.query_ball_point(bounds.mean(axis=0), np.ptp(bounds, axis=0).max() / 2 + longest, np.inf), int
            )
            to_box = np.linalg.norm(tree.centers[near] - tree.centers[near].clip(*bounds), axis=1)
            near = near[(owner[near] != k) & (np.maximum(to_box - corner[near], least[k]) < strides[near])]
            apart = mesh.surface.nearest(tree.centers[near])[0] - corner[near]
            strides[near] = np.minimum(strides[near], np.maximum(apart, least[k]))
    return strides
