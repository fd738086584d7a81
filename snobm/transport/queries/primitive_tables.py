"""`Primitives` reads these tables: a few spheres, or each region's primitives with a tree over them."""

from typing import Literal

import numpy as np

from ...errors import logger
from ...geometry import NOWHERE, TREE_BITS, TREE_REACH, Arrangement, Cuboid, Sphere, build_forest
from ...jit import Tables, axes, records
from ...planar import distance_to_sides
from ..core import GeometrySpec, Primitive

FEW_TRAPS = 10  # up to here, trying each trap in turn is quicker than a tree
_FINEST = 0.02  # of the least radius in a union: the size of the smallest leaves
_ENCLOSURES: dict[type, Literal["round", "box", "open"]] = {Sphere: "round", Cuboid: "box"}
_LENGTHS = ("x", "y", "z", "radius", "length", "along_x", "along_y", "half_x", "half_y", "half_z", "scale")


def geometry_spec(arrangement: Arrangement, primitives: list[Primitive]) -> GeometrySpec:
    """Return which kinds of boundary there are, and how they are searched."""
    wall, faces = primitives[0].face, arrangement.faces
    enclosure = None if wall.body else "open" if arrangement.is_open else _ENCLOSURES.get(type(wall.surface))
    # Each trap is then face j, and primitives 2j and 2j + 1.
    separate = [(face.body, type(face.surface)) for face in faces[1:]] == [
        (j, Sphere) for j in range(1, len(arrangement.regions))
    ]
    plain = not (arrangement.crossing or arrangement.period)
    few = len(faces) - 1 if enclosure and separate and plain and len(faces) <= FEW_TRAPS + 1 else None
    nested = bool(few) and any(face.sides[1].region for face in faces[1:])
    radii = {abs(primitive.radius) for primitive in primitives[2 : 2 * len(faces)]}
    has_flats = any(primitive.normals is not None for primitive in primitives)
    return GeometrySpec(
        enclosure=enclosure,
        few_spheres=few,
        equal_radii=(few or 0) > 1 and len(radii) == 1 and not nested,
        nested=nested,
        crossing=arrangement.crossing,
        candidates=4 if has_flats or _in_unions(primitives).any() else 2,
        has_flats=has_flats,
        has_caps=any(primitive.cap for primitive in primitives),
        has_meshes=bool(arrangement.meshes),
        is_periodic=bool(arrangement.period),
    )


def _in_unions(primitives: list[Primitive]) -> np.ndarray:
    """Return whether each primitive is the outside of a sphere whose body has others."""
    bodies = np.array([p.face.body if p.radius > 0 and p.is_met and not p.cap else 0 for p in primitives])
    return (bodies > 0) & (np.bincount(bodies)[bodies] > 1)


def search_tables(arrangement: Arrangement, primitives: list[Primitive], spec: GeometrySpec, double: bool) -> Tables:
    """Return the tables that `Primitives` reads."""
    wide, tables = _LENGTHS if double else (), _cap_tables(primitives, double)
    if spec.enclosure == "box":
        tables["box"] = records(wide, **axes(primitives[0].span[None]))
    if spec.enclosure and arrangement.crossing:  # each region that reaches the wall has its own primitive of it
        own = {
            p.side.region: number for number, p in enumerate(primitives) if p.face.body == 0 and p.is_met and not p.cap
        }
        tables["walls"] = records(face=[own.get(region, 0) for region in range(len(arrangement.regions))])
    if spec.few_spheres is not None:
        outer = primitives[1 : 2 * spec.few_spheres + 2 : 2]
        return tables | {
            "spheres": records(
                wide,
                **axes([p.start for p in outer]),
                radius=[float(p.radius) for p in outer],
                around=[max(p.side.region, 0) for p in outer],
            )
        }
    shapes = _Shapes(primitives)
    tables["primitives"] = records(wide, **shapes.columns())
    if shapes.flat.any():
        normals = [np.zeros((3, arrangement.dimension)) if p.normals is None else p.normals for p in primitives]
        tables["normals"] = records(**axes(np.concatenate(normals)))
    return tables | _forest(arrangement, primitives, shapes, spec, wide)


