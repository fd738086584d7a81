"""This module says how far a reflected ray may reach past a flat face that reacts, and past a corner, within the
tolerance."""

import math
from typing import Any

import numpy as np
from scipy import special

from ...geometry import FAR, Arrangement, Face, Rectangle, Side, Start, bounds_of
from .outlines import Rings
from .widths import least_in_ranges

# The `straight_sides` study calibrates these.
_USUAL = 5e-4  # the tolerance at which the next three hold
_OF_RATE = {2: 0.25, 3: 0.2}  # the maximum radius as a share of 1/q, by dimension
_OF_DECAY = 0.5  # and as a share of √(D/γ)
_OF_BOTH = 0.005  # the greatest qρ³γ/D, for absorption during a step skews the chance of its snap
_SHORTEST = 1 / 40  # of a shape's size; below it bridges are quicker
LEAST_ERROR = 1 / 24  # e(λ)/θ for a small turn θ


def rates_at(arrangement: Arrangement, side: Side) -> tuple[float, float]:
    """Return q, and the √(γ/D) at which the solution decays in its region."""
    diffusivity = arrangement.regions[side.region].diffusivity
    return side.rate / diffusivity, math.sqrt(arrangement.absorptions[side.region] / diffusivity)


def tolerance_scale(tolerance: float) -> float:
    """Return the factor by which a tolerance scales a radius.

    The error of a maximum radius is of third order.
    """
    return (tolerance / _USUAL) ** (1 / 3)


def radius_for_rates(rate: float, decay: float, of_rate: float, tolerance: float) -> float:
    """Return the largest radius at a face with the snap rate q, beside which the solution decays at the rate √(γ/D)."""
    decay += 1e-30
    return min(of_rate / rate, _OF_DECAY / decay, (_OF_BOTH / rate / decay**2) ** (1 / 3)) * tolerance_scale(tolerance)


def max_radius_at(arrangement: Arrangement, face: Face, side: Side, tolerance: float) -> float:
    """Return the largest ball at a flat face: FAR at a mirror, and 0 where it must be bridged."""
    if side.partition_coefficient or side.threshold:
        return 0.0
    if not side.rate:
        return FAR
    rate, decay = rates_at(arrangement, side)
    max_radius = radius_for_rates(rate, decay, _OF_RATE[arrangement.dimension], tolerance)
    return min(max_radius, 2 * face.size, 0.7 / rate) if max_radius >= _SHORTEST * face.size else 0.0


def _power(angle: Any) -> Any:
    return np.minimum(np.pi / np.maximum(angle, 1e-9), 400)


def corner_error(angle: Any) -> Any:
    """Return the e(λ) of `corner_radius`."""
    power = _power(angle)
    miss = abs(power - power.round())
    return 2 * np.sin(np.pi * miss) * special.beta(power + 2, power + 1) / (power * (2 * power + 2))


def corner_radius(
    angle: Any, spacing: Any, width: Any, tolerance: float, least_error: Any = 0.0, to_start: Any = np.inf
) -> np.ndarray:
    """Return the radius ρ of a ball that may hold a corner.

    There the solution has a term r^λ, with λ = π/angle. Balls that hold the corner misjudge its energy by

        e(λ)·ρ^{2λ}·s^{2−2λ},  e(λ) = 2|sin πλ|·B(λ + 2, λ + 1)/(λ(2λ + 2)),

    in units of the squared gradient at the `spacing` s of the corners. This is held to the tolerance times the area
    s·W/2 that is the corner's share of a region of `width` W. At a whole λ the mirrors tile the plane, and e = 0.
    A corner with a face that reacts has a `least_error`, and counts as having λ ≤ 1.
    """
    power, spacing = _power(angle), np.minimum(spacing, width)
    error = np.maximum(corner_error(angle), least_error) + 1e-30
    power = np.where(least_error > 0, np.minimum(power, 1), power)
    share = (tolerance / error) ** (0.5 / power)
    min_radius = spacing * share * (width / spacing / 2) ** (0.5 / power)
    # Seen from a start close by, the error is not spread over the region.
    return np.minimum(min_radius, width * np.maximum(np.sqrt(to_start / width) * share, share**2))


