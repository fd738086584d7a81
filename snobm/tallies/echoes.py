"""This kernel sums each measurement's cos φ over the paths of an echo, on the device that walked them.

Each term is rounded to a whole number, so the sums do not depend on their order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir

from ..backends.device import Block
from ..indexing import expanded
from ..jit import (
    U32,
    U64,
    Registers,
    Table,
    Vector,
    exp,
    maximum,
    minimum,
    records,
    repeat,
    rotation,
    when,
    where,
)
from .displacement import WIDTH
from .exact_sums import QUANTUM_BITS
from .moments import Moments

BITS = 24  # a term is (1 + its value)·2^BITS
_MOST_TERMS = 2**13  # in one task, for the sum of their squares to fit a word


def gradient_table(q: np.ndarray, blur: Any = 0.0, along: Any = 0.0, axial: Any = 0.0) -> np.ndarray:
    """Return the table of gradients that `Echoes` reads.

    A measurement's `q` has a row of three for each vector Y of a path, and its phase is Σq·Y. The path's weight is
    exp(−blur·V − along·(its third reading + axial)), with its variance V.
    """
    turns = {f"{axis}{k}": q[:, k, j] / (2 * np.pi) for k in range(q.shape[1]) for j, axis in enumerate("xyz")}
    return records(blur=blur * 1.0, along=along * 1.0, axial=axial * 1.0, **turns)


def _tasks(groups: np.ndarray, timing: np.ndarray, parts: int, longest: int) -> np.ndarray:
    """Return a task for each gradient and each stretch of the sorted paths that have its timing and one part."""
    sizes = np.bincount(groups)
    group, place = expanded(-(-sizes // longest))
    first, count = (
        (np.cumsum(sizes) - sizes)[group] + place * longest,
        np.minimum(sizes[group] - place * longest, longest),
    )
    served = np.bincount(timing, minlength=group.max() // parts + 1)
    stretch, place = expanded(served[group // parts])
    gradient = np.argsort(timing, kind="stable")[(np.cumsum(served) - served)[group // parts][stretch] + place]
    return records(gradient=gradient, first=first[stretch], count=count[stretch], part=(group % parts)[stretch])


def echo_moments(block: Block, gradients: np.ndarray, timing: np.ndarray, turn: int, parts: int) -> Moments:
    """Return the moments of each gradient's signal over a block, and then of what each of the `parts` adds to each.

    A gradient has the paths of its `timing`. A path's last reading is its part.
    """
    device, timings = block.device, (block.first % turn + np.arange(block.count)) % turn
    groups = (timings * parts + (block.readings()[:, -1] if parts > 1 else 0)).astype(np.min_scalar_type(turn * parts))
    # Each gradient's paths are dealt to enough tasks to keep all lanes busy.
    longest = min(-(-block.count * len(gradients) // (4 * turn * device.lanes(block.count))), _MOST_TERMS)
    tasks, order = _tasks(groups, timing, parts, longest), np.argsort(groups, kind="stable").astype(np.uint32)
    buffers = block.buffers | {
        name: device.write(name, own) for name, own in [("gradients", gradients), ("order", order)]
    }
    # A GPU that drives a display ends a long launch, so each has only so many tasks for every lane.
    lanes, found = device.lanes(len(tasks)), []
    most = lanes * max(device.most_terms // longest, 1)
    for own in np.split(tasks, range(most, len(tasks), most)):
        batch = records(tasks=len(own), longest=longest)
        buffers |= {name: device.write(name, table) for name, table in [("batch", batch), ("tasks", own)]}
        buffers |= {"ticket": device.zeros("ticket", 4), "sums": device.zeros("sums", 16 * len(own))}
        device.launch(Echoes(device.scene.readings // WIDTH), lanes, 1, buffers)
        found.append(device.read(buffers["sums"], np.dtype(np.uint32), 4 * len(own)))

    def summed(column: np.ndarray) -> np.ndarray:
        cells = tasks["gradient"].astype(np.intp) * parts + tasks["part"]
        return np.bincount(cells, column, len(gradients) * parts).astype(np.int64).astype(object)

    halves, hits = list(map(summed, np.concatenate(found).reshape(-1, 4).T)), summed(tasks["count"])
    totals, squares = halves[0] + (halves[1] << 32), halves[2] + (halves[3] << 32)
    # Each term was raised by 1.
    totals, squares = totals - (hits << BITS), squares - (totals << BITS + 1) + (hits << 2 * BITS)
    words = np.array([hits, totals << QUANTUM_BITS - BITS, squares << QUANTUM_BITS - 2 * BITS])
    whole = words.reshape(3, -1, parts).sum(axis=2)
    words[0] = np.repeat(whole[0], parts)  # the other paths add 0 to a part
    return Moments(np.hstack([whole, words]))


@dataclass(frozen=True)
class Echoes:
    """This program's lanes take one task after another. A task is one gradient, and a stretch of the paths' `order`."""

    vectors: int  # of each path
    is_vectorised = True

    @cached_property
    def dtypes(self) -> dict[str, np.dtype]:
        """Return the layout of each of its tables."""

        def rows(kind: str, names: str) -> np.dtype:
            return np.dtype([(name, kind) for name in names.split()])

        return {
            "batch": rows("u4", "tasks longest"),
            "tasks": rows("u4", "gradient first count part"),
            "gradients": gradient_table(np.zeros((1, self.vectors, 3))).dtype,
            "readings": rows("f4", " ".join(f"x{k} y{k} z{k} variance{k}" for k in range(self.vectors)) + " part"),
            "order": np.dtype("u4"),
            "ticket": np.dtype("u4"),
            "sums": np.dtype("u8"),
        }

    def emit(self, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
        """Write the kernel."""
        batches, tasks, gradients, readings, order, tickets, sums = map(Table, addresses, self.dtypes.values())
        batch = batches[0]
        with repeat(batch.tasks) as keep_on:
            number = tickets.take_tickets()
            keep_on(busy := number < batch.tasks)
            task, now = tasks[where(busy, number, 0)], Registers(done=U32, total=U64, squares=U64)
            first, count, gradient = task.first, task.count, gradients[task.gradient]
            names = [f"{axis}{k}" for k in range(self.vectors) for axis in "xyz"]
            q = Vector(getattr(gradient, name) for name in names)
            blur, along, axial = gradient.blur, gradient.along, gradient.axial
            with repeat(batch.longest) as adds_on:
                adds_on(counts := now.done < count)
                path = readings[order[where(counts, now.done + first, 0)]]
                weight = exp(-(path.variance0 * blur + (path.z0 + axial) * along))
                turns = q.dot(Vector(getattr(path, name) for name in names))
                value = where(path.variance0 > 0.0, rotation(turns)[0] * weight, 0.0)
                scaled = (maximum(minimum(value, 1.0), -1.0) * 2.0**BITS).to(U32) + 2**BITS
                term = where(counts, scaled, 0).to(U64)
                now.done, now.total, now.squares = now.done + 1, now.total + term, now.squares + term * term
            with when(busy):
                sums[number * 2], sums[number * 2 + 1] = now.total, now.squares
