"""What set-up and kernels agree on: a particle's status, the kind of kernel, and how tables are laid out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

# A particle's status. One that has ended has status ENDED + its outcome, or CENSORED.
NEW, WALKING, RETIRED, CENSORED, ENDED = range(5)
ENDS = 2**30  # where a snap leads: to a region, or to ENDS + an outcome

Tables = dict[str, np.ndarray]


def records(wide: tuple[str, ...] = (), /, **columns: Any) -> np.ndarray:
    """A table with these columns: whole numbers in 32 bits, and other numbers in float32 unless they are `wide`.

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
    """Points as the columns x, y and z."""
    return {prefix + name: column for name, column in zip("xyz", np.asarray(points, float).T, strict=False)}


@dataclass(frozen=True)
class KernelSpec:
    """Everything that a kernel is compiled for. The rest of a problem is data."""

    method: str
    dimension: int
    double: bool  # positions in float64
    enclosure: Literal["round", "box"] | None  # a wall that is one primitive, and so is always looked at
    few: int | None  # so many separate disks or balls, tried in turn; None if primitives are looked up in trees
    equal_radii: bool  # of those few, so that the nearest centre is the nearest boundary
    nested: bool  # some of those few lie in others
    crossing: bool  # a sphere meets another face
    absorbs: bool  # some region does
    counters: int  # thresholds of each kind that a particle carries: one, or with laws one for each body
    tables: tuple[tuple[str, np.dtype, int | None], ...]  # each one's name and layout, and its length if that is fixed
    formulas: tuple[tuple[str, tuple[Any, ...]], ...] = ()  # for each kind of data that a field has

    def has(self, table: str) -> bool:
        return table in self.dtypes

    @cached_property
    def dtypes(self) -> dict[str, np.dtype]:
        """The kernel's arrays, in the order of their addresses: the scene's tables, then those of a block of paths."""
        job = [(name, "u8") for name in ("key0", "key1", "first")] + [("count", "u4"), ("keeps_origins", "u4")]
        block = {
            "job": np.dtype(job),
            "ticket": "u4",
            "progress": "u8",  # of one launch: steps, particles under way, and lanes not yet retired
            "times": "f4",  # or a field's scores
            "ends": "u4",
            "origins": "f4",
            **({"readings": "f4"} if any(name == "stages" for name, *_ in self.tables) else {}),
            "state": "u8",
        }
        return {name: dtype for name, dtype, _ in self.tables} | {name: np.dtype(kind) for name, kind in block.items()}  # type: ignore[call-overload]

    @property
    def slots(self) -> int:
        """At least as many as a particle has registers."""
        return (52 if self.has("stages") else 44 if self.has("scoring") else 36) + 4 * self.counters
