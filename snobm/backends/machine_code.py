"""LLVM compiles kernels for this processor, and they are kept on disk.

This uses Numba's back end, llvmlite, directly. Importing Numba and loading a cached function would alone take longer
than a small problem does.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding, ir

from ..cache import cached
from ..errors import logger
from ..jit import U64, tracing
from .programs import SOURCES, Program

_engines: list[binding.ExecutionEngine] = []  # a kernel's code lives as long as its engine


@cache
def _processor() -> tuple[str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


def processor_name() -> str:
    """Return LLVM's name for this processor's design, such as znver3."""
    return _processor()[0]


def _target() -> binding.TargetMachine:
    name, features = _processor()
    return binding.Target.from_default_triple().create_target_machine(name, features, opt=3, jit=True)


def _register_words() -> int:
    features = _processor()[1].split(",")
    return 16 if "+avx512f" in features else 8 if "+avx2" in features else 0


def lanes_per_thread() -> int:
    """Return two vector registers' worth of lanes, since the second hides the latency of the first."""
    return 2 * (_register_words() or 8)


def optimised(write: Callable[..., None], width: int, arguments: int) -> binding.ModuleRef:
    """Return a module whose function `kernel` takes so many 64-bit integers, and has the body that `write` emits."""
    target, module = _target(), ir.Module()
    module.triple, module.data_layout = target.triple, str(target.target_data)
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [U64] * arguments), "kernel")
    builder = ir.IRBuilder(function.append_basic_block())
    with tracing(builder, width, _register_words()):
        write(*function.args)
    builder.ret_void()
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    tuning = binding.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    passes = binding.create_pass_builder(target, tuning)
    passes.getModulePassManager().run(parsed, passes)
    return parsed


def compile_object(write: Callable[..., None], width: int, arguments: int) -> bytes:
    """Return the machine code of a kernel whose body `write` emits."""
    return _target().emit_object(optimised(write, width, arguments))


def load_object(code: bytes, arguments: int) -> Any:
    """Return the compiled function. Calling it releases the interpreter's lock."""
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_uint64] * arguments)(engine.get_function_address("kernel"))


@cache
def cpu_kernel(program: Program, width: int) -> Any:
    """Return a program as the function `kernel(lane, lanes, rounds, *addresses)`."""
    arguments = 3 + len(program.dtypes)

    def make() -> bytes:
        logger.info("compiling the kernel, once for this kind of problem")
        return compile_object(lambda *given: program.emit(given[3:], *given[:3]), width, arguments)

    key = program, width, _processor(), llvmlite.__version__
    return load_object(cached(key, (*SOURCES, "backends/machine_code.py"), make), arguments)
