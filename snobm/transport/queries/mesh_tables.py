"""One octree serves all the triangles. A face's two primitives are those of its inside and its outside."""

import numpy as np

from ...cache import cached_arrays
from ...errors import logger
from ...geometry import FAR, NOWHERE, PADDED, REACH, TREE_BITS, Arrangement, Octree, build_octree, planes_of
from ...indexing import morton
from ...jit import PACKET, Tables, axes, records
from ...spatial import Triangles
from ..core import Primitive
from ..step_size.flat_faces import rates_at
from ..step_size.mesh_edges import Rates
from ..step_size.mesh_rates import MOST_SNAPS, is_uniform, radius_in_voxels, slope_ratio
from ..step_size.mesh_sheets import Sheet, at_corners, kinds_of, sizing_function
from .faults import NO_SHELL, SHELL_BITS, shells_of

_SOURCES = ("spatial.py", "indexing.py", "geometry", "transport", "model/meshes")
_SECONDS_FOR_A_TRIANGLE = 6e-5
_WORTH_CACHING = 5_000  # triangles
_FINEST = 0.1  # the least limit of an edge, over the tolerance times V/S
_OF_AGE = 0.5  # the maximum radius at a perfect wall, over the tolerance times √(Dt)


def mesh_tables(arrangement: Arrangement, primitives: list[Primitive], tolerance: float, double: bool) -> Tables:
    """Return the tables that `Meshes` reads, if there are any triangles."""
    firsts = [number for number, primitive in enumerate(primitives[:-1]) if primitive.is_mesh and not primitive.cap][
        ::2
    ]
    if not firsts:
        return {}
    shells = [*np.unique([region.shell for region in arrangement.regions], return_inverse=True)[1].tolist(), NO_SHELL]
    assert shells[NOWHERE] == NO_SHELL > max(shells[:-1])
    caps = [number for number, primitive in enumerate(primitives) if primitive.cap]
    sheets = [
        _described(arrangement, primitives, number, caps, shells, tolerance, len(firsts) == 1) for number in firsts
    ]
    # Beyond a periodic cell the surfaces end, and so have false edges and no inside.
    period = arrangement.period
    within = period.bounds + np.array([[-0.5], [0.5]]) * period.margin if period else np.outer([-2, 2], np.ones(3))
    key = [(sheet.surface.digest, *sheet[1:]) for sheet in sheets], firsts, within.tolist(), tolerance, double
    large = sum(len(sheet.surface) for sheet in sheets) > _WORTH_CACHING
    tables = cached_arrays(key, _SOURCES, lambda: _searches(sheets, np.array(firsts), within, tolerance, double), large)
    return tables | {
        "mesh_faces": records(
            max_radius=np.array([primitive.max_radius for primitive in primitives], float),
            slope_ratio=[_slope_ratio(arrangement, primitive) for primitive in primitives],
            exact_radius=np.array([_exact_radius(arrangement, primitive) for primitive in primitives], float),
            shell=[shells[primitive.side.region] for primitive in primitives],
        ),
        "shells": records(own=shells[:-1]),
        "faults": np.zeros(4, np.float32),
        "mesh_shares": records(of_rim=2 * tolerance, of_age=_OF_AGE * tolerance),
    }


def _slope_ratio(arrangement: Arrangement, primitive: Primitive) -> float:
    return slope_ratio(arrangement, primitive.side, primitive.back)


def _exact_radius(arrangement: Arrangement, primitive: Primitive) -> float:
    """Return the part of a primitive's maximum radius that leaves no error of first order."""
    if not (primitive.is_mesh and primitive.is_met and primitive.side.rate) or _slope_ratio(arrangement, primitive):
        return primitive.max_radius
    return min(primitive.max_radius, MOST_SNAPS / rates_at(arrangement, primitive.side)[0])


def _described(
    arrangement: Arrangement,
    primitives: list[Primitive],
    number: int,
    caps: list[int],
    shells: list[int],
    tolerance: float,
    alone: bool,
) -> Sheet:
    face = primitives[number].face
    assert isinstance(face.surface, Triangles)
    own = primitives[number : number + 2] + [primitives[k] for k in caps if face.caps and primitives[k].face is face]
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
            float(max(_FINEST * tolerance * face.width, radius_in_voxels(face, tolerance))),
            tuple((tuple(cap.center.tolist()), float(cap.radius), rate) for cap, rate in caps),
        )

    sides = tuple(rates(k) if primitives[k].is_met else None for k in (number, number + 1))
    inner, outer = (shells[side.region] for side in face.sides)
    size, gap, shortest = float(face.size), float(face.gap), 0.0 if alone else float(shortest)
    return Sheet(face.surface, (inner, outer), sides, face.body, size, gap, shortest, is_uniform(face))


def _searches(
    sheets: list[Sheet], primitives: np.ndarray, within: np.ndarray, tolerance: float, double: bool
) -> Tables:
    surface = Triangles.joined([sheet.surface for sheet in sheets])
    seconds = 1 + _SECONDS_FOR_A_TRIANGLE * len(surface)
    logger.info("sizing the steps at %d triangles; the rest of the set-up takes roughly %.0f s", len(surface), seconds)
    sizing = sizing_function(sheets, tolerance, within)
    logger.info("building the search tree of %d triangles", len(surface))
    # Triangles that are close in space are then close in memory.
    order = np.argsort(morton(((surface.centroids + REACH) * (2**19 / REACH)).astype(np.int64)), kind="stable")
    surface = Triangles(surface.vertices, surface.indices[order])
    owner = np.repeat(np.arange(len(sheets)), [len(sheet.surface) for sheet in sheets])[order]
    smallest = np.array([max(sheet.gap / 4, sheet.size / 100, sheet.shortest) for sheet in sheets])
    tree = build_octree(surface, kinds_of(sheets)[owner], smallest[owner], sizing.is_unresolved)
    shells, firsts = np.array([sheet.shells for sheet in sheets])[owner], np.cumsum(tree.counts) - tree.counts
    normal, level, thickness = _slabs(surface, tree, firsts)
    leaves = records(
        **axes(tree.centers), padded=PADDED * tree.halves,
        **axes(normal, "normal_"), level=level,
        thickness=thickness, clear=tree.clear, first=firsts, count=tree.counts,
        face=primitives[owner[tree.nearest]], per_side=0.5 / tree.halves,
        shell=shells_of(surface, tree, shells, within), nearest=tree.nearest,
    )  # fmt: skip
    logger.info("sizing the steps in %d leaves of the search tree", len(firsts))
    max_radii = at_corners(sizing, sheets, tree, owner[tree.nearest])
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
        "corners": records(tuple(rims) if double else (), **rims, face=primitives[owner]),
        "sides": (shells @ [1, 2**SHELL_BITS]).astype(np.uint32),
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
