"""The kernel is the loop around a step, shared by every device: resume, walk, record, take a new path, and save."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from types import SimpleNamespace

import numpy as np
from llvmlite import ir

from ..jit import U64, Table, Value, minimum, repeat, tracing, when, where
from ..jit.control import Register
from ..jit.values import trace
from .core import CENSORED, NEW, RETIRED, WALKING, KernelSpec, Particle
from .history import History
from .methods import METHODS, Method
from .source import place


class Progress(IntEnum):
    """These are the counts that a launch adds to the table `progress`."""

    STEPS, WALKING, BUSY = range(3)  # a lane is busy until it has retired


def assembled(spec: KernelSpec, tables: SimpleNamespace) -> tuple[Particle, History, Method]:
    """Return the parts of a kernel, within a trace."""
    history = History(particle := Particle(spec, tables))
    return particle, history, METHODS[spec.method](particle, history.limits)


def _saved(particle: Particle) -> list[Register]:
    return [each for group in (particle.path, particle.at, particle.rng.state, *particle.carried) for each in group]


@dataclass(frozen=True)
class WalkKernel:
    """This program advances some lanes by at most so many bursts of steps.

    Paths begin only between bursts, so a path's rounding does not depend on its lane or on its neighbours.
    """

    spec: KernelSpec
    is_vectorised = True

    @cached_property
    def dtypes(self) -> dict[str, np.dtype]:
        """Return the layout of each of its arrays: the scene's tables, and then those of a block of paths."""
        job = np.dtype([("key0", "u8"), ("key1", "u8"), ("first", "u8"), ("count", "u4")], align=True)
        block = {"ticket": "u4", "progress": "u8", "ends": "u4", "readings": "f4", "state": "u8", "positions": "u8"}
        tables = {name: dtype for name, dtype, _ in self.spec.tables}
        return tables | {"job": job} | {name: np.dtype(kind) for name, kind in block.items()}

    @property
    @cache  # noqa: B019 (a process has few kernels)
    def state_size(self) -> int:
        """Return how many words `state` needs for each lane, by assembling the parts in a scratch function."""
        function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "unused")
        with tracing(ir.IRBuilder(function.append_basic_block()), 1):
            return len(_saved(assembled(self.spec, self.tables([U64(0)] * len(self.dtypes)))[0]))

    def tables(self, addresses: Sequence[ir.Value]) -> SimpleNamespace:
        """Return its arrays by name, within a trace."""
        lengths, layout = {name: rows for name, _, rows in self.spec.tables}, zip(self.dtypes, addresses, strict=True)
        return SimpleNamespace(**{name: Table(at, self.dtypes[name], lengths.get(name)) for name, at in layout})

    def emit(self, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, rounds: ir.Value) -> None:
        """Write the kernel for the lanes from number `lane` on, of `lanes` in all, and for so many bursts."""
        builder, tables = trace().builder, self.tables(addresses)
        particle, history, method = assembled(self.spec, tables)
        path, registers = particle.path, _saved(particle)

        def address(table: Table, row: int, kind: ir.Type) -> ir.Value:
            """A row has eight bytes for every lane, and packs its values at its start."""
            first = table.pointer(builder.mul(lanes, U64(8 * row)), trace().type(kind))
            return builder.gep(first, [builder.udiv(lane, U64(trace().width))])

        for row, register in enumerate(registers):
            register.set(Value(builder.load(address(tables.state, row, register.kind), align=4)))
        path.steps = 0
        with repeat(trace().spread(builder.trunc(rounds, ir.IntType(32)))) as keep_on:
            with when(path.status.differs(WALKING) & path.status.differs(RETIRED)):
                _next_path(particle, history)
            keep_on(particle.is_walking)
            with repeat(particle.settings.burst):
                path.steps = where(particle.is_walking, path.steps + 1, path.steps)
                history.follow(method.sample())
            for sums in particle.sums:
                sums.carry()
            is_late = particle.is_walking & (particle.time.get() > particle.settings.max_time)
            path.status = where(is_late, CENSORED, path.status)
        for table, values in [(tables.state, [each.get() for each in registers]), (tables.positions, particle.at.x)]:
            for row, value in enumerate(values):
                builder.store(value.ir, address(table, row, value.kind), align=4)
        for count, term in zip(Progress, [path.steps, particle.is_walking, path.status.differs(RETIRED)], strict=True):
            tables.progress.add(count, term)


def _next_path(particle: Particle, history: History) -> None:
    path, tables, job = particle.path, particle.tables, particle.tables.job[0]
    with when(path.status.differs(NEW)):
        path.status = where(path.final_time > particle.settings.max_time, CENSORED, path.status)
        tables.ends[path.number] = path.status
        history.finish()
    ticket = tables.ticket.take_tickets()
    path.status = where(ticket < job.count, WALKING, RETIRED)
    # A retired lane walks on beside the others, unheeded, so it too needs a valid start.
    path.number = minimum(ticket, job.count - 1)
    particle.rng.seed(job.key0, job.key1, job.first + path.number)
    place(particle)
    history.begin()
