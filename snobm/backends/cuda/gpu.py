"""This module reaches a GPU's context, memory and kernels through NVIDIA's bindings to the driver."""

import weakref
from typing import Any

import numpy as np
from cuda.bindings import driver

from ..programs import Program
from .compiling import ENTRY, module_image
from .probe import failure

BLOCK = 128  # threads


def _call(name: str, *arguments: Any) -> Any:
    code, *results = getattr(driver, name)(*arguments)
    if code != driver.CUresult.CUDA_SUCCESS:
        raise failure(int(code), name)
    return results[0] if results else None


def _release(device: Any, context: Any, memory: dict[str, tuple[int, int]], modules: list[Any]) -> None:
    driver.cuCtxSetCurrent(context)
    for address, _ in memory.values():
        driver.cuMemFree(address)
    for module in modules:
        driver.cuModuleUnload(module)
    driver.cuDevicePrimaryCtxRelease(device)


class Gpu:
    """This is one GPU, whose methods raise `GpuError` where the driver refuses.

    It is released by `close`, or when nothing refers to it.
    """

    def __init__(self, ordinal: int) -> None:
        _call("cuInit", 0)
        self._device = _call("cuDeviceGet", ordinal)
        self._context = _call("cuDevicePrimaryCtxRetain", self._device)
        self._memory: dict[str, tuple[int, int]] = {}
        self._modules: list[Any] = []
        self._kernels: dict[Program, Any] = {}
        self.close = weakref.finalize(self, _release, self._device, self._context, self._memory, self._modules)

    def _call(self, name: str, *arguments: Any) -> Any:
        _call("cuCtxSetCurrent", self._context)  # each host thread has its own
        return _call(name, *arguments)

    def _attribute(self, name: str) -> int:
        return _call(
            "cuDeviceGetAttribute", getattr(driver.CUdevice_attribute, f"CU_DEVICE_ATTRIBUTE_{name}"), self._device
        )

    def load(self, program: Program) -> int:
        """Return how many of its threads the GPU holds at once."""
        architecture = 10 * self._attribute("COMPUTE_CAPABILITY_MAJOR") + self._attribute("COMPUTE_CAPABILITY_MINOR")
        self._modules.append(self._call("cuModuleLoadData", module_image(program, architecture)))
        kernel = self._kernels[program] = self._call("cuModuleGetFunction", self._modules[-1], ENTRY.encode())
        blocks = self._call("cuOccupancyMaxActiveBlocksPerMultiprocessor", kernel, BLOCK, 0)
        return blocks * BLOCK * self._attribute("MULTIPROCESSOR_COUNT")

    def reserve(self, name: str, size: int) -> int:
        """Return the address of at least so many bytes, which are those of the last call with this name if they
        suffice."""
        if name in self._memory and self._memory[name][1] < size:
            self._call("cuMemFree", self._memory.pop(name)[0])
        if name not in self._memory:
            self._memory[name] = int(self._call("cuMemAlloc", max(size, 1))), size
        return self._memory[name][0]

    def clear(self, address: int, size: int) -> None:
        """Set so many bytes to 0."""
        self._call("cuMemsetD8", address, 0, size)

    def write(self, address: int, array: np.ndarray) -> None:
        """Copy an array to the GPU."""
        self._call("cuMemcpyHtoD", address, array.ctypes.data, array.nbytes)

    def read(self, address: int, array: np.ndarray) -> None:
        """Fill an array from the GPU."""
        self._call("cuMemcpyDtoH", array.ctypes.data, address, array.nbytes)

    def launch(self, program: Program, threads: int, arguments: list[int]) -> None:
        """Run a loaded program on so many threads, and wait for it."""
        values = np.array(arguments, np.uint64)
        pointers = values.ctypes.data + 8 * np.arange(len(values), dtype=np.uint64)
        self._call(
            "cuLaunchKernel", self._kernels[program], threads // BLOCK, 1, 1, BLOCK, 1, 1, 0, 0, pointers.ctypes.data, 0
        )
        self._call("cuCtxSynchronize")
