"""This module gives in the plane: the closed curves that bound each region, and the connected parts that they make."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ..planar import signed_area
from .arrangement import INSIDE, NOWHERE, Cycle, Face
from .surfaces import Path, Sphere, traced


def find_cycles(faces: Sequence[Face]) -> dict[int, list[Cycle]]:
    """Return the closed curves that bound each region.

    A side runs with its region on its left. At a point the next is the one that turns most to the left, so each
    wedge there has a corner of its own.
    """
    cycles, leaving = defaultdict(list), defaultdict(list)
    for f, face in enumerate(faces):
        for k, side in enumerate(face.sides):
            if side.region != NOWHERE:
                leaving[side.region, face.ends[k]].append((f, k)) if face.ends else cycles[side.region].append([(f, k)])

    def following(f: int, k: int) -> tuple[int, int]:
        options = leaving[faces[f].sides[k].region, faces[f].ends[1 - k]]  # type: ignore[index]
        if len(options) == 1:
            return options[0]
        back, *ways = _headings(faces, [(f, 1 - k), *options])
        return options[np.argmin(np.angle(back / np.array(ways)) % (2 * np.pi))]

    unused = dict.fromkeys(side for sides in leaving.values() for side in sides)
    while unused:
        cycle = [next(iter(unused))]
        del unused[cycle[0]]
        while (after := following(*cycle[-1])) != cycle[0]:
            del unused[after]
            cycle.append(after)
        cycles[faces[after[0]].sides[after[1]].region].append(cycle)
    return cycles


def _headings(faces: Sequence[Face], sides: Sequence[tuple[int, int]]) -> list[complex]:
    """Return the headings of sides that leave one point.

    Curves that are tangent there part by their chords of equal length.
    """
    starts = []
    for f, k in sides:
        knots = faces[f].surface.knots[:: 1 if k == INSIDE else -1][:2]  # type: ignore[union-attr]
        starts.append((faces[f].surface.at, knots, np.linalg.norm(np.diff(faces[f].surface.at(knots), axis=0))))  # type: ignore[union-attr]
    reach = 0.02 * min(length for *_, length in starts)
    chords = []
    for at, (first, second), length in starts:
        step = (second - first) * reach / length
        for _ in range(2):
            chord = np.diff(at(np.array([first, first + step])), axis=0)[0] @ [1, 1j]
            step *= reach / abs(chord)
        chords.append(chord)
    return chords


def ring_of(faces: Sequence[Face], cycle: Cycle, parts: int = 32) -> np.ndarray:
    """Return the vertices along a cycle."""
    return np.vstack([traced(faces[f].surface, parts)[:: 1 if k == INSIDE else -1][:-1] for f, k in cycle])  # type: ignore[arg-type]


def connected_parts(faces: Sequence[Face], cycles: Sequence[Cycle]) -> list[list[Cycle]]:
    """Return each anticlockwise cycle, with the clockwise ones that are its holes."""
    if len(cycles) == 1:
        return [list(cycles)]
    is_outer = [
        c[0][1] == INSIDE if isinstance(faces[c[0][0]].surface, Sphere) else signed_area(ring_of(faces, c)) > 0
        for c in cycles
    ]
    parts = [[cycle] for cycle, outer in zip(cycles, is_outer, strict=True) if outer]
    holes = [cycle for cycle, outer in zip(cycles, is_outer, strict=True) if not outer]
    if len(parts) == 1:
        return [parts[0] + holes]
    areas = np.array([filled(faces, part) for part in parts], object)
    tree = shapely.STRtree(areas)
    for hole in holes:
        line: Any = faces[hole[0][0]].surface
        point = line.at(line.knots[:2].mean(keepdims=True))[0]
        near = tree.query_nearest(shapely.Point(point))
        parts[near[shapely.area(areas[near]).argmin()]].append(hole)
    return parts


def filled(faces: Sequence[Face], cycles: Sequence[Cycle]) -> Any:
    """Return the shapely polygon within the first cycle, and outside the others."""
    return polygon_of([ring_of(faces, cycle) for cycle in cycles])


def polygon_of(rings: Sequence[np.ndarray]) -> Any:
    """Return the shapely polygon within the first ring and outside the others, mended if need be."""
    if (plain := shapely.Polygon(rings[0], rings[1:])).is_valid:
        return plain
    shell, *holes = (
        shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False) for ring in rings
    )
    return shapely.difference(shell, shapely.union_all(holes)) if holes else shell


def nearest(areas: Sequence[Any], point: np.ndarray) -> int:
    """Return the nearest among some shapely polygons. If several hold the point, the smallest."""
    return int(np.lexsort([shapely.area(areas), shapely.distance(areas, shapely.Point(point))])[0])


def area(faces: Sequence[Face], cycles: Sequence[Cycle]) -> float:
    """Return the area that some cycles bound.

    A chord's error is of second order, so two polygons extrapolate to the curves' own area.
    """
    coarse, fine = (sum(signed_area(ring_of(faces, cycle, parts)) for cycle in cycles) for parts in (64, 128))
    return (4 * fine - coarse) / 3


def length(face: Face) -> float:
    """Return the length of a face in the plane."""
    line: Any = face.surface
    coarse, fine = (np.linalg.norm(np.diff(traced(line, parts), axis=0), axis=1).sum() for parts in (64, 128))
    return float(fine if isinstance(line, Path) else (4 * fine - coarse) / 3)
