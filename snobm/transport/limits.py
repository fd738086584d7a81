"""A step learns here how long it may be for the sake of what is measured, without knowing what that is."""

from collections.abc import Callable
from functools import reduce

from ..jit import Value, maximum, minimum, sqrt
from .events import Event
from .tally import Limit


class Limits:
    """These combine the event's time left with each tally's `Limit`, as they are at the moment of asking."""

    def __init__(self, event: Event | None, limits: list[Callable[[], Limit]]) -> None:
        self.event, self._limits = event, limits

    def _all(self, pick: Callable[[Limit], Value | None]) -> list[Value]:
        return [value for limit in self._limits if (value := pick(limit())) is not None]

    def radius(self, radius: Value, distance: Value | None) -> tuple[Value, Value | None]:
        """Return the largest ball within this one, and whether it is the last before the event, if there is one.

        A ball that may reach past a face comes with its `distance` from the boundary.
        """
        for limit in self._all(lambda each: each.reflected_radius) if distance is not None else ():
            radius = minimum(radius, maximum(distance, limit))  # type: ignore[arg-type]
        radius = reduce(minimum, self._all(lambda each: each.radius), radius)
        return self.event.fitted(radius) if self.event else (radius, None)

    def sigma(self, sigma: Value) -> Value:
        """Return the largest σ of a bridge within this one."""
        sigma = minimum(sigma, sqrt(self.event.time_left() * 2.0)) if self.event else sigma
        return reduce(minimum, self._all(lambda each: each.sigma), sigma)

    def tall_layers(self, otherwise: Value) -> Value:
        """Return where a layer may be tall, given where it could be `otherwise`."""
        return reduce(lambda may, short: may & ~short, self._all(lambda each: each.needs_short_layers), otherwise)
