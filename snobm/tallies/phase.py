"""This tally records a path's phase in a spin echo.

It gathers Y = ∫F′(t)(X − X₀)dt, where F is the integral of the gradient's waveform, so that the phase is q·Y for any q
(Stejskal and Tanner, 1965). A step knows only the mean of its ∫X dt, given where and when it ends. The variance V about
those means is gathered too, and weighs the path by exp(−q²V/2).
"""

import numpy as np

from ..geometry import Arrangement
from ..jit import F32, Value, Vector, maximum, minimum, records, sqrt, when, where
from ..transport import (
    Event,
    Limit,
    Measurement,
    Particle,
    Parts,
    PartSpec,
    Primitive,
    Schedule,
    Stage,
    StepRecord,
    tolerance_scale,
)
from .displacement import WIDTH, DisplacementTally, scheduled

_OF_WIDTH = 0.25  # the longest step past a flat face in a pulse, at the usual tolerance
_IN_A_PULSE = 8  # the fewest bridges


def pulse_limit(particle: Particle, in_pulse: Value, sigma: Value | float = 1e30) -> Limit:
    """Return the limits while a gradient is on. A step that meets a face has a known mean position only if short."""
    radius = where(in_pulse, particle.tables.pulses[particle.at.region].radius, 1e6)
    return Limit(None, radius, where(in_pulse, minimum(radius * 0.6, sigma), 1e30), in_pulse)


class PhaseTally(DisplacementTally):
    """Its readings are Y and V. In the plane the third is ∫(D − 1)F²dt, which gives the decay along the cylinders."""

    event: Event

    def __init__(self, particle: Particle, event: Event) -> None:
        super().__init__(particle, event)
        phase = (F32,) * particle.spec.dimension
        self.now = particle.new_registers(phase=phase, slope=F32, level=F32, variance=F32, axial=F32)

    def limit(self) -> Limit:
        """Return the limits in a pulse."""
        particle, in_pulse = self.particle, abs(self.now.slope) > 0.0
        if not particle.spec.reports_path_integrals:
            return Limit()
        brief = sqrt(self.event.state.span * (2 / _IN_A_PULSE) / particle.at.inverse_diffusivity)
        return pulse_limit(particle, in_pulse, brief)

    def _enter_stage(self) -> None:
        row = self.particle.tables.stages[self.event.state.stage]
        self.now.slope, self.now.level = row.slope, row.level

    def on_start(self) -> None:
        """Note X₀, and the first stage's waveform."""
        super().on_start()
        self._enter_stage()

    def on_step(self, record: StepRecord) -> None:
        """Add the step's part of each integral."""
        now, square, duration = self.now, record.scaled_time.to(F32), record.duration
        if self.particle.spec.reports_path_integrals and (moments := record.path_integral):
            weight = now.slope * self.particle.at.inverse_diffusivity
            terms = (record.origin - self.start.x) * square + moments.mean
            now.phase = Vector(part.to(F32) for part in terms) * weight + now.phase
            now.variance = moments.variance.to(F32) * weight * weight + now.variance
        if len(record.origin) == 2:
            rise = now.slope * duration
            middle = now.slope * self.event.clock.get() + now.level + rise * 0.5
            now.axial = (middle * middle + rise * rise * (1 / 12)) * (square - duration) + now.axial

    def on_event(self, stage: Value) -> None:
        """Add the jump of F at the end of this stage, and after the last stage write the readings."""
        now, row = self.now, self.particle.tables.stages[stage]
        now.phase = self.displacement() * row.jump + now.phase
        with when((row.is_last > 0) & self.particle.is_walking):
            self.write_vector(0, [*[*now.phase, now.axial][:3], maximum(now.variance, 1e-30)])
        self._enter_stage()


class Phases(Measurement):
    """This measures phases, with schedules that the paths take in turn. `widths` are roughly those of the regions."""

    tables_by_region = ("pulses",)

    def __init__(self, arrangement: Arrangement, schedules: list[list[Stage]], widths: np.ndarray) -> None:
        super().__init__(readings=WIDTH)
        self.schedules, self.widths = schedules, widths
        self.requirements = scheduled(
            arrangement, schedules, min(sum(stage.span for stage in own) for own in schedules)
        )

    def parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tally, its schedules, and the longest reflected ray of a pulse in each region."""
        pulses = records(radius=np.minimum(_OF_WIDTH * tolerance_scale(tolerance) * self.widths, 1e6))
        tables = Schedule.tables(self.schedules, tolerance) | {"pulses": pulses}
        return Parts((PartSpec(PhaseTally),), PartSpec(Schedule), tables)
