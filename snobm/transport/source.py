"""This module says where each path starts. Like the rest of a path, its start depends only on the seed and its index.

A start that is spread out is drawn from *cells*: parallelograms, boxes, triangles or spheres, which together cover each
region or its part of the wall. A point that turns out to lie beyond a sphere or a mesh is drawn again.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..errors import InputError
from ..geometry import Arrangement, Cuboid, Period, Rectangle, Sphere, Start, polygon_of
from ..jit import U32, Registers, Tables, Value, Vector, axes, constant, point_of, records, repeat, when, where
from ..model import OCCUPIED
from ..planar import signed_area
from ..spatial import Triangles
from .core import Particle, Primitive
from .queries import Primitives, lies_in
from .variates import alias_table, isotropic, pick, uniform

_BOX, _TRIANGLE, _SPHERE = range(3)
_MOST_TRIES = 2**24
_RAYS = 3  # that must all find a start within a mesh: one in 10⁵ slips through an edge


class _Cells(NamedTuple):
    """These are some cells of one kind, in one region."""

    region: int
    kind: int
    origins: np.ndarray
    edges: np.ndarray  # for each as many as there are dimensions; those that it lacks are 0
    measures: np.ndarray


def start_tables(
    arrangement: Arrangement, primitives: list[Primitive], rings: dict[int, list[np.ndarray]], double: bool
) -> Tables:
    """Return the tables from which starts are drawn."""
    start, regions = arrangement.start, arrangement.regions
    wide = tuple(prefix + axis for prefix in ("", "a", "b", "c", "own_") for axis in "xyz") if double else ()
    if start.point is not None:
        return {"point": records(wide, **axes(start.point[None]), region=list(start.weights))}
    if start.on_wall and arrangement.is_open:
        return {}
    if start.places:
        places = records(wide, **axes(start.places.points), region=start.places.regions)
        return {"places": places, "turns": records(count=len(places))}
    groups = list(_on_wall(arrangement, primitives) if start.on_wall else _within(arrangement, rings))
    if not any(len(group.measures) for group in groups):
        raise InputError("start: the shapes leave no room for it in the periodic cell")
    origins, edges, measures = (np.concatenate(parts) for parts in list(zip(*groups, strict=True))[2:])
    region, kind = np.repeat([group[:2] for group in groups], [len(group.measures) for group in groups], axis=0).T
    cells = [_chosen(part, (origins, edges, measures, region, kind), len(regions)) for part in start.parts or [start]]
    choices, bits = zip(*(alias_table(own[2]) for own in cells), strict=True)
    firsts = {
        name: np.cumsum([0, *map(len, own)])[:-1]
        for name, own in [("choices", choices), ("cells", [c[0] for c in cells])]
    }
    origins, edges, _, region, kind = map(np.concatenate, zip(*cells, strict=True))
    columns = axes(origins)
    for prefix, edge in zip("abc", edges.transpose(1, 0, 2), strict=False):
        columns |= axes(edge, prefix)
    columns |= axes(np.array([own.bounds.mean(axis=0) for own in regions])[region], "own_")
    columns |= {"own_radius": np.array([min(own.radius, 1e6) for own in regions])[region], "kind": kind}
    return {
        "cells": records(wide, **columns, region=region),
        "cell_choice": np.concatenate(choices),
        "spread": records(bits=bits, on_wall=int(start.on_wall), **firsts),
        "turns": records(count=start.turn),
    }


def _chosen(start: Start, cells: tuple[np.ndarray, ...], regions: int) -> tuple[np.ndarray, ...]:
    """Return the origins, edges, masses, regions and kinds of one density's cells. A place is a cell with no edges."""
    origins, edges, measures, region, kind = cells
    masses = measures * np.array([start.weights.get(k, 0) for k in range(regions)])[region]
    own = tuple(column[np.isin(region, list(start.weights))] for column in (origins, edges, masses, region, kind))
    if not start.places:
        return own
    points, holders, weights = start.places
    more = points, np.zeros((len(points), *edges.shape[1:])), weights, holders, np.full(len(points), _BOX)
    return tuple(map(np.concatenate, zip(own, more, strict=True)))  # type: ignore[arg-type]


