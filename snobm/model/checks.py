"""This module says what a problem must satisfy as a whole. Each raises `ValueError`."""

import math
from contextlib import suppress

import numpy as np

from ..errors import suggest, warn
from ..io.limits import MAX_MESHES, MAX_SHAPES, MAX_TRIANGLES, MAX_VERTICES
from .description import Description
from .formulas import variables_of
from .schema import Point, to_count
from .shapes import Curve, Faceted, Mesh, Outline, Round, Union
from .starts import PLACES, Equilibrium, Uniform

MAX_TRAPS, MAX_TRAPS_WITH_LAWS, MAX_BOXES, MAX_PATCHES = MAX_SHAPES, 16, 1_000, 1_000
MAX_FORMULAS = 32
SMALLEST_TRAP = 1e-9  # of the domain's size
SMALLEST_PATCH = 1e-5  # of its shape's size
FARTHEST = 1e6  # of a point in open space, in units of the domain's size


def check_limits(problem: Description) -> None:
    """Raise `ValueError` if the problem is past a stated limit."""
    if len(problem.traps) > MAX_TRAPS_WITH_LAWS and problem.laws:
        raise ValueError(f"traps: with a threshold law the limit is {MAX_TRAPS_WITH_LAWS} traps")
    if sum(patch is not None for _, patch in problem.thresholds) > MAX_TRAPS_WITH_LAWS:
        raise ValueError(f"the limit is {MAX_TRAPS_WITH_LAWS} patches that have a threshold law of their own")
    smallest = SMALLEST_TRAP * problem.domain.size
    for j, trap in enumerate(problem.traps, start=1):
        if trap.geometry.dimension != problem.dimension:
            kinds = (f"{body.geometry.shape} in {body.geometry.dimension}D" for body in (trap, problem.domain))
            raise ValueError(f"{problem.label(j)}: a {' cannot lie in a '.join(kinds)}")
        if problem.domain.periodic and isinstance(trap.geometry, Union):
            raise ValueError(f"{problem.label(j)}: a union of balls cannot lie in a periodic cell")
        if trap.size < smallest:
            raise ValueError(f"{problem.label(j)} is smaller than the limit, {SMALLEST_TRAP:g} of the domain")
    patches = [body.radius_of(patch) / body.size for body in problem.bodies for patch in body.patches or ()]
    if len(patches) > MAX_PATCHES or min(patches, default=1) < SMALLEST_PATCH:
        raise ValueError(f"the limit is {MAX_PATCHES:,} patches, each at least {SMALLEST_PATCH:g} of its shape in size")
    outlines = [shape for shape in problem.shapes if isinstance(shape, Outline)]
    if problem.dimension == 3 and sum(trap.is_box for trap in problem.traps) > MAX_BOXES:
        raise ValueError(f"in 3D the limit is {MAX_BOXES:,} traps that are boxes")
    if sum(trap.is_mesh for trap in problem.traps) > MAX_MESHES:
        raise ValueError(f"the limit is {MAX_MESHES:,} traps that are meshes or cylinders")
    meshes = [shape for shape in problem.shapes if isinstance(shape, Faceted)]
    if sum(len(shape.triangles if isinstance(shape, Mesh) else shape.facets) for shape in meshes) > MAX_TRIANGLES:
        raise ValueError(f"the limit is {MAX_TRIANGLES:,} triangles in all")
    curves = [shape for shape in problem.shapes if isinstance(shape, Curve) and not isinstance(shape, Round)]
    # A curve is walked as a polygon of some 200 sides.
    if sum(len(ring) for shape in outlines for ring in shape.rings) + 200 * len(curves) > MAX_VERTICES:
        raise ValueError(f"the limit is {MAX_VERTICES:,} vertices in all, with an ellipse counted as 200")


def check_whole(problem: Description) -> None:
    """Raise `ValueError` if the problem's parts do not fit together."""
    for image in problem.tiling.images if problem.tiling else ():
        body = problem.bodies[image.owner]
        if image.repeats.any() and len(body.rates) > 1 and not body.is_box:
            raise ValueError(f"{problem.label(image.owner)} joins its own image, so it takes one reactivity or patches")
        if image.repeats.any() and isinstance(image.shape, Mesh) and any(p.faces for p in body.patches or ()):
            raise ValueError(f"{problem.label(image.owner)} overlaps its own image, so its patches need a center")
    for k, parent in enumerate(problem.nesting.parent):
        if problem.is_solid(parent):
            raise ValueError(f"{problem.label(k)} lies inside the solid {problem.label(parent)}, where nothing goes")
    if isinstance(problem.start, Uniform):
        _check_spread(problem, problem.start)
    elif problem.start is not None:
        _check_point(problem, problem.start, "start")
    if problem.resetting and problem.resetting.to is not None:
        _check_point(problem, problem.resetting.to, "resetting.to")
    _check_data(problem)
    _warn_of_closed_bodies(problem)
    if problem.laws:
        _check_laws(problem)


