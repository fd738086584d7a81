"""A particle is the state of one path: its place, its clock, its thresholds and its random numbers."""

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ...geometry import Arrangement, Side, nominal_rate
from ...jit import F32, F64, U32, CompensatedSum, Registers, Tables, Value, exp, maximum, one_minus_exp, records
from ..variates import EXPONENTIAL_ROW, Rows, Stream, quantile
from .primitive import Primitive
from .records import GreenSample
from .spec import WALKING, KernelSpec

ABSORBING = 1e15  # a rate that stands for infinity
_ENDS = 2**30


class Destination(NamedTuple):
    """This is where a snap leads, packed into one word: to a region, or to an outcome that ends the path."""

    word: Value

    @classmethod
    def ending(cls, outcome: Value) -> "Destination":
        """Return the destination that ends a path with this outcome."""
        return cls(outcome + _ENDS)

    @property
    def ends(self) -> Value:
        """Return whether the path ends."""
        return self.word >= _ENDS

    @property
    def outcome(self) -> Value:
        """Return the outcome, where the path ends."""
        return self.word - _ENDS

    @property
    def region(self) -> Value:
        """Return the region beyond the face, where the path goes on."""
        return self.word


def region_table(arrangement: Arrangement, rows: Rows) -> np.ndarray:
    """Return each region's rates and laws. A law's threshold is spent at the rate 1."""
    regions = arrangement.regions
    return records(
        inverse_diffusivity=[1 / region.diffusivity for region in regions],
        absorption=[1.0 if region.law else min(region.absorption, 1e30) for region in regions],
        occupation_row=[rows.of_law(region.law, arrangement.unit_time) for region in regions],
        outcome=[region.outcome for region in regions],
    )


def _nominal_rates(arrangement: Arrangement) -> np.ndarray:
    return np.array([nominal_rate(law, arrangement.unit_length) if law else 1.0 for law in arrangement.thresholds])


def threshold_table(arrangement: Arrangement, rows: Rows) -> np.ndarray:
    """Return the row of quantiles of each local-time threshold, in the unit that its faces' rate spends."""
    units = arrangement.unit_length / _nominal_rates(arrangement)
    return records(row=list(map(rows.of_law, arrangement.thresholds, units)))


