"""Numba's CUDA simulator stands in for a GPU.

It runs a kernel's body in Python, so each thread calls code compiled for the host.
"""

from typing import Any

from numba import cuda

from ...transport import Scene
from ..cpu import Cpu
from ..programs import Program

_BLOCK, _BLOCKS = 4, 2


class Simulator(Cpu):
    """This device launches each kernel through the simulator."""

    name, shares_tables = "cuda-simulator", True

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, threads=1, width=1)

    def lanes(self, paths: int) -> int:
        """Return how many lanes walk a block of so many paths."""
        return _BLOCK * _BLOCKS

    def launch(self, program: Program, lanes: int, rounds: int, buffers: dict[str, Any]) -> None:
        """Run a program to its end."""
        host, addresses = self.load(program), self.addresses(program, buffers)

        def kernel() -> None:
            host(cuda.grid(1), lanes, rounds, *addresses)

        cuda.jit(kernel)[_BLOCKS, _BLOCK]()
