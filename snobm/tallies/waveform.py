"""This tally records a path's phase under gradients of any waveform.

Let F be the integral of γG, which ends at 0. The phase is then −∫F·dX. Each F is a sum of a few functions Fₖ, so it is
enough to keep the vectors Yₖ = ∫Fₖ dX. Over one step Fₖ is taken to be a straight line a + bu, with u from −1 to 1, and

    ∫Fₖ dX = aΔX + b∫u dX,  where ∫u dX = ΔX − (2/τ)∫(X − origin)dt.

The step reports the mean and the variance of that last integral. No step needs to end at a sample of the waveform.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..geometry import Arrangement
from ..jit import F32, U32, Value, Vector, constant, minimum, records, sqrt, when, where
from ..transport import (
    NORMAL_ROW,
    Event,
    Limit,
    Particle,
    Parts,
    PartSpec,
    Primitive,
    Stage,
    StepRecord,
    tolerance_scale,
)
from .displacement import WIDTH, DisplacementTally
from .phase import Phases, pulse_limit

# The line meets Fₖ at the roots of P₂(u) − 0.62u. A walk that leaves a ball moves late, and with ∫P₂dX = 0.62∫u dX
# on average, so these nodes cancel the error that Fₖ's curvature would leave.
_NODES = tuple(np.roots([1.5, -0.62, -0.5])[::-1].tolist())
_BEND = 0.05  # how far F may stray from its chord over two mean steps, over its root mean square
_FINEST = 8  # parts of a sample at which that is looked at


class Basis(NamedTuple):
    """These are the functions Fₖ of one walk, at the edges of its samples. Each has a mean square of 1."""

    functions: np.ndarray  # a row for each edge
    weights: np.ndarray  # the largest share of any measurement's F that each one has
    step: float  # the duration of a sample, at unit size

    @property
    def duration(self) -> float:
        """Return the time of the echo."""
        return (len(self.functions) - 1) * self.step

    def mean_times(self, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Return for each sample the longest mean time of a step that begins in it, and whether that meets a gradient.

        The limit is half the longest span over which the functions are nearly straight, from here and one span on.
        """
        samples, bend = len(self.functions) - 1, _BEND * tolerance_scale(tolerance) ** 1.5
        parts = int(np.clip(2**18 // samples, 1, _FINEST))
        edges = np.arange(samples * parts + 1) / parts
        fine = np.array([np.interp(edges, np.arange(samples + 1), own) for own in (self.functions * self.weights).T])
        fine, spans, is_straight = np.pad(fine, [(0, 0), (0, len(edges))], "edge"), np.ones(len(edges)), True
        for half in np.unique(np.geomspace(1, len(edges) // 2, 80).astype(int)).tolist():
            first, middle, last = (fine[:, k * half :][:, : len(edges)] for k in range(3))
            strays = np.linalg.norm((first + last) / 2 - middle, axis=0)
            is_straight &= ndimage.maximum_filter1d(strays, 2 * half + 1, origin=-half, mode="nearest") <= bend
            if not np.any(is_straight):
                break
            spans[is_straight] = 2 * half
        spans = np.minimum(spans[:-1], spans[1:]).reshape(samples, parts).min(axis=1) / parts
        changes = np.append(0, np.cumsum(np.diff(self.functions, axis=0).any(axis=1)))
        ahead = np.minimum(np.arange(samples) + 1 + np.ceil(2 * spans).astype(int), samples)
        return spans / 2 * self.step, changes[ahead] > changes[:-1]


class WaveformTally(DisplacementTally):
    """Each Yₖ has four readings. The last of Y₀'s is 0 only if the path ended before the echo."""

    event: Event

    def __init__(self, particle: Particle, event: Event, functions: int, axes: int) -> None:
        super().__init__(particle, event)
        self.axes, self.sums = axes, [particle.new_registers(y=(F32,) * axes) for _ in range(functions)]
        self.now = particle.new_registers(first=U32, per_time=F32, last=F32, mean_time=F32, in_pulse=U32)

    def limit(self) -> Limit:
        """Return the limits at this time of the waveform."""
        scaled = self.now.mean_time / self.particle.at.inverse_diffusivity
        return pulse_limit(self.particle, self.now.in_pulse > 0)._replace(mean_time=scaled)

    def _sample(self, time: Value) -> tuple[Value, Value]:
        """Return the row of the sample at a time, and the share of it that has passed."""
        place = minimum(time * self.now.per_time, self.now.last)
        return place.to(U32) + self.now.first, place - place.to(U32).to(F32)

    def _look_ahead(self, time: Value) -> None:
        row = self.particle.tables.mean_times[self._sample(time)[0]]
        self.now.mean_time, self.now.in_pulse = row.longest, row.in_pulse

    def on_start(self) -> None:
        """Note X₀, and which functions the path has."""
        super().on_start()
        row = self.particle.tables.bases[self.event.state.stage]
        self.now.first, self.now.per_time, self.now.last = row.first, row.per_time, row.last
        self._look_ahead(constant(0, F32))

    def _moments(self, record: StepRecord) -> tuple[Vector, Vector]:
        """Return ΔX and ∫u dX. What the step does not know of the latter is drawn, with a sign for each axis."""
        particle, square, moments = self.particle, record.scaled_time.to(F32), record.path_integral
        assert moments
        per_time, signs = 2.0 / (square + 1e-30), particle.rng.word()
        spread = sqrt(moments.variance.to(F32) * per_time * per_time)
        late = [(part.to(F32), spread) for part in particle.at.x - record.origin - moments.mean * per_time]
        move, self.start.x = list(self.displacement()), particle.at.x
        if self.axes > len(move):  # along the cylinders
            move.append(sqrt(square * 2.0) * particle.draw(NORMAL_ROW))
            late.append((constant(0, F32), sqrt(square * (2 / 3))))
        return Vector(move), Vector(
            where((signs << axis) >= 2**31, size, -size) + mean for axis, (mean, size) in enumerate(late)
        )

    def on_step(self, record: StepRecord) -> None:
        """Add the step's part of each Yₖ."""
        (move, late), began = self._moments(record), self.event.clock.get()
        for node, other in [_NODES, _NODES[::-1]]:
            number, share = self._sample(record.duration * ((node + 1) / 2) + began)
            row, part = self.particle.tables.waveforms[number], (late - move * other) * (1 / (node - other))
            for k, own in enumerate(self.sums):
                own.y = part * (getattr(row, f"rise_{k}") * share + getattr(row, f"level_{k}")) + own.y
        self._look_ahead(began + record.duration)

    def on_event(self, stage: Value) -> None:
        """Write the readings."""
        with when(self.particle.is_walking):
            for k, own in enumerate(self.sums):
                self.write_vector(k * WIDTH, own.y)
            self.write(WIDTH - 1, constant(1e-30, F32))


class WaveformPhases(Phases):
    """This measures the phases of waveforms along so many `axes`, with bases that the paths take in turn."""

    def __init__(
        self, arrangement: Arrangement, bases: Sequence[Basis], axes: int, widths: np.ndarray, tolerance: float
    ) -> None:
        super().__init__(arrangement, [[Stage(basis.duration, slope=1.0)] for basis in bases], widths)
        self.bases, self.axes, self.readings = bases, axes, WIDTH * max(len(basis.weights) for basis in bases)
        self.limits = [np.concatenate(each) for each in zip(*(b.mean_times(tolerance) for b in bases), strict=True)]
        shortest = min(self.requirements.shortest_span, 100 * float(self.limits[0].min()))
        self.requirements = replace(self.requirements, shortest_span=shortest)

    def parts(self, arrangement: Arrangement, primitives: list[Primitive], tolerance: float) -> Parts:
        """Return the tally, its schedules, and the tables of the functions."""
        count, samples = self.readings // WIDTH, np.array([len(basis.functions) - 1 for basis in self.bases])
        padded = [np.pad(basis.functions, [(0, 0), (0, count - len(basis.weights))]) for basis in self.bases]
        levels, rises = np.vstack([own[:-1] for own in padded]), np.vstack([np.diff(own, axis=0) for own in padded])
        columns = {f"{name}_{k}": own[:, k] for k in range(count) for name, own in [("level", levels), ("rise", rises)]}
        per_time, last = [1 / basis.step for basis in self.bases], np.nextafter(np.float32(samples), np.float32(0))
        _, event, tables = super().parts(arrangement, primitives, tolerance)
        tables |= {
            "waveforms": records(**columns),
            "mean_times": records(longest=self.limits[0], in_pulse=self.limits[1]),
        }
        tables["bases"] = records(first=np.cumsum(samples) - samples, per_time=per_time, last=last)
        return Parts((PartSpec(WaveformTally, (count, self.axes)),), event, tables)
