"""This module holds vectors, and the transcendental functions that the walks need, to float32 accuracy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

from .values import F32, U32, Value, maximum, where

_MAGIC = 1.5 * 2**23  # adding it rounds to a whole number, which lands in the low bits


class Vector(tuple[Value, ...]):
    """This is a point or a direction in each lane."""

    def __add__(self, other: Any) -> Vector:
        return Vector(a + b for a, b in zip(self, other, strict=True))

    def __sub__(self, other: Vector) -> Vector:
        return Vector(a - b for a, b in zip(self, other, strict=True))

    def __mul__(self, factor: Any) -> Vector:
        return Vector(part * factor for part in self)

    def dot(self, other: Vector) -> Value:
        """Return the scalar product."""
        return reduce(lambda total, term: term + total, (a * b for a, b in zip(self, other, strict=True)))


def polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """Return a polynomial's value by Horner's rule. The constant is the first coefficient."""
    total = x * coefficients[-1] + coefficients[-2]
    for coefficient in reversed(coefficients[:-2]):
        total = total * x + coefficient
    return total


def log(x: Value) -> Value:
    """Return ln x for x > 0. With x = 2ᵉ m and m in [√½, √2), ln m = 2 artanh((m − 1)/(m + 1))."""
    bits = x.to(F32).view(U32) + (0x3F800000 - 0x3F3504F3)
    m = ((bits & 0x007FFFFF) + 0x3F3504F3).view(F32)
    z = (m - 1.0) / (m + 1.0)
    return z * polynomial(z * z, [2.0, 2 / 3, 2 / 5, 2 / 7, 2 / 9]) + ((bits >> 23) - 127).to(F32) * math.log(2)


def exp(x: Value) -> Value:
    """Return eˣ for x < 88. With x = n ln 2 + r, it is 2ⁿeʳ."""
    x = maximum(x.to(F32), -87.0)
    rounded = x * (1 / math.log(2)) + _MAGIC
    rest = polynomial(x - (rounded - _MAGIC) * math.log(2), [1 / math.factorial(k) for k in range(7)])
    return rest * ((rounded.view(U32) + 127) << 23).view(F32)


def one_minus_exp(x: Value) -> Value:
    """Return 1 − e⁻ˣ for x ≥ 0, to full precision for a small x too."""
    x = x.to(F32)
    return where(x < 0.125, x * polynomial(x, [1.0, -1 / 2, 1 / 6, -1 / 24, 1 / 120]), 1.0 - exp(-x))


def rotation(turns: Value) -> Vector:
    """Return (cos, sin) of an angle of 2π·turns, for |turns| < 2²⁰."""
    rounded = turns * 2.0 + _MAGIC
    x = turns * 2.0 - (rounded - _MAGIC)  # what is left over, in half turns: |x| ≤ ½
    sign = rounded.view(U32) << 31
    # Least-squares fits at Chebyshev nodes, good to 10⁻⁸.
    cos = polynomial(x * x, [1.0, -4.93480214, 4.05870916, -1.335212, 0.234937314, -0.0243963244])
    sin = polynomial(x * x, [3.14159258, -5.16770687, 2.55003119, -0.598044194, 0.0772183862]) * x
    return Vector((part.view(U32) ^ sign).view(F32) for part in (cos, sin))
