"""This step crosses a whole layer beside a circle or sphere in one draw (after Ye, Chaigneau and Grebenkov, 2024).

A layer is the shell between a boundary of radius R and a radius R·e^{±h}, cut into equal cells in ln r. One step

1. moves to a neighbouring level, by the exact harmonic odds, in the mean time that this takes;
2. from there leaves through the top or snaps, with the odds and the law of time of `shells`;
3. turns by the diffusion that the clock ∫D dt/r² allows. The clock is drawn with the time's own random word.
"""

import operator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...geometry import Arrangement
from ...jit import (
    F32,
    U32,
    Tables,
    Value,
    Vector,
    constant,
    exp,
    log,
    maximum,
    minimum,
    records,
    rotation,
    sqrt,
    when,
    where,
)
from ..core import (
    SAFE,
    Coin,
    GreenSample,
    Limits,
    LocalTime,
    Particle,
    PathIntegralMoments,
    Primitive,
    Records,
    Requirements,
    Scatter,
    Snap,
    StepRecord,
)
from ..queries import ClosestPoint, Contact
from ..variates import (
    BALL_ROW,
    EXPONENTIAL_ROW,
    NORMAL_ROW,
    Rows,
    directions,
    means_of,
    quantile,
    quantile_bin,
    uniform,
)
from .crowding import sector
from .green import BINS, CLOCKS, green_tables
from .layer_plan import RUNGS, SHORT, TIERS, LayerPlan
from .path_integrals import path_integral_tables
from .shells import LEVELS, local_time_in, shell
from .sphere import diffused_haversine, sphere_table
from .step import Step
from .walk_on_spheres import WalkOnSpheresStep

_TURNS_PER_RADIAN = 0.15915494309189535
# A layer of height h moves a particle sideways by d with a chance of about exp(−πd/2h), unseen. This is the least d/h.
_SIDEWAYS = 7.5
_QUICK = 0.01  # the lowest layer's mean time is then under a thousandth of the span, and few paths end in it


def layer_tables(
    arrangement: Arrangement,
    plan: LayerPlan,
    primitives: list[Primitive],
    rate: np.ndarray,
    switch: np.ndarray,
    required: Requirements,
    rows: Rows,
) -> Tables:
    """Return the layers' tables. A layer's rate of snaps may be higher than its face's, and they are then thinned."""
    radius, first, dimension = (
        np.array([primitive.radius for primitive in primitives], float),
        len(rows),
        arrangement.dimension,
    )
    shells, share = [shell(dimension, *kind) for kind in plan.kinds], rate * abs(radius) / np.maximum(plan.rate, 1e-300)
    rows.add(np.concatenate([each.lines for each in shells]))
    height, tiers = plan.height.ravel(), plan.height.shape[1]
    tables = {
        "layers": records(
            reach=np.repeat(radius, tiers) * np.expm1(height),
            row=first + plan.table.ravel() * 2 * (LEVELS + 1),
            cell=height / LEVELS,
            per_cell=np.divide(LEVELS, height, out=np.zeros(len(height)), where=height != 0),
        ),
        "thinning": records(keep=share * switch, share=share),
        "chances": np.concatenate([np.zeros(first), *(each.chances for each in shells)], dtype="f4"),
        "ageing": records(age=float(plan.age)),
    }
    if required.innovations:
        means = np.concatenate([np.zeros(first), *(means_of(each.lines) for each in shells)])
        tables["layer_times"] = records(escape=means, snap=np.roll(means, -1))
    if required.path_integrals:
        tables |= path_integral_tables(plan.kinds, dimension, first)
    if required.local_times:
        top, kept = np.array([local_time_in(dimension, *kind) for kind in plan.kinds])[plan.table.ravel()].T
        tables["layer_local_times"] = records(top=top, share=kept)
    if required.stops:
        needs = time_needed(arrangement, plan, primitives, required).ravel()
        tables["needs"] = records(square=needs, next=np.roll(needs, -1))
    if required.green_regions:
        tables |= green_tables(plan.kinds, dimension, first, rows)
    if plan.local.any():
        members, sectors = plan.crowd.members, np.zeros(len(primitives), int)
        sectors[members] = np.arange(1, len(members) + 1) * plan.crowd.rungs.shape[1]
        top = plan.local * (sectors == 0) * abs(radius) * SHORT * _SIDEWAYS
        tables["ladders"] = records(top=top, sectors=sectors)
        tables |= {"rungs": np.pad(plan.crowd.rungs, [(1, 0), (0, 0)]).ravel()} if len(members) else {}
    if dimension == 3:
        tables["sphere"] = records(**dict(zip(("value", "slope"), sphere_table().reshape(-1, 2).T, strict=True)))
    return tables


