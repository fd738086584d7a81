"""Each lane may have a list of its own to search. If all walked their lists together, most would wait for the longest.

So a CPU takes the lanes in turn, and spreads a *packet* of one lane's entries over a vector. A single lane takes its
entries one by one, with the same result.
"""

from collections.abc import Callable, Sequence

from llvmlite import ir

from .control import Registers, repeat, unmasked
from .memory import Table
from .values import F32, SUFFIX, U32, U64, Value, constant, trace, tracing, where

PACKET = 8  # so many valid entries must follow the last of any list
Key = Callable[..., Value]
_LONGEST = 2**22


def least(
    entries: Table, first: Value, count: Value, key: Key, arguments: Sequence[Value], bound: Value
) -> tuple[Value, Value]:
    """Return the least `key(entry, *arguments)` over `count` entries from the `first`, and the first entry that has it.

    If no key is under the `bound`, that is returned, with the entry 0. A key is not negative. It may read tables, but
    no value except its arguments, since it is traced for other lanes.
    """
    size = 1 if trace().width == 1 else PACKET
    with unmasked():
        now = Registers(seen=U32, least=bound.kind, entry=U32)
        now.least = bound
        search = _packets(entries, key, arguments, bound) if size > 1 else None
        with repeat(_LONGEST) as keep_on:
            keep_on(more := now.seen < count)
            if search:
                found, entry = search(more, first + now.seen, count - now.seen)
            else:
                found = key(entry := entries[first + now.seen], *arguments)
            is_less = more & (found < now.least)
            now.least, now.entry = where(is_less, found, now.least), where(is_less, entry, now.entry)
            now.seen = now.seen + size
    return now.least, now.entry


class _Lanes:
    """This is a value in memory, where one lane of it can be read or written."""

    def __init__(self, value: Value) -> None:
        self.kind, builder = value.kind, trace().builder
        with builder.goto_entry_block():
            self._slot = builder.alloca(value.ir.type)
        builder.store(value.ir, self._slot)

    def at(self, lane: ir.Value) -> ir.Value:
        """Return a pointer to one lane's number."""
        builder = trace().builder
        return builder.gep(builder.bitcast(self._slot, self.kind.as_pointer()), [lane])

    def spread(self, lane: ir.Value) -> Value:
        """Return one lane's number, in every lane of a packet."""
        return trace().spread(trace().builder.load(self.at(lane)))

    def whole(self) -> Value:
        """Return the value as it now is."""
        return Value(trace().builder.load(self._slot))


def _packets(entries: Table, key: Key, arguments: Sequence[Value], bound: Value) -> Callable[..., tuple[Value, Value]]:
    """Return a function that searches one packet for each of some lanes, of which there is at least one."""
    wide, builder = trace(), trace().builder
    stored, found, chosen = list(map(_Lanes, arguments)), _Lanes(bound), _Lanes(constant(0, U32))
    bits, whole = ir.IntType(wide.width), U32 if bound.kind == F32 else U64

    def lowest(mask: ir.Value) -> ir.Value:
        return builder.zext(builder.cttz(mask, ir.IntType(1)(1)), U64)

    def search(lanes: Value, first: Value, count: Value) -> tuple[Value, Value]:
        firsts, counts, wanted = _Lanes(first), _Lanes(count), builder.bitcast(lanes.ir, bits)
        before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        (left := builder.phi(bits)).add_incoming(wanted, before)
        lane = lowest(left)
        with tracing(builder, PACKET, wide.register):
            packet = entries.pointer(builder.mul(builder.load(firsts.at(lane)), U32(4)), U32)
            own = Value(builder.load(builder.bitcast(packet, trace().type(U32).as_pointer()), align=4))
            keys = key(own, *(each.spread(lane) for each in stored)).to(bound.kind)
            ranks = Value(ir.Constant(trace().type(U32), list(range(PACKET))))
            keys = where(ranks < counts.spread(lane), keys, float("inf")).view(whole)  # its bits are in the same order
            low = wide.call(f"llvm.vector.reduce.umin.v{PACKET}{SUFFIX[whole]}", whole, keys.ir)
            rank = lowest(builder.bitcast(keys.equals(trace().spread(low)).ir, ir.IntType(PACKET)))
        builder.store(builder.bitcast(low, bound.kind), found.at(lane))
        builder.store(builder.load(builder.gep(packet, [rank])), chosen.at(lane))
        left.add_incoming(rest := builder.and_(left, builder.sub(left, bits(1))), builder.block)
        builder.cbranch(builder.icmp_unsigned("!=", rest, bits(0)), body, after)
        builder.position_at_end(after)
        return found.whole(), chosen.whole()

    return search
