"""Vector lanes, on as many threads as asked for."""

import os
from dataclasses import replace

import numpy as np

from ..lanes import PADDING
from ..walk.loop import POSITION_SLOT
from ..walk.prepare.scene import Scene
from .device import Device
from .machine_code import cpu_kernel, lanes_per_thread


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Cpu(Device):
    name, fewest_paths, most_paths = "cpu", 512, 2**16

    def __init__(self, scene: Scene, threads: int | None = None, width: int | None = None) -> None:
        super().__init__(scene)
        self.workers, self._width = threads or usable_cores(), width or lanes_per_thread()
        self._kernel = cpu_kernel(scene.variant, self._width)
        self._bursts = 256

    def lanes(self, paths: int) -> int:
        return self._width

    def upload(self, array: np.ndarray) -> np.ndarray:
        padded = np.empty(array.nbytes + PADDING, np.uint8)[: array.nbytes].view(array.dtype).reshape(array.shape)
        padded[...] = array
        return padded

    def download(self, array: np.ndarray) -> np.ndarray:
        return array

    def address(self, array: np.ndarray) -> int:
        return array.ctypes.data

    def launch(self, lanes: int, bursts: int, addresses: list[int]) -> None:
        self._kernel(0, lanes, bursts, *addresses)


def trail(scene: Scene, seed: int, most_steps: int) -> np.ndarray:
    """The positions of path 0, step by step, in the problem's units."""
    settings = scene.arrays["settings"].copy()
    settings["burst"] = 1
    device = Cpu(replace(scene, arrays=scene.arrays | {"settings": settings}), threads=1)
    arrays, addresses = device.prepare(seed, 0, 1)
    real, dimension = arrays["starts"].dtype["x"], scene.variant.dimension
    points = [[arrays["starts"][axis][0] for axis in "xyz"[:dimension]]]
    for _ in range(most_steps):
        device.launch(device.lanes(1), 1, addresses)
        if arrays["ends"][0]:
            break
        points.append(arrays["state"][POSITION_SLOT : POSITION_SLOT + dimension].view(real)[:, 0].tolist())
    return np.array(points, float) * scene.unit_length + scene.origin
