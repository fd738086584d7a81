"""A device compiles a program to `kernel(lane, lanes, rounds, *addresses)`, with an address for each of its tables."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from llvmlite import ir

SOURCES = ("jit", "transport", "tallies", "geometry/tree.py")  # all that a program's code depends on


class Program(Protocol):
    """A program is hashable, and its `repr` is the key under which it is cached."""

    @property
    def is_vectorised(self) -> bool:
        """Return whether a CPU thread runs many lanes of it."""

    @property
    def dtypes(self) -> dict[str, np.dtype]:
        """Return the layout of each of its tables, in the order of their addresses."""

    def emit(self, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
        """Write its code into the current trace."""

    def __hash__(self) -> int:
        """Return the hash under which its machine code is kept in memory."""
