"""This module finds how a ball, a box or a mesh lies to another."""

import itertools
from enum import Enum

import numpy as np

from ..spatial import Triangles
from .contacts import tolerance
from .shapes import Box, Faceted, Round, Shape, Union

Lies = Enum("Lies", "APART INSIDE AROUND SAME ACROSS")
MESH_GAP = 1e-5  # of the smaller shape's size: a mesh this close to another boundary touches it


def relation_of_solids(shape: Shape, other: Shape) -> tuple[Lies, bool]:
    """Return how a solid lies to another, and whether their boundaries meet. It serves for two disks too."""
    if isinstance(shape, Union):
        return _of_a_union(shape, other)
    if isinstance(other, Union):
        lies, meets = _of_a_union(other, shape)
        return Lies.AROUND if lies is Lies.INSIDE else lies, meets
    if isinstance(shape, Faceted) or isinstance(other, Faceted):
        return _with_a_mesh(shape, other)
    within = tolerance(shape, other)
    margins = {
        Lies.APART: _gap(shape, other),
        Lies.INSIDE: margin_within(shape, other),
        Lies.AROUND: margin_within(other, shape),
    }
    holding = [lies for lies, margin in margins.items() if margin >= -within]
    if len(holding) != 1:
        return Lies.SAME if holding else Lies.ACROSS, True
    return holding[0], bool(margins[holding[0]] <= within)


def _margins(union: Union, other: Shape) -> tuple[float, float]:
    """Return a union's gap to another shape, and its least depth in that. Either may be negative."""
    centers, radii = union.balls
    depths = other.distance(centers)
    return float((-depths - radii).min()), float((depths - radii).min())


def _of_a_union(union: Union, other: Shape) -> tuple[Lies, bool]:
    (gap, depth), is_mesh = _margins(union, other), isinstance(other, Faceted)
    within = MESH_GAP * min(union.size, other.size) if is_mesh else tolerance(union, other)
    if is_mesh and max(gap, depth) <= within:
        return Lies.ACROSS, True
    lies = Lies.APART if gap >= -within else Lies.INSIDE if depth >= -within else Lies.ACROSS
    return lies, max(gap, depth) <= within


def _gap(shape: Shape, other: Shape) -> float:
    """Return the gap between balls or boxes. It is negative if they overlap."""
    ball, rest = (other, shape) if isinstance(other, Round) else (shape, other)
    if isinstance(ball, Round):
        return float(-rest.depth(ball.middle) - ball.radius)
    apart = np.maximum(shape.bounds[0] - other.bounds[1], other.bounds[0] - shape.bounds[1])
    return float(np.linalg.norm(np.maximum(apart, 0)) + min(apart.max(), 0))


def margin_within(shape: Shape, around: Shape) -> float:
    """Return the least depth of a shape in another."""
    if isinstance(shape, Union):
        return _margins(shape, around)[1]
    if isinstance(shape, Faceted) and isinstance(around, Box):
        return float(np.min([shape.bounds[0] - around.bounds[0], around.bounds[1] - shape.bounds[1]]))
    if isinstance(shape, Faceted) or isinstance(around, Faceted):
        return gap_to_mesh(shape, around)
    if isinstance(shape, Round):
        return float(around.depth(shape.middle) - shape.radius)
    return float(around.depth(np.array(list(itertools.product(*np.transpose(shape.bounds))))).min())


def facets_of(shape: Shape) -> Triangles:
    """Return the triangles of a mesh or a box, or those of a polyhedron with a ball's volume."""
    if isinstance(shape, Round):
        return Triangles.of_ball(shape.middle, shape.radius)
    return shape.facets if isinstance(shape, Faceted) else Triangles.of_box(np.array(shape.bounds))


def gap_to_mesh(shape: Shape, other: Shape) -> float:
    """Return the gap between two boundaries that do not cross, of which one at least is a mesh."""
    if isinstance(other, Union):
        shape, other = other, shape
    if isinstance(shape, Union):
        return max(_margins(shape, other))
    ball, rest = (other, shape) if isinstance(other, Round) else (shape, other)
    if isinstance(ball, Round):
        return facets_of(rest).gap_to_sphere(ball.middle, ball.radius)
    return facets_of(shape).gap_to(facets_of(other))


def _with_a_mesh(shape: Shape, other: Shape) -> tuple[Lies, bool]:
    """If the boundaries keep apart, one point of each connected part shows where that part lies."""
    if (
        isinstance(other, Box)
        and margin_within(shape, other) > MESH_GAP * shape.size + 2e-7 * abs(np.array(other.bounds)).max()
    ):
        return Lies.INSIDE, False
    if not (isinstance(shape, Round) or isinstance(other, Round)) and len(
        facets_of(shape).crossing_pairs(facets_of(other))
    ):
        return Lies.ACROSS, True
    if gap_to_mesh(shape, other) < MESH_GAP * min(shape.size, other.size):
        return Lies.ACROSS, True
    inside, around = other.holds(_seeds(shape)), shape.holds(_seeds(other))
    if inside.any() == around.any():
        return Lies.ACROSS if inside.any() else Lies.APART, False
    return Lies.INSIDE if inside.all() else Lies.AROUND if around.all() else Lies.ACROSS, False


def _seeds(shape: Shape) -> np.ndarray:
    return shape.seeds if isinstance(shape, Faceted) else np.append(shape.middle[:2], shape.bounds[1][2])[None]
