"""A particle that has left the periodic cell is put back into it, and into the image of its region there."""

import operator
from functools import reduce

import numpy as np

from ..geometry import Arrangement
from ..jit import U32, Tables, Value, Vector, axes, point_of, records, repeat, when, where
from .core import Particle, Records, Wrap

_SLACK = 1e-5  # beyond a face, so that rounding cannot send a particle to and fro
_MOST_PERIODS = 64


def wrapping_tables(arrangement: Arrangement, double: bool) -> Tables:
    """Return the tables of the periodic cell, if there is one."""
    if not (period := arrangement.period):
        return {}
    bounds = period.bounds.clip(-1e6, 1e6)
    sides = np.ptp(bounds, axis=0)[None]
    columns = axes(bounds.mean(axis=0)[None]) | axes(sides / 2 + _SLACK, "half_") | axes(sides, "side_")
    return {"period": records(tuple(columns) if double else (), **columns), "images": period.moves.ravel().astype("u4")}


def _beyond(particle: Particle) -> list[Value]:
    cell, x = particle.tables.period[0], particle.at.x
    return [abs(part) > half for part, half in zip(x - point_of(cell, x), point_of(cell, x, "half_"), strict=True)]


def has_left(particle: Particle) -> Value:
    """Return whether the particle is outside the periodic cell."""
    return reduce(operator.or_, _beyond(particle))


def wrap(particle: Particle, may: Value | None) -> Records:
    """Put back the particles that have left, in the lanes where that `may` be done, and yield each shift."""
    at, cell = particle.at, particle.tables.period[0]
    with repeat(_MOST_PERIODS) as keep_on:
        keep_on(left := has_left(particle) if may is None else has_left(particle) & may)
        with when(left):
            x, shift = at.x, []
            for axis, (beyond, below, side) in enumerate(
                zip(
                    _beyond(particle),
                    (part < 0.0 for part in x - point_of(cell, x)),
                    point_of(cell, x, "side_"),
                    strict=True,
                )
            ):
                shift.append(where(beyond, where(below, side, -side), 0.0))
                image = particle.tables.images[at.region * (2 * len(x)) + below.to(U32) + 2 * axis]
                at.region = where(beyond, image, at.region)
            at.x = x + shift
            yield Wrap(Vector(shift))
