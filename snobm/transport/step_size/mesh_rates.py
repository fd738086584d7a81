"""This module says how far a ball may reach past a mesh that reacts, within the tolerance."""

from ...geometry import NOWHERE, Arrangement, Face, Side
from ...spatial import Triangles
from .flat_faces import radius_for_rates, rates_at, tolerance_scale

# The `meshes` study calibrates these. The first two bound a radius at the usual tolerance.
_OF_RATE = 0.2  # of 1/q
_OF_SIZE = 0.3  # of the mesh's size
MOST_SNAPS = 0.7  # the largest qρ at which a snap's chance is relied on
_BEND = (60.0, 20.0)  # on a radius r the error is about qρ²/r over this: inside, and outside
_AT_AN_END, _ACROSS = 2.0, 8.0  # the least maximum radius, over the tolerance times V/S


def slope_ratio(arrangement: Arrangement, side: Side, back: Side) -> float:
    """Return the slope of a solution on this side of a membrane, over that beyond; or 0 if no path comes back."""
    if side.beyond == NOWHERE or not (side.permeance and back.permeance):
        return 0.0
    here, beyond = (arrangement.regions[region].diffusivity for region in (side.region, side.beyond))
    return (side.partition_coefficient or side.permeance / back.permeance) * beyond / here


def max_radius_on_mesh(arrangement: Arrangement, face: Face, side: Side, back: Side, tolerance: float) -> float:
    """Return the largest radius of a ball that reaches past a mesh.

    A snap's chance is right while qρ < 1. Beyond that the error is of first order in ρ, whatever q is.
    """
    longest = _OF_SIZE * tolerance_scale(tolerance) * face.size
    if side.region == NOWHERE or not side.rate:
        return longest
    (rate, decay), surface = rates_at(arrangement, side), face.surface
    assert isinstance(surface, Triangles)
    width = min(surface.volume / surface.areas.sum(), face.gap, 1 / (decay + 1e-30), *(cap.size for cap in face.caps))
    ratio = slope_ratio(arrangement, side, back)
    least = tolerance * width * (_ACROSS / max(ratio, 1) if ratio else _AT_AN_END)
    max_radius = radius_for_rates(rate, decay, _OF_RATE, tolerance)
    radius, bend = 3 * surface.volume / surface.areas.sum(), _BEND[side.region != face.body]
    return min(max(min(max_radius, MOST_SNAPS / rate, (bend * tolerance * radius / rate) ** 0.5), least), longest)
