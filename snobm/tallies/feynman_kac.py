"""What a path adds to a field. With v = u/w, where w is a region's weight, the forward problem for u is the backward
problem for v. So u(x, t)/w(x) is the mean of

    ∫ f/w ds + ∫ q/w dℓ/D + g/w where the path ends on a face + u₀/w if the time runs out first,

with the data read at t − s. The second term is a sum over snaps, so a face with a flux is given idle ones.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..geometry import Arrangement
from ..jit import F32, F64, U32, Registers, Value, Vector, exp, maximum, when, where
from ..jit.compensated import CompensatedSum
from ..jit.functions import floor
from ..model.formulas import Tree
from ..transport.primitives.primitive import Primitive
from ..transport.queries.lookup import point_of
from ..transport.spec import WALKING, Tables, axes, records
from ..transport.step_size.flat_faces import tolerance_scale
from .formulas import traced

if TYPE_CHECKING:
    pass

_AT_FACE, _IN_TIME = 1, 2  # how a path ended, unless it was absorbed in a region
Formulas = tuple[tuple[str, tuple[Tree, ...]], ...]


def score_tables(arrangement: Arrangement, pieces: list[Primitive], tolerance: float) -> tuple[Tables, Formulas]:
    """Each kind of data has a row for each region or piece: a constant, and a factor on one of that kind's formulas."""
    if not arrangement.scoring:
        return {}, ()
    regions, length, time = arrangement.regions, arrangement.unit_length, arrangement.unit_time
    per_weight = [1 / (region.weight * arrangement.scoring.unit) for region in regions]
    sides, timed = [piece.side for piece in pieces], arrangement.scoring.at_a_time
    data = {
        "source": [(region.source, time * each) for region, each in zip(regions, per_weight, strict=True)],
        "initial": [(region.initial, timed * each) for region, each in zip(regions, per_weight, strict=True)],
        "value": [(s.data.value, s.data.weight_ratio * per_weight[s.region] * bool(s.permeance)) for s in sides],
        "flux": [
            (s.data.flux, s.data.share * time / length * per_weight[s.region] / (s.rate or np.inf)) for s in sides
        ],
    }
    excess = np.array([region.excess * time for region in regions]) * per_weight
    frame = axes(arrangement.origin[None]) | {"length": length, "time": time}
    tables, formulas = {"scoring": records(tuple(frame), **frame)}, []
    for kind, rows in data.items():
        trees = tuple(dict.fromkeys(tree for tree, factor in rows if factor and not isinstance(tree, float)))
        if any(tree and factor for tree, factor in rows) or (kind == "source" and excess.any()):
            formulas.append((kind, trees))
            tables[kind] = records(
                ("factor",),
                constant=[tree * factor if isinstance(tree, float) else 0.0 for tree, factor in rows],
                formula=[trees.index(tree) + 1 if tree in trees else 0 for tree, _ in rows],
                factor=[float(factor) for _, factor in rows],
            )
    if excess.any():
        tables["source"]["constant"] -= excess
    if dict(formulas).get("source"):
        # A probe's time has only the right mean and variance, so little may change within one step.
        lifetime = np.array([region.diffusivity for region in regions]) / np.maximum(arrangement.absorptions, 1e-30)
        square = np.where(tables["source"]["formula"] > 0, 0.5 * tolerance_scale(tolerance) ** 2 * lifetime, 1e30)
        tables["probing"] = records(square=square)
    return tables, tuple(formulas)


@dataclass
class Stay:
    """A place and a time, drawn from those of the coming step. Its mean time is square/D, and this one is delay/D."""

    x: Vector
    square: Value
    delay: Value


class Score:
    def __init__(self, particle: "Walker") -> None:
        self.particle, self.formulas, self.sum = particle, dict(particle.spec.formulas), CompensatedSum()
        self.last = Registers(x=particle.point, how=U32, row=U32)
        self.probes = particle.spec.has("probing")

    def begin(self) -> None:
        self.sum.parts.high = self.sum.parts.low = [0.0]
        self.last.how = 0

    def _data_time(self, time: Value) -> Value:
        """The walk goes back in time."""
        deadline = self.particle.deadline
        return maximum(deadline.at.limit - time, 0.0) if deadline else time

    def _formula(self, kind: str, row: Any, x: Vector, time: Value) -> Value:
        frame, found = self.particle.tables.scoring[0], Registers(value=F32)
        if self.particle.spec.has("period"):
            cell = self.particle.tables.period[0]
            parts = zip(x, point_of(cell, x), point_of(cell, x, "side_"), strict=True)
            x = Vector(part - floor(((part - middle) / side).to(F64) + 0.5) * side for part, middle, side in parts)
        variables = {
            axis: part.to(F64) * frame.length + getattr(frame, axis) for axis, part in zip("xyz", x, strict=False)
        }
        variables["t"] = self._data_time(time).to(F64) * frame.time
        number, factor = row.formula, row.factor
        for k, tree in enumerate(self.formulas[kind], start=1):
            with when(number.equals(k)):
                found.value = traced(tree, variables) * factor
        return found.value

    def _read(self, kind: str, index: Value, x: Vector, time: Value) -> Value:
        row = getattr(self.particle.tables, kind)[index]
        return row.constant + self._formula(kind, row, x, time)

    def _add(self, term: Value) -> None:
        self.sum.add(where(self.particle.record.status.equals(WALKING), term, 0.0))

    def stay(self, duration: Value) -> None:
        """A constant source needs only the time."""
        if "source" in self.formulas:
            self._add(self.particle.tables.source[self.particle.at.region].constant * duration)

    def probe(self, stay: Stay) -> None:
        """A source that varies is read once in each step."""
        particle, at = self.particle, self.particle.at
        delay, weight = stay.delay.to(F32) * at.inverse_diffusivity, stay.square.to(F32) * at.inverse_diffusivity
        if particle.spec.absorbs:
            weight = weight * exp(-(delay * at.absorption))
        value = self._formula("source", particle.tables.source[at.region], stay.x, particle.time.get() + delay)
        self._add(where(weight > 0.0, weight * value, 0.0))

    def snap(self, face: Value, share: Value | float) -> None:
        """`share` is the face's rate of snaps over that at which this one was drawn."""
        if "flux" in self.formulas:
            self._add(self._read("flux", face, self.particle.at.x, self.particle.time.get()) * share)

    def stop(self, face: Value | None, in_time: bool) -> None:
        """Note where the path ends. The data there are read later, for many lanes at once."""
        with when(self.particle.record.status.equals(WALKING)):
            self.last.x, self.last.row = self.particle.at.x, self.particle.at.region if face is None else face
            self.last.how = _IN_TIME if in_time else 0 if face is None else _AT_FACE

    def total(self) -> Value:
        last = self.last
        for kind, how in [("value", _AT_FACE), ("initial", _IN_TIME)]:
            if kind in self.formulas:
                row = where(last.how.equals(how), last.row, 0)
                with when(last.how.equals(how)):
                    time = self.particle.record.final_time
                    self.sum.add(self._read(kind, row, last.x, time + 1e30 if how == _IN_TIME else time))
        return self.sum.get()
