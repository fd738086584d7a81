"""This module holds branches, loops and variables, when lanes may disagree."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from .maths import Vector
from .values import U32, Kind, Value, cast, constant, trace, where


def _any_lane(condition: Value) -> ir.Value:
    if trace().width == 1:
        return condition.ir
    bits = ir.IntType(trace().width)
    return trace().builder.icmp_unsigned("!=", trace().builder.bitcast(condition.ir, bits), bits(0))


@contextmanager
def when(condition: Value) -> Iterator[None]:
    """Run the block for the lanes where the condition holds, and skip it if there is none.

    Assignments to `Registers` and `Table`s inside reach those lanes only. No `Value` made inside may be used after.
    """
    now, outer = trace(), trace().mask
    if outer is not None:
        condition = condition & outer
    with now.builder.if_then(_any_lane(condition)):
        now.mask = condition if now.width > 1 else None
        yield
        now.mask = outer


@contextmanager
def unmasked() -> Iterator[None]:
    """Assignments in the block reach every lane. It is for scratch registers, which must hold a valid index in all."""
    now, outer = trace(), trace().mask
    now.mask = None
    yield
    now.mask = outer


@contextmanager
def repeat(times: Value | int) -> Iterator[Callable[[Value], None]]:
    """Run the block up to `times` times, which is alike in all lanes. `keep_on(c)` leaves unless c holds in some."""
    builder = trace().builder
    limit = cast(times, U32).ir
    limit = limit if trace().width == 1 else builder.extract_element(limit, U32(0))
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    done = builder.phi(U32)
    done.add_incoming(U32(0), before)

    def keep_on(condition: Value) -> None:
        rest = builder.append_basic_block()
        builder.cbranch(_any_lane(condition), rest, after)
        builder.position_at_end(rest)

    yield keep_on
    following = builder.add(done, U32(1))
    done.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_unsigned("<", following, limit), body, after)
    builder.position_at_end(after)


class Register:
    """This is a variable. It starts at 0, and the optimiser keeps it out of memory."""

    def __init__(self, kind: Kind) -> None:
        self.kind = kind
        with trace().builder.goto_entry_block():
            self._slot = trace().builder.alloca(trace().type(kind))
        trace().builder.store(constant(0, kind).ir, self._slot)

    def get(self) -> Value:
        """Return its value."""
        return Value(trace().builder.load(self._slot))

    def set(self, value: Value | float) -> None:
        """Set it, in the lanes that are active."""
        mask, value = trace().mask, cast(value, self.kind)
        trace().builder.store((value if mask is None else where(mask, value, self.get())).ir, self._slot)


class Registers:
    """These are named variables: `Registers(time=F32, x=(F32, F32))` has a value `.time` and a vector `.x`."""

    _named: dict[str, Any]

    def __init__(self, **kinds: Kind | tuple[Kind, ...]) -> None:
        vars(self)["_named"] = {
            name: tuple(map(Register, kind)) if isinstance(kind, tuple) else Register(kind)
            for name, kind in kinds.items()
        }

    def __getattr__(self, name: str) -> Any:
        entry = self._named[name]
        return Vector(part.get() for part in entry) if isinstance(entry, tuple) else entry.get()

    def __setattr__(self, name: str, value: Any) -> None:
        entry = self._named[name]
        for register, part in zip(entry, value, strict=True) if isinstance(entry, tuple) else [(entry, value)]:
            register.set(part)

    def __iter__(self) -> Iterator[Register]:
        for entry in self._named.values():
            yield from entry if isinstance(entry, tuple) else [entry]
