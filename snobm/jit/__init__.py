"""This is arithmetic that writes its own machine code, for any number of particles at once.

A step function is ordinary Python, run once, at compile time, on `Value`s. Each operation on a `Value` emits one LLVM
instruction that acts on `width` lanes: 16 or 32 on a CPU, and 1 inside a CUDA thread. So one source serves both
devices, vectorisation never depends on the optimiser, and a Python `if` on the kind of problem costs nothing to run.
"""

from .compensated import CompensatedSum
from .control import Registers, repeat, unmasked, when
from .maths import Vector, exp, log, one_minus_exp, rotation
from .memory import PADDING, Table
from .packets import PACKET, least
from .tables import Tables, axes, point_of, records
from .values import F32, F64, U32, U64, Kind, Value, constant, maximum, minimum, sqrt, tracing, where

__all__ = [
    "CompensatedSum", "F32", "F64", "Kind", "PACKET", "PADDING", "Registers", "Table", "Tables", "U32", "U64", "Value",
    "Vector", "axes", "constant", "exp", "least", "log", "maximum", "minimum", "one_minus_exp", "point_of", "records",
    "repeat", "rotation", "sqrt", "tracing", "unmasked", "when", "where",
]  # fmt: skip
