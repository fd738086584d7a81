"""A particle is the state of one path: its place, its clock, its thresholds and its random numbers."""

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ...geometry import Arrangement, Side
from ...jit import F32, F64, U32, CompensatedSum, Registers, Tables, Value, exp, maximum, one_minus_exp, records
from ..variates import Rows, Stream, quantile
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
        absorption=[1.0 if region.laws[1] else min(region.absorption, 1e30) for region in regions],
        membrane_row=[rows.of_law(region.laws[0], arrangement.unit_length) for region in regions],
        occupation_row=[rows.of_law(region.laws[1], arrangement.unit_time) for region in regions],
        outcome=[region.outcome for region in regions],
    )


def snap_rules(arrangement: Arrangement, primitives: list[Primitive], skip_idle: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return for each primitive its snaps for each unit of local time, and the chance that a snap does anything.

    The rate is κ/D with the primitive's own D. After a snap the particle is inside with chance 1 − α, from either side.
    An exponential threshold has no memory, so snaps that change nothing can be left out by slowing the rate.
    """
    regions = arrangement.regions
    permeance, switch, diffusivity, has_law = np.array([
        (side.permeance + side.reactivity, side.switch, regions[side.region].diffusivity, bool(regions[body].laws[0]))
        for side, body in ((p.side, p.face.body) for p in primitives)
    ]).T  # fmt: skip
    switch = np.where(has_law, switch, 1.0 if skip_idle else switch)
    rate = np.minimum(permeance / diffusivity / np.maximum(switch, 1e-300), ABSORBING)
    idle = np.array([primitive.side.idle for primitive in primitives]) / diffusivity
    switch = np.divide(rate, rate + idle, out=switch, where=idle > 0)
    return np.where(has_law, 1.0, rate + idle), switch


def face_table(primitives: list[Primitive], rate: np.ndarray, switch: np.ndarray) -> np.ndarray:
    """Return each primitive's rule for snaps, with its `Destination` in the column `beyond`."""
    sides = [primitive.side for primitive in primitives]
    beyond = [_ENDS + s.sinks[0].outcome if s.sinks and not s.permeance else max(s.beyond, 0) for s in sides]
    return records(rate=rate, switch=switch, beyond=beyond, body=[primitive.face.body for primitive in primitives])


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
    one unit exponential, spent at each face's own rate, stands for them all. With other laws each body has its own.
    """

    def __init__(self, spec: KernelSpec, tables: SimpleNamespace) -> None:
        self.spec, self.tables, self.settings = spec, tables, tables.settings[0]
        self.point = (F64 if spec.double else F32,) * spec.dimension
        self.rng, self.carried, self.sums = Stream(), list[Registers](), list[CompensatedSum]()
        self.path = Registers(status=U32, steps=U32, number=U32, final_time=F32)
        self.at = Registers(x=self.point, region=U32, inverse_diffusivity=F32, absorption=F32)
        self.time, self.occupation = self.new_sum(), self.new_sum(spec.counters)
        self.local_time = self.new_sum(spec.counters if spec.tracks_local_time else 0)

    def new_registers(self, **kinds: Any) -> Registers:
        """Return variables that last from step to step, and are 0 when a path begins."""
        self.carried.append(Registers(**kinds))
        return self.carried[-1]

    def new_sum(self, count: int = 1) -> CompensatedSum:
        """Return so many running sums that last from step to step, and are 0 when a path begins."""
        self.sums.append(CompensatedSum(self.new_registers(high=(F32,) * count, low=(F32,) * count)))
        return self.sums[-1]

    @property
    def is_walking(self) -> Value:
        """Return whether the path is under way. A lane whose path has ended steps on, unheeded, for a while."""
        return self.path.status.equals(WALKING)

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
        for sums, column in [(self.occupation, "occupation_row"), (self.local_time, "membrane_row")]:
            sums.parts.high = [-self.draw(getattr(self.tables.regions[body], column)) for body in range(sums.count)]

    def enter(self, region: Value) -> None:
        """Put the particle in a region."""
        row, at = self.tables.regions[region], self.at
        at.region, at.inverse_diffusivity, at.absorption = region, row.inverse_diffusivity, row.absorption

    def counter(self, face: Value) -> Value | None:
        """Return which of the local-time thresholds belongs to a face, or None if there is only one."""
        return self.tables.faces[face].body if self.spec.counters > 1 else None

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
        """Return the weight that a sample of a step's Green's function has as the place of an absorption."""
        rate = self.at.absorption * self.at.inverse_diffusivity
        return sample.weight.to(F32) * rate * exp(-(sample.delay.to(F32) * rate))

    def surprise(self, snaps: Value, local_time: Value, face: Value) -> Value:
        """Return 1 for a snap or else 0, less the chance 1 − e^{−qℓ} that ℓ passes an exponential threshold."""
        return snaps.to(F32) - one_minus_exp(local_time.to(F32) * self.tables.faces[face].rate)

    def redraw(self, face: Value) -> None:
        """Draw a fresh local-time threshold, for this membrane alone."""
        counter = self.counter(face)
        self.local_time.reset(-self.draw(self.tables.regions[0 if counter is None else counter].membrane_row), counter)
