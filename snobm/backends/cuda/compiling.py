"""This module compiles a program to a cubin: numba-cuda and NVVM make the PTX, and nvJitLink the machine code.

Cubins are kept on disk, and a process that finds its own there never imports Numba.
"""

import re
from importlib.metadata import distributions
from typing import Any, NamedTuple

from ...cache import cached
from ...errors import logger
from ...jit import tracing
from ..programs import SOURCES, Program
from .probe import GpuError

ENTRY = "kernel"


class Compiled(NamedTuple):
    """This is a program's PTX, its machine code, and the assembler's log."""

    ptx: str
    cubin: bytes
    log: str


def module_image(program: Program, architecture: int) -> bytes:
    """Return what the driver loads: a cubin, or for a GPU that is newer than the toolkit, PTX."""
    names = ((found.name or "", found.version) for found in distributions())
    toolkit = sorted(pair for pair in names if re.match("numba|nvidia.*(nvcc|nvvm|nvjitlink)", pair[0]))
    sources = (*SOURCES, "backends/cuda/compiling.py")
    return cached((program, architecture, toolkit), sources, lambda: compile_for(program, architecture).cubin)


def compile_for(program: Program, architecture: int) -> Compiled:
    """Return a program compiled for GPUs of this architecture."""
    logger.info("compiling a kernel for sm_%d, once for this kind of problem", architecture)
    try:
        from cuda.bindings import nvrtc

        if architecture not in (known := nvrtc.nvrtcGetSupportedArchs()[1]):
            if architecture < min(known):
                raise GpuError(
                    f"the card's architecture, sm_{architecture}, is too old for the CUDA toolkit, which has "
                    f"sm_{min(known)} to sm_{max(known)}"
                )
            # The driver compiles PTX for any later GPU. With a rounding mode it fuses no product with a sum.
            ptx = _ptx(program, max(each for each in known if each < architecture))
            ptx = re.sub(r"\b(add|sub|mul)(?=(\.ftz)?\.f(32|64)\b)", r"\1.rn", ptx)
            return Compiled(ptx, ptx.encode() + b"\0", "")
        ptx = _ptx(program, architecture)
        return Compiled(ptx, *_assembled(ptx, architecture))
    except GpuError:
        raise
    except Exception as error:  # a toolkit that is incomplete, or does not fit this NumPy, can raise anything
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
        raise GpuError(f"numba-cuda cannot compile here ({cause}); install the extra `cuda` again") from error


def _ptx(program: Program, architecture: int) -> str:
    from numba import cuda, types
    from numba.cuda.extending import intrinsic

    @intrinsic
    def inlined(_: Any, lane: Any, lanes: Any, rounds: Any, addresses: Any) -> tuple[Any, Any]:
        def write(_: Any, builder: Any, __: Any, arguments: Any) -> None:
            with tracing(builder, width=1):
                program.emit([builder.extract_value(arguments[3], k) for k in range(len(addresses))], *arguments[:3])

        return types.void(types.int64, types.int64, types.int64, addresses), write

    def kernel(lanes: int, rounds: int, addresses: tuple[int, ...]) -> None:
        inlined(cuda.grid(1), lanes, rounds, addresses)

    signature = (types.int64, types.int64, types.UniTuple(types.int64, len(program.dtypes)))
    ptx = cuda.compile_ptx(kernel, signature, cc=divmod(architecture, 10))[0]
    (mangled,) = re.findall(r"\.entry (\w+)", ptx)
    return ptx.replace(mangled, ENTRY)


def _assembled(ptx: str, architecture: int) -> tuple[bytes, str]:
    from cuda.bindings import nvjitlink

    # The steps fuse their own products and sums, and any more would round unlike the CPU. With line information the
    # cubin carries its PTX, for profilers.
    options = [f"-arch=sm_{architecture}", "-fma=0", "-Xptxas=-fmad=false", "-lineinfo", "-Xptxas=-v", "-verbose"]
    linker = nvjitlink.create(len(options), options)
    try:
        nvjitlink.add_data(linker, nvjitlink.InputType.PTX, ptx.encode(), len(ptx.encode()), ENTRY)
        nvjitlink.complete(linker)
        nvjitlink.get_info_log(linker, log := bytearray(nvjitlink.get_info_log_size(linker)))
        nvjitlink.get_linked_cubin(linker, code := bytearray(nvjitlink.get_linked_cubin_size(linker)))
    finally:
        nvjitlink.destroy(linker)
    return bytes(code), log.decode(errors="replace")
