"""One octree serves all the meshes. A mesh's two primitives are those of its inside and its outside."""

from typing import NamedTuple

import numpy as np

from ...cache import cached_arrays
from ...errors import logger
from ...geometry import CORNERS, DEEPEST, FAR, PADDED, REACH, TREE_BITS, Arrangement, Octree, build_octree, planes_of
from ...jit import PACKET, Tables, axes, records
from ...spatial import Triangles
from ..core import Primitive
from ..step_size.flat_faces import rates_at
from ..step_size.mesh_edges import Rates, shape_limits
from ..step_size.mesh_rates import MOST_SNAPS, slope_ratio
from ..step_size.sizing import Limits, SizingFunction
from .faults import shells_of

_SOURCES = ("spatial.py", "geometry", "transport", "model/meshes")
_SECONDS_FOR_A_TRIANGLE = 6e-5
_WORTH_CACHING = 5_000  # triangles
_PROBES, _FEWEST_PROBES = 16_000, 400  # for all the meshes, and for each
_OF_AGE = 0.5  # the maximum radius at a perfect wall, over the tolerance times √(Dt)
_FINE_LEAVES = 12_000  # that the sizing function may ask for at edges, and one more for every eight triangles


class _Mesh(NamedTuple):
    surface: Triangles
    body: int
    around: int  # the innermost mesh that holds it, from 1, or 0 for none
    sides: tuple[Rates | None, ...]
    size: float
    gap: float
    shortest: float  # of the maximum radii that its rates allow; only another mesh's leaves need it


def mesh_tables(arrangement: Arrangement, primitives: list[Primitive], tolerance: float, double: bool) -> Tables:
    """Return the tables that `Meshes` reads, if there are any meshes."""
    firsts: dict[int, int] = {}
    for number, primitive in enumerate(primitives):
        if isinstance(primitive.face.surface, Triangles):
            firsts.setdefault(primitive.face.body, number)
    if not firsts:
        return {}
    meshes = [_described(arrangement, primitives, number, alone=len(firsts) == 1) for number in firsts.values()]
    key = [(mesh.surface.digest, *mesh[1:]) for mesh in meshes], tolerance, double
    large = sum(len(mesh.surface) for mesh in meshes) > _WORTH_CACHING
    tables = cached_arrays(key, _SOURCES, lambda: _searches(meshes, tolerance, double), large)
    owners = range(len(arrangement.regions))
    counts, starts = np.zeros((2, len(owners)), int)
    counts[list(firsts)] = [len(mesh.surface) for mesh in meshes]
    starts[list(firsts)] = np.cumsum(counts[list(firsts)]) - counts[list(firsts)]
    return tables | {
        "meshes": records(primitive=[firsts.get(body, 0) for body in owners], first_triangle=starts, triangles=counts),
        "mesh_faces": records(
            max_radius=np.array([primitive.max_radius for primitive in primitives], float),
            slope_ratio=[_slope_ratio(arrangement, primitive) for primitive in primitives],
            exact_radius=np.array([_exact_radius(arrangement, primitive) for primitive in primitives], float),
        ),
        "shells": records(
            own=[region.shell + 1 for region in arrangement.regions],
            around=[_shell_around(arrangement, k) for k in owners],
        ),
        "faults": np.zeros(4, np.float32),
        "mesh_shares": records(of_rim=2 * tolerance, of_age=_OF_AGE * tolerance),
    }


def _shell_around(arrangement: Arrangement, region: int) -> int:
    own = arrangement.regions[region]
    return arrangement.regions[own.parent].shell + 1 if own.body else 0


def _slope_ratio(arrangement: Arrangement, primitive: Primitive) -> float:
    inside, outside = primitive.cap.sides if primitive.cap else primitive.face.sides
    return slope_ratio(arrangement, primitive.side, outside if primitive.side is inside else inside)


def _exact_radius(arrangement: Arrangement, primitive: Primitive) -> float:
    """Return the part of a primitive's maximum radius that leaves no error of first order."""
    if not (primitive.is_mesh and primitive.is_met and primitive.side.rate) or _slope_ratio(arrangement, primitive):
        return primitive.max_radius
    return min(primitive.max_radius, MOST_SNAPS / rates_at(arrangement, primitive.side)[0])


def _described(arrangement: Arrangement, primitives: list[Primitive], number: int, alone: bool) -> _Mesh:
    face = primitives[number].face
    assert isinstance(face.surface, Triangles)
    own = primitives[number : number + 2] + [
        primitive for primitive in primitives if face.caps and primitive.cap and primitive.face is face
    ]
    shortest = min(
        [primitive.max_radius for primitive in own if primitive.is_met] + [1e-3 * cap.size for cap in face.caps]
    )

    def snap_rate(primitive: Primitive) -> float:
        """Return q, or infinity where that is so high that the maximum radius is as short as it can be."""
        rate = float(rates_at(arrangement, primitive.side)[0])
        return rate if primitive.max_radius <= MOST_SNAPS / (rate or 1e-30) else np.inf

    def rates(number: int) -> Rates:
        caps = [(p.cap, snap_rate(p)) for p in own if p.cap and p.under == number]
        return Rates(
            snap_rate(primitives[number]),
            float(rates_at(arrangement, primitives[number].side)[1]),
            float(max(primitive.max_radius for primitive in own if primitive.is_met)),
            tuple((tuple(cap.center.tolist()), float(cap.radius), rate) for cap, rate in caps),
        )

    sides = tuple(rates(k) if primitives[k].is_met else None for k in (number, number + 1))
    return _Mesh(
        face.surface,
        face.body,
        _shell_around(arrangement, face.body),
        sides,
        float(face.size),
        float(face.gap),
        0.0 if alone else float(shortest),
    )


