"""A CPU walks paths in vector lanes, on as many threads as are asked for."""

import os
from typing import Any

import numpy as np

from ..jit import PADDING
from ..transport import Scene
from .device import Device
from .machine_code import cpu_kernel, lanes_per_thread
from .programs import Program


def usable_cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Cpu(Device):
    """This device runs one block of paths on each of its threads."""

    name, fewest_paths, most_paths, shares_tables = "cpu", 512, 2**16, False

    def __init__(self, scene: Scene, threads: int | None = None, width: int | None = None) -> None:
        super().__init__(scene)
        self.workers, self._width = threads or usable_cores(), width or lanes_per_thread()
        self.load(scene.kernel)
        self._bursts = 256

    def load(self, program: Program) -> Any:
        """Return a program's machine code as a function."""
        return cpu_kernel(program, self._width if program.is_vectorised else 1)

    def lanes(self, paths: int) -> int:
        """Return how many lanes walk a block of so many paths."""
        return self._width

    def zeros(self, name: str, size: int) -> np.ndarray:
        """Return a buffer of so many bytes."""
        return np.zeros(size + PADDING, np.uint8)

    def write(self, name: str, array: np.ndarray) -> np.ndarray:
        """Return a buffer that holds a copy of this array."""
        return np.append(np.ascontiguousarray(array).reshape(-1).view(np.uint8), np.zeros(PADDING, np.uint8))

    def read(self, buffer: np.ndarray, dtype: np.dtype, count: int) -> np.ndarray:
        """Return the first entries of one of the kernel's arrays."""
        return buffer[: count * dtype.itemsize].view(dtype)

    def launch(self, program: Program, lanes: int, rounds: int, buffers: dict[str, Any]) -> None:
        """Run a program to its end."""
        self.load(program)(0, lanes, rounds, *self.addresses(program, buffers))

    @staticmethod
    def addresses(program: Program, buffers: dict[str, np.ndarray]) -> list[int]:
        """Return the address of each of a program's tables, or 0 for one that has no buffer."""
        return [buffers[name].ctypes.data if name in buffers else 0 for name in program.dtypes]
