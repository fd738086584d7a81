"""The driver itself is asked whether there is a GPU, since the CUDA packages are slow to import."""

import ctypes
import importlib.util
import os
import sys

from ...errors import InputError

OLDEST_DRIVER = 12_000  # as the driver counts CUDA versions
_NO_DEVICE, _STUB = 100, 34
_INSTALL = "install the extra with `pip install '.[cuda]'` from the snobm checkout"
_UPDATE = "snobm needs a driver for CUDA 12 or later, which is version 525 on"
_CAUSES = {
    2: "the card is out of memory",
    3: "the driver is not initialised, as in a process that was forked after it had used CUDA; spawn it instead",
    35: f"the NVIDIA driver is too old; {_UPDATE}",
    46: "the card is busy: another process holds it in exclusive mode",
    209: "the kernel was not built for this card's architecture",
    222: "the NVIDIA driver is too old for the CUDA toolkit; update it",
    702: "a launch timed out, as it does on a card that drives a display; use another card, or the CPU",
    802: "the system is not ready for CUDA; where cards share an NVSwitch, start the fabric manager",
    803: "the NVIDIA driver's library and its kernel module differ; reboot after an update",
    804: "the NVIDIA driver is too old for the compatibility library that is loaded; update it",
}


class GpuError(InputError):
    """There is a GPU or its driver, but it cannot be used."""


class NoGpu(GpuError):
    """CUDA is not set up here at all."""


def failure(code: int, call: str) -> GpuError:
    """Return the error for a code that the driver gave."""
    return GpuError(f"{_CAUSES.get(code, 'the NVIDIA driver failed')} (CUDA error {code} in {call})")


def simulated() -> bool:
    """Return whether Numba's CUDA simulator is switched on."""
    return os.environ.get("NUMBA_ENABLE_CUDASIM", "0") not in ("", "0")


def require_extra() -> None:
    """Raise `NoGpu` unless the extra `cuda` is installed."""
    if importlib.util.find_spec("numba_cuda") is None:
        raise NoGpu(f"cuda needs numba-cuda; {_INSTALL}")


def count_gpus() -> int:
    """Return how many GPUs there are, or raise the reason why there is none."""
    none = NoGpu(f"found no CUDA GPU. It needs an NVIDIA card and its driver; then {_INSTALL}")
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        raise none from None
    version, count, code = ctypes.c_int(0), ctypes.c_int(0), driver.cuInit(0)
    if code in (_NO_DEVICE, _STUB):
        raise none
    require_extra()
    if driver.cuDriverGetVersion(ctypes.byref(version)) == 0 and version.value < OLDEST_DRIVER:
        major, minor = version.value // 1000, version.value % 1000 // 10
        raise GpuError(f"the NVIDIA driver is too old: it supports CUDA {major}.{minor}, and {_UPDATE}")
    if code:
        raise failure(code, "cuInit")
    if driver.cuDeviceGetCount(ctypes.byref(count)) or not count.value:
        raise none
    return count.value
