"""This module says how far a ball may reach past a mesh that reacts, within the tolerance."""

import math

from ...geometry import NOWHERE, Arrangement, Face, Side
from .flat_faces import radius_for_rates, rates_at, tolerance_scale

# The `meshes` study calibrates these. The first two bound a radius at the usual tolerance.
_OF_RATE = 0.2  # of 1/q
_OF_SIZE = 0.3  # of the mesh's size
_OF_VOXEL = 0.5  # of a voxel's side; `tests/benchmarks/test_tissue.py` measures the bias that it leaves
# A bounce's corrections are for the nominal rate of a threshold law, which leaves an error of second order.
_OF_LAW = 0.06  # of 1/q
MOST_SNAPS = 0.7  # the largest qρ at which a snap's chance is relied on
_BEND = (60.0, 20.0)  # on a radius r the error is about qρ²/r over this: inside, and outside
_AT_AN_END, _ACROSS = 2.0, 8.0  # the least maximum radius, over the tolerance times V/S
_LEVELS = 3  # a rounded radius has so many values for each factor of 2


def slope_ratio(arrangement: Arrangement, side: Side, back: Side) -> float:
    """Return the slope of a solution on this side of a membrane, over that beyond; or 0 if no path comes back."""
    if not (side.permeance and back.permeance):
        return 0.0
    here, beyond = (arrangement.regions[region].diffusivity for region in (side.region, side.beyond))
    return (side.partition_coefficient or side.permeance / back.permeance) * beyond / here


def max_radius_on_mesh(arrangement: Arrangement, face: Face, side: Side, back: Side, tolerance: float) -> float:
    """Return the largest radius of a ball that reaches past a mesh.

    Where meshes touch it is the same on both sides, and is rounded down, so that many faces are alike.
    """
    if not is_uniform(face):
        return _for_one_side(arrangement, face, side, back, tolerance)
    least = min(_for_one_side(arrangement, face, *sides, tolerance) for sides in [(side, back), (back, side)])
    return 2 ** (math.floor(_LEVELS * math.log2(least)) / _LEVELS)


def radius_in_voxels(face: Face, tolerance: float) -> float:
    """Return the radius below which the shape of a traced surface does not shorten a step.

    Its sharpest edges and narrowest creases come from the tracing, and carry too little of any flux to matter. The many
    small turns leave an error that goes as the square of this radius.
    """
    return _OF_VOXEL * tolerance_scale(tolerance) ** 1.5 * face.resolution


def is_uniform(face: Face) -> bool:
    """Return whether a face of triangles has one maximum radius, all over and on both sides."""
    return not (face.gap or face.caps)


def _for_one_side(arrangement: Arrangement, face: Face, side: Side, back: Side, tolerance: float) -> float:
    """A snap's chance is right while qρ < 1. Beyond that the error is of first order in ρ, whatever q is."""
    longest = max(_OF_SIZE * tolerance_scale(tolerance) * face.size, radius_in_voxels(face, tolerance))
    if side.region == NOWHERE or not side.rate:
        return longest
    rate, decay = rates_at(arrangement, side)
    width = min(face.width, face.gap or math.inf, 1 / (decay + 1e-30), *(cap.size for cap in face.caps))
    ratio = slope_ratio(arrangement, side, back)
    least = tolerance * width * (_ACROSS / max(ratio, 1) if ratio else _AT_AN_END)
    least = min(least, tolerance * width * _AT_AN_END) if side.reactivity else least
    max_radius = radius_for_rates(rate, decay, _OF_RATE, tolerance)
    if side.threshold:
        max_radius = min(max_radius, _OF_LAW * tolerance_scale(tolerance) ** 1.5 / rate)
    radius, bend = 3 * face.width, _BEND[side.region != face.body]
    return min(max(min(max_radius, MOST_SNAPS / rate, (bend * tolerance * radius / rate) ** 0.5), least), longest)
