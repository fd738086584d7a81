"""The walk on spheres (Muller, 1956) jumps to a uniform point on a circle or sphere, in an exactly drawn time."""

from collections.abc import Callable, Generator

from ...jit import F32, Registers, Value, Vector, maximum, minimum, sqrt, when, where
from ...model import OCCUPIED
from ..core import GreenSample, PathIntegralMoments, Record, Records, Scatter, StepRecord
from ..queries import ClosestPoint
from ..variates import BALL_ROW, isotropic
from .green import in_ball
from .path_integrals import ball_integrals
from .step import Step

# In open space no wall bounds a ball, and the one sample of a large one would seldom meet a source.
_AMONG_SOURCES = OCCUPIED / 8


class WalkOnSpheresStep(Step):
    """This step takes the largest ball that meets no boundary, and is exact.

    Its parts are apart, since a `LayerStep` takes it in some lanes and a layer in the others.
    """

    bounces = False  # if it does, a sample must be drawn beforehand, and bounces with it

    def sample(self, near: ClosestPoint) -> Records:
        """Jump to the sphere, and yield the records of that."""
        self.prepare(near)
        particle, origin = self.particle, self.particle.at.x
        direction = isotropic(particle.rng, particle.spec.dimension)
        particle.at.x = direction * self.radius + origin
        square = yield from self.land(origin, direction, None)
        if particle.spec.samples_every_step:
            yield self.green_sample(origin, direction, square)
        time = self.unit_time(particle.draw(BALL_ROW))
        if particle.spec.reports_innovations:
            yield from self.coins()
            yield self.scatter(origin, direction, square, time)
        record = StepRecord(origin, square * time, self.path_integral(origin, square, time))
        yield from self.with_last_sample(record, lambda: self.green_sample(origin, direction, square))
        yield from self.snaps()

    def prepare(self, near: ClosestPoint) -> None:
        """Choose the radius, and where on the way to the sphere the Green's function is sampled."""
        radius, distance = self.largest_radius(near)
        if self.particle.spec.reports_green_samples:
            radius = minimum(radius, sqrt(self.tables.green_radii[self.particle.at.region].square))
        if self.particle.spec.samples_every_step and near.clearance is not None:
            radius = minimum(radius, maximum(near.clearance, _AMONG_SOURCES))
        self.radius, self.is_last = self.limits.radius(radius, distance)
        self.square = self.radius * self.radius  # 2d times the step's mean of Dt
        if self.limits.event and self.is_last is not None:
            self.square = where(
                self.is_last, self.limits.event.time_left() * (2.0 * self.particle.spec.dimension), self.square
            )
        self.green: Registers | None = None
        if self.particle.spec.samples_every_step or (self.bounces and self.particle.spec.reports_green_samples):
            self.green = Registers(x=self.particle.point, share=F32, delay=F32)  # its share is of the way along the ray
            self.green.share, self.green.delay = in_ball(self.particle)

    def largest_radius(self, near: ClosestPoint) -> tuple[Value, Value | None]:
        """Return the radius that the geometry allows, and the distance to the boundary if it may be beyond that."""
        return near.distance_to_boundary, None

    def land(self, origin: Vector, direction: Vector, lanes: Value | None) -> Generator[Record, None, Value]:
        """Finish the jump of these lanes, which stand a radius from `origin`, and yield any local time on the way.

        Return the ρ² that scales their time.
        """
        if self.green:
            self.green.x = direction * (self.radius * self.green.share) + origin
        yield from ()
        return self.square

    def unit_time(self, drawn: Value) -> Value:
        """Return the exit time from the unit ball: the drawn one, or for the last jump before an event its mean."""
        return drawn if self.is_last is None else where(self.is_last, 0.5 / self.particle.spec.dimension, drawn)

    def scatter(self, origin: Vector, direction: Vector, square: Value, time: Value) -> Scatter:
        """Return the jump as it was before any bounce, and its time less the mean ρ²/2d."""
        mean, radius = 0.5 / self.particle.spec.dimension, self.radius
        return Scatter(origin, direction * radius, self.square * mean, square * (time - mean))

    def coins(self) -> Records:
        """Yield the chances of a snap that the jump has taken."""
        return iter(())

    def green_sample(self, origin: Vector, direction: Vector, square: Value) -> GreenSample:
        """Return the sample of the Green's function, whose mass is ρ²/2d."""
        if self.green:
            x, delay = self.green.x, self.green.delay
        else:
            share, delay = in_ball(self.particle)
            x = direction * (self.radius * share) + origin
        return GreenSample(x, square * (0.5 / self.particle.spec.dimension), square * delay)

    def with_last_sample(self, record: StepRecord, sample: Callable[[], GreenSample]) -> Records:
        """Yield a step's record, and before it a sample for the paths that it ends, if those alone need one."""
        particle = self.particle
        if particle.spec.reports_green_samples and not particle.spec.samples_every_step:
            with when(particle.is_absorbed_within(record.scaled_time.to(F32) * particle.at.inverse_diffusivity)):
                yield sample()
        yield record

    def path_integral(self, origin: Vector, square: Value, time: Value) -> PathIntegralMoments | None:
        """Return the moments of ∫X dt, if they are required. Past a flat face they are right on average over height."""
        if not self.particle.spec.reports_path_integrals:
            return None
        constant, slope, variance = ball_integrals(len(origin))
        mean = (self.particle.at.x - origin) * ((time * slope + constant) * square)
        moments = PathIntegralMoments(mean, square * square * square * (time * variance))
        if self.is_last is None:
            return moments
        return where(self.is_last, PathIntegralMoments.of_bridge(self.particle.at.x - origin, square * time), moments)

    def snaps(self) -> Records:
        """Yield the snaps that the jump has led to, once its time has passed."""
        return iter(())
