"""What a path records for a spread or a spin echo. Its time is cut into stages, and it stops at the end of each.

For a spread it then writes its displacement and its region. For an echo it gathers Y = ∫F′(t)(X − X₀)dt, so that its
phase is q·Y for any q. A step knows only the mean of its ∫X dt, given where and when it ends. The variance V about
those means is gathered too, and weighs the path by exp(−q²V/2).
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..geometry import Arrangement
from ..lanes import F32, U32, Registers, Value, Vector, constant, maximum, when, where
from .layout import WALKING, Tables, records
from .strides import boldness
from .sums import Sums

if TYPE_CHECKING:
    from .walker import Walker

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
        tables["pulses"] = records(reach=np.minimum(_OF_WIDTH * boldness(tolerance) * tracking.widths, 1e6))
    return tables


class Sweep(NamedTuple):
    """Of a step from `origin`: the mean of D∫(X − origin)dt, and its variance along any one axis."""

    origin: Vector
    mean: Vector
    variance: Value


class Track:
    def __init__(self, walker: "Walker") -> None:
        self.walker, self.clock, variant = walker, Sums(), walker.variant
        self.echo, self.pulsed = variant.has("jumps"), variant.has("pulses")
        phase = {"phase": (F32,) * variant.dimension, "slope": F32, "level": F32, "variance": F32, "axial": F32}
        self.at = Registers(anchor=walker.point, stage=U32, **(phase if self.echo else {}))

    def begin(self) -> None:
        """Paths take the timings in turn."""
        walker, timings = self.walker, self.walker.tables.timings[0]
        for register in self.at:
            register.set(0)
        self.at.anchor = walker.at.x
        self._enter(((walker.tables.job[0].first + walker.record.path) % timings.count).to(U32) * timings.stages)

    def _enter(self, stage: Value) -> None:
        row = self.walker.tables.stages[stage]
        assert self.walker.deadline
        self.at.stage, self.walker.deadline.at.limit = stage, row.span
        self.clock.reset(constant(0, F32))
        if self.echo:
            self.at.slope, self.at.level = row.slope, row.level

    @property
    def in_pulse(self) -> Value:
        return abs(self.at.slope) > 0.0

    def reach(self) -> Value:
        """Of a step that meets a face. Only one that is short beside the region has a mean position that is known."""
        return where(self.in_pulse, self.walker.tables.pulses[self.walker.at.region].reach, 1e6)

    def elapse(self, square: Value, sweep: Sweep | None) -> None:
        at, slowness = self.at, self.walker.at.slowness
        duration = square * slowness
        if sweep:
            weight = at.slope * slowness
            terms = (sweep.origin - at.anchor) * square + sweep.mean
            at.phase = Vector(part.to(F32) for part in terms) * weight + at.phase
            at.variance = sweep.variance.to(F32) * weight * weight + at.variance
        if self.echo and len(at.anchor) == 2:  # ∫(D − 1)F²dt; the rest is the same for every path
            rise = at.slope * duration
            middle = at.slope * self.clock.get() + at.level + rise * 0.5
            at.axial = (middle * middle + rise * rise * (1 / 12)) * (square - duration) + at.axial
        self.clock.add(duration)

    def end_stage(self) -> None:
        walker, at = self.walker, self.at
        row, moved = walker.tables.stages[at.stage], Vector(part.to(F32) for part in walker.at.x - at.anchor)
        last, walking = row.last > 0, walker.record.status.equals(WALKING)
        if self.echo:
            at.phase = moved * walker.tables.jumps[at.stage].jump + at.phase
            with when(last & walking):
                self._write(walker.record.path, [*at.phase, at.axial][:3], maximum(at.variance, 1e-30))
        else:
            with when(walking):
                place = walker.record.path * walker.tables.timings[0].stages + at.stage
                self._write(place, list(moved), (walker.at.region + 1).to(F32))
        with when(last):
            walker.end(constant(0, U32), walker.time.get(), in_time=True)
        self._enter(at.stage + (~last).to(U32))

    def _write(self, place: Value, vector: list[Value], mark: Value) -> None:
        for k, value in [*enumerate(vector), (READING - 1, mark)]:
            self.walker.tables.readings[place * READING + k] = value
