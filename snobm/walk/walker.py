"""A walker's state, and what every method does to it: pass time, gather local time, snap, end."""

from types import SimpleNamespace

from ..lanes import F32, F64, U32, Registers, Value, Vector, when, where
from .layout import ENDED, WALKING, Variant
from .streams import Stream, quantile, uniform


class Sums:
    """Running sums in float32 that do not saturate: terms gather in `low`, and `carry` moves them up without loss."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self.parts = Registers(high=(F32,) * count, low=(F32,) * count)

    def _at(self, index: Value | None, new: list[Value], old: Vector) -> list[Value]:
        if index is None or self.count == 1:
            return new
        return [where(index.equals(k), new[k], old[k]) for k in range(self.count)]

    def get(self, index: Value | None = None) -> Value:
        totals = self.parts.high + self.parts.low
        total = totals[0]
        for k in range(1, self.count):
            assert index is not None
            total = where(index.equals(k), totals[k], total)
        return total

    def add(self, term: Value, index: Value | None = None) -> None:
        self.parts.low = self._at(index, [low + term for low in self.parts.low], self.parts.low)

    def reset(self, value: Value, index: Value | None = None) -> None:
        self.parts.high = self._at(index, [value] * self.count, self.parts.high)
        self.parts.low = self._at(index, [low * 0.0 for low in self.parts.low], self.parts.low)

    def carry(self) -> None:
        high, low = self.parts.high, self.parts.low
        total = high + low
        self.parts.high, self.parts.low = total, low - (total - high)


class Walker:
    """Thresholds count up from minus their drawn value, and act on reaching 0.

    Exponential thresholds have no memory, so one unit exponential, spent at each face's own rate, stands for them all.
    With other laws each shape has a counter of its own, and a law's rate is 1.
    """

    def __init__(self, variant: Variant, tables: SimpleNamespace) -> None:
        self.variant, self.tables = variant, tables
        self.settings = tables.settings[0]
        self.point = (F64 if variant.double else F32,) * variant.dimension
        self.record = Registers(status=U32, steps=U32, path=U32, final_time=F32)
        self.at = Registers(x=self.point, region=U32, slowness=F32, absorption=F32)
        self.stream = Stream()
        self.time, self.local_time, self.occupation = Sums(), Sums(variant.counters), Sums(variant.counters)

    @property
    def sums(self) -> list[Sums]:
        spends_local_time = self.variant.bridges or not self.variant.layers
        return [self.time, self.occupation] + [self.local_time] * spends_local_time

    @property
    def inside(self) -> Value:
        return self.at.region > 0

    def face(self, piece: Value) -> Value:
        return piece * 2 + self.inside.to(U32)

    def draw(self, row: Value | int) -> Value:
        return quantile(self.tables.quantiles, row, self.stream.word())

    def start(self, path: Value) -> None:
        job = self.tables.job[0]
        self.stream.seed(job.key0, job.key1, job.first + path)
        start = self.tables.starts[path * job.start_stride]
        self.at.x = [getattr(start, axis) for axis in "xyz"[: self.variant.dimension]]
        self._enter(start.region)
        self.time.parts.high = self.time.parts.low = [0.0]
        for sums, column in [(self.occupation, "occupation_row"), (self.local_time, "membrane_row")]:
            if sums in self.sums:
                rows = [getattr(self.tables.regions[shape], column) for shape in range(sums.count)]
                sums.parts.high = [-self.draw(row) for row in rows]
                sums.parts.low = [0.0] * sums.count

    def _enter(self, region: Value) -> None:
        row = self.tables.regions[region]
        self.at.region, self.at.slowness, self.at.absorption = region, row.slowness, row.absorption

    def _end(self, shape: Value | int, time: Value) -> None:
        walking = self.record.status.equals(WALKING)
        self.record.final_time = where(walking, time, self.record.final_time)
        self.record.status = where(walking, shape + ENDED, self.record.status)

    def elapse(self, squared_length: Value) -> None:
        """Pass the time squared_length/D, with D of the walker's own region. It may be absorbed on the way."""
        duration = squared_length.to(F32) * self.at.slowness
        if self.variant.traps != 0:
            region, rate = self.at.region, self.at.absorption
            left = -self.occupation.get(region)
            with when((rate * duration > left) & (rate > 0.0) & self.record.status.equals(WALKING)):
                self._end(region, self.time.get() + where(left > 0.0, left / rate, 0.0))
            self.occupation.add(rate * duration, region)
        self.time.add(duration)

    def redraw(self, shape: Value) -> None:
        """A fresh local-time threshold, for this membrane alone."""
        row = self.tables.regions[shape if self.variant.counters > 1 else 0].membrane_row
        self.local_time.reset(-self.draw(row), shape)

    def snap(self, piece: Value, shape: Value) -> Value:
        """End a round: the wall absorbs, and a membrane lets through by chance. Returns whether either happened."""
        switches = uniform(self.stream.word()) <= self.tables.faces[self.face(piece)].switch
        with when(switches & shape.equals(0)):
            self._end(0, self.time.get())
        self._enter(where(switches, where(self.inside, 0, shape), self.at.region))
        return switches
