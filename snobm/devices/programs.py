"""What a device can compile: `kernel(lane, lanes, rounds, *addresses)`, with an address for each of its tables."""

from collections.abc import Sequence

from llvmlite import ir

from ..walk.counting import Counting
from ..walk.echoes import Echoes
from ..walk.layout import Variant
from ..walk.loop import advance

Program = Variant | Counting | Echoes
SOURCES = ("lanes", "walk", "geometry/tree.py", "devices/programs.py")  # all that a program's code depends on


def emit(program: Program, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
    if isinstance(program, Variant):
        advance(program, addresses, lane, lanes, rounds)
    else:
        program.emit(addresses, lane, lanes, rounds)
