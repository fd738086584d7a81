"""A kernel finds here how far a ball may reach past flat faces and meshes, from the tables that set-up has made."""

from functools import reduce

from ...geometry import FAR
from ...jit import Tables, Value, maximum, minimum, records, sqrt, when, where
from ..core import Particle, Primitive
from ..queries import ClosestPoint, MeshDistance, Meshes, MeshPoint, cap_at
from ..step_size.flat_faces import tolerance_scale

LONGEST = 4.0  # of any radius, where nothing else bounds it
_RESOLVED = 100  # a first radius r resolves the survival from the time at which Dt is so many times r²
_LEAST_FIRST = 1e-24  # squared radius


def early_time_tables(primitives: list[Primitive], tolerance: float, earliest: float) -> tuple[Tables, float]:
    """Return the tables for the primitives that rays meet, and D times the time from which the survival is right.

    `earliest` is D times the time from which it should be.
    """
    if not primitives:
        return {}, 0.0
    first = min(1.0, *(primitive.max_radius for primitive in primitives)) ** 2 * tolerance
    first = max(min(first, earliest / (_RESOLVED + 1)), _LEAST_FIRST)
    return {"early_times": records(first=first, growth=tolerance_scale(tolerance) ** 2 / 8)}, first * _RESOLVED


def early_time_limit(particle: Particle) -> Value:
    """Return the largest ρ² of a step that is not exact. For early survival it must be small beside D times the age."""
    row = particle.tables.early_times[0]
    return maximum(particle.age * row.growth / particle.at.inverse_diffusivity, row.first)


def radius_among_flats(particle: Particle, near: ClosestPoint) -> Value:
    """Return the radius among sides or rectangles. A particle that rounding has left beyond one is put back on it."""
    assert near.primitive and near.clear is not None
    radius, own = minimum(minimum(_reach(particle, near, near.primitive.face), near.clear), LONGEST), near.primitive
    radius, slack = minimum(radius, abs(near.wall.height)) if near.wall else radius, particle.settings.blur * 4.0
    is_outside = (own.height < slack * -0.5) & (-own.height <= near.clear) & (own.span > 0.0)
    with when(is_outside):
        particle.at.x = particle.at.x - own.normal * own.height
    return maximum(where(is_outside, 0.0, radius), slack)


def _reach(particle: Particle, near: ClosestPoint, nearest: Value) -> Value:
    """A ball reaches to the nearest corner, or primitive that is no mirror, but at least to that one's minimum radius.

    Or else it reaches past the nearest primitive alone, by at most that one's maximum radius.
    """
    squares, early, reacts = [], early_time_limit(particle), particle.spec.steps.flat_rays_react
    for flat, (row, contact) in zip(near.flats, near.candidates, strict=True):
        offset, least = particle.at.x - flat.start, row.min_radius * row.min_radius
        to_face = contact.height * contact.height
        to_face = maximum(to_face, minimum(least, early)) if reacts else to_face
        squares.append(where(row.min_radius < 0.0, maximum(offset.dot(offset), least), to_face))
    square = reduce(minimum, squares)
    if not reacts:
        return sqrt(square)
    others = (where(c.face.equals(nearest), FAR, abs(c.height)) for _, c in near.candidates)
    own = reduce(minimum, others, particle.tables.flat_faces[near.nearest.face].max_radius)
    own = own if near.rim is None else minimum(own, near.rim.distance)
    return sqrt(maximum(square, minimum(own * own, early)))


def radius_at_meshes(meshes: Meshes, point: MeshPoint, near: ClosestPoint) -> MeshDistance:
    """Return how far the meshes let a particle go: by any move, and by a ray that bounces."""
    particle, face, radius, shares = meshes.particle, point.face, point.sizing, meshes.tables.mesh_shares[0]
    if meshes.spec.has_caps:
        face, rim = cap_at(particle, face, particle.at.x)
        radius = minimum(radius, maximum(rim.distance, rim.radius * shares.of_rim))
    # A perfect wall acts as if it lay a third of a radius further out, which must be small beside the way so far.
    row, come = meshes.tables.mesh_faces[face], sqrt(particle.age / particle.at.inverse_diffusivity)
    allowed = maximum(maximum(come * shares.of_age, row.exact_radius), meshes.slack * 2.0)
    radius = minimum(minimum(radius, minimum(row.max_radius, allowed)), near.distance_to_boundary)
    distance = point.distance(radius) if near.clearance is None else maximum(point.distance(radius), near.clearance)
    return MeshDistance(distance, minimum(radius, sqrt(early_time_limit(particle))), point.cube)
