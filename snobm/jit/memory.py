"""Lanes read and write NumPy arrays as tables.

Gathers are avoided: on processors patched against Downfall one costs as much as reading a whole row. A short
table is kept in registers and permuted. From a long one each lane loads 16 bytes of its row, which are then transposed.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from .values import BOOL, F32, F64, SUFFIX, U32, U64, Kind, Value, constant, trace, where

PADDING = 16  # bytes that must be readable after the end of an array
_KINDS = {np.dtype(np.float32): F32, np.dtype(np.float64): F64, np.dtype(np.uint32): U32, np.dtype(np.uint64): U64}
_BYTE, _QUAD = ir.IntType(8), ir.VectorType(U32, 4)
_MOST_ROWS = {0: 0, 8: 16, 16: 32}  # of a table in registers, by the words in one
_PERMUTE = {8: "llvm.x86.avx2.permd", 16: "llvm.x86.avx512.permvar.si.512"}


class Table:
    """This is an array at an address.

    `table[i]` is a value, or for a structured dtype a row with its fields as attributes.

    Every lane reads, masked or not, so an index must be valid in every lane.
    """

    def __init__(self, address: ir.Value, dtype: Any, rows: int | None = None) -> None:
        self.dtype = np.dtype(dtype)
        self.rows = rows if rows and rows <= _MOST_ROWS[trace().register] else None
        self._base = trace().builder.inttoptr(address, _BYTE.as_pointer())
        self._columns: dict[int, list[ir.Value]] = {}

    def __getitem__(self, index: Value | int) -> Any:
        return Row(self, index) if self.dtype.names else Row(self, index).read(0, _KINDS[self.dtype])

    def __setitem__(self, index: Value, value: Value) -> None:
        now, kind = trace(), _KINDS[self.dtype]
        distance = (index * self.dtype.itemsize).ir
        if now.width == 1:
            now.builder.store(value.to(kind).ir, self.pointer(distance, kind))
            return
        # LLVM takes a vector of indices and gives a vector of pointers, but llvmlite's builder refuses one.
        pointers = now.builder.gep(self._base, [U32(0)])
        pointers.indices, pointers.type = [distance], now.type(_BYTE.as_pointer())
        mask = constant(1, BOOL) if now.mask is None else now.mask
        name = f"llvm.masked.scatter.v{now.width}{SUFFIX[kind]}.v{now.width}p0"
        now.call(name, ir.VoidType(), value.to(kind).ir, pointers, U32(4), mask.ir)

    def add(self, index: Value | int, term: Value, atomic: bool = True) -> None:
        """Add every lane's term, masked or not, to one whole number. With several lanes the index must be fixed."""
        now, kind, size = trace(), _KINDS[self.dtype], self.dtype.itemsize
        pointer = self.pointer(U64(index * size) if isinstance(index, int) else (index * size).ir, kind)
        total = term.to(kind).ir
        if now.width > 1:
            total = now.call(f"llvm.vector.reduce.add.v{now.width}{SUFFIX[kind]}", kind, total)
        if atomic:
            now.builder.atomic_rmw("add", pointer, total, "monotonic")
        else:
            now.builder.store(now.builder.add(now.builder.load(pointer), total), pointer)

    def pointer(self, distance: ir.Value, kind: ir.Type, offset: int = 0) -> ir.Value:
        """Return a pointer to the byte at distance + offset."""
        builder = trace().builder
        distance = builder.zext(distance, U64) if distance.type == U32 else distance
        return builder.bitcast(builder.gep(builder.gep(self._base, [U64(offset)]), [distance]), kind.as_pointer())

    def permute(self, index: Value, offset: int) -> Value:
        """Return the word at `offset` in each lane's row, from a column that is loaded once, on entry to the kernel."""
        now, size = trace(), trace().register
        kind = ir.VectorType(U32, size)
        if offset not in self._columns:
            with now.builder.goto_entry_block():
                halves = [ir.Constant(kind, None)] * 2
                for row in range(self.rows or 0):
                    word = now.builder.load(self.pointer(U64(row * self.dtype.itemsize), U32, offset))
                    halves[row // size] = now.builder.insert_element(halves[row // size], word, U32(row % size))
            self._columns[offset] = halves
        low, high = self._columns[offset]
        firsts = range(0, now.width, size)
        parts = [now.shuffle(index.ir, index.ir, list(range(first, first + size))) for first in firsts]

        def within(half: ir.Value) -> Value:
            return Value(_join([now.call(_PERMUTE[size], kind, half, part) for part in parts]))

        if (self.rows or 0) <= size:
            return within(low)
        if size == 8:  # AVX2 cannot permute two registers at once
            return where(index < size, within(low), within(high))
        return Value(_join([now.call("llvm.x86.avx512.vpermi2var.d.512", kind, low, part, high) for part in parts]))

    def transpose(self, index: Value, offset: int) -> list[Value]:
        """Return the four words from `offset` on in each lane's row."""
        now, distances = trace(), (index * self.dtype.itemsize).ir
        pointers = [
            self.pointer(now.builder.extract_element(distances, U32(k)), _QUAD, offset) for k in range(now.width)
        ]
        quads = [now.builder.load(pointer, align=4) for pointer in pointers]
        a, b, c, d = (_join(quads[first::4]) for first in range(4))

        def mingle(x: ir.Value, y: ir.Value, pattern: list[int]) -> ir.Value:
            lanes = [quad + k % 4 + k // 4 * now.width for quad in range(0, now.width, 4) for k in pattern]
            return now.shuffle(x, y, lanes)

        pairs = [(mingle(a, b, pattern), mingle(c, d, pattern)) for pattern in ([0, 4, 1, 5], [2, 6, 3, 7])]
        return [Value(mingle(*pair, pattern)) for pair in pairs for pattern in ([0, 1, 4, 5], [2, 3, 6, 7])]

    def take_tickets(self) -> Value:
        """Give each active lane the next number of the counter in element 0, atomically."""
        now = trace()
        wanted = constant(1, U32) if now.mask is None else now.mask.to(U32)
        rank, shift = wanted, 1
        while shift < now.width:  # a prefix sum
            earlier = [lane - shift if lane >= shift else now.width for lane in range(now.width)]
            rank, shift = rank + Value(now.shuffle(rank.ir, constant(0, U32).ir, earlier)), 2 * shift
        total = rank.ir if now.width == 1 else now.builder.extract_element(rank.ir, U32(now.width - 1))
        return now.spread(now.builder.atomic_rmw("add", self.pointer(U64(0), U32), total, "monotonic")) + rank - wanted


class Row:
    """This is one row for each lane. Fields that share 16 bytes share a read, if they are asked of the same `Row`."""

    def __init__(self, table: Table, index: Value | int) -> None:
        self._table, self._index = table, index
        self._quads: dict[int, list[Value]] = {}

    def __getattr__(self, name: str) -> Value:
        dtype, offset = (self._table.dtype.fields or {})[name][:2]
        return self.read(offset, _KINDS[dtype])

    def read(self, offset: int, kind: Kind) -> Value:
        """Return the value at this offset in each lane's row."""
        table, index, now = self._table, self._index, trace()
        if isinstance(index, int) or now.width == 1:
            size = table.dtype.itemsize
            distance = U64(index * size) if isinstance(index, int) else (index * size).ir
            return now.spread(now.builder.load(table.pointer(distance, kind, offset)))
        if kind in (F64, U64):
            return (self.read(offset, U32).to(U64) | (self.read(offset + 4, U32).to(U64) << 32)).view(kind)
        if table.rows:
            return table.permute(index, offset).view(kind)
        if offset // 16 not in self._quads:
            self._quads[offset // 16] = table.transpose(index, offset // 16 * 16)
        return self._quads[offset // 16][offset % 16 // 4].view(kind)


def _join(vectors: list[ir.Value]) -> ir.Value:
    while len(vectors) > 1:
        lanes = list(range(2 * vectors[0].type.count))
        vectors = [trace().shuffle(a, b, lanes) for a, b in zip(vectors[::2], vectors[1::2], strict=True)]
    return vectors[0]
