"""Paths from many points in turn."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..devices.choice import open_device
from ..devices.device import Block, Paths
from ..devices.runs import walk_blocks
from ..errors import InputError, warn
from ..geometry import Arrangement
from ..geometry.arrangement import Places, Start
from ..walk.layout import CENSORED
from ..walk.options import Options
from ..walk.scene import make_scene
from .sums import PointSums

_LARGEST = 1e18  # of a score, so that its square is a float32


class Setting(NamedTuple):
    options: Options
    seed: int
    device: str
    threads: int | None


class Walks:
    """Without a scoring in the arrangement, a path's score is its time, or for `survival` whether it was cut off."""

    def __init__(self, arrangement: Arrangement, places: Places, setting: Setting, survival: bool = False) -> None:
        start = Start(dict.fromkeys(np.unique(places.regions).tolist(), 1.0), places=places)
        self.scene = make_scene(replace(arrangement, start=start), setting.options)
        self.device, passed_over = open_device(self.scene, setting.device, setting.threads)
        if passed_over:
            warn(passed_over)
        self.seed, self.survival, self.sums = setting.seed, survival, PointSums(len(places.points))
        self.steps, self.seconds = 0, 0.0

    def walk(self, paths: int, progress: Callable[[int], None], keep: Callable[[Paths], None] | None = None) -> None:
        """So many from each point. The sums grow block by block, so they survive Ctrl-C."""

        def digest(block: Block) -> tuple[Paths, int]:
            return block.paths(), block.steps

        began, last = time.perf_counter(), paths * self.sums.count
        try:
            with closing(walk_blocks(self.device, self.seed, self.sums.paths, last, digest, progress)) as blocks:
                for ended, steps in blocks:
                    scores = (ended.ends == CENSORED).astype(np.float32) if self.survival else ended.times
                    if not (abs(scores) <= _LARGEST).all():
                        raise InputError(
                            "where a path went, a formula is not finite or is vastly larger than elsewhere"
                        )
                    self.sums = self.sums.plus(scores)
                    self.steps += steps
                    if keep:
                        keep(ended)
        finally:
            self.seconds += time.perf_counter() - began

    def ends(self) -> np.ndarray:
        """Where one path from each point ends. It needs a scoring."""
        kept: list[np.ndarray] = []
        self.device.keeps_origins = True
        self.walk(1, lambda ended: None, lambda paths: kept.append(paths.origins))
        return np.concatenate(kept).astype(float)
