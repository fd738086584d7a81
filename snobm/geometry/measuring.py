"""This module measures the volume of each body's region, and the area between each two. In 2D those are an area and a
length."""

from collections import defaultdict
from typing import Any

import numpy as np
import shapely

from ..model import Box, Faceted, Problem, Round, Shape, Union
from ..model.joining import as_polygon
from ..model.meshes.clipping import clipped
from ..model.repeated import Repeated
from ..model.solids import facets_of
from ..spatial import Triangles
from .arrangement import NOWHERE, Face
from .building import real_faces
from .frame import Frame
from .sampling import even_points
from .surfaces import Sphere, traced
from .triangulating import is_cut, triangulated

_POINTS = 200_000  # that measure a union which the wall cuts, to about 0.1%
_SIDES = 256  # around a ball that is cut
_NONE = 1e-9  # of the whole: what rounding leaves of a region with no room


def volumes(problem: Problem) -> np.ndarray:
    """Return the volume of each body's region: what its inner traps leave of it, within the domain."""
    domain, enclosed = problem.shapes[0], np.array([shape.volume for shape in problem.shapes])
    cut = set() if isinstance(domain, Faceted) else set(problem.nesting.partners.get(0, ()))
    images = [(image.owner, image.shape) for image in problem.tiling.images] if problem.tiling else []
    cut |= {image.owner for image in problem.tiling.images[1:] if image.repeats.any()} if problem.tiling else set()
    enclosed[list(cut)] = 0
    for body, shape in images or enumerate(problem.shapes):
        if body in cut and isinstance(shape, Repeated):
            offsets = shape.lattice.offsets(shape.base.bounds, shape.lattice.bounds)
            enclosed[body] += sum(_within(shape.base, domain.moved(-offset)) for offset in offsets)
        elif body in cut:
            enclosed[body] += _within(shape, domain)
    own = enclosed - np.bincount(problem.nesting.parent[1:], enclosed[1:], len(enclosed))
    return np.where(own > _NONE * enclosed, own, 0.0)


def _within(shape: Shape, domain: Shape) -> float:
    """Return the volume that a shape has within the domain's shape."""
    if shape.dimension == 2:
        return float(as_polygon(shape).intersection(as_polygon(domain)).area)
    if isinstance(shape, Union):
        low, high = shape.bounds
        points = low + even_points(_POINTS, 3) * (high - low)
        return float((shape.holds(points) & domain.holds(points)).mean() * np.prod(high - low))
    own, around = (
        Triangles.of_ball(each.middle, each.radius, _SIDES) if isinstance(each, Round) else facets_of(each)
        for each in (shape, domain)
    )
    if not isinstance(domain, Box):
        return float((own.as_manifold() ^ around.as_manifold()).volume())
    # By the divergence theorem, for a field along z that grows only within the box.
    lower, upper = domain.bounds
    over = np.array([[*lower[:2], np.nextafter(upper[2], np.inf)], [*upper[:2], np.inf]])
    corners = np.concatenate([clipped(own.corners, bounds)[0] for bounds in (np.array([lower, upper]), over)])
    shadows = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] / 2
    return float(shadows @ (np.minimum(corners[..., 2].mean(axis=1), upper[2]) - lower[2]))


def contacts(problem: Problem) -> dict[tuple[int, int], float]:
    """Return the area between the regions of each two bodies that have some. Beyond the wall is NOWHERE."""
    frame, found = Frame(problem.unrolled), defaultdict[Any, float](float)
    owners = [*(problem.tiling.owners.tolist() if problem.tiling else range(len(problem.bodies))), NOWHERE]
    lattice = problem.tiling and problem.tiling.lattice
    cell = frame.scaled(lattice.widened(lattice.bounds, 0)).clip(-9, 9) - _NONE if lattice else None
    ball = Triangles.of_ball(np.zeros(3), 1.0) if problem.dimension == 3 else None
    for face in real_faces(frame):
        if isinstance(sphere := face.surface, Sphere) and not is_cut(frame, face):
            # Of a sphere's images, the one whose centre is in the cell stands for all.
            counts = cell is None or ((sphere.center >= cell[0]) & (sphere.center < cell[1])).all()
            area = float(counts * np.pi * (2 * sphere.radius) ** (problem.dimension - 1))
        else:
            area = _area(problem, frame, face, ball) if ball else _length(face, cell)
        if area > 100 * _NONE * face.size ** (problem.dimension - 2):
            found[tuple(sorted(owners[body] for body in face.between))] += area * frame.length ** (
                problem.dimension - 1
            )
    return dict(found)


def _length(face: Face, cell: np.ndarray | None) -> float:
    line = shapely.LineString(traced(face.surface, 512))  # type: ignore[arg-type]
    return (line if cell is None else shapely.clip_by_rect(line, *cell.ravel())).length


def _area(problem: Problem, frame: Frame, face: Face, ball: Triangles) -> float:
    a, b, c = triangulated(problem, frame, face, ball)[0].transpose(1, 0, 2)
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    return float(area * (4 * np.pi / ball.areas.sum() if isinstance(face.surface, Sphere) else 1))
