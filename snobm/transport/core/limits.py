"""A step learns here what it must report and how long it may be, without knowing what is measured."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from ...jit import Value, maximum, minimum, sqrt
from .events import SAFE, Event


@dataclass(frozen=True)
class Requirements:
    """These are what a measurement asks of the walk. Lengths and times are at unit size."""

    stops: bool = False  # whether there is an event
    shortest_span: float = math.inf  # of time up to an event
    earliest: float = math.inf  # the first time at which survival is read
    horizon: float = math.inf  # a path's time matters up to this, and may fall behind in open space after it
    finest_length: float = math.inf  # that positions must resolve
    reads_direction: bool = False  # whether it matters where on a sphere the particle is, in a concentric problem too
    is_steady: bool = False  # whether nothing depends on a path's age
    green_regions: frozenset[int] = frozenset()  # the regions in which `GreenSample`s are read
    samples_every_step: bool = False  # whether they are, or only in the step in which a path is absorbed
    path_integrals: bool = False  # whether a `StepRecord` must have its `path_integral`
    local_times: bool = False  # whether steps must report `LocalTime`s.
    innovations: bool = False  # whether each step must report its `Scatter` and its `Coin`s
    every_snap: bool = False  # whether a snap that is sure to end the path must be reported too


class Limit(NamedTuple):
    """These are the longest steps that a tally can bear where the particle is now. None is no limit."""

    radius: Value | None = None  # of any ball
    reflected_radius: Value | None = None  # of a ball that reaches past a face
    sigma: Value | None = None  # of a bridge
    needs_short_layers: Value | None = None
    mean_time: Value | None = None  # D times the mean duration of any step


class Limits:
    """These combine the event's time left with each tally's `Limit`, as they are at the moment of asking."""

    def __init__(self, dimension: int, event: Event | None, limits: list[Callable[[], Limit]]) -> None:
        self.dimension, self.event, self._limits = dimension, event, limits

    def _all(self, pick: Callable[[Limit], Value | None]) -> list[Value]:
        return [value for limit in self._limits if (value := pick(limit())) is not None]

    def radius(self, radius: Value, distance: Value | None) -> tuple[Value, Value | None]:
        """Return the largest ball within this one, and whether it is the last before the event, if there is one.

        A ball that may reach past a face comes with its `distance` from the boundary.
        """
        for limit in self._all(lambda each: each.reflected_radius) if distance is not None else ():
            radius = minimum(radius, maximum(distance, limit))  # type: ignore[arg-type]
        radius = reduce(minimum, self._all(lambda each: each.radius), radius)
        for mean_time in self._all(lambda each: each.mean_time):
            radius = minimum(radius, sqrt(mean_time * (2.0 * self.dimension)))
        return self.event.fitted(radius) if self.event else (radius, None)

    def sigma(self, sigma: Value) -> Value:
        """Return the largest σ of a bridge within this one."""
        sigma = minimum(sigma, sqrt(self.event.time_left() * 2.0)) if self.event else sigma
        for mean_time in self._all(lambda each: each.mean_time):  # with no tail to its time, it may last twice as long
            sigma = minimum(sigma, sqrt(mean_time * 4.0))
        return reduce(minimum, self._all(lambda each: each.sigma), sigma)

    def time_left(self) -> Value:
        """Return D times the time within which a layer should have been crossed. There must be an event."""
        assert self.event
        return reduce(minimum, (mean * SAFE for mean in self._all(lambda each: each.mean_time)), self.event.time_left())

    def tall_layers(self, otherwise: Value) -> Value:
        """Return where a layer may be tall, given where it could be `otherwise`."""
        return reduce(lambda may, short: may & ~short, self._all(lambda each: each.needs_short_layers), otherwise)
