"""This module says which shape lies in which, and which touch. Shape 0 is the domain."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import warn
from .complexes import Complex
from .contacts import COINCIDE, MERGE, distinct, meetings, stretches, tolerance
from .meshing import with_meshes
from .shapes import Box, Faceted, Outline, Round, Shape
from .solids import Lies, relation_of_solids

_EVERYWHERE = np.outer([-1, 1], [np.inf] * 3)
_MOST_PAIRS = 4_000_000
FEW = 64  # up to here all pairs are cheaper than importing a tree


@dataclass
class Nesting:
    """This says which body lies in which, and which touch."""

    parent: list[int]  # −1 for the domain
    partners: dict[int, set[int]]  # those whose boundaries meet its own. A trap around the whole domain is the wall's
    near: dict[int, set[int]]  # traps that are close enough to matter to each other's curves
    meshed: dict[int, Shape] = field(default_factory=dict)  # the bodies that are walked as triangles, with their shapes
    complex: Complex | None = None  # those triangles

    def chain(self, body: int) -> list[int]:
        """Return the bodies from this one up to the domain."""
        bodies = [body]
        while bodies[-1]:
            bodies.append(self.parent[bodies[-1]])
        return bodies

    def innermost(self, bodies: Sequence[int]) -> int:
        """Return the one of these bodies that is nested deepest."""
        return max(bodies, key=lambda body: (len(self.chain(body)), -body))

    @property
    def children(self) -> dict[int, list[int]]:
        """Return the bodies that lie directly in each."""
        found = defaultdict(list)
        for body, parent in enumerate(self.parent[1:], start=1):
            found[parent].append(body)
        return found


def nest(shapes: Sequence[Shape], label: Callable[[int], str], halo: np.ndarray = _EVERYWHERE) -> Nesting:
    """Raise `ValueError` for a trap wholly outside the domain, and for two that partly overlap.

    Meshes are looked at only within the `halo`.
    """
    middles, extents = np.array([shape.middle for shape in shapes]), np.array([shape.extent for shape in shapes])
    nesting, containers = Nesting([-1] + [0] * (len(shapes) - 1), defaultdict(set), defaultdict(set)), defaultdict(list)
    slack = 2 * COINCIDE * extents + 8 * np.spacing(abs(middles).max() + extents.max())
    at_wall = np.flatnonzero(shapes[0].depth(middles)[1:] <= (1.01 * extents + slack)[1:]) + 1
    faceted = [isinstance(shape, Faceted) for shape in shapes]
    pairs = [
        *((0, int(j)) for j in at_wall),
        *(() if all(faceted[1:]) else _close_pairs(middles, 1.01 * extents + slack)),
    ]
    relations = {
        (first, second): relation(shapes[second], shapes[first])
        for first, second in pairs
        if not (faceted[second] and (faceted[first] or (first == 0 and isinstance(shapes[0], Box))))
    }
    if any(faceted):
        nesting.meshed, nesting.complex = with_meshes(shapes, relations, halo, label)
    sticking_out = []
    for (first, second), (lies, touches) in relations.items():
        if first == 0 and lies is Lies.APART:
            spans = f"it spans {_span(shapes[second])}, and the domain {_span(shapes[0])}"
            raise ValueError(f"{label(second)} lies outside the wall of the domain: {spans}")
        if first == 0 and lies in (Lies.AROUND, Lies.ACROSS):
            sticking_out.append(second)
            touches = True
        elif lies is Lies.ACROSS:
            rule = "traps may only nest or touch, but `union: true` makes one shape of the solids in a file"
            raise ValueError(f"{label(first)} and {label(second)} partly overlap; {rule}")
        elif first and lies is not Lies.APART:  # of two that are the same, the first is the outer
            inner, outer = (first, second) if lies is Lies.AROUND else (second, first)
            containers[inner].append(outer)
        for table in [nesting.near, *[nesting.partners] * touches]:
            table[first].add(second)
            table[second].add(first)
    for body, around in containers.items():
        nesting.parent[body] = max(around, key=lambda other: len(containers.get(other, ())))
    if sticking_out:
        name, *others = dict.fromkeys(map(label, sorted(sticking_out)))  # the images of a trap share one
        more = f" and {len(others):,} more stick" if others else " sticks"
        warn(f"{name}{more} out of the domain; the wall cuts off what is outside")
    return nesting


def _span(shape: Shape) -> str:
    return " to ".join("(" + ", ".join(f"{part:.4g}" for part in corner) + ")" for corner in shape.bounds)


def _close_pairs(middles: np.ndarray, radii: np.ndarray) -> Iterator[tuple[int, int]]:
    """Return the pairs of traps whose bounding balls meet."""
    pairs = itertools.combinations(range(1, len(radii)), 2)
    if len(radii) > FEW:
        from scipy.spatial import KDTree

        # The larger of two finds the other within twice its own radius.
        tree, found, count = KDTree(middles), [], 0
        for rows in np.array_split(np.arange(1, len(radii)), 1 + len(radii) // 200):
            found += list(near := tree.query_ball_point(middles[rows], 2 * radii[rows]))
            if (count := count + sum(map(len, near))) > _MOST_PAIRS:
                raise ValueError(
                    f"traps: too many lie on or around one another; the limit is {_MOST_PAIRS:,} close pairs"
                )
        pairs = {(min(i, j), max(i, j)) for i, near in enumerate(found, start=1) for j in near if j not in (0, i)}  # type: ignore[assignment]
    first, second = np.array(sorted(pairs), int).reshape(-1, 2).T
    close = np.linalg.norm(middles[first] - middles[second], axis=1) <= radii[first] + radii[second]
    return zip(first[close].tolist(), second[close].tolist(), strict=True)


def relation(shape: Shape, other: Shape) -> tuple[Lies, bool]:
    """Return how a shape lies to another, and whether their boundaries meet."""
    if shape.dimension == 2 and not (isinstance(shape, Round) and isinstance(other, Round)):
        return _in_the_plane(shape, other)
    return relation_of_solids(shape, other)


def _of_outlines(shape: Outline, other: Outline) -> tuple[Lies, bool] | None:
    """Return how outlines lie in the common cases, which need no tolerance to be told apart."""
    import shapely

    meet = bool(shapely.dwithin(other.border, shape.border, tolerance(shape, other)))
    if not other.region.intersects(shape.region) or (meet and other.region.touches(shape.region)):
        return Lies.APART, meet
    inside, around = other.region.covers(shape.region), shape.region.covers(other.region)
    return None if inside == around else (Lies.INSIDE if inside else Lies.AROUND, meet)


def _in_the_plane(shape: Shape, other: Shape) -> tuple[Lies, bool]:
    """Between the points where the boundaries meet, each stretch of one is inside the other, outside it, or on it."""
    if isinstance(shape, Outline) and isinstance(other, Outline) and (plain := _of_outlines(shape, other)):
        return plain
    points, within, seen = meetings(shape, other), tolerance(shape, other), []
    points = points[np.unique(distinct(points, tolerance(shape, other, share=MERGE)))]
    for own, around in [(shape, other), (other, shape)]:
        depths = around.depth(np.array([stretch.middle for stretch in stretches(own, points)]))
        seen.append({int(np.sign(depth)) for depth in depths if abs(depth) > within})
    if any(len(signs) == 2 for signs in seen):
        return Lies.ACROSS, True
    lies = Lies.INSIDE if 1 in seen[0] else Lies.AROUND if 1 in seen[1] else Lies.APART if any(seen) else Lies.SAME
    return lies, bool(len(points)) or lies is Lies.SAME
