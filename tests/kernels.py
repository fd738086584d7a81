"""Compile CUDA kernels without a card. Run this file to print the table of registers."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from problems import (
    DISK,
    GAMMA,
    OPEN,
    honeycomb,
    l_shape,
    many_traps,
    molecule,
    quick_trap,
    robin,
    small_mesh,
    target,
    three_traps,
    trap,
)
from regions import VALUES, leaky_cell

from snobm import Problem
from snobm.api.estimator import Settings
from snobm.api.experiments.schemes import make_scheme
from snobm.api.experiments.signals import Echo
from snobm.api.guiding import make_guide
from snobm.api.rates import Rates, from_afar
from snobm.api.simulation import AbsorptionTimes
from snobm.backends.cuda.compiling import compile_for
from snobm.tallies.counting import Counting
from snobm.tallies.guide_sums import GuideCounting
from snobm.tallies.reading_sums import Summing
from snobm.transport.options import make_options
from snobm.validation.cells import cylinders
from snobm.validation.straight_sides import ball_in_box, l_exit

ARCHITECTURES = (70, 90, 120)
_LAW = {"local_time_threshold": {"distribution": "gamma", "a": 2}}
KERNELS = {
    "layer, no traps": (robin(), {}),
    "layer, three traps": (three_traps(1), {}),
    "layer, many traps": (many_traps(40), {}),
    "layer, polygons": (l_shape(), {}),
    "layer, threshold laws": (Problem(domain=DISK | _LAW, traps=quick_trap().traps, start=[0, 0]), {}),
    "layer, 3D": (quick_trap(3), {}),
    "layer, float64 positions": (Problem(domain=DISK, traps=[trap([0.3, 0], 1e-6, 1e9, 1e15)], start=[0, 0]), {}),
    "layer, regions": (leaky_cell(), {}),
    "layer, a cap on a ball": (VALUES["half a sphere"][0], {}),
    "layer, touching boxes": (VALUES["against the membrane in 3D"][0], {}),
    "layer, mirrors and an exit": (l_exit(), {}),
    "layer, a ball in a box": (ball_in_box(), {}),
    "layer, a mesh": (small_mesh(), {}),
    "layer, open space and resetting": (target(reset=1, solid=True, local_time_threshold=GAMMA), {}),
    "layer, the open plane": (target(2, reactivity=3), {}),
    "skorokhod, three traps": (three_traps(1), {"method": "skorokhod", "delta": 0.01}),
    "overshoot, three traps": (three_traps(1), {"method": "overshoot", "delta": 0.01}),
    "zhou, three traps": (three_traps(1), {"method": "zhou", "delta": 0.01}),
    "skorokhod, 3D": (quick_trap(3), {"method": "skorokhod", "delta": 0.01}),
}
GUIDED_KERNELS = {
    f"{name}, guided": KERNELS[name]
    for name in ("layer, three traps", "layer, regions", "layer, a mesh", "skorokhod, three traps")
}
MEASURING = {
    "layer, a crowd, everything recorded": lambda: AbsorptionTimes(
        honeycomb(0.05, permeability=1, reactivity=1, absorption_rate=1), record=("place", "local_time", "residence")
    ),
    "layer, the rate of a molecule": lambda: Rates(
        problem := from_afar(Problem(domain=OPEN, traps=molecule(5) | {"reactivity": np.inf})),
        make_options(problem),
        "always",
    ),
    "layer, a waveform": lambda: Echo(
        cylinders(), make_scheme(cylinders(), gradient=np.vstack([np.eye(3), -np.eye(3)]), dt=1e-3)
    ),
}
COUNTING = {
    "counting": Counting(shared=True),
    "counting, guided": GuideCounting(shared=True, columns=3, rows=4),
    "counting, recorded": Summing(shared=True),
}
PROGRAMS = [*KERNELS, *GUIDED_KERNELS, *MEASURING, *COUNTING]


class Compiled(NamedTuple):
    ptx: str
    cubin: bytes
    registers: int
    spilled_bytes: int


@cache
def compiled(name, architecture):
    """The very binary that a card of this architecture is given."""
    if name in MEASURING:
        estimator = MEASURING[name]()
        program = estimator.scene(Settings(make_options(estimator.problem), 1)).kernel
    elif not (program := COUNTING.get(name)):
        problem, flags = (KERNELS | GUIDED_KERNELS)[name]
        estimator, settings = AbsorptionTimes(problem), Settings(make_options(problem, **flags), 1)
        if name in GUIDED_KERNELS:
            estimator.guide = make_guide(problem, settings.options, *estimator.equations(settings), "always", 1)
        program = estimator.scene(settings).kernel
    ptx, cubin, log = compile_for(program, architecture)
    if not log:  # the driver will assemble it
        return Compiled(ptx, cubin, 0, 0)
    (registers,), spills = re.findall(r"Used (\d+) registers", log), re.findall(r"(\d+) bytes spill", log)
    assert spills, log
    return Compiled(ptx, cubin, int(registers), sum(map(int, spills)))


if __name__ == "__main__":
    for kernel in PROGRAMS:
        print(f"| {kernel} | {' | '.join(str(compiled(kernel, arch).registers) for arch in ARCHITECTURES)} |")
