"""One centred trap in Smoldyn, the peer for speed."""

import os
import tempfile
from pathlib import Path

import numpy as np


def smoldyn_lifetimes(problem, dt, molecules, seed):
    """From the number alive after each step. A molecule is taken to die half way through its last step."""
    from smoldyn._smoldyn import loadModel

    (trap,), dimension = problem.traps, problem.dimension
    inward, outward = trap.permeability * (1 - trap.bias), trap.permeability * trap.bias
    origin, facets = " 0" * dimension, " 20" * (dimension - 1)
    lines = [
        f"dim {dimension}", f"random_seed {seed}", *(f"boundaries {axis} -1.1 1.1" for axis in range(dimension)),
        "boxsize 2.2", "species walker", f"difc walker {problem.domain.diffusivity}",
        "time_start 0", "time_stop 1e5", f"time_step {dt}",
        "start_surface outer", "action all both reflect", f"panel sph{origin} 1{facets}", "end_surface",
        "start_surface skin", f"rate walker fsoln bsoln {inward}", f"rate walker bsoln fsoln {outward}",
        f"panel sph{origin} {trap.radius}{facets}", "end_surface",
        "start_compartment within", "surface skin", f"point{origin}", "end_compartment",
        f"reaction compartment=within capture walker -> 0 {trap.absorption_rate}",
        f"mol {molecules} walker {' '.join(map(str, problem.start))}",
        "output_files alive.txt", "output_precision 12", "cmd E molcount alive.txt", "cmd N 100 ifno walker stop",
        "end_file",
    ]  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.txt").write_text("\n".join(lines) + "\n")
        loadModel(os.path.join(folder, "model.txt"), "q", True, False)
        times, alive = np.loadtxt(Path(folder, "alive.txt")).T
    assert alive[-1] == 0
    return np.repeat(times[1:] - dt / 2, -np.diff(alive).astype(int))
