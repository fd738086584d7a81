"""A value is one number in each lane, and has the usual operators."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

Kind: TypeAlias = ir.Type
F32, F64, U32, U64, BOOL = ir.FloatType(), ir.DoubleType(), ir.IntType(32), ir.IntType(64), ir.IntType(1)
SUFFIX = {F32: "f32", F64: "f64", U32: "i32", U64: "i64"}


@cache
def _vector_type(kind: Kind, width: int) -> ir.Type:
    return kind if width == 1 else ir.VectorType(kind, width)


@cache
def _vector(kind: Kind, *numbers: float) -> ir.Constant:
    """Return a constant vector. It is kept, since llvmlite is slow to build one and to print it."""
    return ir.Constant(ir.VectorType(kind, len(numbers)), list(numbers))


@dataclasses.dataclass
class Trace:
    """This is the function being written."""

    builder: ir.IRBuilder
    width: int
    register: int  # words in a vector register that can be permuted: 16 with AVX-512, 8 with AVX2, else 0
    mask: Value | None = None  # the lanes that assignments reach; None is all

    def type(self, kind: Kind) -> ir.Type:
        """Return the type that holds one of this kind in each lane."""
        return _vector_type(kind, self.width)

    def call(self, name: str, returns: ir.Type, *arguments: ir.Value) -> ir.Value:
        """Emit a call of a function, and return its result."""
        module = self.builder.module
        signature = ir.FunctionType(returns, [argument.type for argument in arguments])
        return self.builder.call(module.globals.get(name) or ir.Function(module, signature, name), arguments)

    def intrinsic(self, name: str, *arguments: Value) -> Value:
        """Return the result of one of LLVM's intrinsics, in each lane."""
        kind = arguments[0].kind
        name = f"llvm.{name}.{'' if self.width == 1 else f'v{self.width}'}{SUFFIX[kind]}"
        return Value(self.call(name, self.type(kind), *(argument.ir for argument in arguments)))

    def shuffle(self, first: ir.Value, second: ir.Value, lanes: list[int]) -> ir.Value:
        """Return these lanes of two vectors."""
        return self.builder.shuffle_vector(first, second, _vector(U32, *lanes))

    def spread(self, scalar: ir.Value) -> Value:
        """Return the same number in every lane."""
        if self.width == 1:
            return Value(scalar)
        first = self.builder.insert_element(ir.Constant(self.type(scalar.type), None), scalar, U32(0))
        return Value(self.shuffle(first, first, [0] * self.width))


_current: ContextVar[Trace] = ContextVar("trace")
trace = _current.get


@contextmanager
def tracing(builder: ir.IRBuilder, width: int, register: int = 0) -> Iterator[None]:
    """Let the values of the block write into this builder, for so many lanes."""
    token = _current.set(Trace(builder, width, register if width >= register else 0))
    try:
        yield
    finally:
        _current.reset(token)


def constant(number: float, kind: Kind) -> Value:
    """Return this number in every lane."""
    element = ir.Constant(kind, float(np.float32(number)) if kind == F32 else float(number) if kind == F64 else number)
    return Value(element if trace().width == 1 else ir.Constant(trace().type(kind), [element] * trace().width))


def cast(value: Value | float, kind: Kind) -> Value:
    """Return a value or a number as a value of this kind."""
    return value.to(kind) if isinstance(value, Value) else constant(value, kind)


def _alike(*operands: Value | float) -> list[Value]:
    """Return the operands in their widest kind. A Python number never widens a float, so float32 stays float32."""
    kinds = [operand.kind for operand in operands if isinstance(operand, Value)]
    kinds += [F32 if isinstance(operand, float) else U32 for operand in operands if not isinstance(operand, Value)]
    kind = next(kind for kind in (F64, F32, U64, U32, BOOL) if kind in kinds)
    return [cast(operand, kind) for operand in operands]


