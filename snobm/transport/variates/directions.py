"""This module holds random directions."""

from ...jit import F32, Value, Vector, constant, maximum, rotation, sqrt, where
from .rng import Stream, uniform


def turns(word: Value) -> Value:
    """Return a uniform angle, as a share of the full turn."""
    return (word >> 8).to(F32) * 2.0**-24


def first_axis(dimension: int) -> Vector:
    """Return the unit vector along x."""
    return Vector(constant(float(axis == 0), F32) for axis in range(dimension))


def isotropic(rng: Stream, dimension: int) -> Vector:
    """Return a uniformly random unit vector."""
    azimuth = rotation(turns(rng.word()))
    return azimuth if dimension == 2 else tilted(first_axis(3), isotropic_haversine(rng.word()), azimuth)


def isotropic_haversine(word: Value) -> Value:
    """Return (1 − cos φ)/2 of a uniform direction in space. It is cos φ that is uniform, not φ."""
    return uniform(word)


def turned(axis: Vector, by: Vector) -> Vector:
    """Return a direction in the plane, turned by the angle with this (cos, sin)."""
    return Vector([axis[0] * by[0] - axis[1] * by[1], axis[1] * by[0] + axis[0] * by[1]])


def tilted(axis: Vector, haversine: Value, azimuth: Vector) -> Vector:
    """Return the direction at polar angle φ from a unit axis, where haversine = (1 − cos φ)/2."""
    sine = sqrt(maximum(haversine - haversine * haversine, 0.0)) * 2.0
    u, v, w = azimuth[0] * sine, azimuth[1] * sine, 1.0 - haversine * 2.0
    # Mirror the pole that is farther from the axis onto it.
    x, y, z = axis
    pole = where(z < 0.0, 1.0, -1.0)
    local, mirror = Vector([u, v, w * pole]), Vector([x, y, z - pole])
    return local - mirror * (local.dot(mirror) / (1.0 + abs(z)))
