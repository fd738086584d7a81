"""The guide is a martingale control variate (Henderson and Glynn, 2002): a sum along each path whose mean is zero.

Let ũ be a rough solution. Each time that chance acts, the tally adds about what that changed in ũ plus the score. So
the score less the sum Z is nearly ũ at the start. Every term is an innovation that a step reports, whose mean is zero,
times a factor that was fixed before it was drawn. A poor ũ therefore costs variance, and never a bias.

    a scatter ξ    ξ·∇ũ + ½ξᵀHξ − |ξ|²∇²ũ/2d, with the Hessian H
    a delay τ      τ(f − γũ), with the source f and the rate of absorption γ
    a coin         its surprise, times ũ after a snap less ũ after none
    an absorption  1 if it happened, less its chance, times the same

With resetting, ũ is the solution for one life, which a reset ends with no score. Let Z₀ be the sum for the time, and w
and F the values of ũ at the point of resets, for the time and for any column. Then N − rT, the resets less their mean,
is a martingale too, and that column's sum gains (N − rT + rZ₀)·F/(1 − rw).
"""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ..geometry import Arrangement
from ..jit import F32, Registers, Tables, Value, Vector, constant, maximum, one_minus_exp, point_of, when, where
from ..transport import (
    ABSORBING,
    Coin,
    Destination,
    Event,
    Extended,
    Measurement,
    Particle,
    Parts,
    PartSpec,
    Primitive,
    Scatter,
    StepRecord,
    Tally,
)
from .feynman_kac import FieldData, Formulas
from .quadratics import Quadratics

_LONG = 2.0  # the squared length of a long jump, over the squared width of its leaf


class Guided(Extended):
    """This is another measurement, whose readings are followed by so many `columns` of a guide.

    With `outcomes` those are for the time and then for each of the outcomes. Without, the one is for a field's score.
    """

    def __init__(self, measurement: Measurement, tables: Tables, outcomes: Sequence[int] | None) -> None:
        super().__init__(measurement, 1 + len(outcomes or ()), ("guide_trees",), innovations=True)
        self.tables, self.outcomes = tables, outcomes

    def own_parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the guide's tally and tables."""
        if self.outcomes is None:
            score = self.measurement.parts(arrangement, primitives, tolerance).tallies[0]
            return Parts((PartSpec(FieldGuide, (self.first, *score.options)),), tables=self.tables)
        tables = {"guided_outcomes": np.array([*self.outcomes, 0], np.uint32)} | self.tables
        return Parts((PartSpec(OutcomeGuide, (self.first, self.count)),), tables=tables)