def _searches(meshes: list[_Mesh], tolerance: float, double: bool) -> Tables:
    surface = Triangles.joined([mesh.surface for mesh in meshes])
    seconds = 1 + _SECONDS_FOR_A_TRIANGLE * len(surface)
    logger.info("sizing the steps at %d triangles; the rest of the set-up takes roughly %.0f s", len(surface), seconds)
    sizing = _sizing_function(meshes, tolerance)
    logger.info("building the search tree of %d triangles", len(surface))
    owner = np.repeat(np.arange(len(meshes)), [len(mesh.surface) for mesh in meshes])
    smallest = np.array([max(mesh.gap / 4, mesh.size / 100) for mesh in meshes])
    tree = build_octree(surface, owner, smallest, sizing.is_unresolved)
    bodies, firsts = np.array([mesh.body for mesh in meshes]), np.cumsum(tree.counts) - tree.counts
    normal, level, thickness = _slabs(surface, tree, firsts)
    shells = shells_of(surface, tree, bodies[owner] + 1, np.array([mesh.around for mesh in meshes])[owner])
    leaves = records(
        **axes(tree.centers), padded=PADDED * tree.halves,
        **axes(normal, "normal_"), level=level,
        thickness=thickness, clear=tree.clear, first=firsts, count=tree.counts,
        body=bodies[owner[tree.nearest]], per_side=0.5 / tree.halves, shell=shells,
    )  # fmt: skip
    logger.info("sizing the steps in %d leaves of the search tree", len(firsts))
    max_radii = _at_corners(sizing, meshes, tree, owner[tree.nearest])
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
        "sizing": records(**{f"at_{k}": column for k, column in enumerate(max_radii.T)}),
        "listed": np.append(tree.listed, [0] * PACKET).astype(np.uint32),
        "triangles": records(tuple(columns) if double else (), **columns),
        "corners": records(tuple(rims) if double else (), **rims, body=bodies[owner]),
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


def _sizing_function(meshes: list[_Mesh], tolerance: float) -> SizingFunction:
    areas, limits = np.array([mesh.surface.areas.sum() for mesh in meshes]), []
    for mesh, share in zip(meshes, areas / areas.sum(), strict=True):
        probes = max(int(_PROBES * share), _FEWEST_PROBES) * (1 + len(mesh.surface) // 200_000)
        limits += shape_limits(mesh.surface, mesh.sides, probes, tolerance)
    return SizingFunction(Limits.joined(limits), _FINE_LEAVES + sum(len(mesh.surface) for mesh in meshes) // 8)


def _at_corners(sizing: SizingFunction, meshes: list[_Mesh], tree: Octree, owner: np.ndarray) -> np.ndarray:
    """Return the maximum radius at the eight corners of each leaf.

    A kernel knows the rates of the leaf's `owner` alone. So a ball keeps clear of any other mesh, unless it is small
    enough for that one's rates.
    """
    from scipy.spatial import KDTree

    points = (tree.centers[:, None] + tree.halves[:, None, None] * CORNERS).reshape(-1, 3)
    keys = np.round((points + REACH) * (2**DEEPEST / (2 * REACH))).astype(np.int64) @ [2**42, 2**21, 1]
    _, firsts, nodes = np.unique(keys, return_index=True, return_inverse=True)
    points, nodes, diagonal = points[firsts], nodes.reshape(-1, 8), 3**0.5 * tree.halves
    max_radii = sizing(points)[nodes]
    if len(meshes) == 1:
        return max_radii
    max_radii = np.minimum(
        max_radii, np.array([max(s.max_radius for s in mesh.sides if s) for mesh in meshes])[owner, None]
    )
    reach, centers = max_radii.max(axis=1) + diagonal, KDTree(tree.centers)
    longest = reach[tree.clear < reach].max()
    for k, mesh in enumerate(meshes):
        bounds = mesh.surface.bounds
        around = bounds.mean(axis=0), np.ptp(bounds, axis=0).max() / 2 + longest
        near = np.array(centers.query_ball_point(*around, np.inf), int)
        to_box = np.linalg.norm(tree.centers[near] - tree.centers[near].clip(*bounds), axis=1)
        near = near[(owner[near] != k) & (np.maximum(to_box, mesh.shortest + diagonal[near]) < reach[near])]
        own, places = np.unique(nodes[near], return_inverse=True)
        apart = mesh.surface.nearest(points[own])[0][places.reshape(-1, 8)] - diagonal[near, None]
        max_radii[near] = np.minimum(max_radii[near], np.maximum(apart, mesh.shortest))
    return max_radii