def snap_rules(arrangement: Arrangement, primitives: list[Primitive], skip_idle: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return for each primitive its snaps for each unit of local time, and the chance that a snap does anything.

    The rate is κ/D with the primitive's own D. After a snap the particle is inside with chance 1 − α, from either side.
    An exponential threshold has no memory, so snaps that change nothing can be left out by slowing the rate.
    """
    regions = arrangement.regions
    permeance, switch, diffusivity, has_law = np.array([
        (side.permeance + side.reactivity, side.switch, regions[side.region].diffusivity, side.threshold)
        for side in (primitive.side for primitive in primitives)
    ]).T  # fmt: skip
    switch = np.where(has_law, switch, 1.0 if skip_idle else switch)
    rate = np.minimum(permeance / diffusivity / np.maximum(switch, 1e-300), ABSORBING)
    idle = np.array([primitive.side.idle for primitive in primitives]) / diffusivity
    switch = np.divide(rate, rate + idle, out=switch, where=idle > 0)
    return np.where(has_law, _nominal_rates(arrangement)[has_law.astype(int)], rate + idle), switch


def face_table(primitives: list[Primitive], rate: np.ndarray, switch: np.ndarray) -> np.ndarray:
    """Return each primitive's rule for snaps, with its `Destination` in the column `beyond`."""
    sides = [primitive.side for primitive in primitives]
    beyond = [_ENDS + s.sinks[0].outcome if s.sinks and not s.permeance else max(s.beyond, 0) for s in sides]
    return records(rate=rate, switch=switch, beyond=beyond, threshold=[side.threshold for side in sides])


def sink_table(arrangement: Arrangement, primitives: list[Primitive]) -> Tables:
    """Return the table `sinks`, if a snap that acts at some face has more than one way to go.

    `lost` is the chance that it ends the path. It then has the last `outcome_k` whose `from_k` is below a uniform
    variate. `loss` and `far_loss` are the reactivity over D, on this side and on the other.
    """
    sides = [primitive.side for primitive in primitives]
    if not any(len(side.sinks) + bool(side.permeance) > 1 for side in sides):
        return {}

    def losses(own: Iterable[Side]) -> np.ndarray:
        return np.minimum([side.reactivity / arrangement.regions[side.region].diffusivity for side in own], ABSORBING)

    lost = [s.reactivity / (s.reactivity + s.permeance) if s.permeance else float(bool(s.sinks)) for s in sides]
    outcomes, shares = np.zeros((2, max(len(side.sinks) for side in sides), len(sides)))
    for number, side in enumerate(sides):
        for k, sink in enumerate(side.sinks):
            outcomes[k, number], shares[k, number] = sink.outcome, side.share_of(sink.outcome)
    columns = {"lost": lost, "loss": losses(sides), "far_loss": losses(primitive.back for primitive in primitives)}
    for k, outcome in enumerate(outcomes.astype(int)):
        columns |= {f"outcome_{k}": outcome, f"from_{k}": np.where(shares[k], shares[:k].sum(axis=0), 2.0)}
    return {"sinks": records(**columns)}


class Particle:
    """Steps move a particle and tallies watch it. Whatever either must remember, it asks the particle to carry.

    Thresholds count up from minus their drawn value, and act on reaching 0. Exponential thresholds have no memory, so
    one unit exponential, spent at each face's own rate, stands for them all. Each other law has one of its own.
    """

    def __init__(self, spec: KernelSpec, tables: SimpleNamespace) -> None:
        self.spec, self.tables, self.settings = spec, tables, tables.settings[0]
        self.point = (F64 if spec.double else F32,) * spec.dimension
        self.rng, self.carried, self.sums = Stream(), list[Registers](), list[CompensatedSum]()
        self.path = Registers(status=U32, steps=U32, number=U32, final_time=F32)
        self.at = Registers(x=self.point, region=U32, inverse_diffusivity=F32, absorption=F32)
        self.time, self.occupation = self.new_sum(), self.new_sum(spec.occupations)
        self.local_time = self.new_sum(spec.thresholds if spec.tracks_local_time else 0)
        self.reset_clock, self.memories = self.new_sum(1 if spec.resets else 0), list[Registers]()
        self.since_reset = self.new_memory(time=F32) if spec.resets else None

    def new_registers(self, **kinds: Any) -> Registers:
        """Return variables that last from step to step, and are 0 when a path begins."""
        self.carried.append(Registers(**kinds))
        return self.carried[-1]

    def new_memory(self, **kinds: Any) -> Registers:
        """Return variables that last from step to step, and are 0 when a path begins and after each reset."""
        self.memories.append(self.new_registers(**kinds))
        return self.memories[-1]

    def new_sum(self, count: int = 1) -> CompensatedSum:
        """Return so many running sums that last from step to step, and are 0 when a path begins."""
        self.sums.append(CompensatedSum(self.new_registers(high=(F32,) * count, low=(F32,) * count)))
        return self.sums[-1]

    @property
    def is_walking(self) -> Value:
        """Return whether the path is under way. A lane whose path has ended steps on, unheeded, for a while."""
        return self.path.status.equals(WALKING)

    @property
    def age(self) -> Value:
        """Return the time since the path began, or was last reset."""
        return self.since_reset.time if self.since_reset else self.time.get()

    @property
    def loss_rate(self) -> Value:
        """Return the rate at which a step is cut short, by an absorption or a reset."""
        return self.at.absorption + self.tables.reset[0].rate if self.spec.resets else self.at.absorption

    @property
    def time_to_reset(self) -> Value:
        """Return the time that is left before the next reset."""
        return maximum(-self.reset_clock.get(), 0.0)

    def turn(self, count: Value) -> Value:
        """Return the path's place among so many that the paths of a run take in turn."""
        return ((self.tables.job[0].first + self.path.number) % count).to(U32)

    def draw(self, row: Value | int) -> Value:
        """Return a variate from a row of the table of quantiles."""
        return quantile(self.tables.quantiles, row, self.rng.word())

    def begin(self) -> None:
        """Clear all that the particle carries, and draw its thresholds."""
        for register in (register for group in self.carried for register in group):
            register.set(0)
        self._draw_thresholds()

    def begin_again(self) -> None:
        """Clear what a reset makes the particle forget, and draw its thresholds anew."""
        parts = (sums.parts for sums in (self.occupation, self.local_time, self.reset_clock))
        for register in (register for group in (*self.memories, *parts) for register in group):
            register.set(0)
        self._draw_thresholds()

    def _draw_thresholds(self) -> None:
        tables, occupation, local_time = self.tables, self.occupation, self.local_time
        occupation.parts.high = [-self.draw(tables.regions[k].occupation_row) for k in range(occupation.count)]
        local_time.parts.high = [-self.draw(tables.thresholds[k].row) for k in range(local_time.count)]
        if self.spec.resets:
            self.reset_clock.reset(-maximum(self.draw(EXPONENTIAL_ROW), 0.0) / tables.reset[0].rate)

    def enter(self, region: Value) -> None:
        """Put the particle in a region."""
        row, at = self.tables.regions[region], self.at
        at.region, at.inverse_diffusivity, at.absorption = region, row.inverse_diffusivity, row.absorption

    def counter(self, face: Value) -> Value | None:
        """Return which of the local-time thresholds belongs to a face, or None if there is only one."""
        return self.tables.faces[face].threshold if self.spec.thresholds > 1 else None

    def spend(self, local_time: Value, face: Value) -> Value:
        """Add local time at a face, and return whether that passes its threshold."""
        counter = self.counter(face)
        self.local_time.add(local_time.to(F32) * self.tables.faces[face].rate, counter)
        return self.local_time.get(counter) > 0.0

    def local_time_left(self, face: Value) -> Value:
        """Return the local time that a face can still take before it snaps."""
        return maximum(-self.local_time.get(self.counter(face)), 0.0) / self.tables.faces[face].rate

    def is_absorbed_within(self, duration: Value) -> Value:
        """Return whether γ times this duration passes the occupation threshold of a path that is under way."""
        rate = self.at.absorption
        return (rate * duration > -self.occupation.get(self.at.region)) & (rate > 0.0) & self.is_walking

    def absorbed_at(self, sample: GreenSample) -> Value:
        """Return the weight that a sample of a step's Green's function has as the place where it is cut short."""
        rate = self.loss_rate * self.at.inverse_diffusivity
        return sample.weight.to(F32) * rate * exp(-(sample.delay.to(F32) * rate))

    def surprise(self, snaps: Value, local_time: Value, face: Value) -> Value:
        """Return 1 for a snap or else 0, less the chance 1 − e^{−qℓ} that ℓ passes an exponential threshold."""
        return snaps.to(F32) - one_minus_exp(local_time.to(F32) * self.tables.faces[face].rate)

    def redraw(self, face: Value) -> None:
        """Draw a fresh local-time threshold, for this membrane alone."""
        counter = self.counter(face)
        self.local_time.reset(-self.draw(self.tables.thresholds[0 if counter is None else counter].row), counter)
