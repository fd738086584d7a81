"""NumPy arrays as lanes see them."""

from typing import Any

import numpy as np
from llvmlite import ir

from .values import BOOL, F32, F64, SUFFIX, U32, U64, Kind, Value, cast, constant, trace

_KINDS = {np.dtype(np.float32): F32, np.dtype(np.float64): F64, np.dtype(np.uint32): U32, np.dtype(np.uint64): U64}
_BYTE = ir.IntType(8)


class Table:
    """An array at an address. `table[i]` is a value, or for a structured dtype a row with its fields as attributes."""

    def __init__(self, address: ir.Value, dtype: Any) -> None:
        self.dtype = np.dtype(dtype)
        self._base = trace().builder.inttoptr(address, _BYTE.as_pointer())

    def __getitem__(self, index: Value | int) -> Any:
        return Row(self, index) if self.dtype.names else self.read(index, 0, _KINDS[self.dtype])

    def __setitem__(self, index: Value, value: Value) -> None:
        now, kind = trace(), _KINDS[self.dtype]
        pointer = self._pointer(index, 0, kind)
        if now.width == 1:
            now.builder.store(value.to(kind).ir, pointer)
        else:
            mask = constant(1, BOOL) if now.mask is None else now.mask
            name = f"llvm.masked.scatter.v{now.width}{SUFFIX[kind]}.v{now.width}p0"
            now.call(name, ir.VoidType(), value.to(kind).ir, pointer, U32(4), mask.ir)

    def read(self, index: Value | int, offset: int, kind: Kind) -> Value:
        """Every lane reads, masked or not, so an index must be valid in every lane."""
        now = trace()
        pointer = self._pointer(index, offset, kind)
        if not isinstance(pointer.type, ir.VectorType):
            return now.spread(now.builder.load(pointer))
        name = f"llvm.masked.gather.v{now.width}{SUFFIX[kind]}.v{now.width}p0"
        return Value(now.call(name, now.type(kind), pointer, U32(4), constant(1, BOOL).ir, constant(0, kind).ir))

    def _pointer(self, index: Value | int, offset: int, kind: Kind) -> ir.Value:
        builder = trace().builder
        if isinstance(index, int):
            return builder.bitcast(builder.gep(self._base, [U64(index * self.dtype.itemsize + offset)]), kind.as_pointer())
        distance = index * self.dtype.itemsize
        pointer = builder.gep(builder.gep(self._base, [U64(offset)]), [U32(0)])
        # LLVM takes a vector of indices and gives a vector of pointers, but llvmlite's builder refuses one.
        pointer.indices, pointer.type = [distance.ir], trace().type(_BYTE.as_pointer())
        return builder.bitcast(pointer, trace().type(kind.as_pointer()))

    def lanes(self, first: ir.Value, kind: Kind) -> ir.Value:
        """A pointer to `width` values of this kind, side by side from element `first`."""
        builder = trace().builder
        offset = builder.mul(first, first.type(self.dtype.itemsize))
        return builder.bitcast(builder.gep(self._base, [offset]), trace().type(kind).as_pointer())

    def take_tickets(self) -> Value:
        """Give each active lane the next number of the counter in element 0, atomically."""
        now = trace()
        wanted = constant(1, U32) if now.mask is None else now.mask.to(U32)
        rank, shift = wanted, 1
        while shift < now.width:  # a prefix sum
            earlier = [lane - shift if lane >= shift else now.width for lane in range(now.width)]
            rank, shift = rank + Value(now.shuffle(rank.ir, constant(0, U32).ir, earlier)), 2 * shift
        total = rank.ir if now.width == 1 else now.builder.extract_element(rank.ir, U32(now.width - 1))
        return now.spread(now.builder.atomic_rmw("add", self._pointer(0, 0, U32), total, "monotonic")) + rank - wanted


class Row:
    def __init__(self, table: Table, index: Value | int) -> None:
        self._table, self._index = table, index

    def _field(self, name: str) -> tuple[int, Kind]:
        dtype, offset = (self._table.dtype.fields or {})[name][:2]
        return offset, _KINDS[dtype]

    def __getattr__(self, name: str) -> Value:
        return self._table.read(self._index, *self._field(name))

    def pair(self, first: str, second: str) -> tuple[Value, Value]:
        """Two fields. Two 32-bit fields that share an aligned 64-bit word cost a single read."""
        (offset, kind), (following, other) = self._field(first), self._field(second)
        if isinstance(self._index, int) or following != offset + 4 or (offset | self._table.dtype.itemsize) % 8:
            return getattr(self, first), getattr(self, second)
        both = self._table.read(self._index, offset, U64)
        return cast(both, U32).view(kind), cast(both >> 32, U32).view(other)