def _boxes(region: int, corners: np.ndarray, period: Period | None) -> _Cells:
    corners = np.reshape(corners, (-1, *np.shape(corners)[-2:]))
    if period:
        cut = corners.clip(*period.bounds)
        corners = cut[
            np.where(corners[:, 0] == corners[:, 1], cut[:, 0] == corners[:, 0], cut[:, 0] < cut[:, 1]).all(axis=1)
        ]
    lower, upper = corners.transpose(1, 0, 2)
    sides = upper - lower
    return _Cells(
        region, _BOX, lower, sides[:, None] * np.eye(sides.shape[1]), np.where(sides > 0, sides, 1).prod(axis=1)
    )


def _triangles(region: int, corners: np.ndarray, areas: np.ndarray) -> _Cells:
    edges = (corners[:, [1, 2, 0]] - corners[:, :1])[:, : corners.shape[2]]
    return _Cells(region, _TRIANGLE, corners[:, 0], edges, areas)


def _within(arrangement: Arrangement, rings: dict[int, list[np.ndarray]]) -> Iterator[_Cells]:
    for region in arrangement.start.weights:
        (left, bottom, *_), (right, top, *_) = bounds = arrangement.regions[region].bounds
        if arrangement.dimension == 3:
            yield _boxes(region, arrangement.boxes[region], arrangement.period)
        elif region not in rings:
            yield _boxes(region, bounds, arrangement.period)
        elif arrangement.period:
            yield _triangulated(region, _in_the_cell(arrangement, region, rings[region]))
        else:
            is_round = isinstance(arrangement.faces[arrangement.cycles[region][0][0][0]].surface, Sphere)
            square = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
            yield _triangulated(region, polygon_of([square] * is_round + rings[region]))


def _in_the_cell(arrangement: Arrangement, region: int, rings: list[np.ndarray]) -> Any:
    """Its rings may bound several parts. It holds the points about which they wind, together with its bounds if it has
    no outer ring."""
    own = arrangement.regions[region]
    cell = shapely.box(*arrangement.in_cell(own.bounds).ravel())
    walled = region or any(face.body == 0 for face in arrangement.faces)
    areas = [polygon_of([ring]) for ring in sorted(rings, key=lambda ring: -abs(signed_area(ring)))]
    area = cell if own.radius < np.inf or not walled else shapely.Polygon()
    while areas:  # those that lie in no other, level by level
        outer = shapely.union_all(areas)
        area = shapely.symmetric_difference(area, outer)
        inner, around = shapely.STRtree(areas).query(shapely.point_on_surface(areas), "within")
        areas = [areas[k] for k in np.unique(inner[around < inner])]
    parts = shapely.get_parts(shapely.intersection(area, cell))
    return shapely.multipolygons(parts[shapely.area(parts) > 0])


def _triangulated(region: int, area: Any) -> _Cells:
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(area))
    return _triangles(region, shapely.get_coordinates(triangles).reshape(-1, 4, 2), shapely.area(triangles))


def _on_wall(arrangement: Arrangement, primitives: list[Primitive]) -> Iterator[_Cells]:
    dimension = arrangement.dimension
    for primitive in primitives:
        surface, region = primitive.face.surface, primitive.side.region
        if primitive.face.body or primitive.cap or region not in arrangement.start.weights:
            continue
        if isinstance(surface, Sphere):
            if arrangement.crossing and any(isinstance(face.surface, Rectangle) for face in arrangement.faces):
                raise InputError("start: a start on a round wall cannot be combined with boxes and shapes that touch")
            yield _Cells(region, _SPHERE, np.zeros((1, dimension)), np.zeros((1, dimension, dimension)), np.ones(1))
        elif isinstance(surface, Cuboid):
            for axis, end in np.ndindex(3, 2):
                corners = np.outer([-1, 1], surface.half)
                corners[:, axis] = corners[end, axis]
                yield _boxes(region, corners, arrangement.period)
        elif isinstance(surface, Rectangle):
            yield _boxes(region, np.array([surface.lower, surface.upper]), arrangement.period)
        elif isinstance(surface, Triangles):
            yield _triangles(region, surface.corners, surface.areas)
        elif arrangement.period:
            yield _boxes(
                region, np.sort([primitive.start, primitive.start + primitive.span], axis=0), arrangement.period
            )
        else:
            yield _Cells(
                region,
                _BOX,
                primitive.start[None],
                np.array([[primitive.span, [0, 0]]]),
                np.hypot(*primitive.span[:, None]),
            )


