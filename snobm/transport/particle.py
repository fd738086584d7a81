"""A particle's state, and what every method does to it: pass time, gather local time, snap, end. With their tables."""

from types import SimpleNamespace

import numpy as np

from ..geometry import Arrangement
from ..jit import F32, F64, U32, Registers, Value, when, where
from ..jit.compensated import CompensatedSum
from ..tallies.feynman_kac import Score
from ..tallies.phase import Sweep, Track
from .events import Deadline
from .primitives.primitive import Primitive
from .rng import Stream, uniform
from .spec import ENDED, ENDS, WALKING, KernelSpec, records
from .variates.quantiles import Rows, quantile

ABSORBING = 1e15  # a rate that stands for infinity


def region_table(arrangement: Arrangement, rows: Rows) -> np.ndarray:
    """A law's threshold is spent at rate 1."""
    regions = arrangement.regions
    return records(
        inverse_diffusivity=[1 / region.diffusivity for region in regions],
        absorption=[1.0 if region.laws[1] else min(region.absorption, 1e30) for region in regions],
        membrane_row=[rows.of_law(region.laws[0], arrangement.unit_length) for region in regions],
        occupation_row=[rows.of_law(region.laws[1], arrangement.unit_time) for region in regions],
        outcome=[region.outcome for region in regions],
    )


