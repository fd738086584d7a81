"""What a device can compile: `kernel(lane, lanes, rounds, *addresses)`, with an address for each of its tables."""

from collections.abc import Sequence

from llvmlite import ir

from ..tallies.counting import Counting
from ..tallies.echoes import Echoes
from ..transport.kernel import advance
from ..transport.spec import KernelSpec

Program = KernelSpec | Counting | Echoes
SOURCES = ("jit", "transport", "tallies", "geometry/tree.py", "backends/programs.py")  # all that a program's code depends on


def emit(program: Program, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
    if isinstance(program, KernelSpec):
        advance(program, addresses, lane, lanes, rounds)
    else:
        program.emit(addresses, lane, lanes, rounds)