def time_needed(
    arrangement: Arrangement, plan: LayerPlan, primitives: list[Primitive], required: Requirements
) -> np.ndarray:
    """Return for each primitive and tier D times the time that must be left before an event.

    It is 0 for a lowest layer that is so quick that it may always be taken. That face then needs no bridges.
    """
    height, dimension = plan.height, arrangement.dimension
    # The mean time from a boundary that reflects is more than 1.1 over the slowest rate of any layer.
    mean = np.expm1(2 * height) / (2 * dimension) + (-height / 2 if dimension == 2 else np.expm1(-height) / 3)
    square = np.array([[float(primitive.radius)] for primitive in primitives]) ** 2 * mean * SAFE / 1.1
    diffusivity = np.array([arrangement.regions[primitive.side.region].diffusivity for primitive in primitives])
    square[:, TIERS - 1 :] *= (plan.local | (square[:, -1] > _QUICK * diffusivity * required.shortest_span))[:, None]
    # A particle finds its tier from the first one's need, as if each were a quarter of the last; or on a ladder, half.
    of_tiers = (np.delete(square[:, :TIERS], 1, axis=1) * 4.0 ** np.arange(TIERS - 1)).max(axis=1)
    square[:, 0] = np.where(plan.local, (square * 2.0 ** np.arange(square.shape[1])).max(axis=1), of_tiers)
    return square


@dataclass
class Layer:
    """This is a layer that the particle might cross."""

    contact: Contact
    number: Value
    reach: Value  # from the boundary to the top
    row: Value
    cell: Value  # a cell's width in ln r, negative inwards
    per_cell: Value
    worth: Value  # about 4 times its mean time, to set against a ball's squared radius