def snap_rules(arrangement: Arrangement, primitives: list[Primitive], skip_idle: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each primitive: snaps for each unit of local time, and the chance that a snap changes the side, or absorbs.

    The rate is κ/D with the primitive's own D. After a snap the particle is inside with chance 1 − α, from either side. An
    exponential threshold has no memory, so snaps that change nothing can be left out by slowing the rate.
    """
    regions = arrangement.regions
    permeance, switch, diffusivity, has_law = np.array([
        (p.side.permeance, p.side.switch, regions[p.side.region].diffusivity, bool(regions[p.face.body].laws[0]))
        for p in primitives
    ]).T  # fmt: skip
    switch = np.where(has_law, switch, 1.0 if skip_idle else switch)
    rate = np.minimum(permeance / diffusivity / np.maximum(switch, 1e-300), ABSORBING)
    idle = np.array([primitive.side.idle for primitive in primitives]) / diffusivity
    switch = np.divide(rate, rate + idle, out=switch, where=idle > 0)
    return np.where(has_law, 1.0, rate + idle), switch


def face_table(primitives: list[Primitive], rate: np.ndarray, switch: np.ndarray) -> np.ndarray:
    sides = [primitive.side for primitive in primitives]
    beyond = [max(side.beyond, 0) if side.outcome is None else ENDS + side.outcome for side in sides]
    return records(rate=rate, switch=switch, beyond=beyond, body=[primitive.face.body for primitive in primitives])


class Particle:
    """Thresholds count up from minus their drawn value, and act on reaching 0.

    Exponential thresholds have no memory, so one unit exponential, spent at each face's own rate, stands for them all.
    With other laws each body has a counter of its own.
    """

    def __init__(self, spec: KernelSpec, tables: SimpleNamespace) -> None:
        self.spec, self.tables = spec, tables
        self.settings = tables.settings[0]
        self.point = (F64 if spec.double else F32,) * spec.dimension
        self.record = Registers(status=U32, steps=U32, path=U32, final_time=F32)
        self.at = Registers(x=self.point, region=U32, inverse_diffusivity=F32, absorption=F32)
        self.rng = Stream()
        self.time, self.local_time, self.occupation = (
            CompensatedSum(),
            CompensatedSum(spec.counters),
            CompensatedSum(spec.counters),
        )
        self.score = Score(self) if spec.has("scoring") else None
        self.deadline = Deadline(self) if spec.has("deadline") else None
        self.track = Track(self) if spec.has("stages") else None

    @property
    def sums(self) -> list[CompensatedSum]:
        spends_local_time = self.spec.has("sizes") or not self.spec.has("layers")
        return (
            [self.time, self.occupation]
            + [self.local_time] * spends_local_time
            + ([self.score.sum] if self.score else [])
            + ([self.track.clock] if self.track else [])
        )

    @property
    def extras(self) -> list[Registers]:
        """What else a field, a spread or a signal makes it carry."""
        return ([self.score.last] if self.score else []) + [part.at for part in (self.deadline, self.track) if part]

    @property
    def sweeps(self) -> Track | None:
        """Its track, if moves must tell that of their mean position."""
        return self.track if self.track and self.track.pulsed else None

    def draw(self, row: Value | int) -> Value:
        return quantile(self.tables.quantiles, row, self.rng.word())

    def begin(self) -> None:
        """Set the clock to 0, and draw the thresholds."""
        self.time.parts.high = self.time.parts.low = [0.0]
        if self.score:
            self.score.begin()
        if self.track:
            self.track.begin()
        for sums, column in [(self.occupation, "occupation_row"), (self.local_time, "membrane_row")]:
            if sums in self.sums:
                rows = [getattr(self.tables.regions[body], column) for body in range(sums.count)]
                sums.parts.high = [-self.draw(row) for row in rows]
                sums.parts.low = [0.0] * sums.count

    def enter(self, region: Value) -> None:
        row = self.tables.regions[region]
        self.at.region, self.at.inverse_diffusivity, self.at.absorption = (
            region,
            row.inverse_diffusivity,
            row.absorption,
        )

    def end(self, outcome: Value, time: Value, face: Value | None = None, in_time: bool = False) -> None:
        """On a face, or because the time is up, or else in its region."""
        if self.score:
            self.score.stop(face, in_time)
        walking = self.record.status.equals(WALKING)
        self.record.final_time = where(walking, time, self.record.final_time)
        self.record.status = where(walking, outcome + ENDED, self.record.status)

    def elapse(self, squared_length: Value, sweep: Sweep | None = None) -> None:
        """Pass the time squared_length/D, with D of the particle's own region. It may be absorbed on the way."""
        duration = squared_length.to(F32) * self.at.inverse_diffusivity
        if self.spec.absorbs:
            region, rate = self.at.region, self.at.absorption
            left = -self.occupation.get(region)
            with when((rate * duration > left) & (rate > 0.0) & self.record.status.equals(WALKING)):
                lived = where(left > 0.0, left / rate, 0.0)
                if self.score:
                    self.score.stay(lived)
                self.end(self.tables.regions[region].outcome, self.time.get() + lived)
            self.occupation.add(rate * duration, region)
        if self.score:
            self.score.stay(duration)
        if self.track:
            self.track.elapse(squared_length.to(F32), sweep)
        self.time.add(duration)

    def counter(self, face: Value) -> Value | None:
        return self.tables.faces[face].body if self.spec.counters > 1 else None

    def spend(self, local_time: Value, face: Value) -> Value:
        """Returns whether that passes the face's threshold."""
        counter = self.counter(face)
        self.local_time.add(local_time.to(F32) * self.tables.faces[face].rate, counter)
        return self.local_time.get(counter) > 0.0

    def redraw(self, face: Value) -> None:
        """A fresh local-time threshold, for this membrane alone."""
        counter = self.counter(face)
        self.local_time.reset(-self.draw(self.tables.regions[0 if counter is None else counter].membrane_row), counter)

    def snap(self, face: Value, chance: Value | None = None, share: Value | float = 1.0) -> Value:
        """End a round. By the face's own chance, or this one, the particle crosses or ends. Returns whether it does."""
        if self.score:
            self.score.snap(face, share)
        row = self.tables.faces[face]
        switches, beyond = uniform(self.rng.word()) <= (row.switch if chance is None else chance), row.beyond
        with when(switches & (beyond >= ENDS)):
            self.end(beyond - ENDS, self.time.get(), face)
        self.enter(where(switches & (beyond < ENDS), beyond, self.at.region))
        return switches
