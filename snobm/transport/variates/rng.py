"""This module holds random numbers that depend only on the seed and the path's index."""

from typing import Any

from ...jit import F32, U32, U64, Registers, Value


def mix(z: Any) -> Any:
    """Return the finaliser of SplitMix64, a bijection of 64-bit words. It takes a `Value` or a Python integer."""
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & (2**64 - 1)
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & (2**64 - 1)
    return z ^ (z >> 31)


def keys(seed: int) -> tuple[int, int]:
    """Return the two keys of a seed."""
    first = mix(seed ^ 0x9E3779B97F4A7C15)
    return first, mix(first ^ 0xD1B54A32D192ED03)


def _rotate(word: Value, bits: int) -> Value:
    return (word << bits) | (word >> (32 - bits))


class Stream:
    """This is xoshiro128++ (Blackman and Vigna), one for each path."""

    def __init__(self) -> None:
        self.state = Registers(words=(U32,) * 4)

    def seed(self, key0: Value, key1: Value, path: Value) -> None:
        """Begin a path's stream.

        The state determines the seed and the path, so no two paths of any two seeds start alike.
        """
        low = mix(path.to(U64) + key0)
        high = mix(low + key1)
        self.state.words = (low, low >> 32, high, high >> 32)

    def word(self) -> Value:
        """Return the next 32 random bits."""
        a, b, c, d = self.state.words
        result = _rotate(a + d, 7) + a
        c, d = c ^ a, d ^ b
        self.state.words = (a ^ d, b ^ c, c ^ (b << 9), _rotate(d, 11))
        return result


def uniform(word: Value) -> Value:
    """Return a variate in (0, 1] that is fine near 0: `uniform(word) <= p` is true to a small p, and right for 0 and
    1."""
    return (word >> 1).to(F32) * 2.0**-31 + 2.0**-32
