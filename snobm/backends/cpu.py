"""Vector lanes, on as many threads as asked for."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..jit import PADDING
from ..tallies.counting import Counting
from ..tallies.echoes import Echoes
from ..transport.kernel import POSITION_SLOT
from ..transport.scene import Scene
from .device import Device
from .machine_code import cpu_kernel, lanes_per_thread
from .programs import Program


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Cpu(Device):
    name, fewest_paths, most_paths, shares_tables = "cpu", 512, 2**16, False

    def __init__(self, scene: Scene, threads: int | None = None, width: int | None = None) -> None:
        super().__init__(scene)
        self.workers, self._width = threads or usable_cores(), width or lanes_per_thread()
        counting = Counting(self.shares_tables)
        self._kernels = {scene.spec: cpu_kernel(scene.spec, self._width), counting: cpu_kernel(counting, 1)}
        self._kernels |= {Echoes(): cpu_kernel(Echoes(), self._width)} if scene.spec.has("jumps") else {}
        self._bursts = 256

    def lanes(self, paths: int) -> int:
        return self._width

    def zeros(self, name: str, size: int) -> np.ndarray:
        return np.zeros(size + PADDING, np.uint8)

    def write(self, name: str, array: np.ndarray) -> np.ndarray:
        return np.append(np.ascontiguousarray(array).reshape(-1).view(np.uint8), np.zeros(PADDING, np.uint8))

    def read(self, buffer: np.ndarray, dtype: np.dtype, count: int) -> np.ndarray:
        return buffer[: count * dtype.itemsize].view(dtype)

    def launch(self, program: Program, lanes: int, rounds: int, buffers: dict[str, Any]) -> None:
        self._kernels[program](0, lanes, rounds, *self.addresses(program, buffers))

    @staticmethod
    def addresses(program: Program, buffers: dict[str, np.ndarray]) -> list[int]:
        return [buffers[name].ctypes.data if name in buffers else 0 for name in program.dtypes]


def trail(scene: Scene, seed: int, most_steps: int) -> np.ndarray:
    """The positions of path 0, step by step, in the problem's units."""
    settings = scene.tables["settings"].copy()
    settings["burst"] = 1
    device = Cpu(replace(scene, tables=scene.tables | {"settings": settings}), threads=1)
    device.keeps_origins = True
    block, lanes, dimension = device.prepare(seed, 0, 1), device.lanes(1), scene.spec.dimension
    kernel, addresses = cpu_kernel(scene.spec, lanes), device.addresses(scene.spec, block.buffers)
    end, state = block.read("ends", 1), block.read("state", (POSITION_SLOT + dimension) * lanes).reshape(-1, lanes)
    points = []
    for _ in range(most_steps):
        kernel(0, lanes, 1, *addresses)
        if end[0]:
            break
        points.append(state[POSITION_SLOT:].view(np.float64 if scene.spec.double else np.float32)[:, 0].tolist())
    return scene.unscaled(np.array([block.read("origins", dimension), *points]))
