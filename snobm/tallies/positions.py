"""These tallies record where a path starts and where it ends, for pictures and for pilot runs."""

import numpy as np

from ..backends.cpu import Cpu
from ..geometry import Arrangement
from ..transport import End, Measurement, Options, Tally, make_scene


class StartTally(Tally):
    """Its readings are the coordinates of the path's start."""

    def on_start(self) -> None:
        """Write the position."""
        self.write_vector(0, self.particle.at.x)


class EndTally(Tally):
    """Its readings are the coordinates of the path's end."""

    def on_end(self, end: End) -> None:
        """Write the position."""
        self.write_vector(0, self.particle.at.x)


def trail(arrangement: Arrangement, options: Options, seed: int, most_steps: int) -> np.ndarray:
    """Return the positions of path 0, step by step, in the problem's units."""
    scene = make_scene(arrangement, options, Measurement(StartTally, readings=arrangement.dimension))
    scene.tables["settings"]["burst"] = 1
    block, points = Cpu(scene, threads=1).prepare(seed, 0, 1), []
    for _ in range(most_steps):
        block.advance(1)
        if block.ends()[0]:
            break
        points.append(block.positions()[0].tolist())
    return arrangement.unscaled(np.array([block.readings()[0], *points]))