class GuideTally(Tally):
    """Its readings, from the `first` on, are Z for each column of the guide. A subclass says what each one scores."""

    def __init__(self, particle: Particle, event: Event | None, first: int, columns: int) -> None:
        super().__init__(particle, event)
        self.first, self.columns, self.sums = first, columns, [particle.new_sum() for _ in range(columns)]
        self.ahead = Registers(value=(F32,) * columns)  # about ũ where the coming step ends
        self.resets = particle.new_sum(1 if particle.spec.resets else 0)  # N − rT

    @abstractmethod
    def source(self) -> Vector:
        """Return the score for each unit of time in the particle's region."""

    @abstractmethod
    def in_region(self) -> Vector:
        """Return the score for an absorption in the particle's region."""

    @abstractmethod
    def at_face(self, face: Value, outcome: Value, x: Vector) -> Vector:
        """Return the score for a path that ends here."""

    def on_a_snap(self, coin: Coin) -> Vector | None:
        """Return the score for the snap itself, if there is any."""
        return None

    def _near(self, x: Vector, region: Value | None = None) -> Quadratics:
        return Quadratics(self.particle, x, self.particle.at.region if region is None else region, self.columns)

    def _add(self, terms: Vector) -> None:
        for total, term in zip(self.sums, terms, strict=True):
            total.add(where(self.particle.is_walking, term, 0.0))

    def _damping(self, scaled_time: Value) -> Value:
        """Return 1/(1 + γt/2), whose square is about the chance to outlive a step of this mean time."""
        at = self.particle.at
        return 1.0 / (scaled_time.to(F32) * at.inverse_diffusivity * self.particle.loss_rate * 0.5 + 1.0)

    def _if_cut_short(self) -> Vector:
        """Return the mean score for an absorption or a reset."""
        particle, score = self.particle, self.in_region()
        return score * (particle.at.absorption / particle.loss_rate) if particle.spec.resets else score

    def _after(self, scaled_time: Value, value: Vector) -> Vector:
        """Return about the mean score from now on, if ũ has this value at the end of such a step."""
        time = scaled_time.to(F32) * self.particle.at.inverse_diffusivity
        if not self.particle.spec.loses:
            return self.source() * time + value
        damping, ending = self._damping(scaled_time), self._if_cut_short()
        return (value - ending) * (damping * damping) + self.source() * (time * damping * (damping + 1.0) * 0.5)

    def on_scatter(self, scatter: Scatter) -> None:
        """Add the change in ũ that the displacements make, and in the score that the delay makes."""
        particle, region, ends = self.particle, None, None
        if scatter.crossing:
            face, crosses = scatter.crossing
            row = particle.tables.faces[face]
            beyond = Destination(row.beyond)
            region, ends = where(crosses & ~beyond.ends, beyond.region, particle.at.region), crosses & beyond.ends
        near = self._near(scatter.x, region)
        value, change = near.value(), near.change(scatter.isotropic, scatter.skew)
        if scatter.is_free is not None:
            change = change + self._odd_rest(scatter, scatter.is_free, near)
        if ends is not None:  # only at a perfect wall is ũ the score for ending there
            is_lost = ends & (row.rate < ABSORBING)
            value = where(is_lost, self.at_face(face, beyond.outcome, scatter.x), value)
            change = change * (~is_lost).to(F32)
        rate = self.source()
        if particle.spec.loses:
            self.ahead.value, damping = value + change, self._damping(scatter.mean_time)
            rate = rate - (value - self._if_cut_short()) * (particle.loss_rate * damping)
            change, rate = change * (damping * damping), rate * (damping * damping)
        if scatter.delay is not None:
            change = rate * (scatter.delay.to(F32) * particle.at.inverse_diffusivity) + change
        self._add(change)

    def _odd_rest(self, scatter: Scatter, is_free: Value, near: Quadratics) -> Vector:
        """Return what one quadratic misses of [ũ(x + ξ) − ũ(x − ξ)]/2, if ξ is long beside its leaf."""
        jump, rest = scatter.isotropic, Registers(value=(F32,) * self.columns)
        with when(is_free & (scatter.mean_time * (2.0 * len(jump)) > near.width * near.width * _LONG)):
            ahead, behind = self._near(scatter.x + jump).value(), self._near(scatter.x - jump).value()
            rest.value = (ahead - behind) * 0.5 - near.slope(jump)
        return rest.value

    def on_coin(self, coin: Coin) -> None:
        """Add the surprise, times what a snap is worth beside none."""
        particle = self.particle
        with when(coin.surprise.differs(0.0)):
            row, here = particle.tables.faces[coin.face], self._near(coin.otherwise or coin.x).linear_value()
            beyond, chance = Destination(row.beyond), row.switch if coin.chance is None else coin.chance
            after = Registers(value=(F32,) * self.columns)
            after.value = self.at_face(coin.face, beyond.outcome, coin.x)
            with when(~beyond.ends):
                after.value = self._near(coin.x, where(beyond.ends, particle.at.region, beyond.region)).linear_value()
            if particle.spec.sinks:
                sinks = particle.tables.sinks[coin.face]
                ending = self.at_face(coin.face, sinks.outcome_0, coin.x)
                after.value = (ending - after.value) * (sinks.lost if coin.lost is None else coin.lost) + after.value
            with when(chance < 1.0):
                stays = self._near(coin.x).linear_value() if coin.otherwise else here
                after.value = (after.value - stays) * chance + stays
            snapped = after.value + score if (score := self.on_a_snap(coin)) else after.value
            if coin.times:
                snapped, here = map(self._after, coin.times, (snapped, here))
            self._add((snapped - here) * coin.surprise)

    def on_step(self, record: StepRecord) -> None:
        """Add what an absorption during the step changed, or the lack of one, given the step's duration."""
        particle, rate = self.particle, self.particle.at.absorption
        if particle.spec.resets and particle.spec.reports_threshold_coins:
            self._on_step_with_resets(record)
        elif particle.spec.absorbs and particle.spec.reports_threshold_coins:
            chance = one_minus_exp(rate * record.duration)
            lived = where(rate > 0.0, record.time_alive - chance / rate, 0.0)
            surprise = record.is_absorbed.to(F32) - chance
            # The first product is the one that is fused. A source of 1 would fold away, on each device in its own way.
            self._add((self.in_region() - self.ahead.value) * surprise + self.source() * lived)

    def _on_step_with_resets(self, record: StepRecord) -> None:
        particle, rate = self.particle, self.particle.loss_rate
        chance = one_minus_exp(rate * record.scaled_time.to(F32) * particle.at.inverse_diffusivity)
        absorbed = record.is_absorbed.to(F32) if particle.spec.absorbs else constant(0, F32)
        reset, lived = record.is_reset.to(F32) * (1.0 - absorbed), record.time_alive - chance / rate
        ending = self.in_region() * absorbed - self._if_cut_short() * chance
        self._add(ending - self.ahead.value * (absorbed + reset - chance) + self.source() * lived)
        self.resets.add(where(particle.is_walking, reset - particle.tables.reset[0].rate * record.time_alive, 0.0))

    def _totals(self) -> Vector:
        return Vector(total.get() for total in self.sums)

    def on_finish(self) -> None:
        """Write each Z, or 0 for one whose square would be no float32."""
        self.write_vector(self.first, (where(abs(total) < 1e18, total, 0.0) for total in self._totals()))


