"""Kernels compiled for this processor by LLVM, and kept on disk.

This uses Numba's back end, llvmlite, directly. Importing Numba and loading a cached function would alone take longer
than a small problem does.
"""

import ctypes
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding, ir

from ..files import atomic, code_digest
from ..lanes import U64, tracing
from ..walk.layout import Variant
from ..walk.loop import advance

_engines: list[binding.ExecutionEngine] = []  # a kernel's code lives as long as its engine


@cache
def _processor() -> tuple[str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


def _target() -> binding.TargetMachine:
    name, features = _processor()
    return binding.Target.from_default_triple().create_target_machine(name, features, opt=3, jit=True)


def _register_words() -> int:
    features = _processor()[1].split(",")
    return 16 if "+avx512f" in features else 8 if "+avx2" in features else 0


def lanes_per_thread() -> int:
    """Two vector registers' worth: the second hides the latency of the first."""
    return 2 * (_register_words() or 8)


def optimised(emit: Callable[..., None], width: int, arguments: int) -> binding.ModuleRef:
    """A module whose function `kernel` takes so many 64-bit integers, and has the body that `emit` writes."""
    target, module = _target(), ir.Module()
    module.triple, module.data_layout = target.triple, str(target.target_data)
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [U64] * arguments), "kernel")
    builder = ir.IRBuilder(function.append_basic_block())
    with tracing(builder, width, _register_words()):
        emit(*function.args)
    builder.ret_void()
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    tuning = binding.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    passes = binding.create_pass_builder(target, tuning)
    passes.getModulePassManager().run(parsed, passes)
    return parsed


def compile_object(emit: Callable[..., None], width: int, arguments: int) -> bytes:
    return _target().emit_object(optimised(emit, width, arguments))


def load_object(code: bytes, arguments: int) -> Any:
    """The compiled function. Calling it releases the interpreter's lock."""
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_uint64] * arguments)(engine.get_function_address("kernel"))


def _cache_folders() -> Iterator[Path]:
    """Never the package's own folder, which may be read-only."""
    if chosen := os.environ.get("SNOBM_CACHE"):
        yield Path(chosen)
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "snobm"
    if hasattr(os, "getuid"):
        spare = Path(tempfile.gettempdir()) / f"snobm-{os.getuid()}"
        with suppress(OSError):
            spare.mkdir(mode=0o700, exist_ok=True)
        # Code is run from here, so nobody else may have written it.
        if spare.is_dir() and spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o077:
            yield spare


@cache
def cpu_kernel(variant: Variant, width: int) -> Any:
    """`kernel(lane, lanes, bursts, *addresses)`, which is `walk.loop.advance`."""
    sources = code_digest("lanes", "walk", "devices/machine_code.py")
    name = hashlib.sha256(repr((variant, width, _processor(), llvmlite.__version__, sources)).encode()).hexdigest()[:32]
    arguments = 3 + len(variant.dtypes)

    def emit(lane: ir.Value, lanes: ir.Value, bursts: ir.Value, *addresses: ir.Value) -> None:
        advance(variant, addresses, lane, lanes, bursts)

    code = b""
    for folder in _cache_folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return load_object(stored[32:], arguments)
        code = code or compile_object(emit, width, arguments)
        with suppress(OSError):
            with atomic(folder / name) as scratch:
                scratch.write_bytes(hashlib.sha256(code).digest() + code)
            break
    return load_object(code, arguments)
