"""This module says what the shape of a mesh allows of a ball that reaches past it: the limits of its edges and of
its thin parts.

Bounces are exact at a plane. An edge is a corner of the plane across it, so it has the limit of `corner_radius`. On a
smooth surface with curvature k the many small turns add up to an error of about kρ²/30W in a region of width W.
"""

from typing import NamedTuple

import numpy as np

from ...geometry import even_points
from ...model.meshes.closing import Edges
from ...spatial import Triangles
from .flat_faces import LEAST_ERROR, corner_error, corner_radius, in_neck
from .sizing import Limits, in_bins, subdivided

_OF_RATE = 0.3  # the solution varies over a length of about 1/q or √(D/γ), over this
_WEDGE = 0.5  # radians of turn, from which a convex edge is the tip of a wedge
_MOST_WIDTHS = 32  # that a ray may cross, so that it ends long before its bounces are cut off
_RESOLVED = 5e-4  # above this tolerance the leaves resolve the plateaus at edges, and leave less to spare
_FINEST = 0.1  # the least limit, over the tolerance times V/S


class Rates(NamedTuple):
    """These say how fast a region's paths snap at a mesh, as q for each unit of local time, and decay, as √(γ/D)."""

    snap: float
    decay: float
    max_radius: float  # the longest that those allow
    caps: tuple[tuple[tuple[float, ...], float, float], ...] = ()  # each one's centre, radius and q

    def at(self, points: np.ndarray) -> np.ndarray:
        """Return q at points of the mesh."""
        rates = np.full(len(points), self.snap)
        for center, radius, rate in self.caps:
            rates[np.linalg.norm(points - center, axis=1) <= radius] = rate
        return rates


class _Edges(NamedTuple):
    starts: np.ndarray
    spans: np.ndarray
    triangles: np.ndarray  # the two at each
    turns: np.ndarray  # positive where the solid is convex, and NaN where the two are not known
    spacings: np.ndarray  # the mean height of those triangles


def shape_limits(surface: Triangles, sides: tuple[Rates | None, ...], probes: int, tolerance: float) -> list[Limits]:
    """Return the limits for the inside and the outside, which have no `Rates` if no path goes there.

    The width of a region is measured by rays along the normal, from about so many `probes`.
    """
    area = surface.areas.sum()
    edges, finest = _edges(surface, (area / probes) ** 0.5), _FINEST * tolerance * surface.volume / area
    limits = []
    for sign, rates in zip((-1, 1), sides, strict=True):
        if rates:
            at_edges = _at_edges(surface, edges, sign, rates, (area / probes) ** 0.5, tolerance)
            for part in (at_edges, _in_thin_parts(surface, sign, rates, probes, tolerance)):
                limits.append(
                    part._replace(radii=np.where(part.radii < rates.max_radius, part.radii.clip(finest), np.inf))
                )
    return limits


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


def _at_edges(surface: Triangles, edges: _Edges, sign: int, rates: Rates, spacing: float, tolerance: float) -> Limits:
    middles, lengths = edges.starts + edges.spans / 2, np.linalg.norm(edges.spans, axis=1)
    turns = np.where(np.isnan(edges.turns), np.pi / 2, sign * edges.turns)  # the region's angle, less π
    chosen, bins = in_bins(middles, spacing)
    chords = _chords(surface, middles[chosen], edges.triangles[chosen], turns[chosen], sign, spacing)
    snap, areas = rates.at(middles), lengths * edges.spacings / 3
    width = 1 / (1 / chords[bins] + _OF_RATE * (np.nan_to_num(snap, posinf=0) + rates.decay))
    least_error = (snap > 0) * LEAST_ERROR * np.minimum(abs(turns), 1)
    errors = np.maximum(corner_error(np.pi + turns), least_error)
    # An edge that is far sharper than those around it, as a sliver's is, has the surface between them to itself.
    density = _density(middles[chosen], chords, np.bincount(bins, lengths * errors), np.bincount(bins, areas))
    apart = errors / (density[bins] + 1e-30)
    tolerance = min(tolerance, (tolerance + _RESOLVED) / 2)
    allowed = tolerance * np.maximum(apart / (4 * width), 1)  # a short edge does less harm than one that runs on
    radii = corner_radius(np.pi + turns, np.maximum(edges.spacings, apart), width, allowed, least_error)
    # Edges that are closer together than the radius act as one, and no edge is worse than the rim of a slit.
    return Limits(edges.starts, edges.spans, np.where(np.isinf(snap), np.inf, radii.clip(2 * tolerance * width)), areas)


def _chords(
    surface: Triangles, points: np.ndarray, triangles: np.ndarray, turns: np.ndarray, sign: int, spacing: float
) -> np.ndarray:
    """Return the width of a region at points of some edges: the less of those over an edge's two triangles.

    The tip of a wedge holds too little to matter, so there it is the length of the bisector.
    """
    widths = []
    for own in triangles.T:
        inwards = surface.vertices[surface.indices[own]].mean(axis=1) - points
        share = np.minimum(4 * spacing / np.linalg.norm(inwards, axis=1), 1)
        widths.append(surface.widths(points + share[:, None] * inwards, sign * surface.normals[own]))
    chords, tips = np.minimum(*widths), np.flatnonzero(turns < -_WEDGE)
    ways = sign * surface.normals[triangles[tips]].sum(axis=1)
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


def _in_thin_parts(surface: Triangles, sign: int, rates: Rates, probes: int, tolerance: float) -> Limits:
    points, triangles = surface.points_at(even_points(probes, 3))
    snap, widths = rates.at(points), surface.widths(points, sign * surface.normals[triangles])
    radii = np.where(np.isinf(snap), np.inf, np.minimum(in_neck(widths, snap, tolerance), _MOST_WIDTHS * widths))
    return Limits(points, 0 * points, radii, np.full(probes, surface.areas.sum() / probes))
