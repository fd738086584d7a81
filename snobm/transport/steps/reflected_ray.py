"""The ray from a ball's centre to its landing point, as it bounces off flat faces.

At a face with q snaps for each unit of local time, a ray that would have ended a depth o beyond it snaps with chance

    p = 2qo/(1 + qo),

which is exact for a solution that is linear. A particle that snaps is left on the face, which loses the term p·o²∂ₙ²u/2.
So the step's mean time is shortened by p·o²/2D on average, and its move along the face by as much as makes up for the
rest of the Laplacian.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from ...jit import F32, U32, Registers, Value, Vector, maximum, minimum, repeat, unmasked, when, where
from ..particle import Particle
from ..primitives.primitive import Primitive
from ..rng import uniform
from ..spec import Tables, records
from ..step_size.flat_faces import tolerance_scale

# Of o²/D, by which a step's mean time is shortened: on a snap, and for each unit of its odds where there is none.
_SNAPPED, _SURVIVED = 1 / 6, 1 / 3
_RESOLVED = 100  # a first radius r resolves the survival from the time at which Dt is so many times r²
_LEAST_FIRST = 1e-24  # squared radius


def youth_tables(primitives: list[Primitive], tolerance: float, earliest: float) -> tuple[Tables, float]:
    """Return the tables for the primitives that rays meet, and D times the time from which the survival is right.

    `earliest` is D times the time from which it should be.
    """
    if not primitives:
        return {}, 0.0
    first = min(1.0, *(primitive.max_radius for primitive in primitives)) ** 2 * tolerance
    first = max(min(first, earliest / (_RESOLVED + 1)), _LEAST_FIRST)
    return {"youth": records(first=first, growth=tolerance_scale(tolerance) ** 2 / 8)}, first * _RESOLVED


def young_square(particle: Particle) -> Value:
    """A step that is not exact is short beside the distance that the path has come, for the sake of early survival."""
    youth = particle.tables.youth[0]
    return maximum(particle.time.get() * youth.growth / particle.at.inverse_diffusivity, youth.first)


class Ray(ABC):
    most_bounces: ClassVar[int]
    brake: ClassVar[float]  # the share of its rest along the face that a survivor loses, for each unit of a snap's odds

    def __init__(self, particle: Particle, reacts: bool) -> None:
        self.particle, self.reacts = particle, reacts
        self.now = Registers(
            x=particle.point, rest=particle.point, chance=F32, rewound=F32, snapped=U32
        )  # a face, plus 1

    @abstractmethod
    def _first_met(self) -> tuple[Value, Any]:
        """The share of the ray that comes before a face, or 1 if there is none; and that face."""

    @abstractmethod
    def _bounce(self, x: Vector, rest: Vector, met: Any, luck: Value | None) -> None: ...

    def follow(self, lanes: Value, origin: Vector, jump: Vector, square: Value, probe: Registers | None) -> Value:
        """Put these lanes' particles at its end. Returns what is left of the ρ² that scales their time."""
        particle, now = self.particle, self.now
        with when(lanes):
            now.x, now.rest = origin, jump  # in the other lanes the ray has no length
            luck = uniform(particle.rng.word()) if self.reacts else None
            with unmasked(), repeat(self.most_bounces) as keep_on:
                share, met = self._first_met()
                self._settle(bounces := share < 1.0)
                keep_on(bounces)
                with when(bounces):
                    share = maximum(share, 0.0)
                    self._bounce(now.rest * share + now.x, now.rest * (1.0 - share), met, luck)
                    if probe:  # one that lay beyond the bounce moves onto the rest of the ray
                        beyond = probe.share > share
                        probe.share = where(beyond, (probe.share - share) / (1.0 - share), -1.0)
                        probe.x = where(beyond, now.rest * probe.share + now.x, probe.x)
            particle.at.x = self._end()
        return maximum(square - now.rewound * (2.0 * len(origin)), square * 0.1) if self.reacts else square

    def _end(self) -> Vector:
        return self.now.x + self.now.rest

    def _settle(self, bounced: Value) -> None:  # noqa: B027
        """Called before each round of bounces."""

    def _react(self, rate: Value, depth: Value, normal: Vector, along: Vector, luck: Value) -> Value:
        """Turn the ray, or stop it. Returns whether it snaps."""
        now, qo = self.now, minimum(rate * depth.to(F32), 0.999)
        chance, odds = qo * 2.0 / (1.0 + qo), qo * 2.0 / (1.0 - qo)
        now.chance = (1.0 - now.chance) * chance + now.chance
        snaps = luck <= now.chance
        now.rewound = depth * depth * where(snaps, _SNAPPED, odds * _SURVIVED) + now.rewound
        now.rest = (along * maximum(1.0 - odds * self.brake, 0.0) + normal * depth) * (~snaps).to(F32)
        return snaps

    def snap(self) -> None:
        if self.reacts:
            face = self.now.snapped
            with when(face > 0):
                self.particle.snap(maximum(face, 1) - 1)
