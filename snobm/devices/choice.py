"""Choosing a device."""

import ctypes
import importlib.util
import os
import sys

from ..errors import InputError, suggest
from ..walk.prepare.scene import Scene
from .cpu import Cpu
from .device import Device

DEVICES = ("auto", "cpu", "cuda")
_INSTALL = "install the extra with `pip install '.[cuda]'` from the snobm checkout"


def simulated() -> bool:
    return os.environ.get("NUMBA_ENABLE_CUDASIM", "0") not in ("", "0")


def count_gpus() -> int:
    """Asked of the driver itself, since importing Numba to learn that there is none would take a second."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return 0
    count = ctypes.c_int(0)
    return count.value if driver.cuInit(0) == 0 and driver.cuDeviceGetCount(ctypes.byref(count)) == 0 else 0


def resolve(device: str) -> str:
    """`cpu` or `cuda`. The simulator is taken only when `cuda` is asked for."""
    if device not in DEVICES:
        raise InputError(f"device: unknown device {device!r}; {suggest(device, DEVICES)}")
    if device == "cpu":
        return "cpu"
    installed = importlib.util.find_spec("numba_cuda") is not None
    if device == "auto":
        return "cuda" if installed and not simulated() and count_gpus() else "cpu"
    if not (simulated() or count_gpus()):
        raise InputError(f"device: found no CUDA GPU. It needs an NVIDIA card and its driver; then {_INSTALL}")
    if not installed:
        raise InputError(f"device: cuda needs numba-cuda; {_INSTALL}")
    return "cuda"


def open_device(scene: Scene, device: str, threads: int | None) -> Device:
    if resolve(device) == "cpu":
        return Cpu(scene, threads)
    from .cuda import Cuda

    return Cuda(scene)
