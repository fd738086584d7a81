"""The jump to a uniform point on a circle or sphere, with the exact law of its time."""

from ...geometry.surfaces import Cuboid
from ...jit import F32, U32, Registers, Value, Vector, maximum, minimum, sqrt, where
from ...tallies.feynman_kac import Stay
from ...tallies.phase import Sweep
from ..particle import Particle
from ..primitives.primitive import Primitive
from ..queries.lookup import point_of
from ..queries.primitives import Survey
from ..spec import Tables, axes, records
from ..variates.directions import isotropic
from ..variates.quantiles import BALL_ROW
from .green import in_ball
from .path_integrals import ball_integrals

LONGEST = 4.0  # of any radius, where nothing else bounds it


class Ball:
    """The largest that meets no boundary. Its subclasses reach past flat ones, and bring the jump back."""

    def __init__(self, particle: Particle, view: Survey) -> None:
        self.particle, self.radius = particle, self._radius(particle, view)
        if particle.sweeps and type(self) is not Ball:
            self.radius = minimum(self.radius, maximum(self._room(view), particle.sweeps.reach()))
        self.probe: Registers | None = None
        if particle.score and particle.score.probes:
            self.radius = minimum(self.radius, sqrt(particle.tables.probing[particle.at.region].square))
            self.probe = Registers(x=particle.point, share=F32, delay=F32)  # its share is of the way along the ray
            self.probe.share, self.probe.delay = in_ball(particle)
        self.is_last: Value | None = None
        if particle.deadline:
            self.radius, self.is_last = particle.deadline.fitted(self.radius)

    def _radius(self, particle: Particle, view: Survey) -> Value:
        return view.room

    def _room(self, view: Survey) -> Value:
        return view.room

    def land(self, origin: Vector, direction: Vector, jumps: Value | None) -> Value:
        """Called once the lanes in `jumps` stand a radius from `origin`. Returns the ρ² that scales their time."""
        if self.probe:
            self.probe.x = direction * (self.radius * self.probe.share) + origin
        return self.radius * self.radius

    def time(self, drawn: Value) -> Value:
        return drawn if self.is_last is None else where(self.is_last, 0.5 / self.particle.spec.dimension, drawn)

    def stay(self, square: Value) -> Stay:
        assert self.probe
        return Stay(self.probe.x, square * (0.5 / self.particle.spec.dimension), square * self.probe.delay)

    def sweep(self, origin: Vector, square: Value, time: Value) -> Sweep:
        """Past a flat face it is right on average over the particle's height."""
        constant, slope, variance = ball_integrals(len(origin))
        mean = (self.particle.at.x - origin) * ((time * slope + constant) * square)
        return Sweep(origin, mean, square * square * square * (time * variance))

    def snap(self) -> None:
        """Called once its time has passed."""

    def cross(self) -> None:
        particle, origin = self.particle, self.particle.at.x
        direction = isotropic(particle.rng, particle.spec.dimension)
        particle.at.x = direction * self.radius + origin
        square = self.land(origin, direction, None)
        if particle.score and self.probe:
            particle.score.probe(self.stay(square))
        time = self.time(particle.draw(BALL_ROW))
        particle.elapse(square * time, self.sweep(origin, square, time) if particle.sweeps else None)
        self.snap()


def fold_tables(wall: Primitive) -> Tables:
    if not (isinstance(wall.face.surface, Cuboid) and wall.max_radius):
        return {}
    return {"folds": records(**axes(0.5 / wall.span[None]))}


class Folds(Ball):
    """In a box that only reflects, a path is a free one folded back, so the ball need only keep clear of the traps."""

    def _radius(self, particle: Particle, view: Survey) -> Value:
        return minimum(view.open_room, LONGEST)

    def land(self, origin: Vector, direction: Vector, jumps: Value | None) -> Value:
        square = super().land(origin, direction, jumps)
        self.particle.at.x = self._folded(self.particle.at.x)
        if self.probe:
            self.probe.x = self._folded(self.probe.x)
        return square

    def _folded(self, x: Vector) -> list[Value]:
        tables, folded = self.particle.tables, []
        for part, half, per_side in zip(x, point_of(tables.box[0], x), point_of(tables.folds[0], x), strict=True):
            folds = (abs(part).to(F32) * per_side + 0.5).to(U32)
            rest = abs(part) - folds.to(F32) * (half * 2.0)
            folded.append(where((folds & 1).equals(1) ^ (part < 0.0), -rest, rest))
        return folded
