"""This module holds elementary functions in float64, good to about 10⁻¹², that round alike on every device.

A root or a logarithm takes its argument's size, so a point that rounding put just outside its domain does no harm.
"""

import math

import numpy as np
from scipy import special

from .maths import polynomial
from .values import F64, U64, Value, constant, maximum, minimum, sqrt, where

_MAGIC = 1.5 * 2**52  # adding it rounds to a whole number, which lands in the low bits


def _nearest(x: Value) -> tuple[Value, Value]:
    """Return the nearest whole number, and a word that ends in its bits."""
    shifted = x + _MAGIC
    return shifted - _MAGIC, shifted.view(U64)


def floor(x: Value) -> Value:
    """Return the greatest whole number that is at most x."""
    whole = _nearest(x)[0]
    return where(abs(x) < 2.0**51, whole - (whole > x).to(F64), x)


def sign(x: Value) -> Value:
    """Return −1, 0 or 1."""
    return (x > 0.0).to(F64) - (x < 0.0).to(F64)


def exp(x: Value) -> Value:
    """Return eˣ."""
    whole, bits = _nearest(x * (1 / math.log(2)))
    rest = polynomial(x - whole * math.log(2), [1 / math.factorial(k) for k in range(11)])
    return where(x > 709.0, math.inf, where(x < -708.0, 0.0, rest * ((bits + 1023) << 52).view(F64)))


def log(x: Value) -> Value:
    """Return ln|x|. With |x| = 2ᵉ m and m in [√½, √2), ln m = 2 artanh((m − 1)/(m + 1))."""
    x, root = maximum(abs(x), 1e-300), 0x3FE6A09E667F3BCD
    bits = x.view(U64) + (0x3FF0000000000000 - root)
    m, power = ((bits & (2**52 - 1)) + root).view(F64), ((bits >> 52) | 0x4330000000000000).view(F64) - (2.0**52 + 1023)
    z = (m - 1.0) / (m + 1.0)
    return z * polynomial(z * z, [2 / k for k in range(1, 15, 2)]) + power * math.log(2)


def sin(x: Value, half_turns: float = 0.0) -> Value:
    """Return the sine of x + π·half_turns."""
    whole, bits = _nearest(x * (1 / math.pi) + half_turns)
    rest = x - (whole - half_turns) * math.pi
    value = rest * polynomial(rest * rest, [(-1) ** k / math.factorial(2 * k + 1) for k in range(8)])
    return (value.view(U64) ^ (bits << 63)).view(F64)


def atan2(y: Value, x: Value) -> Value:
    """Return the angle of the point (x, y)."""
    ratio = minimum(abs(x), abs(y)) / maximum(maximum(abs(x), abs(y)), 1e-300)
    for _ in range(2):  # each halves the angle
        ratio = ratio / (sqrt(ratio * ratio + 1.0) + 1.0)
    angle = ratio * polynomial(ratio * ratio, [4 * (-1) ** k / (2 * k + 1) for k in range(8)])
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = where(x < 0.0, math.pi - angle, angle)
    return where(y < 0.0, -angle, angle)


def power(x: Value, exponent: Value | float) -> Value:
    """Return x to this power."""
    if isinstance(exponent, Value):
        whole, bits = _nearest(exponent)
        size = exp(log(x) * exponent)
        return where(whole.equals(exponent) & (x < 0.0) & (bits & 1).equals(1), -size, size)
    if exponent < 0:
        return 1.0 / power(x, -exponent)
    if exponent in (0, 0.5, 1):
        return {0: constant(1, F64), 0.5: sqrt(abs(x)), 1: x}[exponent]
    if exponent % 1 or exponent > 1024:
        return power(x, constant(exponent, F64))
    half = power(x, exponent // 2)
    return half * half * x if exponent % 2 else half * half


def erfc(x: Value) -> Value:
    """Return erfc x. exp(x²)·erfc(x) is smooth in s = (3 − |x|)/(3 + |x|), and is interpolated in that."""
    fit = np.polynomial.chebyshev.chebinterpolate(lambda s: special.erfcx(3 * (1 - s) / (1 + s)), 19)
    tail = polynomial(6.0 / (abs(x) + 3.0) - 1.0, np.polynomial.chebyshev.cheb2poly(fit).tolist()) * exp(-(x * x))
    return where(x < 0.0, 2.0 - tail, tail)
