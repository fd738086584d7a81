"""The same loop as a Numba CUDA kernel, with one walker in each thread's registers."""

from functools import cache
from typing import Any

import numpy as np
from numba import cuda, types
from numba.cuda.extending import intrinsic

from ..lanes import tracing
from ..walk.layout import Variant
from ..walk.loop import advance
from ..walk.prepare.scene import Scene
from .choice import simulated
from .device import Device
from .machine_code import cpu_kernel

SIMULATED = simulated()
BLOCK = 4 if SIMULATED else 128
THREADS_PER_MULTIPROCESSOR = 1024


def _inlined(variant: Variant) -> Any:
    """`advance(lane, lanes, bursts, addresses)`, for a kernel to call."""
    if SIMULATED:
        # The simulator runs a kernel's body in Python, so it gets the same one-lane code compiled for the host.
        host = cpu_kernel(variant, 1)
        return lambda lane, lanes, bursts, addresses: host(lane, lanes, bursts, *addresses)

    @intrinsic
    def inlined(_: Any, lane: Any, lanes: Any, bursts: Any, addresses: Any) -> tuple[Any, Any]:
        def emit(_: Any, builder: Any, __: Any, arguments: Any) -> None:
            with tracing(builder, width=1):
                advance(
                    variant, [builder.extract_value(arguments[3], k) for k in range(len(addresses))], *arguments[:3]
                )

        return types.void(types.int64, types.int64, types.int64, addresses), emit

    return inlined


def kernel_source(variant: Variant) -> tuple[Any, tuple[Any, ...]]:
    """The kernel as a Python function, and its argument types."""
    walk = _inlined(variant)

    def kernel(lanes: int, bursts: int, addresses: tuple[int, ...]) -> None:
        walk(cuda.grid(1), lanes, bursts, addresses)

    return kernel, (types.int64, types.int64, types.UniTuple(types.int64, len(variant.dtypes)))


@cache
def _kernel(variant: Variant) -> Any:
    kernel, signature = kernel_source(variant)
    return cuda.jit(signature)(kernel)


class Cuda(Device):
    name, workers = "cuda-simulator" if SIMULATED else "cuda", 1

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._kernel = _kernel(scene.variant)
        resident = (
            2 * BLOCK if SIMULATED else cuda.get_current_device().MULTIPROCESSOR_COUNT * THREADS_PER_MULTIPROCESSOR
        )
        self._resident, self.fewest_paths, self.most_paths = resident, 16 * resident, 2**23

    def lanes(self, paths: int) -> int:
        return min(self._resident, -(-paths // BLOCK) * BLOCK)

    def upload(self, array: np.ndarray) -> Any:
        return cuda.to_device(array.reshape(-1).view(np.uint8) if array.dtype.names else array)

    def download(self, array: Any) -> np.ndarray:
        return array.copy_to_host()

    def address(self, array: Any) -> int:
        return array._ary.ctypes.data if SIMULATED else array.__cuda_array_interface__["data"][0]

    def launch(self, lanes: int, bursts: int, addresses: list[int]) -> None:
        self._kernel[lanes // BLOCK, BLOCK](lanes, bursts, tuple(addresses))
        cuda.synchronize()
