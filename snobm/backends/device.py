"""What the CPU and CUDA have in common: walking a block of paths in short launches, and counting how they ended."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..tallies.counting import BINS, WORDS, Counting
from ..tallies.echoes import MOST_TERMS, Echoes
from ..tallies.phase import READING
from ..transport.queries.faults import fault_error
from ..transport.rng import keys
from ..transport.scene import Scene
from ..transport.spec import records
from .programs import Program

LAUNCH_SECONDS = 0.05  # short enough for progress, Ctrl-C and a display's watchdog
_STRIPED_WORDS = 2**15  # so many for all stripes together, unless one alone needs more


class Paths(NamedTuple):
    """Consecutive paths: each one's time in the scene's unit, and its final status."""

    first: int
    times: np.ndarray
    ends: np.ndarray
    origins: np.ndarray  # where they started, at unit size; empty unless the device was asked to keep them


class Counts(NamedTuple):
    """See `walk.counting`."""

    histogram: np.ndarray
    outcomes: np.ndarray  # a row of words for each
    beyond: np.ndarray  # how many paths outlived each survival time


@dataclass
class Block:
    """Paths that have ended. They stay on the device, until the same worker's next block takes their place."""

    device: "Device"
    buffers: dict[str, Any]
    first: int
    count: int
    steps: int = 0

    def read(self, name: str, count: int) -> np.ndarray:
        return self.device.read(self.buffers[name], self.device.scene.spec.dtypes[name], count)

    def paths(self) -> Paths:
        dimension = self.device.scene.spec.dimension
        origins = self.read("origins", self.count * dimension) if "origins" in self.buffers else np.empty(0)
        origins = origins.reshape(-1, dimension)
        return Paths(self.first, self.read("times", self.count), self.read("ends", self.count), origins)

    def readings(self) -> np.ndarray:
        """By path and time; see `walk.track`."""
        return self.read("readings", self.count * self.device.readings * READING).reshape(self.count, -1, READING)

    def echoes(self, gradients: np.ndarray, timing: np.ndarray, turn: int) -> np.ndarray:
        """For each gradient, over the paths that have its timing: their count, and the two sums of `walk.echoes`."""
        device, program, each = self.device, Echoes(), -(-self.count // turn)
        # Each gradient's paths are dealt to enough tasks to keep all lanes busy.
        stripes = min(max(-(-4 * device.lanes(self.count) // len(gradients)), -(-each // MOST_TERMS)), each)
        first = ((timing - self.first % turn) % turn)[:, None] + turn * np.arange(stripes)
        counts = np.maximum(-((first - self.count) // (turn * stripes)), 0)
        tasks = records(gradient=np.arange(first.size) // stripes, first=first.ravel(), count=counts.ravel())
        buffers = self.buffers | {"gradients": device.write("gradients", gradients)}
        # A card that drives a display ends a long launch, so each has only so many tasks for every lane.
        lanes, parts = device.lanes(len(tasks)), []
        most = lanes * max(device.most_terms // max(int(counts.max()), 1), 1)
        for own in np.split(tasks, range(most, len(tasks), most)):
            batch = records(tasks=len(own), longest=counts.max(), step=turn * stripes)
            buffers |= {name: device.write(name, table) for name, table in [("batch", batch), ("tasks", own)]}
            buffers |= {"ticket": device.zeros("ticket", 4), "sums": device.zeros("sums", 16 * len(own))}
            device.launch(program, lanes, 1, buffers)
            parts.append(device.read(buffers["sums"], np.dtype(np.uint64), 2 * len(own)))
        sums = np.concatenate(parts).reshape(-1, stripes, 2).astype(object)
        return np.array([counts.sum(axis=1).astype(object), *sums.sum(axis=1).T])

    def counts(self, first: int, last: int, survival_times: Sequence[float]) -> Counts:
        """Of the block's own paths first ≤ i < last."""
        device, outcomes = self.device, 1 + self.device.scene.arrangement.outcomes
        program, order, lanes = Counting(device.shares_tables), np.argsort(survival_times), 1
        width, stripes = outcomes * WORDS + len(order) + 1, 1
        if program.shared:
            lanes, stripes = device.lanes(last - first), 1 << max(min(_STRIPED_WORDS // width, 64).bit_length() - 1, 0)
        span = np.array([(first, last, outcomes, len(order), stripes)], program.dtypes["span"])
        buffers = self.buffers | {
            "span": device.write("span", span),
            "limits": device.write("limits", _at_most(np.append(np.array(survival_times)[order], 0))),
            "sums": device.zeros("sums", 8 * (BINS + stripes * width)),
        }
        device.launch(program, lanes, -(-(last - first) // lanes), buffers)
        sums = device.read(buffers["sums"], np.dtype(np.uint64), BINS + stripes * width)
        words = sums[BINS:].reshape(stripes, width).sum(axis=0)
        beyond = np.cumsum(words[: outcomes * WORDS : -1])[::-1]
        return Counts(sums[:BINS], words[: outcomes * WORDS].reshape(outcomes, WORDS), beyond[np.argsort(order)])


def _at_most(times: np.ndarray) -> np.ndarray:
    """Rounded down to float32, so that a float32 exceeds the one just if it exceeds the other."""
    nearest = np.minimum(times, np.finfo(np.float32).max).astype(np.float32)
    return np.where(nearest > times, np.nextafter(nearest, np.float32(0)), nearest)


class Device(ABC):
    """A buffer is whatever the device's methods take as one. Asking again under a name may reuse its memory."""

    name: str
    workers: int  # host threads that may call `walk` at once
    fewest_paths: int  # a shorter run leaves too many lanes idle
    most_paths: int  # bounds the memory
    shares_tables: bool  # whether the threads of one launch run side by side
    most_terms: int = 2**20  # of a signal, that one lane sums in a launch
    keeps_origins = False

    def __init__(self, scene: Scene) -> None:
        self.scene, self._bursts = scene, 1
        self.readings = scene.arrangement.tracking.readings if scene.arrangement.tracking else 0  # of each path
        self.most_paths = max(self.most_paths // max(self.readings, 1), min(self.fewest_paths, 512))
        self.fewest_paths = min(self.fewest_paths, self.most_paths)
        self.steps = 0  # of all blocks, ended or not, for a forecast
        self._tables = {name: self.write(name, array) for name, array in scene.tables.items()}

    @abstractmethod
    def lanes(self, paths: int) -> int: ...

    @abstractmethod
    def zeros(self, name: str, size: int) -> Any:
        """A buffer of so many bytes."""

    @abstractmethod
    def write(self, name: str, array: np.ndarray) -> Any: ...

    @abstractmethod
    def read(self, buffer: Any, dtype: np.dtype, count: int) -> np.ndarray: ...

    @abstractmethod
    def launch(self, program: Program, lanes: int, rounds: int, buffers: dict[str, Any]) -> None:
        """A table of the program that has no buffer is never read."""

    def prepare(self, seed: int, first: int, count: int) -> Block:
        scene, dtypes = self.scene, self.scene.spec.dtypes
        job = np.array([(*keys(seed), first, count, self.keeps_origins)], dtypes["job"])
        lengths = {
            "ticket": 1,
            "progress": 3,
            "times": count,
            "ends": count,
            "state": scene.spec.slots * self.lanes(count),
        }
        lengths |= {"origins": count * scene.spec.dimension} if self.keeps_origins else {}
        lengths |= {"readings": count * READING * self.readings} if self.readings else {}
        buffers = {name: self.zeros(name, length * dtypes[name].itemsize) for name, length in lengths.items()}
        buffers |= {"job": self.write("job", job)}
        return Block(self, self._tables | buffers, first, count)

    def _require_no_fault(self) -> None:
        if "faults" in self._tables and (fault := self.read(self._tables["faults"], np.dtype("f4"), 4))[0]:
            raise fault_error(int(fault[0]), self.scene.unscaled(fault[1:]))

    def walk(self, seed: int, first: int, count: int, report: Callable[[int], bool]) -> Block | None:
        """`report(paths ended)` is called between launches, and abandons the run by returning False."""
        lanes, block = self.lanes(count), self.prepare(seed, first, count)
        while True:
            began, bursts = time.perf_counter(), self._bursts
            block.buffers["progress"] = self.zeros("progress", 24)
            self.launch(self.scene.spec, lanes, bursts, block.buffers)
            steps, walking, busy = block.read("progress", 3).tolist()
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