class LayerStep(Step):
    """This step crosses the layer that `choose` has found, or takes the `ball` if that lasts longer on average."""

    def __init__(self, particle: Particle, limits: Limits, ball: WalkOnSpheresStep) -> None:
        super().__init__(particle, limits)
        self.ball, self.event = ball, limits.event

    def choose(self, near: ClosestPoint) -> Value:
        """Find the best layer, and return whether the nearest face has one here and now."""
        particle = self.particle
        # Young paths keep to short layers, where time and clock go hand in hand; see `layer_plan`.
        grown = self.limits.tall_layers(particle.time.get() >= self.tables.ageing[0].age)
        if particle.spec.steps.ladders:
            self.layer = self._from_ladder(near, grown)
            return self.layer.reach > 0.0
        contacts = [(near.wall if particle.spec.geometry.enclosure == "round" else None, 2.0), (near.primitive, 1.0)]
        options = [
            self._layer(contact, self._timely(contact.face * (TIERS if self.event else 2), grown), weight)
            for contact, weight in contacts
            if contact
        ]
        self.layer = options[0] if len(options) == 1 else where(options[0].worth > options[1].worth, *options)
        return reduce(operator.or_, (o.contact.face.equals(near.nearest.face) & (o.reach > 0.0) for o in options))

    def _timely(self, first: Value, grown: Value) -> Value:
        """Return the tallest that there is time for, of the layers of a face that is not local."""
        if not self.event:
            return first + grown.to(U32)
        lack, is_tall = self._lack(first), self.tables.needs[first].next <= self.limits.time_left()
        quarters = (maximum(lack, 1.0).view(U32) >> 23) - 125 >> 1  # the least k with 4ᵏ > lack
        return first + where(lack > 1.0, minimum(quarters + 1, TIERS - 1), (grown & is_tall).to(U32))

    def _lack(self, first: Value) -> Value:
        return self.tables.needs[first].square / (self.limits.time_left() + 1e-30)

    def _in_time(self, number: Value) -> Value:
        return self.particle.tables.needs[number].square <= self.limits.time_left()

    def _layer(self, contact: Contact, number: Value, weight: float) -> Layer:
        entry = self.particle.tables.layers[number]
        reach = where(self._in_time(number), entry.reach, 0.0) if self.event else entry.reach
        worth = (reach * reach - contact.height * contact.height) * weight
        return Layer(contact, number, reach, entry.row, entry.cell, entry.per_cell, worth)

    def _from_ladder(self, near: ClosestPoint, grown: Value) -> Layer:
        """Return the tallest rung that fits. Its reach is 0 if even the lowest rung is too tall here."""
        contact, steps = near.nearest, self.particle.spec.steps
        ladder, first, rung = self.tables.ladders[contact.face], contact.face * RUNGS, constant(0, U32)
        if steps.rims:
            distance = (minimum(near.other, near.rim.distance) if near.rim else near.other).to(F32)
            rung = maximum(log((ladder.top + 1e-30) / (distance + 1e-30)) * (2 / np.log(2)) + 1.0, 0.0).to(U32)
        if steps.crowds:
            rung = rung + self.tables.rungs[ladder.sectors + sector(contact.offset)]
        if self.event:  # the least k with 2ᵏ > lack
            rung = maximum(rung, (maximum(self._lack(first), 0.5).view(U32) >> 23) - 126)
        is_local = (ladder.top > 0.0) | (ladder.sectors > 0)
        number = where(is_local, minimum(rung, RUNGS - 1) + first, self._timely(first, grown))
        layer, fits = self._layer(contact, number, 1.0), (rung < RUNGS) | ~is_local
        layer.reach, layer.worth = where(fits, layer.reach, 0.0), where(fits, layer.worth, 0.0)
        return layer

    def sample(self, near: ClosestPoint) -> Records:
        """Cross the layer or the ball, and yield the records of that."""
        self.ball.prepare(near)
        particle, tables, layer, ball, contact = self.particle, self.tables, self.layer, self.ball, self.layer.contact
        time_word, angle_word = particle.rng.word(), particle.rng.word()

        # Radii carry the sign of `length`, which is negative within a sphere.
        radius, inverse = contact.length - contact.height, 1.0 / contact.length
        cell = layer.cell
        height, rounding = -log(radius * inverse), abs(radius) * 2e-6
        if particle.spec.double:  # the logarithm is in float32, which a start near a perfect wall would feel
            share = contact.height * inverse
            height, rounding = where(abs(share) < 1e-3, (share * (share * 0.5 + 1.0)).to(F32), height), rounding * 1e-4
        height = minimum(maximum(height * layer.per_cell, 0.0), LEVELS - 1e-4)
        height = where(abs(contact.height) < rounding + particle.settings.blur, 0.0, height)
        level = height.to(U32)
        odds, hop_clock, hop_time = _hop(height - level.to(F32), cell, particle.spec.dimension)
        squared_radius = (contact.length * contact.length).to(F32)
        hop_time = hop_time * squared_radius
        # The hop's time is its mean, so it waits until the spread that this ignores is small beside the path's age.
        age, scale = particle.time.get(), cell * particle.at.inverse_diffusivity
        crosses = (layer.worth > ball.square) & (hop_time * squared_radius * (scale * scale) <= age * age * 2e-4)

        spare_bits = ((time_word & 0xFF) << 8) | (angle_word & 0xFF)
        level = level + (spare_bits.to(F32) + 0.5 < odds * 65536.0).to(U32)
        row = layer.row + level * 2
        chance = tables.chances[row]  # of a snap, or if negative of an escape: whichever is the smaller
        snaps = crosses & ((uniform(particle.rng.word()) <= abs(chance)) ^ (chance < 0.0))
        index, offset = quantile_bin(where(crosses, row + snaps.to(U32), BALL_ROW), time_word)
        line = tables.quantiles[index]
        unit_time = line.slope * offset + line.value
        direction = self._turn(crosses, contact.offset * inverse, line.clock + hop_clock, angle_word)

        origin, base = particle.at.x, where(crosses, particle.at.x - contact.offset, particle.at.x)
        particle.at.x = direction * where(crosses, where(snaps, radius, radius + layer.reach), ball.radius) + base
        square = yield from ball.land(base, direction, ~crosses)

        def green_sample() -> GreenSample:
            in_layer = self._green_sample(row, origin, hop_clock, hop_time)
            return where(crosses, in_layer, ball.green_sample(base, direction, square))

        if green := green_sample() if particle.spec.samples_every_step else None:
            yield green
        if particle.spec.reports_local_times:
            yield LocalTime(contact.face, where(crosses, self._local_time(height * cell, origin, green), 0.0))
        within, ball_time = radius * radius * unit_time, ball.unit_time(unit_time)
        if moments := ball.path_integral(origin, square, ball_time):
            fit = tables.path_integrals[row + snaps.to(U32)]
            normal = contact.offset * inverse
            mean = (normal + direction) * (fit.b * unit_time + fit.a) + (normal - direction) * (fit.c * unit_time)
            mean = (mean * radius - contact.offset * unit_time) * (radius * radius)
            variance = within * within * (radius * radius * fit.variance)
            moments = where(crosses, PathIntegralMoments(mean, variance), moments)
        if particle.spec.reports_innovations:
            yield from ball.coins()
            normal, means, scale = contact.offset * inverse, tables.layer_times[row], radius * radius
            surprise = where(crosses, snaps.to(F32) - where(chance < 0.0, chance + 1.0, chance), 0.0)
            surprise = where(crosses & snaps & (chance < 0.0), -chance, surprise)  # 1 + chance is rounded
            bottom, top = normal * radius + base, normal * (radius + layer.reach) + base
            times, thinning = (means.snap * scale, means.escape * scale), tables.thinning[contact.face]
            yield Coin(surprise, contact.face, bottom, thinning.keep, top, times, thinning.share)
            jump, mean = ball.scatter(origin, direction, square, ball_time), where(snaps, *times)
            # Only the part of the turn that is along the face has a mean of zero.
            turn = (direction - normal * direction.dot(normal)) * where(snaps, radius, radius + layer.reach)
            yield Scatter(
                where(crosses, where(snaps, bottom, top), origin), jump.isotropic * (~crosses).to(F32),
                where(crosses, mean, jump.mean_time), where(crosses, within - mean, jump.delay),
                Vector(where(crosses, part, 0.0) for part in turn), (contact.face, snaps & (thinning.keep > 0.5)),
            )  # fmt: skip
        record = StepRecord(origin, where(crosses, within + hop_time, square * ball_time), moments)
        yield from ball.with_last_sample(record, green_sample)
        yield from ball.snaps()
        with when(snaps):
            thinning = tables.thinning[contact.face]
            yield Snap(contact.face, thinning.keep, thinning.share)

    def _green_sample(self, row: Value, origin: Vector, hop_clock: Value, hop_time: Value) -> GreenSample:
        """Return a sample in the layer, from the level that has this row; or by chance in the hop to it."""
        particle, layer, contact, shell_green = (
            self.particle,
            self.layer,
            self.layer.contact,
            self.tables.shell_green[row],
        )
        radius, word = contact.length - contact.height, particle.rng.word()
        share = minimum(maximum(particle.draw(shell_green.heights), 0.0), 1 - 1e-6)
        entry = particle.tables.clocks[
            shell_green.clocks + (share * float(BINS)).to(U32) * CLOCKS + (word & (CLOCKS - 1))
        ]
        clock = where(uniform(word) <= entry.keep, entry.own, entry.other)
        direction = self._turn(word.equals(word), contact.normal, clock + hop_clock, particle.rng.word())
        x = direction * (radius * exp(share * layer.cell * float(LEVELS))) + (origin - contact.offset)
        square = radius * radius * shell_green.mean + hop_time
        hops = uniform(particle.rng.word()) * square < hop_time
        return GreenSample(where(hops, origin, x), square, where(hops, 0.0, radius * radius * clock * entry.pace))

    def _local_time(self, height: Value, origin: Vector, green: GreenSample | None) -> Value:
        """Return the mean local time in the layer from ln(r/R) = `height`, less what absorption cuts off."""
        contact, entry = self.layer.contact, self.tables.layer_local_times[self.layer.number]
        radius = abs(contact.length - contact.height).to(F32)

        def below_the_top(y: Value) -> Value:
            return entry.top - abs(y if len(origin) == 2 else exp(-y) - 1.0)

        left = below_the_top(height)
        if green and self.particle.spec.absorbs:
            offset = green.x - origin + contact.offset
            left = left - self.particle.absorbed_at(green) * below_the_top(
                log(offset.dot(offset) / radius / radius) * 0.5
            )
        return left * entry.share * radius

    def _turn(self, crosses: Value, normal: Vector, clock: Value, word: Value) -> Vector:
        """Return the direction from the centre: in a layer after diffusing for `clock`, and in a ball uniform."""
        particle, dimension = self.particle, self.particle.spec.dimension
        axis = where(crosses, normal, directions.first_axis(dimension))
        if dimension == 2:
            angle = sqrt(clock * (2 * _TURNS_PER_RADIAN**2)) * quantile(particle.tables.quantiles, NORMAL_ROW, word)
            return directions.turned(axis, rotation(where(crosses, angle, directions.turns(word))))
        polar = particle.rng.word()
        exponential = quantile(particle.tables.quantiles, EXPONENTIAL_ROW, polar)
        diffused = diffused_haversine(particle.tables.sphere, clock, exponential)
        haversine = where(crosses, diffused, directions.isotropic_haversine(polar))
        return directions.tilted(axis, haversine, rotation(directions.turns(word)))


def _hop(f: Value, cell: Value, dimension: int) -> tuple[Value, Value, Value]:
    """Return the odds of the upper level, and the mean clock and mean time/r² to either level, all to order Δ³.

    The particle is a share f of the way up a cell of signed width Δ in ln r. In 3D ln r has unit drift, so the odds are
    (1 − e^{−fΔ})/(1 − e^{−Δ}).
    """
    spread, skew = (f - f * f) * 0.5, (1.0 - f * 2.0) * cell
    if dimension == 3:
        spread = spread * (skew * (1 / 6) + 1.0)
    clock = spread * (cell * cell)
    return spread * cell + f if dimension == 3 else f, clock, clock * (skew * (2 / 3) + 1.0)
