"""This module says what the shape of a mesh allows of a ball that reaches past it: the limits of its edges and of
its thin parts.

Bounces are exact at a plane. An edge is a corner of the plane across it, so it has the limit of `corner_radius`. On a
smooth surface with curvature k the many small turns add up to an error of about kρ²/30W in a region of width W.
"""

from typing import NamedTuple

import numpy as np

from ...geometry import even_points
from ...indexing import distinct_rows
from ...model.meshes.closing import Edges
from ...spatial import Triangles
from .flat_faces import LEAST_ERROR, corner_error, corner_radius, in_neck
from .sizing import Limits, in_bins, subdivided

_OF_RATE = 0.3  # the solution varies over a length of about 1/q or √(D/γ), over this
_WEDGE = 0.5  # radians of turn, from which a convex edge is the tip of a wedge
_MOST_WIDTHS = 32  # that a ray may cross, so that it ends long before its bounces are cut off
_RESOLVED = 5e-4  # above this tolerance the leaves resolve the plateaus at edges, and leave less to spare


class Rates(NamedTuple):
    """These say how fast a region's paths snap at a mesh, as q for each unit of local time, and decay, as √(γ/D)."""

    snap: float
    decay: float
    max_radius: float  # the longest that those allow
    least: float  # of the limits that its shape may set
    caps: tuple[tuple[tuple[float, ...], float, float], ...] = ()  # each one's centre, radius and q


