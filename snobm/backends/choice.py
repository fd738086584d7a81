"""This module chooses a device."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from ..errors import InputError, suggest
from ..transport import Scene
from .cpu import Cpu
from .cuda.probe import GpuError, NoGpu, count_gpus, require_extra, simulated
from .device import Device

if TYPE_CHECKING:
    from .cuda.gpu import Gpu

DEVICES = ("auto", "cpu", "cuda")
Made = TypeVar("Made")


def check_device(device: str) -> None:
    """Refuse what can be known at once, before any set-up."""
    if device not in DEVICES:
        raise InputError(f"device: unknown device {device!r}; {suggest(device, DEVICES)}")
    if device == "cuda":
        with InputError.within("device"):
            require_extra() if simulated() else count_gpus()


def open_device(scene: Scene, device: str, threads: int | None) -> tuple[Device, str | None]:
    """Return the device for a scene, and why `auto` passed a GPU over, if it did.

    The simulator is taken only when `cuda` is asked for.
    """
    if device == "cpu" or (device == "auto" and simulated()):
        return Cpu(scene, threads), None
    if simulated():
        from .cuda.simulator import Simulator

        return Simulator(scene), None

    def walk_on(gpu: "Gpu") -> Device:
        from .cuda.device import Cuda

        return Cuda(scene, gpu)

    try:
        return next(_on_gpus(walk_on))[1], None
    except GpuError as error:
        if device == "cuda":
            raise InputError(f"device: {error}") from None
        return Cpu(scene, threads), passed_over(error)


def passed_over(error: GpuError) -> str | None:
    """Return the warning that the CPU is used, or None if CUDA is not set up here at all."""
    return None if isinstance(error, NoGpu) else f"using the CPU, since {error}"


def usable_gpus() -> list[int]:
    """Return the ordinals of the GPUs that can be used. If there is none it raises `GpuError`."""

    def tried(gpu: "Gpu") -> None:
        from .cuda.device import try_gpu

        try_gpu(gpu)
        gpu.close()

    return [ordinal for ordinal, _ in _on_gpus(tried)]


def _on_gpus(make: Callable[["Gpu"], Made]) -> Iterator[tuple[int, Made]]:
    """Try each GPU in turn. If all fail, the first one's reason is raised."""
    count, failures = count_gpus(), []
    try:
        from .cuda.gpu import Gpu
    except ImportError as error:
        raise GpuError(f"the CUDA packages do not load ({error}); install the extra `cuda` again") from None
    for ordinal in range(count):
        gpu = None
        try:
            yield ordinal, make(gpu := Gpu(ordinal))
        except GpuError as error:
            failures.append(error)
            if gpu:
                gpu.close()
    if len(failures) == count:
        raise failures[0]