class OutcomeGuide(GuideTally):
    """Its first column is for the time, and each further one for the chance of an outcome."""

    def __init__(self, particle: Particle, event: Event | None, first: int, columns: int) -> None:
        super().__init__(particle, event, first, columns)
        self.home = particle.new_registers(value=(F32,) * columns) if particle.spec.resets else None

    def on_start(self) -> None:
        """Note ũ at the point of resets."""
        if self.home:
            x, row = self.particle.at.x, self.particle.tables.reset[0]
            is_own = self.particle.spec.resets == "start"
            self.home.value = (self._near(x) if is_own else self._near(point_of(row, x), row.region)).linear_value()

    def _totals(self) -> Vector:
        totals = super()._totals()
        if not self.home:
            return totals
        rate, home = self.particle.tables.reset[0].rate, self.home.value
        return home * ((totals[0] * rate + self.resets.get()) / maximum(1.0 - home[0] * rate, 1e-5)) + totals

    def source(self) -> Vector:
        """Return 1 for the time."""
        return Vector(constant(float(not column), F32) for column in range(self.columns))

    def _matches(self, outcome: Value) -> Vector:
        guided = self.particle.tables.guided_outcomes
        return Vector([constant(0, F32), *(outcome.equals(guided[k]).to(F32) for k in range(self.columns - 1))])

    def in_region(self) -> Vector:
        """Return 1 for the region's own outcome."""
        return self._matches(self.particle.tables.regions[self.particle.at.region].outcome)

    def at_face(self, face: Value, outcome: Value, x: Vector) -> Vector:
        """Return 1 for the face's own outcome."""
        return self._matches(outcome)


class FieldGuide(GuideTally):
    """Its one column is for the score of a `FeynmanKacTally` with these formulas."""

    def __init__(self, particle: Particle, event: Event | None, first: int, formulas: Formulas) -> None:
        super().__init__(particle, event, first, 1)
        self.data = FieldData(particle, event, formulas)

    def source(self) -> Vector:
        """Return a source that is constant. The score of one that varies does not depend on a step's duration."""
        if self.data.formulas.source is None:
            return self.in_region()
        return Vector([self.particle.tables.source[self.particle.at.region].constant])

    def in_region(self) -> Vector:
        """Return 0."""
        return Vector([constant(0, F32)])

    def _read(self, kind: str, face: Value, x: Vector) -> Vector:
        """The point is only near where the path goes, so the formula may have no value there."""
        if getattr(self.data.formulas, kind) is None:
            return self.in_region()
        value = self.data.read(kind, face, x, self.particle.time.get())
        return Vector([where(abs(value) < 1e6, value, 0.0)])

    def at_face(self, face: Value, outcome: Value, x: Vector) -> Vector:
        """Return the boundary value."""
        return self._read("value", face, x)

    def on_a_snap(self, coin: Coin) -> Vector:
        """Return the flux."""
        return self._read("flux", coin.face, coin.x) * coin.share
