"""A GPU walks with one particle in each thread's registers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir

from ...jit import U32, Table, constant
from ...transport import Scene
from ..device import Device
from ..programs import Program
from .gpu import BLOCK, Gpu

MOST_PATHS = 2**23
_PATHS_PER_THREAD = 16  # in the smallest block


class Cuda(Device):
    """This device runs one block of paths at a time, on all of a GPU's threads."""

    name, workers, most_paths, shares_tables = "cuda", 1, MOST_PATHS, True
    most_terms = 2**13

    def __init__(self, scene: Scene, gpu: Gpu) -> None:
        """It takes all the memory that it will need at once, so that a lack of it shows before any path is walked."""
        self._gpu, self._resident = gpu, gpu.load(scene.kernel)
        self.fewest_paths = min(_PATHS_PER_THREAD * self._resident, MOST_PATHS)
        super().__init__(scene)
        for name, size in self.sizes(self.most_paths).items():
            gpu.reserve(name, size)

    def load(self, program: Program) -> int:
        """Return how many of a program's threads the GPU holds at once."""
        return self._gpu.load(program)

    def lanes(self, paths: int) -> int:
        """Return how many lanes walk a block of so many paths."""
        return min(self._resident, -(-paths // BLOCK) * BLOCK)

    def zeros(self, name: str, size: int) -> int:
        """Return a buffer of so many bytes."""
        self._gpu.clear(address := self._gpu.reserve(name, size), size)
        return address

    def write(self, name: str, array: np.ndarray) -> int:
        """Return a buffer that holds a copy of this array."""
        self._gpu.write(address := self._gpu.reserve(name, array.nbytes), np.ascontiguousarray(array))
        return address

    def read(self, buffer: int, dtype: np.dtype, count: int) -> np.ndarray:
        """Return the first entries of one of the kernel's arrays."""
        self._gpu.read(buffer, array := np.empty(count, dtype))
        return array

    def launch(self, program: Program, lanes: int, rounds: int, buffers: dict[str, Any]) -> None:
        """Run a program to its end."""
        self._gpu.launch(program, lanes, [lanes, rounds, *(buffers.get(name, 0) for name in program.dtypes)])


@dataclass(frozen=True)
class _Trial:
    """This is the smallest program."""

    is_vectorised = False
    dtypes = property(lambda self: {"count": np.dtype("u4")})

    def emit(self, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
        """Add 1 to the only table."""
        Table(addresses[0], "u4").add(0, constant(1, U32))


def try_gpu(gpu: Gpu) -> None:
    """Ask of a GPU what any run will, so that it raises `GpuError` if it cannot serve."""
    gpu.load(_Trial())
    gpu.reserve("trial", 16 * MOST_PATHS)
