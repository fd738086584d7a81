"""This module says which shape lies in which, and which touch. Shape 0 is the domain."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import warn
from .contacts import COINCIDE, MERGE, distinct, meetings, stretches, tolerance
from .shapes import Mesh, Outline, Round, Shape
from .solids import Lies, relation_of_solids

_MOST_PAIRS = 4_000_000
FEW = 64  # up to here all pairs are cheaper than importing a tree


@dataclass
class Nesting:
    """This says which body lies in which, and which touch."""

    parent: list[int]  # −1 for the domain
    partners: dict[int, set[int]]  # those whose boundaries meet its own. A trap around the whole domain is the wall's
    near: dict[int, set[int]]  # traps that are close enough to matter to each other's curves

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


def nest(shapes: Sequence[Shape], label: Callable[[int], str]) -> Nesting:
    """Raise `ValueError` for a trap wholly outside the domain, and for two that partly overlap."""
    middles, extents = np.array([shape.middle for shape in shapes]), np.array([shape.extent for shape in shapes])
    nesting, containers = Nesting([-1] + [0] * (len(shapes) - 1), defaultdict(set), defaultdict(set)), defaultdict(list)
    slack = 2 * COINCIDE * extents + 8 * np.spacing(abs(middles).max() + extents.max())
    at_wall = np.flatnonzero(shapes[0].depth(middles)[1:] <= (extents + slack)[1:]) + 1
    sticking_out = []
    for first, second in [*((0, int(j)) for j in at_wall), *_close_pairs(middles, 1.01 * extents + slack)]:
        lies, touches = relation(shapes[second], shapes[first])
        meshed = isinstance(shapes[first], Mesh) or isinstance(shapes[second], Mesh)
        if meshed and (lies is Lies.ACROSS or (first == 0 and lies is Lies.AROUND)):
            how = "cut or touch each other" if touches else "partly overlap" if first else "do not nest"
            raise ValueError(f"{label(first)} and {label(second)} {how}; a mesh must keep clear of other boundaries")
        if first == 0 and lies is Lies.APART:
            raise ValueError(f"{label(second)} lies outside the wall of the domain")
        if first == 0 and lies in (Lies.AROUND, Lies.ACROSS):
            sticking_out.append(second)
            touches = True
        elif lies is Lies.ACROSS:
            raise ValueError(f"{label(first)} and {label(second)} partly overlap; traps may only nest or touch")
        elif first and lies is not Lies.APART:  # of two that are the same, the first is the outer
            inner, outer = (first, second) if lies is Lies.AROUND else (second, first)
            containers[inner].append(outer)
        for table in [nesting.near, *[nesting.partners] * touches]:
            table[first].add(second)
            table[second].add(first)
    for body, around in containers.items():
        nesting.parent[body] = max(around, key=lambda other: len(containers.get(other, ())))
    if sticking_out:
        name, *others = dict.fromkeys(map(label, sticking_out))  # the images of a trap share one
        more = f" and {len(others):,} more stick" if others else " sticks"
        warn(f"{name}{more} out of the domain; the wall cuts off what is outside")
    return nesting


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
