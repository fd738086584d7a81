"""Set-up lays tables out as record arrays, and kernels read them by the names of their columns."""

from typing import Any

import numpy as np

from .maths import Vector

Tables = dict[str, np.ndarray]


def records(wide: tuple[str, ...] = (), /, **columns: Any) -> np.ndarray:
    """Return a table with these columns: whole numbers in 32 bits, and others in float32 unless they are `wide`.

    Fields that share 16 bytes are read together, so those that are used together should stand together.
    """
    arrays = dict(zip(columns, np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True))
    kinds = [
        (name, "f8" if name in wide else "f4" if array.dtype.kind == "f" else "u4") for name, array in arrays.items()
    ]
    table = np.zeros(len(next(iter(arrays.values()))), np.dtype(kinds, align=True))
    for name, array in arrays.items():
        table[name] = array
    return table


def axes(points: Any, prefix: str = "") -> dict[str, Any]:
    """Return points as the columns x, y and z."""
    return {prefix + name: column for name, column in zip("xyz", np.asarray(points, float).T, strict=False)}


def point_of(row: Any, x: Vector, prefix: str = "") -> Vector:
    """Return the columns x, y and perhaps z of a row, as a vector with as many parts as x has."""
    return Vector(getattr(row, prefix + axis) for axis in "xyz"[: len(x)])
