"""The walk on a card, with one walker in each thread's registers."""

from typing import Any

import numpy as np

from ...walk.counting import Counting
from ...walk.echoes import MOST_TERMS, Echoes
from ...walk.scene import Scene
from ...walk.track import READING
from ..device import Device
from ..programs import Program
from .card import BLOCK, Card

MOST_PATHS = 2**23
_PATHS_PER_THREAD = 16  # in the smallest block


class Cuda(Device):
    name, workers, most_paths, shares_tables = "cuda", 1, MOST_PATHS, True
    most_terms = MOST_TERMS

    def __init__(self, scene: Scene, card: Card) -> None:
        """It takes all the memory that it will need at once, so that a lack of it shows before any path is walked."""
        self._card, variant = card, scene.variant
        card.load(Counting(shared=True))
        if variant.has("jumps"):
            card.load(Echoes())
        self._resident = card.load(variant)
        self.fewest_paths = min(_PATHS_PER_THREAD * self._resident, MOST_PATHS)
        lengths = {"times": MOST_PATHS, "ends": MOST_PATHS, "state": variant.slots * self._resident}
        for name, length in lengths.items():
            card.reserve(name, length * variant.dtypes[name].itemsize)
        super().__init__(scene)
        card.reserve("readings", self.most_paths * self.readings * READING * 4)

    def lanes(self, paths: int) -> int:
        return min(self._resident, -(-paths // BLOCK) * BLOCK)

    def zeros(self, name: str, size: int) -> int:
        self._card.clear(address := self._card.reserve(name, size), size)
        return address

    def write(self, name: str, array: np.ndarray) -> int:
        self._card.write(address := self._card.reserve(name, array.nbytes), np.ascontiguousarray(array))
        return address

    def read(self, buffer: int, dtype: np.dtype, count: int) -> np.ndarray:
        self._card.read(buffer, array := np.empty(count, dtype))
        return array

    def launch(self, program: Program, lanes: int, rounds: int, buffers: dict[str, Any]) -> None:
        self._card.launch(program, lanes, [lanes, rounds, *(buffers.get(name, 0) for name in program.dtypes)])


def try_card(card: Card) -> None:
    """What any run will ask of a card."""
    card.load(Counting(shared=True))
    card.reserve("trial", 16 * MOST_PATHS)
