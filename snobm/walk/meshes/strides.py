"""How far a ball may reach past a mesh, within the tolerance. It depends on the shape, and not on its triangles."""

import numpy as np

from ...geometry import NOWHERE, Arrangement, Face, Side
from ...geometry.sampling import even_points
from ...spatial import Triangles
from ..strides import boldness, rates_at

_OF_RATE, _OF_DECAY, _OF_SIZE = 0.2, 0.5, 0.3  # at the usual tolerance
_BEND = (60.0, 20.0)  # on a radius r the error is about qρ²/r over this: inside, and outside
_AT_AN_END, _ACROSS = 2.0, 8.0  # the least stride, over the tolerance times V/S
_SMOOTH, _ROUGH = 0.05, 1.0  # the error over m²ρ/chord, for normals that turn evenly, and for what is left
_NEIGHBOURS = 12


def carry(arrangement: Arrangement, side: Side, back: Side) -> float:
    """The slope of a solution on this side of a membrane, over that beyond; or 0 if no path comes back."""
    if side.beyond == NOWHERE or not (side.permeance and back.permeance):
        return 0.0
    here, beyond = (arrangement.regions[region].diffusivity for region in (side.region, side.beyond))
    return (side.odds or side.permeance / back.permeance) * beyond / here


def stride_of_rate(arrangement: Arrangement, face: Face, side: Side, back: Side, tolerance: float) -> float:
    """A snap's chance is right while qρ < 1. Beyond that the error is of first order in ρ, whatever q is."""
    longest = _OF_SIZE * boldness(tolerance) * face.size
    if side.region == NOWHERE or not side.rate:
        return longest
    (rate, decay), surface = rates_at(arrangement, side), face.surface
    assert isinstance(surface, Triangles)
    width = min(surface.volume / surface.areas.sum(), face.gap, 1 / (decay + 1e-30), *(cap.radius for cap in face.caps))
    ratio = carry(arrangement, side, back)
    least = tolerance * width * (_ACROSS / max(ratio, 1) if ratio else _AT_AN_END)
    stride = min(_OF_RATE / rate, _OF_DECAY / (decay + 1e-30)) * boldness(tolerance)
    radius, bend = 3 * surface.volume / surface.areas.sum(), _BEND[side.region != face.body]
    return min(max(min(stride, 0.7 / rate, (bend * tolerance * radius / rate) ** 0.5), least), longest)


def strides_of_shape(
    surface: Triangles, met: tuple[bool, ...], size: float, count: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Some points of the surface, and the stride at each. `met` says whether paths come from inside, and outside.

    Bounces keep the equilibrium exactly, and on a plane they are exact. Where the normals within ρ have the variance
    m², they misjudge the flow along the surface in a layer that is about m²ρ thick. That is held to the tolerance
    times the region's width.
    """
    from scipy.spatial import KDTree

    points, triangles = surface.points_at(even_points(int(np.clip(2 * len(surface), count, 8 * count)), 3))
    normals = surface.normals[triangles]
    probes, own = points[:count], normals[:count]
    ways = [way for way, is_met in zip((-own, own), met, strict=True) if is_met]
    chord = np.min([surface.first_met(probes + 1e-6 * size * way, way)[0] for way in ways], axis=0).clip(0, 2 * size)
    chord = np.maximum(chord, 0.1 * np.median(chord))  # the tip of a wedge holds too little to matter
    stride, before, settled, used = chord / 2, np.zeros(count), np.zeros(count, bool), len(points)
    while used > _NEIGHBOURS and not settled.all():  # ever fewer points, and so ever wider neighbourhoods
        rows = np.flatnonzero(~settled)
        apart, near = KDTree(points[:used]).query(probes[rows], _NEIGHBOURS)
        reach = apart[:, -1]
        whole, rest = _variances((points[near] - probes[rows, None]) / reach[:, None, None], normals[near], own[rows])
        excess = (_SMOOTH * whole + _ROUGH * rest) * reach / (chord[rows] * tolerance)
        over = rows[excess > 1]
        # At a single edge the error grows as ρ².
        stride[over] = np.minimum(stride[over], np.maximum((reach / np.sqrt(excess.clip(1)))[excess > 1], before[over]))
        settled[rows], before[rows], used = (excess > 1) | (reach > stride[rows]), reach, used // 3
    return probes, stride


def _variances(offsets: np.ndarray, normals: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each probe's neighbouring normals, and of what a linear fit leaves. A sheet's two sides count alike."""
    cosines = np.einsum("pki,pi->pk", normals, own)[..., None]
    tilts = (normals - cosines * own[:, None]) * np.where(cosines < -0.5, -1, 1)
    offsets = offsets - np.einsum("pki,pi->pk", offsets, own)[..., None] * own[:, None]
    tilts, offsets = (part - part.mean(axis=1, keepdims=True) for part in (tilts, offsets))
    moments = offsets.transpose(0, 2, 1)
    rest = tilts - offsets @ np.linalg.solve(moments @ offsets + 1e-3 * np.eye(3), moments @ tilts)
    return (tilts**2).sum(axis=2).mean(axis=1), (rest**2).sum(axis=2).mean(axis=1)