def _binary(on_floats: str, on_integers: str, reflected: bool = False) -> Callable[[Value, Any], Value]:
    def operator(self: Value, other: Any) -> Value:
        if not isinstance(other, Value | float | int):
            return NotImplemented
        a, b = _alike(other, self) if reflected else _alike(self, other)
        if a.is_float and on_floats in ("fadd", "fsub") and (a.factors or b.factors):
            # Fusing here, not in the optimiser, rounds alike at every width and on every processor with FMA.
            if a.factors:
                return trace().intrinsic("fmuladd", *a.factors, b if on_floats == "fadd" else -b)
            assert b.factors
            return trace().intrinsic("fmuladd", b.factors[0] if on_floats == "fadd" else -b.factors[0], b.factors[1], a)
        result = Value(getattr(trace().builder, on_floats if a.is_float else on_integers)(a.ir, b.ir))
        result.factors = (a, b) if a.is_float and on_floats == "fmul" else None
        return result

    return operator


def _comparison(sign: str) -> Callable[[Value, Any], Value]:
    def operator(self: Value, other: Any) -> Value:
        a, b = _alike(self, other)
        builder = trace().builder
        return Value((builder.fcmp_ordered if a.is_float else builder.icmp_unsigned)(sign, a.ir, b.ir))

    return operator


class Value:
    """This is a float, an unsigned integer or a truth value in each lane."""

    def __init__(self, code: ir.Value) -> None:
        self.ir = code
        self.kind: Kind = getattr(code.type, "element", code.type)
        self.factors: tuple[Value, Value] | None = None

    __add__ = __radd__ = _binary("fadd", "add")
    __mul__ = __rmul__ = _binary("fmul", "mul")
    __sub__, __rsub__ = _binary("fsub", "sub"), _binary("fsub", "sub", reflected=True)
    __truediv__, __rtruediv__ = _binary("fdiv", ""), _binary("fdiv", "", reflected=True)
    __and__, __or__, __xor__ = _binary("", "and_"), _binary("", "or_"), _binary("", "xor")
    __mod__ = _binary("", "urem")
    __lshift__, __rshift__ = _binary("", "shl"), _binary("", "lshr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    equals, differs = _comparison("=="), _comparison("!=")

    def __bool__(self) -> bool:
        raise TypeError("lanes may disagree: use where() or when()")

    def __neg__(self) -> Value:
        return Value(trace().builder.fsub(constant(-0.0, self.kind).ir, self.ir))

    def __invert__(self) -> Value:
        return self ^ constant(1, BOOL)

    def __abs__(self) -> Value:
        whole = U32 if self.kind == F32 else U64
        return (self.view(whole) & (2 ** (whole.width - 1) - 1)).view(self.kind)

    @property
    def is_float(self) -> bool:
        """Return whether it is a floating-point number."""
        return self.kind in (F32, F64)

    def view(self, kind: Kind) -> Value:
        """Return the same bits, read as another kind."""
        return Value(trace().builder.bitcast(self.ir, trace().type(kind)))

    def to(self, kind: Kind) -> Value:
        """Return it converted to another kind.

        Between floats and integers the integer counts as signed, which every processor does quickly.
        """
        if kind == self.kind:
            return self
        if self.is_float:
            how = "fptosi" if kind in (U32, U64) else "fpext" if kind == F64 else "fptrunc"
        elif kind in (F32, F64):
            how = "uitofp" if self.kind == BOOL else "sitofp"
        else:
            how = "zext" if kind.width > self.kind.width else "trunc"
        return Value(getattr(trace().builder, how)(self.ir, trace().type(kind)))


def where(condition: Value, yes: Any, no: Any) -> Any:
    """Choose in each lane. Dataclasses and tuples of values are chosen part by part."""
    if isinstance(yes, tuple):
        return type(yes)(where(condition, a, b) for a, b in zip(yes, no, strict=True))
    if dataclasses.is_dataclass(yes) and not isinstance(yes, type):
        return type(yes)(**{name: where(condition, part, vars(no)[name]) for name, part in vars(yes).items()})
    a, b = _alike(yes, no)
    return Value(trace().builder.select(condition.ir, a.ir, b.ir))


def minimum(value: Value, bound: Value | float) -> Value:
    """Return the smaller of the two. A NaN gives the bound, so a clamped index is always safe."""
    return where(value < bound, value, bound)


def maximum(value: Value, bound: Value | float) -> Value:
    """Return the larger of the two. A NaN gives the bound."""
    return where(value > bound, value, bound)


def sqrt(value: Value) -> Value:
    """Return the square root."""
    return trace().intrinsic("sqrt", value)
