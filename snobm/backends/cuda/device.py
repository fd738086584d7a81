"""The walk on a card, with one particle in each thread's registers."""

from typing import Any

import numpy as np

from ...tallies.counting import Counting
from ...tallies.echoes import MOST_TERMS, Echoes
from ...tallies.phase import READING
from ...transport.scene import Scene
from ..device import Device
from ..programs import Program
from .gpu import BLOCK, Gpu

MOST_PATHS = 2**23
_PATHS_PER_THREAD = 16  # in the smallest block


class Cuda(Device):
    name, workers, most_paths, shares_tables = "cuda", 1, MOST_PATHS, True
    most_terms = MOST_TERMS

    def __init__(self, scene: Scene, gpu: Gpu) -> None:
        """It takes all the memory that it will need at once, so that a lack of it shows before any path is walked."""
        self._gpu, spec = gpu, scene.spec
        gpu.load(Counting(shared=True))
        if spec.has("jumps"):
            gpu.load(Echoes())
        self._resident = gpu.load(spec)
        self.fewest_paths = min(_PATHS_PER_THREAD * self._resident, MOST_PATHS)
        lengths = {"times": MOST_PATHS, "ends": MOST_PATHS, "state": spec.slots * self._resident}
        for name, length in lengths.items():
            gpu.reserve(name, length * spec.dtypes[name].itemsize)
        super().__init__(scene)
        gpu.reserve("readings", self.most_paths * self.readings * READING * 4)

    def lanes(self, paths: int) -> int:
        return min(self._resident, -(-paths // BLOCK) * BLOCK)

    def zeros(self, name: str, size: int) -> int:
        self._gpu.clear(address := self._gpu.reserve(name, size), size)
        return address

    def write(self, name: str, array: np.ndarray) -> int:
        self._gpu.write(address := self._gpu.reserve(name, array.nbytes), np.ascontiguousarray(array))
        return address

    def read(self, buffer: int, dtype: np.dtype, count: int) -> np.ndarray:
        self._gpu.read(buffer, array := np.empty(count, dtype))
        return array

    def launch(self, program: Program, lanes: int, rounds: int, buffers: dict[str, Any]) -> None:
        self._gpu.launch(program, lanes, [lanes, rounds, *(buffers.get(name, 0) for name in program.dtypes)])


def try_gpu(gpu: Gpu) -> None:
    """What any run will ask of a card."""
    gpu.load(Counting(shared=True))
    gpu.reserve("trial", 16 * MOST_PATHS)
