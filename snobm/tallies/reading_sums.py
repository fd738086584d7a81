"""This kernel sums some of the paths' readings and their squares exactly, on the device that walked the paths."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from llvmlite import ir

from ..backends.device import Block
from ..jit import U32, Registers, Table, Value, records, repeat, when
from .exact_sums import GROUPS, add_exactly, summed_stripes

_STRIPED_WORDS = 2**15  # so many for all stripes together, unless one alone needs more


def reading_sums(block: Block, first: int) -> Counter[int]:
    """Return the sum of each reading from the `first` on, and then of its square. Sums of 0 are left out."""
    device, count = block.device, 2 * (block.device.scene.readings - first)
    program, lanes, stripes = Summing(device.shares_tables), 1, 1
    if program.shared:
        lanes, stripes = device.lanes(block.count), 1 << max((_STRIPED_WORDS // (count * GROUPS)).bit_length() - 1, 0)
    span = records(paths=block.count, first=first, readings=device.scene.readings, stripes=stripes)
    buffers = {"span": device.write("span", span), "sums": device.zeros("sums", 8 * stripes * count * GROUPS)}
    device.launch(program, lanes, -(-block.count // lanes), block.buffers | buffers)
    sums = summed_stripes(device.read(buffers["sums"], np.dtype(np.int64), stripes * count * GROUPS), count)
    return Counter({k: total for k, total in enumerate(sums) if total})


@dataclass(frozen=True)
class Summing:
    """This program adds the paths' readings to the table `sums`. Threads that share it take turns over its stripes."""

    shared: bool
    is_vectorised = False

    @cached_property
    def dtypes(self) -> dict[str, np.dtype]:
        """Return the layout of each of its tables."""
        span = records(paths=0, first=0, readings=0, stripes=0).dtype
        return {"span": span, "readings": np.dtype("f4"), "sums": np.dtype("u8")}

    def emit(self, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
        """Write the kernel. Thread `lane` takes every `lanes`-th path. It has one lane."""
        spans, readings, sums = map(Table, addresses, self.dtypes.values())
        span, now = spans[0], Registers(path=U32, column=U32)
        now.path, count = Value(lane).to(U32), span.readings - span.first
        stripe = (now.path & (span.stripes - 1)) * count
        with repeat(Value(rounds)) as keep_on:
            keep_on(now.path < span.paths)
            now.column = 0
            with repeat(count):
                value = readings[now.path * span.readings + span.first + now.column]
                with when(value.differs(0.0)):
                    for power, term in enumerate([value, value * value]):
                        add_exactly(sums, (stripe + now.column) * 2 + power, term, self.shared)
                now.column = now.column + 1
            now.path = now.path + Value(lanes).to(U32)
