"""What the CPU and CUDA have in common: walking a run of paths in short launches."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..walk.layout import RETIRED, WALKING
from ..walk.loop import STATUS_SLOT, STEPS_SLOT
from ..walk.prepare.scene import Scene
from ..walk.streams import keys

LAUNCH_SECONDS = 0.05  # short enough for progress, Ctrl-C and a display's watchdog


@dataclass
class Paths:
    """Consecutive paths: each one's time in the scene's unit, and its final status."""

    first: int
    times: np.ndarray
    ends: np.ndarray
    steps: int


class Device(ABC):
    name: str
    workers: int  # host threads that may call `walk` at once
    fewest_paths: int  # a shorter run leaves too many lanes idle
    most_paths: int  # bounds the memory

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._tables = {name: self.upload(np.ascontiguousarray(array)) for name, array in scene.arrays.items()}
        self._bursts = 1

    @abstractmethod
    def lanes(self, paths: int) -> int: ...

    @abstractmethod
    def upload(self, array: np.ndarray) -> Any: ...

    @abstractmethod
    def download(self, array: Any) -> np.ndarray: ...

    @abstractmethod
    def address(self, array: Any) -> int: ...

    @abstractmethod
    def launch(self, lanes: int, bursts: int, addresses: list[int]) -> None: ...

    def prepare(self, seed: int, first: int, count: int) -> tuple[dict[str, Any], list[int]]:
        """The arrays of one run of paths, on the device, and the kernel's addresses."""
        scene, dtypes = self.scene, self.scene.variant.dtypes
        arrays = {
            "job": np.array([(*keys(seed), first, count, not scene.starts.is_fixed)], dtypes["job"]),
            "starts": scene.start_rows(seed, first, count),
            "ticket": np.zeros(1, dtypes["ticket"]),
            "times": np.zeros(count, dtypes["times"]),
            "ends": np.zeros(count, dtypes["ends"]),
            "state": np.zeros((scene.variant.slots, self.lanes(count)), dtypes["state"]),
        }
        arrays = self._tables | {name: self.upload(array) for name, array in arrays.items()}
        return arrays, [self.address(arrays[name]) if name in arrays else 0 for name in dtypes]

    def walk(self, seed: int, first: int, count: int, report: Callable[[int], bool]) -> Paths | None:
        """`report(paths ended)` is called between launches, and abandons the run by returning False."""
        lanes, steps = self.lanes(count), 0
        arrays, addresses = self.prepare(seed, first, count)
        while True:
            began, bursts = time.perf_counter(), self._bursts
            self.launch(lanes, bursts, addresses)
            head = self.download(arrays["state"][: STEPS_SLOT + 1]).view(np.uint32)[:, :lanes]
            status, steps = head[STATUS_SLOT], steps + int(head[STEPS_SLOT].sum(dtype=np.int64))
            if (status == RETIRED).all():
                return Paths(first, self.download(arrays["times"]), self.download(arrays["ends"]), steps)
            growth, handed_out = LAUNCH_SECONDS / (time.perf_counter() - began), int(self.download(arrays["ticket"])[0])
            # Launches speed up as threads retire, which says nothing about the next run's first launch.
            if growth < 1 or handed_out <= count or lanes >= count:
                self._bursts = int(np.clip(bursts * min(growth, 4), 1, 2**20))
            if not report(min(handed_out, count) - int((status == WALKING).sum())):
                return None
