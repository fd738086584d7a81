"""These tallies record the places that a path passes, for pictures and for pilot runs."""

from collections.abc import Iterator

import numpy as np

from ..backends.cpu import Cpu
from ..backends.device import Block
from ..geometry import Arrangement
from ..jit import when
from ..transport import End, Measurement, Options, Requirements, StepRecord, Tally, make_scene
from .origin import StartTally

_SHOWN_TIME = 100.0  # at unit size; in open space a later excursion is drawn as one step


class EndTally(Tally):
    """Its readings are the coordinates of the path's end."""

    def on_end(self, end: End) -> None:
        """Write the position."""
        self.write_vector(0, self.particle.at.x)


class OriginTally(EndTally):
    """Its readings are the coordinates of the last step's origin, or of the path's end if that is on a face."""

    def on_step(self, record: StepRecord) -> None:
        """Write the origin."""
        with when(self.particle.is_walking):
            self.write_vector(0, record.origin)

    def on_end(self, end: End) -> None:
        """Write the position, if it is on a face."""
        if end.face is not None:
            super().on_end(end)


def _stepwise(arrangement: Arrangement, options: Options, tally: type[Tally], seed: int, steps: int) -> Iterator[Block]:
    """Yield the block of path 0 after each of its steps."""
    measurement = Measurement(tally, readings=arrangement.dimension)
    measurement.requirements = Requirements(horizon=_SHOWN_TIME)
    scene = make_scene(arrangement, options, measurement)
    scene.tables["settings"]["burst"] = 1
    block = Cpu(scene, threads=1).prepare(seed, 0, 1)
    for _ in range(steps):
        block.advance(1)
        yield block
        if block.ends()[0]:
            return


def trail(arrangement: Arrangement, options: Options, seed: int, most_steps: int) -> np.ndarray:
    """Return the positions of path 0, step by step, in the problem's units."""
    points = []
    for block in _stepwise(arrangement, options, StartTally, seed, most_steps):
        points += [] if block.ends()[0] else [block.positions()[0].tolist()]
    return arrangement.unscaled(np.array([block.readings()[0], *points]))


def origins(arrangement: Arrangement, options: Options, seed: int, most_steps: int) -> np.ndarray:
    """Return the places from which path 0 steps. The paper's methods first put it back onto a crossed face."""
    blocks = _stepwise(arrangement, options, OriginTally, seed, most_steps + 1)
    return arrangement.unscaled(np.array([block.readings()[0].tolist() for block in blocks]))
