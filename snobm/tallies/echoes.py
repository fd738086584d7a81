"""This kernel sums each measurement's cos φ over the paths of an echo, on the device that walked them.

Each term is rounded to a whole number, so the sums do not depend on their order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from llvmlite import ir

from ..backends.device import Block
from ..jit import (
    U32,
    U64,
    Registers,
    Table,
    Vector,
    exp,
    maximum,
    minimum,
    point_of,
    records,
    repeat,
    rotation,
    when,
    where,
)
from .exact_sums import QUANTUM_BITS
from .moments import Moments

BITS = 24  # a term is (1 + its value)·2^BITS
_MOST_TERMS = 2**13  # in one task, for the sum of their squares to fit a word


def gradient_table(q: np.ndarray, axial: np.ndarray, dimension: int) -> np.ndarray:
    """Return the table of gradients that `Echoes` reads.

    `q` has rows of three. In the plane, its z part weighs a path by exp(−q_z²∫DF²dt), of which `axial` is ∫F²dt.
    """
    within, along = q * (np.arange(3) < dimension), q[:, 2] ** 2 * (dimension == 2)
    x, y, z = within.T / (2 * np.pi)
    return records(x=x, y=y, z=z, blur=(within**2).sum(axis=1) / 2, along=along, axial=axial * 1.0)


def echo_moments(block: Block, gradients: np.ndarray, timing: np.ndarray, turn: int) -> Moments:
    """Return the moments of each gradient's signal, over those paths of a block that have its timing."""
    device, each = block.device, -(-block.count // turn)
    # Each gradient's paths are dealt to enough tasks to keep all lanes busy.
    stripes = min(max(-(-4 * device.lanes(block.count) // len(gradients)), -(-each // _MOST_TERMS)), each)
    first = ((timing - block.first % turn) % turn)[:, None] + turn * np.arange(stripes)
    counts = np.maximum(-((first - block.count) // (turn * stripes)), 0)
    tasks = records(gradient=np.arange(first.size) // stripes, first=first.ravel(), count=counts.ravel())
    buffers = block.buffers | {"gradients": device.write("gradients", gradients)}
    # A GPU that drives a display ends a long launch, so each has only so many tasks for every lane.
    lanes, parts = device.lanes(len(tasks)), []
    most = lanes * max(device.most_terms // max(int(counts.max()), 1), 1)
    for own in np.split(tasks, range(most, len(tasks), most)):
        batch = records(tasks=len(own), longest=counts.max(), step=turn * stripes)
        buffers |= {name: device.write(name, table) for name, table in [("batch", batch), ("tasks", own)]}
        buffers |= {"ticket": device.zeros("ticket", 4), "sums": device.zeros("sums", 16 * len(own))}
        device.launch(Echoes(), lanes, 1, buffers)
        parts.append(device.read(buffers["sums"], np.dtype(np.uint64), 2 * len(own)))
    paths = counts.sum(axis=1).astype(object)
    totals, squares = np.concatenate(parts).reshape(-1, stripes, 2).astype(object).sum(axis=1).T
    # Each term was raised by 1.
    totals, squares = totals - (paths << BITS), squares - (totals << BITS + 1) + (paths << 2 * BITS)
    return Moments(np.array([paths, totals << QUANTUM_BITS - BITS, squares << QUANTUM_BITS - 2 * BITS]))


@dataclass(frozen=True)
class Echoes:
    """This program's lanes take one task after another. A task is one gradient, and so many paths at even steps."""

    is_vectorised = True

    @cached_property
    def dtypes(self) -> dict[str, np.dtype]:
        """Return the layout of each of its tables."""

        def rows(kind: str, names: str) -> np.dtype:
            return np.dtype([(name, kind) for name in names.split()])

        return {
            "batch": rows("u4", "tasks longest step"),
            "tasks": rows("u4", "gradient first count"),
            "gradients": rows("f4", "x y z blur along axial"),
            "readings": rows("f4", "x y z variance"),
            "ticket": np.dtype("u4"),
            "sums": np.dtype("u8"),
        }

    def emit(self, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
        """Write the kernel."""
        batches, tasks, gradients, readings, tickets, sums = map(Table, addresses, self.dtypes.values())
        batch = batches[0]
        with repeat(batch.tasks) as keep_on:
            number = tickets.take_tickets()
            keep_on(busy := number < batch.tasks)
            task, now = tasks[where(busy, number, 0)], Registers(done=U32, total=U64, squares=U64)
            first, count, gradient = task.first, task.count, gradients[task.gradient]
            q = Vector([gradient.x, gradient.y, gradient.z])
            blur, along, axial = gradient.blur, gradient.along, gradient.axial
            with repeat(batch.longest):
                counts = now.done < count
                path = readings[where(counts, now.done * batch.step + first, 0)]
                weight = exp(-(path.variance * blur + (path.z + axial) * along))
                value = where(path.variance > 0.0, rotation(q.dot(point_of(path, q)))[0] * weight, 0.0)
                scaled = (maximum(minimum(value, 1.0), -1.0) * 2.0**BITS).to(U32) + 2**BITS
                term = where(counts, scaled, 0).to(U64)
                now.done, now.total, now.squares = now.done + 1, now.total + term, now.squares + term * term
            with when(busy):
                sums[number * 2], sums[number * 2 + 1] = now.total, now.squares
