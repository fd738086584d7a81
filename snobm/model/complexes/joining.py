"""This module makes a complex: it welds the surfaces, cuts them at the limits, and finds what lies on each side."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...indexing import components, distinct_rows, grouped
from ...intersections import cut, overlap
from ...spatial import Triangles
from ..meshes.clipping import clipped
from ..shapes import Faceted, Shape
from ..solids import MESH_GAP, facets_of
from .planes import snapped, tiles
from .sheets import Bodies, Complex

_ASKEW = np.array([0.3141593, 0.3333333, 0.3525074])  # a point of a triangle that lies on no line of symmetry
_ASIDE = 4.0  # times the slack, from a triangle to a point on one of its sides
_Plane = tuple[int, float]


class Crossing(Exception):
    """This has two bodies, a place, and what they do there."""


class _Welded(NamedTuple):
    """These are triangles, each with the number of the `sides` that say whose boundary it is."""

    corners: np.ndarray
    kinds: np.ndarray
    sides: list[tuple[Bodies, Bodies]]


def joined(shapes: Mapping[int, Shape], limits: np.ndarray, walls: np.ndarray) -> Complex:
    """Return the complex of these shapes; see `complex_of`."""
    bounds = np.clip([shape.bounds for shape in shapes.values()], *limits)
    slack = MESH_GAP * min(shape.size for shape in shapes.values()) + 2e-7 * abs(bounds).max()
    planes = [(axis, level) for axis in np.flatnonzero(walls).tolist() for level in limits[:, axis].tolist()]
    planes = _with(planes, [plane for own in shapes.values() if isinstance(own, Faceted) for plane in own.seams], slack)
    outer, boxes = list(planes), [own for k, own in shapes.items() if k and not isinstance(own, Faceted)]
    planes = _with(
        planes, [(axis, float(end[axis])) for own in boxes for end in own.bounds for axis in range(3)], slack
    )
    meshes = {body: facets_of(shape) for body, shape in shapes.items() if body or isinstance(shape, Faceted)}
    welded = _welded(meshes, planes, limits, slack)
    while True:
        found = _Sides(shapes, limits, slack).sheets(welded, planes, outer)
        if len(meshes) < 2:
            return found
        pairs, flat = _contacts(found, slack)
        if not len(flat):
            return _Sides(shapes, limits, slack).checked(found, np.unique(pairs))
        corners = found.surface.vertices[found.surface.indices[flat]].reshape(-1, 6, 3)
        pair, axis = np.nonzero(np.ptp(corners, axis=1) == 0)
        more = _with(planes, sorted(set(zip(axis.tolist(), corners[pair, 0, axis].tolist(), strict=True))), slack)
        if len(more) == len(planes):
            how = "cut or touch each other near {}, but share no triangles there; give both the same, or part them"
            raise Crossing(_blamed(found, flat[0]), corners[0].mean(axis=0), how)
        planes = more


def _with(planes: list[_Plane], more: list[_Plane], slack: float) -> list[_Plane]:
    """Return these planes, and those of the others that can be told from them."""
    planes = list(planes)
    for axis, level in dict.fromkeys(more):
        planes += [(axis, level)] * all(along != axis or abs(own - level) > 2 * slack for along, own in planes)
    return planes


def _welded(meshes: dict[int, Triangles], planes: list[_Plane], limits: np.ndarray, slack: float) -> _Welded:
    """Return each triangle once, facing out of the first of its bodies, and cut off at the limits."""
    from scipy.spatial import KDTree

    whole, body = Triangles.joined(list(meshes.values())), np.repeat(list(meshes), list(map(len, meshes.values())))
    vertices, numbers, _ = distinct_rows(snapped(whole.vertices, whole.indices, planes, slack) + 0.0)
    near = components(len(vertices), *KDTree(vertices).query_pairs(slack, np.inf, output_type="ndarray").T)
    indices = np.unique(near, return_index=True)[1][near][numbers][whole.indices]
    a, b, c = indices.T
    is_turned, kept = ((a > b) ^ (b > c) ^ (a > c)), (a != b) & (b != c) & (a != c)
    indices, body, is_turned = indices[kept], body[kept], is_turned[kept]
    alike = distinct_rows(np.sort(indices, axis=1))[1]
    firsts = np.unique(alike, return_index=True)[1]
    is_ahead = is_turned != is_turned[firsts][alike]
    # The bodies of each side of a triangle are summed up in a hash.
    hashes = np.zeros(len(firsts), np.int64)
    np.add.at(hashes, alike, np.random.default_rng(0).integers(2**62, size=(max(meshes) + 1, 2))[body, is_ahead * 1])
    _, models, kinds = np.unique(hashes, return_index=True, return_inverse=True)
    sides: list[tuple[set[int], set[int]]] = [(set(), set()) for _ in models]
    for row in np.flatnonzero(models[kinds[alike]] == alike):
        sides[kinds[alike[row]]][int(is_ahead[row])].add(int(body[row]))
    corners, sources = clipped(vertices[indices[firsts]], limits)
    has_area = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).any(axis=1)
    return _Welded(corners[has_area], kinds[sources][has_area], [(frozenset(a), frozenset(b)) for a, b in sides])


class _Sides:
    """This finds the bodies on each side of a triangle."""

    def __init__(self, shapes: Mapping[int, Shape], limits: np.ndarray, slack: float) -> None:
        self.shapes, self.limits, self.slack = shapes, limits, slack

    def sheets(self, welded: _Welded, planes: list[_Plane], outer: list[_Plane]) -> Complex:
        """Return the complex in which these planes are cut anew.

        In all but the `outer` ones the sides of the old triangles are kept, for they may be the rims of patches.
        """
        corners, is_kept, polygons = welded.corners, np.ones(len(welded.corners), bool), list[np.ndarray]()
        for axis, level in [
            plane for plane in planes if self.limits[0, plane[0]] <= plane[1] <= self.limits[1, plane[0]]
        ]:
            counts = np.count_nonzero(corners[..., axis] == level, axis=1)
            is_kept &= counts < 3
            polygons += tiles(corners[counts == 2 if (axis, level) in outer else counts > 1], axis, level, self.limits)
        corners, kinds, polygons = corners[is_kept], welded.kinds[is_kept], [own for own in polygons if len(own)]
        sheets = np.unique(kinds, return_inverse=True)[1]
        parts = [corners[own] for own in grouped(sheets) if len(own)]
        known = [welded.sides[kind] for kind in np.unique(kinds)] + [None] * len(polygons)
        parts += polygons
        samples = [
            own[np.linalg.norm(np.cross(own[:, 1] - own[:, 0], own[:, 2] - own[:, 0]), axis=1).argmax()]
            for own in parts
        ]
        found, sides = [np.empty((0, 3, 3))], []
        for own, (behind, ahead) in zip(parts, self._at(np.reshape(samples, (-1, 3, 3)), known), strict=True):
            if behind != ahead:
                is_turned = min(behind ^ ahead) in ahead
                found.append(own[:, ::-1] if is_turned else own)
                sides.append((ahead, behind) if is_turned else (behind, ahead))
        sheets = np.repeat(np.arange(len(sides)), list(map(len, found[1:])))
        return Complex(Triangles.of_corners(np.concatenate(found)), sheets, sides)

    def checked(self, found: Complex, touching: np.ndarray) -> Complex:
        """Return the complex with what lies beside each of its parts, and beside these triangles, as empty sheets.

        Where bodies overlap, those differ from their own sheet's sides.
        """
        surface = found.surface
        order = np.argsort(-surface.areas, kind="stable")
        parts = surface.triangle_parts() * len(found.sides) + found.sheets
        rows = np.r_[order[np.unique(parts[order], return_index=True)[1]], touching]
        corners = surface.vertices[surface.indices[rows]]
        rows = rows[surface.areas[rows] > 50 * self.slack * np.ptp(corners, axis=1).max(axis=1)]
        known = [(behind - ahead, ahead - behind) for behind, ahead in (found.sides[k] for k in found.sheets[rows])]
        seen = self._at(surface.vertices[surface.indices[rows]], known)
        return found._replace(sides=found.sides + list(set(seen) - set(found.sides)))

    def _at(self, corners: np.ndarray, known: Sequence[Any]) -> list[tuple[Bodies, Bodies]]:
        """Return the bodies behind and in front of each triangle.

        Where it is `known` whose boundary it is, any other body is on both sides or on neither.
        """
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        aside = normals / np.linalg.norm(normals, axis=1, keepdims=True) * (_ASIDE * self.slack)
        aside[[own is not None for own in known]] = 0
        points = (np.einsum("k,tki->ti", _ASKEW, corners) + np.multiply.outer([-1, 1], aside)).transpose(1, 0, 2)
        points = points.reshape(-1, 3)
        order = np.flatnonzero(
            ((points > self.limits[0]) & (points < self.limits[1])).all(axis=1) | ~aside.any(1).repeat(2)
        )
        order = order[np.argsort(points[order, 0])]
        along, held = points[order], [set[int]() for _ in points]
        for body, shape in self.shapes.items():
            low, high = np.add(shape.bounds, [[-self.slack], [self.slack]])
            span = slice(*along[:, 0].searchsorted([low[0], high[0]]))
            near = order[span][((along[span] > low) & (along[span] < high)).all(axis=1)]
            is_wall = not (body or isinstance(shape, Faceted))
            for row in (near if is_wall or not len(near) else near[shape.holds(points[near])]).tolist():
                held[row].add(body)
        found = []
        for behind, ahead, own in zip(held[::2], held[1::2], known, strict=True):
            around = own and behind - own[0] - own[1]
            found.append((own[0] | around, own[1] | around) if own else (frozenset(behind), frozenset(ahead)))
        return found


def _contacts(found: Complex, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Return pairs of triangles of different bodies that touch and share no side, and pairs that lie on each other.

    Raises `Crossing` if two cut each other.
    """
    surface = found.surface
    if not len(surface):
        return np.empty((2, 0, 2), int)  # type: ignore[return-value]
    # Each sheet is lifted a little, and by its own amount. From just behind, one of two that coincide is hidden.
    lifts = slack * np.random.default_rng(0).uniform(0.2, 1, len(found.sides))[found.sheets, None]
    lifted = (surface.corners + (lifts * surface.normals)[:, None]).reshape(-1, 3)
    nearest = Triangles(lifted, np.arange(len(lifted)).reshape(-1, 3)).nearest(
        surface.centroids - slack * surface.normals
    )[1]
    close = np.flatnonzero(nearest != np.arange(len(surface)))
    meeting = surface.crossing_pairs()
    pairs = np.vstack([meeting, np.column_stack([close, nearest[close]])])
    kinds, kind, _ = distinct_rows(found.sheets[pairs])
    owners = [behind ^ ahead for behind, ahead in found.sides]
    differ = np.array([len(owners[first] | owners[second]) > 1 for first, second in kinds.tolist()], bool)[kind]
    pairs, meets = pairs[differ], (np.arange(len(pairs)) < len(meeting))[differ]
    for pair in pairs[meets][cut(surface, pairs[meets], slack)][:1]:
        place = surface.centroids[pair[surface.areas[pair].argmin()]]
        raise Crossing(
            _blamed(found, pair),
            place,
            "cut or touch each other near {}, where they cross; shapes may only nest or abut",
        )
    return pairs[meets], pairs[overlap(surface, pairs, slack)]


def _blamed(found: Complex, pair: np.ndarray) -> list[int]:
    """Return a different body for each of two triangles."""
    first, second = (behind ^ ahead for behind, ahead in (found.sides[k] for k in found.sheets[pair]))
    own = min(first - second or first)
    return sorted([own, min(second - {own} or first - {own})])
