"""This step crosses a whole layer beside a circle or sphere in one draw (after Ye, Chaigneau and Grebenkov, 2024).

A layer is the shell between a boundary of radius R and a radius R·e^{±h}, cut into equal cells in ln r. One step

1. moves to a neighbouring level, by the exact harmonic odds, in the mean time that this takes;
2. from there leaves through the top or snaps, with the odds and the law of time of `shells`;
3. turns by the diffusion that the clock ∫D dt/r² allows. The clock is drawn with the time's own random word.
"""

from ...jit import F32, U32, Value, Vector, exp, log, maximum, minimum, rotation, sqrt, when, where
from ..core import (
    Coin,
    GreenSample,
    Limits,
    LocalTime,
    Particle,
    PathIntegralMoments,
    Records,
    Scatter,
    Snap,
    StepRecord,
)
from ..queries import ClosestPoint
from ..variates import BALL_ROW, EXPONENTIAL_ROW, NORMAL_ROW, directions, quantile, quantile_bin, uniform
from .green import BINS, CLOCKS
from .layer_choice import LayerChoice
from .shells import LEVELS
from .sphere import diffused_haversine
from .step import Step
from .walk_on_spheres import WalkOnSpheresStep

_TURNS_PER_RADIAN = 0.15915494309189535


class LayerStep(LayerChoice, Step):
    """This step crosses the layer that `choose` has found, or takes the `ball` if that lasts longer on average."""

    def __init__(self, particle: Particle, limits: Limits, ball: WalkOnSpheresStep) -> None:
        super().__init__(particle, limits)
        self.ball = ball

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
        age, scale = particle.age, cell * particle.at.inverse_diffusivity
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
        if green and self.particle.spec.loses:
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
