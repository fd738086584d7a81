"""What a path records for a spread or a spin echo. Its time is cut into stages, and it stops at the end of each.

For a spread it then writes its displacement and its region. For an echo it gathers Y = ∫F′(t)(X − X₀)dt, so that its
phase is q·Y for any q. A step knows only the mean of its ∫X dt, given where and when it ends. The variance V about
those means is gathered too, and weighs the path by exp(−q²V/2).
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..geometry import Arrangement
from ..jit import F32, U32, Registers, Value, Vector, constant, maximum, when, where
from ..jit.compensated import CompensatedSum
from ..transport.spec import WALKING, Tables, records
from ..transport.step_size.flat_faces import tolerance_scale

if TYPE_CHECKING:
    pass

READING = 4  # floats: a vector, and then a number that is 0 only if the path ended first
_OF_WIDTH = 0.25  # the longest step past a flat face in a pulse, at the usual tolerance


def track_tables(arrangement: Arrangement, tolerance: float) -> Tables:
    if not (tracking := arrangement.tracking):
        return {}
    count = max(map(len, tracking.timings))
    rows = [own[min(k, len(own) - 1)] for own in tracking.timings for k in range(count)]
    span, slope, level, jump = np.array(rows, float).T
    last = [k >= len(own) - 1 for own in tracking.timings for k in range(count)]
    tables = {
        "stages": records(span=span, slope=slope, level=level, last=last),
        "timings": records(count=len(tracking.timings), stages=count),
    }
    if tracking.echo:
        tables["jumps"] = records(jump=jump)
    if slope.any():
        tables["pulses"] = records(reach=np.minimum(_OF_WIDTH * tolerance_scale(tolerance) * tracking.widths, 1e6))
    return tables


class Sweep(NamedTuple):
    """Of a step from `origin`: the mean of D∫(X − origin)dt, and its variance along any one axis."""

    origin: Vector
    mean: Vector
    variance: Value


class Track:
    def __init__(self, particle: "Walker") -> None:
        self.particle, self.clock, spec = particle, CompensatedSum(), particle.spec
        self.echo, self.pulsed = spec.has("jumps"), spec.has("pulses")
        phase = {"phase": (F32,) * spec.dimension, "slope": F32, "level": F32, "variance": F32, "axial": F32}
        self.at = Registers(anchor=particle.point, stage=U32, **(phase if self.echo else {}))

    def begin(self) -> None:
        """Paths take the timings in turn."""
        particle, timings = self.particle, self.particle.tables.timings[0]
        for register in self.at:
            register.set(0)
        self.at.anchor = particle.at.x
        self._enter(((particle.tables.job[0].first + particle.record.path) % timings.count).to(U32) * timings.stages)

    def _enter(self, stage: Value) -> None:
        row = self.particle.tables.stages[stage]
        assert self.particle.deadline
        self.at.stage, self.particle.deadline.at.limit = stage, row.span
        self.clock.reset(constant(0, F32))
        if self.echo:
            self.at.slope, self.at.level = row.slope, row.level

    @property
    def in_pulse(self) -> Value:
        return abs(self.at.slope) > 0.0

    def reach(self) -> Value:
        """Of a step that meets a face. Only one that is short beside the region has a mean position that is known."""
        return where(self.in_pulse, self.particle.tables.pulses[self.particle.at.region].reach, 1e6)

    def elapse(self, square: Value, sweep: Sweep | None) -> None:
        at, inverse_diffusivity = self.at, self.particle.at.inverse_diffusivity
        duration = square * inverse_diffusivity
        if sweep:
            weight = at.slope * inverse_diffusivity
            terms = (sweep.origin - at.anchor) * square + sweep.mean
            at.phase = Vector(part.to(F32) for part in terms) * weight + at.phase
            at.variance = sweep.variance.to(F32) * weight * weight + at.variance
        if self.echo and len(at.anchor) == 2:  # ∫(D − 1)F²dt; the rest is the same for every path
            rise = at.slope * duration
            middle = at.slope * self.clock.get() + at.level + rise * 0.5
            at.axial = (middle * middle + rise * rise * (1 / 12)) * (square - duration) + at.axial
        self.clock.add(duration)

    def end_stage(self) -> None:
        particle, at = self.particle, self.at
        row, moved = particle.tables.stages[at.stage], Vector(part.to(F32) for part in particle.at.x - at.anchor)
        last, walking = row.last > 0, particle.record.status.equals(WALKING)
        if self.echo:
            at.phase = moved * particle.tables.jumps[at.stage].jump + at.phase
            with when(last & walking):
                self._write(particle.record.path, [*at.phase, at.axial][:3], maximum(at.variance, 1e-30))
        else:
            with when(walking):
                place = particle.record.path * particle.tables.timings[0].stages + at.stage
                self._write(place, list(moved), (particle.at.region + 1).to(F32))
        with when(last):
            particle.end(constant(0, U32), particle.time.get(), in_time=True)
        self._enter(at.stage + (~last).to(U32))

    def _write(self, place: Value, vector: list[Value], mark: Value) -> None:
        for k, value in [*enumerate(vector), (READING - 1, mark)]:
            self.particle.tables.readings[place * READING + k] = value