def require_a_point(problem: Description) -> None:
    """Raise `ValueError` if the start is spread over open space, which would need a density of 0."""
    if isinstance(problem.start, Uniform) and problem.start.uniform in PLACES:
        raise ValueError("start: no start is uniform in open space, which is infinite; give a point, or a trap")


def _check_laws(problem: Description) -> None:
    if problem.domain.periodic or isinstance(problem.start, Equilibrium):
        other = "a periodic cell" if problem.domain.periodic else "a start at equilibrium"
        raise ValueError(f"threshold laws cannot be combined with {other}")


def _check_data(problem: Description) -> None:
    for where, tree in problem.data.items():
        if problem.dimension == 2 and "z" in variables_of(tree):
            raise ValueError(f"{where}: a problem in 2D has no z")
    if len({tree for tree in problem.data.values() if not isinstance(tree, float)}) > MAX_FORMULAS:
        raise ValueError(f"the limit is {MAX_FORMULAS} different formulas; numbers do not count")


def _warn_of_closed_bodies(problem: Description) -> None:
    domain = problem.domain
    sealed = not (domain.reactivity or domain.absorption_rate)
    if sealed and isinstance(mesh := domain.geometry, Mesh) and (count := np.sum(mesh.facets.part_volumes > 0)) > 1:
        warn(f"the domain's mesh has {count} separate bodies; in one with no trap or patch, a path never ends")


def _place_meant(problem: Description, given: str | int) -> str | int:
    """Return a region, a trap's place from 0, or a name that several traps share.

    Text is a name if a trap has it, and a bare number is a place.
    """
    named, place = [j for j, trap in enumerate(problem.traps) if trap.name == str(given)], None
    with suppress(ValueError):
        place = to_count(given)
    if given in PLACES or isinstance(given, int):
        if named and named != [given] and not isinstance(problem.start, Equilibrium):
            taken = f"the place of traps[{given}]" if isinstance(given, int) else "the region of that name"
            other = f'"{given}" in quotes' if isinstance(given, int) else named[0]
            warn(f"start: {given} was taken as {taken}; for the trap that is named so, write {other}")
        return given
    if len(named) == 1:
        if place not in (None, named[0]) and place in range(len(problem.traps)):
            warn(
                f"start: {given!r} was taken as the name of traps[{named[0]}]; for traps[{place}], leave out the quotes"
            )
        return named[0]
    if named and all(problem.is_solid(j + 1) for j in named):
        raise ValueError(f"start: the traps named {given!r} are solids")
    if named:
        return given
    if place is None:
        hint = suggest(given, [*PLACES, *[trap.name for trap in problem.traps if trap.name][:20]])
        raise ValueError(f"start: {given!r} is no region, trap number or trap's name; {hint}")
    return place


def _check_spread(problem: Description, start: Uniform) -> None:
    if (place := _place_meant(problem, start.uniform)) != start.uniform:
        vars(problem)["start"] = Uniform(uniform=place)
    if place == "wall" and all(problem.domain.periodic or [False]):
        raise ValueError("start: a periodic face is no wall, and takes no start")
    if isinstance(place, int) and not 0 <= place < len(problem.traps):
        raise ValueError(f"start: there is no trap {place} among {len(problem.traps)}, counted from 0")
    if isinstance(place, int) and problem.is_solid(place + 1):
        raise ValueError(f"start: {problem.label(place + 1)} is a solid")
    for j, trap in enumerate(problem.traps if isinstance(start, Equilibrium) else (), start=1):
        if trap.bias in (0, 1):
            raise ValueError(f"start: there is no equilibrium, for {problem.label(j)} has the bias {trap.bias:g}")


def _check_point(problem: Description, point: Point, key: str) -> None:
    if len(point) != problem.dimension:
        raise ValueError(f"{key}: needs {problem.dimension} coordinates, but has {len(point)}")
    if (body := problem.body_at(np.array(point))) < 0:
        raise ValueError(f"{key}: {list(point)} is outside the domain")
    if problem.is_solid(body):
        raise ValueError(f"{key}: {list(point)} is inside the solid {problem.label(body)}")
    if problem.domain.is_open and math.dist(point, problem.domain.middle) > FARTHEST * problem.domain.size:
        raise ValueError(f"{key}: {list(point)} is too far; the limit is about {FARTHEST:g} times the traps' extent")
