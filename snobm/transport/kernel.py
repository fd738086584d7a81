"""The loop around a step, shared by every device: resume, walk, record, take a new path, and save."""

from collections.abc import Iterable, Sequence
from types import SimpleNamespace

from llvmlite import ir

from ..jit import U64, Table, Value, Vector, minimum, repeat, when, where
from ..jit.control import Register
from ..jit.values import trace
from .methods import METHODS
from .particle import Particle
from .source import place
from .spec import CENSORED, NEW, RETIRED, WALKING, KernelSpec

# In the saved state, slot s of lane l is at byte 8·s·lanes + l·its size.
POSITION_SLOT = 4


def advance(spec: KernelSpec, addresses: Sequence[ir.Value], lane: ir.Value, lanes: ir.Value, bursts: ir.Value) -> None:
    """Emit the kernel: advance the particles from number `lane` on, of `lanes` in all, by at most `bursts` bursts.

    Paths begin only between bursts, so a path's rounding does not depend on its lane or on its neighbours.
    """
    builder = trace().builder
    lengths = {name: length for name, _, length in spec.tables}
    layout = zip(spec.dtypes.items(), addresses, strict=True)
    tables = SimpleNamespace(**{name: Table(address, dtype, lengths.get(name)) for (name, dtype), address in layout})
    particle = Particle(spec, tables)
    method = METHODS[spec.method](particle)
    record = particle.record

    groups = [
        record,
        particle.at,
        particle.rng.state,
        *(sums.parts for sums in particle.sums),
        *particle.extras,
        method.memory,
    ]
    registers = [register for group in groups for register in group]
    assert len(registers) <= spec.slots

    def saved(slot: int) -> ir.Value:
        row = tables.state.pointer(builder.mul(lanes, U64(8 * slot)), trace().type(registers[slot].kind))
        return builder.gep(row, [builder.udiv(lane, U64(trace().width))])

    for slot, register in enumerate(registers):
        register.set(Value(builder.load(saved(slot), align=4)))
    record.steps = 0
    with repeat(trace().spread(builder.trunc(bursts, ir.IntType(32)))) as keep_on:
        with when(record.status.differs(WALKING) & record.status.differs(RETIRED)):
            _next_path(particle, method.memory)
        keep_on(record.status.equals(WALKING))
        with repeat(particle.settings.burst):
            record.steps = where(record.status.equals(WALKING), record.steps + 1, record.steps)
            method.step()
        for sums in particle.sums:
            sums.carry()
        late = record.status.equals(WALKING) & (particle.time.get() > particle.settings.max_time)
        record.status = where(late, CENSORED, record.status)
    for slot, register in enumerate(registers):
        builder.store(register.get().ir, saved(slot), align=4)
    for index, term in enumerate([record.steps, record.status.equals(WALKING), record.status.differs(RETIRED)]):
        tables.progress.add(index, term)


def _next_path(particle: Particle, memory: Iterable[Register]) -> None:
    record, tables, limit, job = particle.record, particle.tables, particle.settings.max_time, particle.tables.job[0]
    with when(record.status.differs(NEW)):
        late = record.status.equals(CENSORED) | (record.final_time > limit)
        tables.times[record.path] = particle.score.total() if particle.score else where(late, limit, record.final_time)
        if particle.score:  # its start is known, so it keeps its end
            _keep(particle, particle.score.last.x)
        tables.ends[record.path] = where(late, CENSORED, record.status)
    ticket, count = tables.ticket.take_tickets(), job.count
    record.status = where(ticket < count, WALKING, RETIRED)
    # A retired lane walks on beside the others, unheeded, so it too needs a valid start.
    record.path = minimum(ticket, count - 1)
    particle.rng.seed(job.key0, job.key1, job.first + record.path)
    place(particle)
    particle.begin()
    if not particle.score:
        _keep(particle, particle.at.x)
    for register in memory:
        register.set(0)


def _keep(particle: Particle, x: Vector) -> None:
    with when(particle.tables.job[0].keeps_origins > 0):
        for axis, part in enumerate(x):
            particle.tables.origins[particle.record.path * len(x) + axis] = part
