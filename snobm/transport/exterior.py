"""In open space, a particle that is outside the sphere round all traps returns to it in one step, or escapes.

From a radius r it returns to the sphere of radius R with chance R/r in 3D, and for certain in 2D. The place has the
density of the exterior Poisson kernel, which is in proportion to 1/|x − y|^d (Luty, McCammon and Zhou, 1992). The
step's duration is not drawn, so until a path is too old for its time to matter it takes growing balls instead.
"""

import math

from ..geometry import Arrangement
from ..jit import F32, U32, Tables, Value, Vector, constant, minimum, records, rotation, sqrt, when
from ..model import OCCUPIED
from .core import Absorption, Particle, Records
from .variates import directions, uniform

_LATEST = 2e18  # later than any deadline, and within the range of float32
_BEYOND = 1.01  # times the sphere's radius; a particle that has just returned must not count as outside


def exterior_tables(arrangement: Arrangement, horizon: float) -> Tables:
    """Return the table of the return step in open space, for a measurement whose times matter up to the `horizon`."""
    if not arrangement.is_open:
        return {}
    outside, escapes = arrangement.regions[arrangement.outside], bool(arrangement.faces[0].sides[0].reactivity)
    is_timed = outside.absorption or arrangement.reset.rate
    return {"exterior": records(horizon=math.inf if is_timed else min(horizon, _LATEST), returns=float(not escapes))}


def return_or_escape(particle: Particle, may: Value | None) -> Records:
    """Take that step in the lanes where that `may` be done, and yield each escape as an end on the wall."""
    row, x = particle.tables.exterior[0], particle.at.x
    square = x.dot(x).to(F32)
    # A lane whose path has ended steps on, and would otherwise go out of the range of float32.
    is_old = (particle.time.get() >= row.horizon) | ~particle.is_walking
    is_far = is_old & (square > (OCCUPIED * _BEYOND) ** 2)
    with when(is_far if may is None else is_far & may):
        inverse = 1.0 / sqrt(square)
        axis, ratio = Vector(part.to(F32) * inverse for part in x), inverse * OCCUPIED
        particle.at.x = _place(particle, axis, ratio) * OCCUPIED
        with when(uniform(particle.rng.word()) > (ratio if len(x) == 3 else row.returns)):
            yield Absorption(constant(0, U32))


def _place(particle: Particle, axis: Vector, ratio: Value) -> Vector:
    """Return the direction of the return, from the radius R/`ratio` along an axis.

    In 2D it is the image of a uniform direction z under (z + ρ)/(1 + ρz). In 3D, 1/|x − y| is uniform.
    """
    azimuth = rotation(directions.turns(particle.rng.word()))
    if len(axis) == 2:
        turn = Vector([azimuth[0] * (ratio * ratio + 1.0) + ratio * 2.0, azimuth[1] * (1.0 - ratio * ratio)])
        return directions.turned(axis, turn * (1.0 / sqrt(turn.dot(turn))))
    share = uniform(particle.rng.word())
    nearness = (1.0 - ratio) / (ratio * (1.0 - share * 2.0) + 1.0)
    haversine = nearness * nearness * share * (ratio * (1.0 - share) + 1.0)
    return directions.tilted(axis, minimum(haversine, 1.0), azimuth)