def rectangle_radius(
    arrangement: Arrangement, face: Face, side: Side, inside: bool, neck: float, tolerance: float
) -> float:
    """Return the least radius at a rectangle, whose body leaves its region a `neck`; see `ring_radii`.

    The box's own mirrors meet at right angles, so they set no limit.
    """
    max_radius = max_radius_at(arrangement, face, side, tolerance)
    if face.caps or not max_radius:
        return 0.0
    if face.body == 0 and max_radius == FAR:
        return -FAR
    is_convex = inside and (face.gap or face.body == 0)
    width = 1 / (1 / (2 * face.size if is_convex else neck) + sum(rates_at(arrangement, side)))
    angle = np.pi / 2 if is_convex else 3 * np.pi / 2
    min_radius = corner_radius(angle, 2 * face.size, width, tolerance, LEAST_ERROR if side.rate else 0.0)
    gap = face.gap or 2 * face.size
    return min(
        float(min_radius), max_radius, float(in_neck(gap, rates_at(arrangement, side)[0], tolerance)), 2 * face.size
    )


def rectangle_necks(faces: list[Face]) -> dict[int, float]:
    """Return for each body the least distance from one of its rectangles to any boundary that this does not touch.

    All the faces of a box get the same, since a radius that differs on the two sides of an edge pumps paths round it.
    """
    flat = [face for face in faces if isinstance(face.surface, Rectangle)]
    necks: dict[int, float] = {}
    lower, upper = np.reshape([bounds_of(face.surface) for face in flat], (-1, 2, 3)).transpose(1, 2, 0).copy()
    for k, face in enumerate(flat):
        sides = upper[:, k] - lower[:, k]
        neck = min(face.gap or np.inf, 2 * face.size, sides[sides > 0].min(), necks.get(face.body, np.inf))
        if not face.gap:  # it touches something, which hides how near the rest is
            squares = (np.maximum(lower - upper[:, k, None], lower[:, k, None] - upper).clip(0) ** 2).sum(axis=0)
            neck = min(neck, squares[squares > 1e-18].min(initial=np.inf) ** 0.5)
        necks[face.body] = float(neck)
    return necks


def in_neck(neck: Any, rate: Any, tolerance: float) -> np.ndarray:
    """Return the largest radius in a neck.

    A ray that crosses a narrow gap bounces often, and the chances of its snaps add up.
    """
    return np.maximum(neck / 2, np.sqrt(4 * tolerance * neck / np.maximum(rate, 1e-30)))


def ring_radii(
    ring: Rings, max_radius: np.ndarray, rate: np.ndarray, decay: np.ndarray, to_others: np.ndarray, start: Start
) -> np.ndarray:
    """Return for each side the radius that a ball may have however near it is.

    A mirror's is negative, and is that of the corner at its start. `to_others` is from each vertex to the region's
    other boundaries.
    """
    fastest, shortest = np.maximum(rate, rate[ring.before]), np.minimum(max_radius, max_radius[ring.before])
    reacts, changes = (fastest > 0) & (shortest > 0), ring.changes
    marks, counts = np.flatnonzero(changes), np.bincount(ring.ring, changes).astype(int)
    to_change = least_in_ranges(
        (np.cumsum(counts) - counts)[ring.ring],
        counts[ring.ring] * (max_radius > 0),
        lambda vertex, k: abs(ring.corners[vertex] - ring.corners[marks[k]]) + ring.stretches[marks[k]],
    )
    neck = np.minimum(ring.across, to_others).clip(1e-12, FAR)
    # Another boundary has a tolerance of its own, so all the way to it is this one's share.
    width = np.min([ring.across, 2 * to_others, to_change], axis=0).clip(1e-12, ring.diameters)
    fastest = np.where(reacts, fastest, 0)
    width = 1 / (1 / width + fastest + decay * reacts)
    min_radius = corner_radius(
        np.pi - ring.turns,
        (ring.lengths + ring.lengths[ring.before]) / 2,
        width,
        ring.tolerance,
        reacts * LEAST_ERROR * np.maximum(np.minimum(abs(ring.turns), 1), changes),
        start.distance(ring.corners),
    )
    min_radius = np.where(reacts, np.minimum(min_radius, in_neck(neck, fastest, ring.tolerance)), min_radius)
    min_radius = np.minimum(min_radius, shortest)
    return np.where(max_radius == FAR, -min_radius - 1e-30, np.minimum(min_radius, min_radius[ring.after]))
