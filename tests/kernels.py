"""Compile CUDA kernels without a card. Run this file to print the table of registers."""

import re
from functools import cache
from typing import NamedTuple

from problems import DISK, l_shape, many_traps, quick_trap, robin, three_traps, trap

from snobm import Problem
from snobm.walk.options import make_options
from snobm.walk.prepare.scene import make_scene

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
    "skorokhod, three traps": (three_traps(1), {"method": "skorokhod", "delta": 0.01}),
    "overshoot, three traps": (three_traps(1), {"method": "overshoot", "delta": 0.01}),
    "zhou, three traps": (three_traps(1), {"method": "zhou", "delta": 0.01}),
    "skorokhod, 3D": (quick_trap(3), {"method": "skorokhod", "delta": 0.01}),
}


class Compiled(NamedTuple):
    ptx: str
    cubin: bytes
    registers: int
    spilled_bytes: int


@cache
def compiled(name, architecture):
    from cuda.bindings import nvjitlink
    from numba import cuda

    from snobm.devices.cuda import kernel_source

    problem, flags = KERNELS[name]
    variant = make_scene(problem, make_options(problem, **flags)).variant
    ptx = cuda.compile_ptx(*kernel_source(variant), cc=divmod(architecture, 10))[0]
    linker = nvjitlink.create(3, [f"-arch=sm_{architecture}", "-Xptxas=-v", "-verbose"])
    nvjitlink.add_data(linker, nvjitlink.InputType.PTX, ptx.encode(), len(ptx.encode()), "kernel")
    nvjitlink.complete(linker)
    nvjitlink.get_info_log(linker, log := bytearray(nvjitlink.get_info_log_size(linker)))
    nvjitlink.get_linked_cubin(linker, cubin := bytearray(nvjitlink.get_linked_cubin_size(linker)))
    nvjitlink.destroy(linker)
    (registers,), spills = re.findall(rb"Used (\d+) registers", log), re.findall(rb"(\d+) bytes spill", log)
    assert spills, log
    return Compiled(ptx, bytes(cubin), int(registers), sum(map(int, spills)))


if __name__ == "__main__":
    for kernel in KERNELS:
        print(f"| {kernel} | {' | '.join(str(compiled(kernel, arch).registers) for arch in ARCHITECTURES)} |")
