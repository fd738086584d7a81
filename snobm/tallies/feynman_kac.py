"""This tally is the Feynman–Kac estimator of a field.

With v = u/w, where w is a region's weight, the forward problem for u is the backward
problem for v. So u(x, t)/w(x) is the mean of

    ∫ f/w ds + ∫ q/w dℓ/D + g/w where the path ends on a face + u₀/w if the time runs out first,

with the data read at t − s. The second term is a sum over snaps, so a face with a flux is given idle ones.
"""

from typing import Any, NamedTuple

import numpy as np

from ..geometry import Arrangement
from ..jit import (
    F32,
    F64,
    U32,
    Registers,
    Tables,
    Value,
    Vector,
    axes,
    exp,
    maximum,
    point_of,
    records,
    repeat,
    when,
    where,
)
from ..jit.functions import floor
from ..model import Tree
from ..transport import (
    WALKING,
    End,
    Event,
    GreenSample,
    Measurement,
    Particle,
    Parts,
    PartSpec,
    Primitive,
    Requirements,
    Snap,
    StepRecord,
    Tally,
)
from .formulas import traced

_AT_FACE, _AT_DEADLINE = 1, 2  # how a path ended, unless it was absorbed in a region


class Formulas(NamedTuple):
    """These are the formulas of each kind of data. None means that a field has no such data, not even constants."""

    source: tuple[Tree, ...] | None = None
    initial: tuple[Tree, ...] | None = None
    value: tuple[Tree, ...] | None = None
    flux: tuple[Tree, ...] | None = None


class FeynmanKac(Measurement):
    """This measures a field's score in some `unit`, which is about its size. Only a `timed` field has initial data.

    With several `stages` it has a score at the end of each, and its data must not change with time.
    """

    tables_by_region = ("source",)

    def __init__(self, arrangement: Arrangement, unit: float, timed: bool, stages: int = 1) -> None:
        super().__init__(readings=stages)
        self.unit, self.timed = unit, timed
        varying = frozenset(k for k, region in enumerate(arrangement.regions) if not isinstance(region.source, float))
        self.requirements = Requirements(
            is_steady=True, green_regions=varying, samples_every_step=True, every_snap=True,
            horizon=np.inf if timed else 0.0,
        )  # fmt: skip

    def parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tally for this field's formulas, and the tables of its data."""
        tables, formulas = _data_tables(arrangement, primitives, self.unit, self.timed)
        if self.readings > 1:
            return Parts((PartSpec(StagedTally, (formulas, self.readings)),), None, tables)
        return Parts((PartSpec(FeynmanKacTally, (formulas,)),), None, tables)


def _data_tables(
    arrangement: Arrangement, primitives: list[Primitive], unit: float, timed: bool
) -> tuple[Tables, Formulas]:
    """Each kind of data has a row for each region or primitive: a constant, and a factor on one of its formulas."""
    regions, length, time = arrangement.regions, arrangement.unit_length, arrangement.unit_time
    per_weight = [1 / (region.weight * unit) for region in regions]
    sides = [primitive.side for primitive in primitives]
    data = {
        "source": [(region.source, time * each) for region, each in zip(regions, per_weight, strict=True)],
        "initial": [(region.initial, timed * each) for region, each in zip(regions, per_weight, strict=True)],
        "value": [(s.data.value, s.data.weight_ratio * per_weight[s.region] * bool(s.reactivity)) for s in sides],
        "flux": [
            (s.data.flux, s.data.share * time / length * per_weight[s.region] / (s.rate or np.inf)) for s in sides
        ],
    }
    excess = np.array([region.excess * time for region in regions]) * per_weight
    frame = axes(arrangement.origin[None]) | {"length": length, "time": time}
    tables, formulas = {"units": records(tuple(frame), **frame)}, {}
    for kind, rows in data.items():
        trees = tuple(dict.fromkeys(tree for tree, factor in rows if factor and not isinstance(tree, float)))
        if any(tree and factor for tree, factor in rows) or (kind == "source" and excess.any()):
            formulas[kind] = trees
            tables[kind] = records(
                ("factor",),
                constant=[tree * factor if isinstance(tree, float) else 0.0 for tree, factor in rows],
                formula=[trees.index(tree) + 1 if tree in trees else 0 for tree, _ in rows],
                factor=[float(factor) for _, factor in rows],
            )
    if excess.any():
        tables["source"]["constant"] -= excess
    return tables, Formulas(**formulas)