def place(particle: Particle) -> None:
    """Put the particle at its start."""
    names = "xyz"[: particle.spec.dimension]
    if particle.spec.source == "afar":  # such a path first meets the sphere round the traps at a uniform point
        particle.at.x = isotropic(particle.rng, len(names)) * OCCUPIED
        particle.enter(constant(0, U32))
        return
    if particle.spec.source in ("point", "places"):
        tables = particle.tables
        start = (
            tables.point[0] if particle.spec.source == "point" else tables.places[particle.turn(tables.turns[0].count)]
        )
        particle.at.x = [getattr(start, axis) for axis in names]
        particle.enter(start.region)
        return
    spread = particle.tables.spread[
        0 if particle.spec.source == "cells" else particle.turn(particle.tables.turns[0].count)
    ]
    bits, on_wall, choices, cells = spread.bits, spread.on_wall > 0, spread.choices, spread.cells
    now = Registers(lacking=U32)
    now.lacking = 1
    with repeat(_MOST_TRIES) as keep_on:
        keep_on(now.lacking > 0)
        with when(tries := now.lacking > 0):
            cell = particle.tables.cells[pick(particle.tables.cell_choice, bits, particle.rng.word(), choices) + cells]
            origin, own, *edges = (
                Vector(getattr(cell, prefix + axis) for axis in names) for prefix in ("", "own_", *"abc"[: len(names)])
            )
            shares = [uniform(particle.rng.word()) for _ in names]
            folds = cell.kind.equals(_TRIANGLE) & (shares[0] + shares[1] > 1.0)
            for edge, share in zip(edges, shares, strict=True):
                origin = edge * where(folds, 1.0 - share, share) + origin
            particle.at.x = where(cell.kind.equals(_SPHERE), isotropic(particle.rng, len(names)), origin)
            particle.enter(cell.region)
            offset = particle.at.x - own
            within = (offset.dot(offset) <= cell.own_radius * cell.own_radius) & _clear_of_spheres(particle, on_wall)
            now.lacking = (~within).to(U32)
            if particle.spec.geometry.has_meshes:
                with repeat(_RAYS), when(open_ := tries & now.lacking.equals(0) & ~on_wall):
                    shell = particle.tables.shells[particle.at.region].own
                    u, v = (uniform(particle.rng.word()) for _ in range(2))
                    now.lacking = (~lies_in(particle, shell, u, v, open_)).to(U32)


def _clear_of_spheres(particle: Particle, on_wall: Value) -> Value:
    """Return whether the particle is within the round wall, if there is one, and outside the spheres in its region."""
    spec, region = particle.spec.geometry, particle.at.region
    near = Primitives(particle).closest_point(particle.at.x, region)
    clear = on_wall | (near.wall.height >= 0.0) if spec.enclosure == "round" and near.wall else on_wall | ~on_wall
    if spec.few_spheres is None:
        return clear & (near.spheres >= 0.0)
    for j in range(1, spec.few_spheres + 1):
        sphere = particle.tables.spheres[j]
        offset = particle.at.x - point_of(sphere, particle.at.x)
        clear = clear & ((offset.dot(offset) >= sphere.radius * sphere.radius) | region.differs(sphere.around))
    return clear
