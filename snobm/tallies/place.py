"""This tally records where a path ends. On a boundary the law of that place is the spread harmonic measure."""

import numpy as np

from ..geometry import Arrangement
from ..jit import F32, U32, where
from ..transport import End, Event, Extended, GreenSample, Measurement, Particle, Parts, PartSpec, Primitive, Tally


class PlaceTally(Tally):
    """Its readings, from the `first` on, are the coordinates of the path's end.

    A path that is absorbed in a region ends within a step, at a place that is drawn from the step's Green's function.
    One that escapes has zeros.
    """

    def __init__(self, particle: Particle, event: Event | None, first: int) -> None:
        super().__init__(particle, event)
        self.first, self.last = first, particle.new_registers(x=particle.point, has_ended=U32)

    def on_green_sample(self, sample: GreenSample) -> None:
        """Note where the path would be absorbed."""
        self.last.x = where(self.particle.is_walking, sample.x, self.last.x)

    def on_end(self, end: End) -> None:
        """Note the place, if it is the particle's own."""
        self.last.has_ended = 1
        if end.face is not None or end.by_event:
            self.last.x = self.particle.at.x
        if end.face is not None and self.particle.spec.geometry.enclosure == "open":
            self.last.x = self.last.x * (end.face > 0).to(F32)

    def on_finish(self) -> None:
        """Write the place, or else that at which the path was cut off."""
        self.write_vector(self.first, where(self.last.has_ended > 0, self.last.x, self.particle.at.x))


class EndPlaces(Extended):
    """This is another measurement, followed by the place of the path's end."""

    def __init__(self, measurement: Measurement, arrangement: Arrangement) -> None:
        absorbing = frozenset(np.flatnonzero(arrangement.absorptions).tolist())
        points = arrangement.start.point, arrangement.reset.point
        is_off_centre = any(point is not None and point.any() for point in points)
        super().__init__(measurement, arrangement.dimension, reads_direction=is_off_centre, green_regions=absorbing)

    def own_parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tally."""
        return Parts((PartSpec(PlaceTally, (self.first,)),))
