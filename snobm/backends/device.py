"""Every device walks a block of paths in short launches, and keeps their readings until they are reduced."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..transport import Scene
from ..transport.kernel import Progress
from ..transport.queries import fault_error
from ..transport.variates import keys
from .programs import Program

LAUNCH_SECONDS = 0.05  # short enough for progress, Ctrl-C and a display's watchdog
_READINGS = 2**23  # that a block may have on any device


@dataclass
class Block:
    """A block is some consecutive paths. They stay on the device, until the worker's next block replaces them."""

    device: "Device"
    buffers: dict[str, Any]
    first: int
    count: int
    steps: int = 0

    def read(self, name: str, count: int) -> np.ndarray:
        """Return the first entries of one of the kernel's arrays."""
        return self.device.read(self.buffers[name], self.device.scene.kernel.dtypes[name], count)

    def ends(self) -> np.ndarray:
        """Return each path's final status."""
        return self.read("ends", self.count)

    def readings(self) -> np.ndarray:
        """Return the readings, with a row for each path."""
        return self.read("readings", self.count * self.device.scene.readings).reshape(self.count, -1)

    def positions(self) -> np.ndarray:
        """Return where the particle of each lane is now, at unit size."""
        spec, lanes = self.device.scene.kernel.spec, self.device.lanes(self.count)
        rows = self.read("positions", spec.dimension * lanes).reshape(-1, lanes)
        return rows.view(np.float64 if spec.double else np.float32)[:, :lanes].T

    def advance(self, bursts: int) -> list[int]:
        """Walk on by at most so many bursts, and return the counts of `Progress`."""
        device = self.device
        self.buffers["progress"] = device.zeros("progress", 8 * len(Progress))
        device.launch(device.scene.kernel, device.lanes(self.count), bursts, self.buffers)
        return self.read("progress", len(Progress)).tolist()


class Device(ABC):
    """A device compiles programs and runs them on its buffers.

    A buffer is whatever the device's methods take as one. Asking again under a name may reuse its memory.
    """

    name: str
    workers: int  # host threads that may call `walk` at once
    fewest_paths: int  # a shorter run leaves too many lanes idle
    most_paths: int  # bounds the memory
    shares_tables: bool  # whether the threads of one launch run side by side
    most_terms: int = 2**20  # of a signal, that one lane sums in a launch

    def __init__(self, scene: Scene) -> None:
        self.scene, self._bursts = scene, 1
        fitting = max(self.most_paths // max(scene.readings // 4, 1), _READINGS // scene.readings, 512)
        self.most_paths = min(self.most_paths, fitting)
        self.fewest_paths = min(self.fewest_paths, self.most_paths)
        self.steps = 0  # of all blocks, ended or not, for a forecast
        self._tables = {name: self.write(name, array) for name, array in scene.tables.items()}

    @abstractmethod
    def load(self, program: Program) -> Any:
        """Compile a program, or take it from the cache, so that it can be launched."""

    @abstractmethod
    def lanes(self, paths: int) -> int:
        """Return how many lanes walk a block of so many paths."""

    @abstractmethod
    def zeros(self, name: str, size: int) -> Any:
        """Return a buffer of so many bytes."""

    @abstractmethod
    def write(self, name: str, array: np.ndarray) -> Any:
        """Return a buffer that holds a copy of this array."""

    @abstractmethod
    def read(self, buffer: Any, dtype: np.dtype, count: int) -> np.ndarray:
        """Return the first entries of a buffer."""

    @abstractmethod
    def launch(self, program: Program, lanes: int, rounds: int, buffers: dict[str, Any]) -> None:
        """Run a program to its end. A table of the program that has no buffer is never read."""

    def sizes(self, paths: int) -> dict[str, int]:
        """Return how many bytes each array of a block of so many paths takes."""
        kernel, lanes = self.scene.kernel, self.lanes(paths)
        lengths = {"ticket": 1, "ends": paths, "readings": paths * self.scene.readings}
        lengths |= {"state": kernel.state_size * lanes, "positions": kernel.spec.dimension * lanes}
        return {name: length * kernel.dtypes[name].itemsize for name, length in lengths.items()}

    def prepare(self, seed: int, first: int, count: int) -> Block:
        """Return a block of paths that have not begun."""
        job = np.array([(*keys(seed), first, count)], self.scene.kernel.dtypes["job"])
        buffers = {name: self.zeros(name, size) for name, size in self.sizes(count).items()}
        buffers |= {"job": self.write("job", job)}
        return Block(self, self._tables | buffers, first, count)

    def _require_no_fault(self) -> None:
        if "faults" in self._tables and (fault := self.read(self._tables["faults"], np.dtype("f4"), 4))[0]:
            raise fault_error(int(fault[0]), self.scene.arrangement.unscaled(fault[1:]))

    def walk(self, seed: int, first: int, count: int, report: Callable[[int], bool]) -> Block | None:
        """Return a block of paths that have all ended, or None if the run was abandoned.

        `report(paths ended)` is called between launches, and abandons the run by returning False.
        """
        lanes, block = self.lanes(count), self.prepare(seed, first, count)
        while True:
            began, bursts = time.perf_counter(), self._bursts
            steps, walking, busy = block.advance(bursts)
            block.steps += steps
            self.steps += steps
            self._require_no_fault()
            if not busy:
                return block
            growth, handed_out = LAUNCH_SECONDS / (time.perf_counter() - began), int(block.read("ticket", 1)[0])
            # Launches speed up as threads retire, which says nothing about the next run's first launch.
            if growth < 1 or handed_out <= count or lanes >= count:
                self._bursts = int(np.clip(bursts * min(growth, 4), 1, 2**20))
            if not report(min(handed_out, count) - walking):
                return None
