"""A trap that meets or overlaps its own image joins it. A contact at a point does not, for nothing passes there."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from ..errors import logger, silently
from .contacts import COINCIDE, tolerance
from .lattice import Lattice
from .repeated import seam_tolerance
from .shapes import Box, Faceted, Mesh, Outline, Round, Shape, make_shape
from .solids import facets_of

_SECONDS_FOR_A_TRIANGLE = 1e-4
_CURVE_SIDES = 512  # of the polygon that stands for a curve that is joined
_PRESSED = 1e-9  # images of a mesh are this share of a period closer, so that rounding leaves no slit between them


def joined_axes(shape: Shape, lattice: Lattice) -> np.ndarray:
    """Return the axes along which a shape is not told apart from its images.

    A box is stretched; any other shape becomes their union.
    """
    excess, within = np.ptp(shape.bounds, axis=0) - lattice.sides, tolerance(shape)
    within = seam_tolerance(shape, lattice) if isinstance(shape, Faceted) else within
    spans = lattice.periodic & (excess > (within if isinstance(shape, Round) else -within))
    if isinstance(shape, Box) or not spans.any():
        return spans
    return lattice.periodic & (shape.dimension == 3 or _meets_itself(shape, lattice))


def _meets_itself(shape: Shape, lattice: Lattice) -> bool:
    from shapely.affinity import translate

    within = tolerance(shape)
    area = as_polygon(shape).buffer(within, join_style="mitre")
    offsets = lattice.offsets(shape.bounds, np.array(shape.bounds) + [[-within], [within]])
    overlaps = (area.intersection(translate(area, *offset)).area for offset in offsets if offset.any())
    return any(overlap > 1e-4 * within * shape.size for overlap in overlaps)


def depths(shapes: Mapping[int, Shape], lattice: Lattice) -> dict[int, int]:
    """Return how many of the others hold each, judged by one point."""
    if len(shapes) < 2:
        return dict.fromkeys(shapes, 0)
    points, order = lattice.wrapped(np.array(list(map(_inner_point, shapes.values())))), np.arange(len(shapes))
    volumes, found = np.array([_volume_in_a_cell(shape, lattice) for shape in shapes.values()]), 0 * order
    for k, shape in enumerate(shapes.values()):
        holds = np.zeros(len(points), bool)
        for offset in lattice.offsets(shape.bounds, lattice.bounds):
            near = ((points - offset >= shape.bounds[0]) & (points - offset <= shape.bounds[1])).all(axis=1)
            holds[near] |= shape.holds(points[near] - offset) if near.any() else False
        same = np.isclose(volumes, volumes[k], rtol=COINCIDE, atol=0)
        found += holds & np.where(same, order > k, volumes < volumes[k])
    return dict(zip(shapes, found.tolist(), strict=True))


def _inner_point(shape: Shape) -> np.ndarray:
    points = np.random.default_rng(0).uniform(*shape.bounds, (2048, shape.dimension))
    return points[shape.holds(points).argmax()]


def _volume_in_a_cell(shape: Shape, lattice: Lattice) -> float:
    """Return the volume in one cell, which is exact for a prism along the axes."""
    return shape.volume / np.prod(np.maximum(np.ptp(shape.bounds, axis=0) / lattice.sides * lattice.periodic, 1))


def joined(shape: Shape, axes: np.ndarray, lattice: Lattice, limits: np.ndarray) -> Iterator[tuple[Shape, np.ndarray]]:
    """Return the parts near the cell, cut off at the limits, each with its offset."""
    if isinstance(shape, Box):
        for offset in lattice.offsets(shape.bounds, axes=lattice.periodic & ~axes):
            lower, upper = np.where(axes, limits, shape.bounds + offset)
            yield Box.model_construct(shape="box", lower=tuple(lower), upper=tuple(upper)).sized_as(shape), offset
        return
    offsets, ample = lattice.offsets(shape.bounds, limits), shape.bounds + np.outer([-1, 1], lattice.sides)
    limits = np.where(lattice.periodic, limits, ample)
    with silently():
        parts = _of_outlines(shape, offsets, limits) if shape.dimension == 2 else _of_solids(shape, offsets, limits)
    for part in parts:
        if (part.bounds[0] <= lattice.halo[1]).all() and (part.bounds[1] >= lattice.halo[0]).all():
            yield part.sized_as(shape), np.zeros(shape.dimension)


def as_polygon(shape: Shape) -> Any:
    """Return a 2D shape as a shapely polygon, which for a curve has the same area."""
    if isinstance(shape, Outline):
        return shape.region
    ring = shape.ring(_CURVE_SIDES)
    return shapely.Polygon(shape.middle + (ring - shape.middle) * np.sqrt(shape.volume / shapely.Polygon(ring).area))


def _of_outlines(shape: Shape, offsets: np.ndarray, limits: np.ndarray) -> list[Shape]:
    """Return joined outlines, on a grid that is finer than what counts as coinciding, so that rounding leaves no
    slit."""
    from shapely.affinity import translate

    area, grid = as_polygon(shape), 2.0 ** np.floor(np.log2(tolerance(shape) / 16))
    union = shapely.union_all([translate(area, *offset) for offset in offsets], grid_size=grid).simplify(2 * grid)
    parts = shapely.get_parts(union.intersection(shapely.box(*limits.ravel())))
    rings = [[np.array(ring.coords)[:-1] for ring in shapely.get_rings(part)] for part in parts if part.area > 0]
    return [
        make_shape({"shape": "polygon", "vertices": own[0], "holes": [h.tolist() for h in own[1:]]}) for own in rings
    ]


def _of_solids(shape: Shape, offsets: np.ndarray, limits: np.ndarray) -> list[Shape]:
    from manifold3d import Manifold, OpType

    solid = facets_of(shape).as_manifold()
    if solid.is_empty():
        raise ValueError(
            "a mesh that is longer than the period must have two triangles at each edge, to join its images"
        )
    logger.info("joining a mesh to its images, for roughly %.0f s", 1 + _SECONDS_FOR_A_TRIANGLE * solid.num_tri())
    centre, box = offsets.mean(axis=0), Manifold.cube(limits[1] - limits[0]).translate(limits[0])
    # Most of each image lies beyond the limits, so it is cut off before the union, which is the dear part.
    images = [solid.translate(offset + (centre - offset) * _PRESSED) ^ box for offset in offsets]
    made = Manifold.batch_boolean(images, OpType.Add).simplify(1e-6 * shape.size).to_mesh64()
    resolution = getattr(shape, "resolution", None)
    return [Mesh(shape="mesh", vertices=made.vert_properties[:, :3], triangles=made.tri_verts, resolution=resolution)]