class Boundary(NamedTuple):
    """These are triangles that face out of one region. Each belongs to one of some faces, which have their `rates`."""

    surface: Triangles
    faces: np.ndarray
    rates: tuple[Rates, ...]

    @classmethod
    def of(cls, parts: list[tuple[Triangles, Rates]]) -> "Boundary":
        """Return the boundary that these faces make."""
        surfaces, rates = zip(*parts, strict=True)
        whole = Triangles.joined(list(surfaces))
        if len(parts) > 1:
            vertices, numbers, _ = distinct_rows(whole.vertices)
            whole = Triangles(vertices, numbers[whole.indices])
        return cls(whole, np.repeat(np.arange(len(parts)), list(map(len, surfaces))), rates)

    def at(self, name: str, triangles: np.ndarray) -> np.ndarray:
        """Return one of the rates at some triangles."""
        return np.array([getattr(rates, name) for rates in self.rates])[self.faces[triangles]]

    def snap_at(self, points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        """Return q at a point of each of some triangles."""
        found = self.at("snap", triangles)
        for face, rates in enumerate(self.rates):
            for center, radius, rate in rates.caps:
                found[(self.faces[triangles] == face) & (np.linalg.norm(points - center, axis=1) <= radius)] = rate
        return found


class _Edges(NamedTuple):
    starts: np.ndarray
    spans: np.ndarray
    triangles: np.ndarray  # the two at each
    turns: np.ndarray  # positive where the region is convex, and NaN where the two are not known
    spacings: np.ndarray  # the mean height of those triangles


def shape_limits(boundary: Boundary, probes: int, tolerance: float, within: np.ndarray) -> list[Limits]:
    """Return the limits of a region's boundary, as far as that is `within` a box.

    The width of the region is measured by rays along the normal, from about so many `probes`.
    """
    surface = boundary.surface
    spacing, finest = (surface.areas.sum() / probes) ** 0.5, max(rates.least for rates in boundary.rates)
    edges, (points, triangles) = _edges(surface, spacing), surface.points_at(even_points(probes, 3))
    kept, is_within = ((own.clip(*within) == own).all(axis=1) for own in (edges.starts + edges.spans / 2, points))
    parts = [
        (
            _in_thin_parts(boundary, points[is_within], triangles[is_within], spacing, tolerance),
            triangles[is_within, None],
        )
    ]
    if kept.any():
        edges = _Edges(*(column[kept] for column in edges))
        parts.insert(0, (_at_edges(boundary, edges, spacing, tolerance), edges.triangles))
    return [
        own._replace(radii=np.where(radii < boundary.at("max_radius", at).max(axis=1), radii, np.inf))
        for own, at in parts
        for radii in [own.radii.clip(finest)]
    ]


def _edges(surface: Triangles, longest: float) -> _Edges:
    """Return the edges in parts. Those with the sharpest turns come first."""
    pairs, corners = Edges.of(surface.indices).pairs, surface.indices.ravel()
    alone = np.flatnonzero(np.bincount(pairs.ravel(), minlength=len(corners)) == 0)
    pairs = np.vstack([pairs, np.column_stack([alone, alone])])
    triangles, side = pairs // 3, pairs[:, 0]
    starts = surface.vertices[corners[side]]
    spans = surface.vertices[corners[side - side % 3 + (side + 1) % 3]] - starts
    lengths, (own, other) = np.linalg.norm(spans, axis=1), surface.normals[triangles.T]
    turns = np.arctan2(np.einsum("ei,ei->e", np.cross(own, other), spans) / lengths, np.einsum("ei,ei->e", own, other))
    turns[len(turns) - len(alone) :] = np.nan
    kept = np.argsort(-np.nan_to_num(abs(turns), nan=np.pi))
    segment, share = subdivided(lengths[kept], longest)
    edge, parts = kept[segment], np.bincount(segment)[segment, None]
    starts = starts[edge] + (share[:, None] - 0.5 / parts) * spans[edge]
    spacings = surface.areas[triangles[edge]].sum(axis=1) / lengths[edge]
    return _Edges(starts, spans[edge] / parts, triangles[edge], turns[edge], spacings)


def _at_edges(boundary: Boundary, edges: _Edges, spacing: float, tolerance: float) -> Limits:
    middles, lengths = edges.starts + edges.spans / 2, np.linalg.norm(edges.spans, axis=1)
    turns = np.where(np.isnan(edges.turns), np.pi / 2, -edges.turns)  # the region's angle, less π
    chosen, bins = in_bins(middles, spacing)
    chords = _chords(boundary.surface, middles[chosen], edges.triangles[chosen], turns[chosen], spacing)
    own, other = (boundary.snap_at(middles, triangles) for triangles in edges.triangles.T)
    snap, decay, areas = (
        np.maximum(own, other),
        boundary.at("decay", edges.triangles[:, 0]),
        lengths * edges.spacings / 3,
    )
    width = 1 / (1 / chords[bins] + _OF_RATE * (np.nan_to_num(snap, posinf=0) + decay))
    least_error = (snap > 0) * LEAST_ERROR * np.maximum(np.minimum(abs(turns), 1), own != other)
    errors = np.maximum(corner_error(np.pi + turns), least_error)
    # An edge that is far sharper than those around it, as a sliver's is, has the surface between them to itself.
    density = _density(middles[chosen], chords, np.bincount(bins, lengths * errors), np.bincount(bins, areas))
    apart = errors / (density[bins] + 1e-30)
    tolerance = min(tolerance, (tolerance + _RESOLVED) / 2)
    allowed = tolerance * np.maximum(apart / (4 * width), 1)  # a short edge does less harm than one that runs on
    radii = corner_radius(np.pi + turns, np.maximum(edges.spacings, apart), width, allowed, least_error)
    # Edges that are closer together than the radius act as one, and no edge is worse than the rim of a slit.
    radii = radii.clip(2 * tolerance * width)
    # Between faces of two kinds the radius must not jump.
    radii = np.minimum(radii, boundary.at("max_radius", edges.triangles).min(axis=1))
    return Limits(edges.starts, edges.spans, np.where(np.isinf(snap), np.inf, radii), areas)


def _chords(
    surface: Triangles, points: np.ndarray, triangles: np.ndarray, turns: np.ndarray, spacing: float
) -> np.ndarray:
    """Return the width of a region at points of some edges: the less of those over an edge's two triangles.

    The tip of a wedge holds too little to matter, so there it is the length of the bisector.
    """
    widths = []
    for own in triangles.T:
        inwards = surface.vertices[surface.indices[own]].mean(axis=1) - points
        share = np.minimum(4 * spacing / np.linalg.norm(inwards, axis=1), 1)
        widths.append(surface.widths(points + share[:, None] * inwards, -surface.normals[own]))
    chords, tips = np.minimum(*widths), np.flatnonzero(turns < -_WEDGE)
    ways = -surface.normals[triangles[tips]].sum(axis=1)
    ways /= np.linalg.norm(ways, axis=1, keepdims=True) + 1e-30
    chords[tips] = np.maximum(chords[tips], surface.widths(points[tips], ways))
    return chords


def _density(points: np.ndarray, widths: np.ndarray, amounts: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Return the amount for each unit of area, in a cube around each point whose side is about half its width."""
    density, octaves = np.empty(len(points)), np.floor(np.log2(widths))
    for octave in np.unique(octaves):
        bins, own = in_bins(points, 2**octave * 0.75)[1], octaves == octave
        density[own] = (np.bincount(bins, amounts) / np.bincount(bins, areas))[bins[own]]
    return density


def _in_thin_parts(
    boundary: Boundary, points: np.ndarray, triangles: np.ndarray, spacing: float, tolerance: float
) -> Limits:
    surface = boundary.surface
    snap, widths = boundary.snap_at(points, triangles), surface.widths(points, -surface.normals[triangles])
    radii = np.where(np.isinf(snap), np.inf, np.minimum(in_neck(widths, snap, tolerance), _MOST_WIDTHS * widths))
    return Limits(points, 0 * points, radii, np.full(len(points), spacing**2))