class FieldData:
    """These are a field's data, as a kernel reads them."""

    def __init__(self, particle: Particle, event: Event | None, formulas: Formulas) -> None:
        self.particle, self.event, self.formulas, self.tables = particle, event, formulas, particle.tables

    def read(self, kind: str, index: Value, x: Vector, time: Value) -> Value:
        """Return the datum of this kind for a region or a face, at a place and an age of the path."""
        row = getattr(self.tables, kind)[index]
        return row.constant + self.formula(getattr(self.formulas, kind), row, x, time)

    def _data_time(self, time: Value) -> Value:
        """Return the time at which data are read. The walk goes back in time."""
        return maximum(self.event.state.span - time, 0.0) if self.event else time

    def formula(self, trees: tuple[Tree, ...], row: Any, x: Vector, time: Value) -> Value:
        """Return the part of a row's datum that varies."""
        frame, found = self.tables.units[0], Registers(value=F32)
        if self.particle.spec.geometry.is_periodic:
            cell = self.tables.period[0]
            parts = zip(x, point_of(cell, x), point_of(cell, x, "side_"), strict=True)
            x = Vector(part - floor(((part - middle) / side).to(F64) + 0.5) * side for part, middle, side in parts)
        variables = {
            axis: part.to(F64) * frame.length + getattr(frame, axis) for axis, part in zip("xyz", x, strict=False)
        }
        variables["t"] = self._data_time(time).to(F64) * frame.time
        number, factor = row.formula, row.factor
        for k, tree in enumerate(trees, start=1):
            with when(number.equals(k)):
                found.value = traced(tree, variables) * factor
        return found.value


class FeynmanKacTally(Tally):
    """Its one reading is the path's score."""

    def __init__(self, particle: Particle, event: Event | None, formulas: Formulas) -> None:
        super().__init__(particle, event)
        self.formulas, self.tables, self.sum = formulas, particle.tables, particle.new_sum()
        self.data = FieldData(particle, event, formulas)
        self.last = particle.new_registers(x=particle.point, how=U32, row=U32)

    def _add(self, term: Value) -> None:
        self.sum.add(where(self.particle.is_walking, term, 0.0))

    def on_step(self, record: StepRecord) -> None:
        """Add a constant source, which needs only the time."""
        if self.formulas.source is not None:
            self._add(self.tables.source[self.particle.at.region].constant * record.time_alive)

    def on_green_sample(self, sample: GreenSample) -> None:
        """Add a source that varies, which is read once in each step."""
        particle, at, trees = self.particle, self.particle.at, self.formulas.source or ()
        delay, weight = sample.delay.to(F32) * at.inverse_diffusivity, sample.weight.to(F32) * at.inverse_diffusivity
        if particle.spec.absorbs:
            weight = weight * exp(-(delay * at.absorption))
        value = self.data.formula(trees, self.tables.source[at.region], sample.x, particle.time.get() + delay)
        self._add(where(weight > 0.0, weight * value, 0.0))

    def on_snap(self, snap: Snap) -> None:
        """Add the flux."""
        if self.formulas.flux is not None:
            self._add(self.data.read("flux", snap.face, self.particle.at.x, self.particle.time.get()) * snap.share)

    def on_end(self, end: End) -> None:
        """Note where the path ends. The data there are read later, for many lanes at once."""
        self.last.x, self.last.row = self.particle.at.x, self.particle.at.region if end.face is None else end.face
        self.last.how = _AT_DEADLINE if end.by_event else 0 if end.face is None else _AT_FACE

    def on_finish(self) -> None:
        """Add the boundary value or the initial value, and write the score."""
        last, time = self.last, self.particle.path.final_time
        for kind, how in [("value", _AT_FACE), ("initial", _AT_DEADLINE)]:
            if getattr(self.formulas, kind) is not None:
                index = where(last.how.equals(how), last.row, 0)
                with when(last.how.equals(how)):
                    self.sum.add(self.data.read(kind, index, last.x, time + 1e30 if how == _AT_DEADLINE else time))
        self._write_score()

    def _write_score(self) -> None:
        self.write(0, self.sum.get())


class StagedTally(FeynmanKacTally):
    """Its readings are the scores that the path would have if it stopped at the end of each of so many stages."""

    def __init__(self, particle: Particle, event: Event, formulas: Formulas, stages: int) -> None:
        super().__init__(particle, event, formulas._replace(initial=None))
        self.data, self.stages, self.next = (
            FieldData(particle, event, formulas),
            stages,
            particle.new_registers(stage=U32),
        )

    def on_event(self, stage: Value) -> None:
        """Write this stage's score, with the initial value where the particle is."""
        at, score = self.particle.at, self.sum.get()
        with when(self.particle.is_walking):
            if self.data.formulas.initial is not None:
                score = score + self.data.read("initial", at.region, at.x, self.particle.time.get() + 1e30)
            self.write(stage, score)
            self.next.stage = stage + 1

    def _write_score(self) -> None:
        """A path that has ended keeps its score through the stages that are left."""
        with repeat(self.stages) as keep_on:
            keep_on(self.particle.path.status.differs(WALKING) & (self.next.stage < self.stages))
            with when(self.next.stage < self.stages):
                self.write(self.next.stage, self.sum.get())
                self.next.stage = self.next.stage + 1