class _Shapes:
    """These are the primitives' geometry, as arrays."""

    def __init__(self, primitives: list[Primitive]) -> None:
        self.start, self.span, self.radius, self.ring = (
            np.array([getattr(p, name) for p in primitives]) for name in ("start", "span", "radius", "ring")
        )
        self.start, self.span = self.start.astype(float), self.span.astype(float)
        self.radius, self.flat = self.radius.astype(float), np.array([p.normals is not None for p in primitives])
        self.min_radius = np.array([p.min_radius for p in primitives], float)
        self.is_signed = _in_unions(primitives)
        self.normal = np.array([0 * p.start if p.normals is None else p.normals[1] for p in primitives], float)

    def columns(self) -> dict[str, np.ndarray]:
        """Return the columns of the table of primitives."""
        columns = axes(self.start) | {"radius": self.radius}
        if not self.flat.any():
            return columns
        if self.start.shape[1] == 3:
            shape = axes(self.span, "half_") | {"ring": self.ring}
            return columns | shape | axes(self.normal, "normal_") | {"min_radius": self.min_radius}
        length = np.linalg.norm(self.span, axis=1)
        return (
            columns
            | {"length": length}
            | axes(self.span / np.where(length > 0, length, 1)[:, None], "along_")
            | {"ring": self.ring, "min_radius": self.min_radius}
        )

    def distance(self, points: np.ndarray, primitives: np.ndarray) -> np.ndarray:
        """Return the distance from each point to its primitive, which is negative within a ball of a union."""
        if points.shape[1] == 3:
            to_core = np.linalg.norm(
                np.maximum(abs(points - self.start[primitives]) - self.span[primitives], 0), axis=1
            )
        else:
            start, edge = (part.view(complex)[:, 0][primitives] for part in (self.start, self.span))
            to_core = distance_to_sides(points.view(complex)[:, 0], start, edge)
        heights = to_core - abs(self.radius[primitives])
        return np.where(self.is_signed[primitives], heights, abs(heights)) if self.is_signed.any() else abs(heights)


def _forest(
    arrangement: Arrangement, primitives: list[Primitive], shapes: _Shapes, spec: GeometrySpec, wide: tuple[str, ...]
) -> Tables:
    """Return a tree for each region, in a frame of its own in which the region's bounds fill [−1, 1]."""
    logger.info("building the search trees of %d primitives", len(primitives))
    owners = np.array(
        [NOWHERE if p.cap or p.is_mesh or (spec.enclosure and not p.face.body) else p.side.region for p in primitives]
    )
    listed, count = np.flatnonzero(owners != NOWHERE), len(arrangement.regions)
    empty = np.setdiff1d(np.arange(count), owners)
    owners, listed = np.append(owners[listed], empty), np.append(listed, np.full(len(empty), len(primitives) - 1))
    bounds = np.array([region.bounds for region in arrangement.regions]).clip(-1, 1)
    order = np.argsort(owners, kind="stable")
    middles, halves = bounds.mean(axis=1), np.ptp(bounds, axis=1).max(axis=1) / 2
    finest = _FINEST * shapes.radius[shapes.is_signed].min() if shapes.is_signed.any() else 0.0
    forest = build_forest(
        shapes.distance, owners[order], listed[order], shapes.ring, middles, halves, spec.candidates, finest
    )
    known = arrangement.period.margin if arrangement.period else np.inf
    candidates = {f"candidate_{k}": column for k, column in enumerate(forest.candidates.T)}
    return {
        "frames": records(
            wide,
            **axes(middles - TREE_REACH * halves[:, None]),
            scale=2**TREE_BITS / (2 * TREE_REACH * halves),
            root=forest.grids * 32 + forest.grid_bits,
        ),
        "nodes": forest.nodes,
        "leaves": records(**candidates, clear=forest.clear.clip(max=known), other=forest.other.clip(max=known)),
    }


def _cap_tables(primitives: list[Primitive], double: bool) -> Tables:
    """A cap is the primitive with the same number in `caps`. Those of one primitive are consecutive."""
    capped = [number for number, primitive in enumerate(primitives) if primitive.cap]
    if not capped:
        return {}
    first, count = np.zeros((2, len(primitives)), int)
    for number in capped[::-1]:
        first[primitives[number].under] = number
        count[primitives[number].under] += 1
    centers = [primitive.cap.center if primitive.cap else primitive.start for primitive in primitives]
    radii, sizes = np.array(
        [(primitive.cap.radius, primitive.cap.size) if primitive.cap else (0.0, 0.0) for primitive in primitives]
    ).T
    return {
        "marks": records(first=first, count=count),
        "caps": records(_LENGTHS if double else (), **axes(centers), radius=radii, size=sizes),
    }
