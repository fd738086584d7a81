"""`signal` estimates the spin echo of diffusion MRI, with two square pulses or any waveform."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from typing import Any

import numpy as np

from ...analysis.cautions import FEW_HITS, few_paths, summary
from ...backends.device import Block, Device
from ...errors import InputError, collecting, warn
from ...geometry import arrange, ways_out
from ...model import Problem
from ...tallies import QUANTUM_BITS, Moments
from ...tallies.displacement import WIDTH
from ...tallies.echoes import Echoes, echo_moments, gradient_table
from ...tallies.origin import Starts
from ...tallies.phase import Phases
from ...tallies.waveform import WaveformPhases
from ...transport import DEFAULT_TOLERANCE, Stage, make_options
from ..answers import delivered, output_path
from ..estimates import Estimate
from ..estimator import Estimator, Progress, Sampled, Sampler, requested
from .posing import DEFAULT_PATHS, posed
from .schemes import Scheme, make_scheme
from .waveforms import Waveforms

MAX_TIMINGS = 1_000
MAX_PARTS = 200_000  # compartments, multiplied by measurements
_NARROW = 1e-7  # a pulse this short beside the separation is taken as instant


@dataclass(frozen=True)
class Measurement:
    """This is one measurement of a signal, with its standard error.

    `parts` has what the paths that start in each compartment add to it. A waveform has a `b_tensor` in place of the
    direction and the timing of two pulses.
    """

    b: float
    direction: tuple[float, ...] | None
    value: float | None
    stderr: float | None
    pulse: float | None
    separation: float | None
    echo_time: float
    caution: str | None = None
    parts: dict[str, Estimate] = field(default_factory=dict)
    b_tensor: tuple[tuple[float, ...], ...] | None = None


@dataclass(frozen=True)
class Signal(Sampled):
    """This is what `signal` found. The attributes are the keys of the JSON output."""

    signal: tuple[Measurement, ...]

    def as_dict(self) -> dict[str, Any]:
        """Return the signal as its JSON output has it."""
        found = super().as_dict()
        for entry in found["signal"]:
            entry |= {key: entry.get(key) for key in ("direction", "pulse", "separation")}
        return found

    def _rows(self) -> Iterator[dict[str, Any]]:
        for each in self.signal:
            row: dict[str, Any] = {"b": each.b, **dict(zip("xyz", each.direction or (), strict=False))}
            if each.b_tensor:
                row |= {f"b_{'xyz'[i]}{'xyz'[j]}": each.b_tensor[i][j] for i in range(3) for j in range(i, 3)}
            row |= {
                key: getattr(each, key) for key in ("value", "stderr", "pulse", "separation", "echo_time", "caution")
            }
            for name, part in each.parts.items() if len(each.parts) > 1 else ():
                row |= {f"part_{name}": part.value, f"stderr_{name}": part.stderr}
            yield row

    def _last_columns(self) -> Sequence[str]:
        return ["caution", *(f"{key}_{name}" for name in self.signal[0].parts for key in ("part", "stderr"))]


def stages_of(pulse: float, separation: float, wait: float) -> list[Stage]:
    """Return the stages of an echo. F rises from 0 to 1 in the first pulse, and falls back in the second."""
    if pulse <= _NARROW * separation:
        stages = [Stage(separation, level=1.0, jump=-1.0)]
    else:
        stages = [Stage(pulse, 1 / pulse), Stage(separation - pulse, level=1.0), Stage(pulse, -1 / pulse, 1.0)]
    return [stage for stage in [*stages, Stage(wait)] if stage.span > 0] or [Stage(0.0)]


def widths_of(problem: Problem) -> np.ndarray:
    """Return twice each region's volume over its surface: the width of a slab, or the radius of a cylinder."""
    volumes, surfaces = (np.array([getattr(shape, key) for shape in problem.shapes]) for key in ("volume", "surface"))
    if problem.domain.periodic:
        surfaces[0] = np.sum(
            2 * volumes[0] / np.ptp(problem.shapes[0].bounds, axis=0), where=~np.array(problem.domain.periodic)
        )
    own, around, parents = volumes.copy(), surfaces.copy(), np.array(problem.nesting.parent[1:], int)
    np.subtract.at(own, parents, volumes[1:])
    np.add.at(around, parents, surfaces[1:])
    # Traps that stick out, or join their images, count for more than their share.
    return 2 * np.maximum(own, 0.05 * volumes) / np.maximum(around, 1e-30 * volumes)


class Echo(Estimator):
    """This estimates what `signal` reports. One walk serves all the measurements of a timing."""

    def __init__(self, problem: Problem, scheme: Scheme | Waveforms, tolerance: float = DEFAULT_TOLERANCE) -> None:
        self.problem, self.scheme, self.arrangement = problem, scheme, arrange(problem)
        if scheme.b.max() * problem.domain.diffusivity > 1e12:
            raise InputError(f"b: {scheme.b.max():g} is past the limit, which is 10¹²/D; are the units right?")
        widths = widths_of(problem)[self.arrangement.owners] / self.arrangement.unit_length
        phases = (
            self._pulses(scheme, widths) if isinstance(scheme, Scheme) else self._waveforms(scheme, widths, tolerance)
        )
        self.remedies, (self.parts, labels) = ("fewer timings",) * (self.turn > 1), problem.compartments
        if len(self.parts) * len(scheme.b) > MAX_PARTS:
            warn(f"the signal's parts take all the traps together, since by name they would be over {MAX_PARTS:,}")
            self.parts, labels = ["bulk", "traps"], np.minimum(labels, 1)
        self.measurement = Starts(phases, labels)

    def _take_turns(self, key: str, spans: np.ndarray, ends: np.ndarray) -> None:
        """Check the timings of the walks, which have these shortest spans and these ends."""
        self.turn, self.horizon, time = len(ends), float(ends.max()), self.arrangement.unit_time
        if self.turn > MAX_TIMINGS:
            raise InputError(f"scheme: has {self.turn:,} different timings; the limit is {MAX_TIMINGS:,}")
        self.arrangement.require_resolved(key, [spans[spans > 0].min(initial=time), self.horizon])

    def _pulses(self, scheme: Scheme, widths: np.ndarray) -> Phases:
        """In the plane, the z part of q weighs a path by exp(−q_z²∫DF²dt)."""
        timings, self.timing = _timings(scheme, bool(ways_out(self.arrangement)))
        self._take_turns("separation", timings[:, 1], timings[:, 2])
        q, time, dimension = scheme.q * self.arrangement.unit_length, self.arrangement.unit_time, self.problem.dimension
        within, axial = q * (np.arange(3) < dimension), (scheme.separation - scheme.pulse / 3) / time
        self.gradients = gradient_table(
            within[:, None], (within**2).sum(axis=1) / 2, q[:, 2] ** 2 * (dimension == 2), axial
        )
        schedules = [
            stages_of(pulse, separation, max(end - pulse - separation, 0) * (end > (pulse + separation) * (1 + 1e-9)))
            for pulse, separation, end in (timings / time).tolist()
        ]
        return Phases(self.arrangement, schedules, widths)

    def _waveforms(self, scheme: Waveforms, widths: np.ndarray, tolerance: float) -> Phases:
        time = self.arrangement.unit_time
        served, bases, coefficients = zip(*islice(scheme.walks(time, tolerance), MAX_TIMINGS + 1), strict=True)
        self._take_turns("dt", *np.array([(basis.step * time, basis.duration * time) for basis in bases]).T)
        self.timing, q = np.zeros(len(scheme.b), int), np.zeros((len(scheme.b), max(len(b.weights) for b in bases), 3))
        for k, (own, rows) in enumerate(zip(served, coefficients, strict=True)):
            self.timing[own], q[own, : rows.shape[1]] = k, rows * self.arrangement.unit_length
        self.gradients, axes = gradient_table(q), 3 if q[..., 2].any() else self.problem.dimension
        return WaveformPhases(self.arrangement, bases, axes, widths, tolerance)

    def prepare(self, device: Device) -> None:
        """Load the kernel that sums signals."""
        device.load(Echoes(device.scene.readings // WIDTH))

    def reduce(self, block: Block) -> Moments:
        """Return the moments of each measurement's signal over a block, and then of its parts."""
        return echo_moments(block, self.gradients, self.timing, self.turn, len(self.parts))

    def answer(self, moments: Moments, **run: Any) -> Signal:
        """Return the signal of each measurement. Stored sums may have no parts."""
        scheme, count, parts = self.scheme, len(self.timing), len(self.parts)
        rows = zip(*([None if math.isnan(x) else x for x in own.tolist()] for own in moments.estimates()), strict=True)
        found = [Estimate(*row) for row in rows]
        cautions = [_caution(paths, squares / 2**QUANTUM_BITS) for paths, _, squares in moments[:count].words.T]
        if isinstance(scheme, Scheme):
            ways = zip(
                map(tuple, scheme.directions.tolist()), scheme.pulse.tolist(), scheme.separation.tolist(), strict=True
            )
            kinds: list[Any] = [(*way, None) for way in ways]
        else:
            kinds = [(None, None, None, tuple(map(tuple, tensor))) for tensor in scheme.b_tensors.tolist()]
        entries = []
        for k, (b, echo_time) in enumerate(zip(scheme.b.tolist(), scheme.echo_time.tolist(), strict=True)):
            (direction, pulse, separation, tensor), whole = kinds[k], (found[k].value, found[k].stderr)
            own = dict(zip(self.parts, found[count + k * parts : count + (k + 1) * parts], strict=False))
            entries.append(Measurement(b, direction, *whole, pulse, separation, echo_time, cautions[k], own, tensor))
        return Signal(tuple(entries), warnings=(*self.problem.warnings, *summary("signals", cautions)), **run)


def _caution(count: int, squares: float) -> str | None:
    """No path adds more than 1, so a sum of squares that is small beside the signal's scale comes from few paths."""
    return few_paths(count) or ("few paths are left to give any signal" if squares < FEW_HITS / 2 else None)


def _timings(scheme: Scheme, absorbs: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return those that differ, as δ, Δ and the end; and each measurement's.

    With b = 0 only the end matters, if even that.
    """
    ends = scheme.echo_time if absorbs else scheme.pulse + scheme.separation
    rows, weighted = np.column_stack([scheme.pulse, scheme.separation, ends]), scheme.b > 0
    served = {end * absorbs: row for row, end in zip(rows[weighted], ends[weighted], strict=True)}
    for k in np.flatnonzero(~weighted):
        rows[k] = served.get(ends[k] * absorbs, [0, 0, ends[k] * absorbs])
    return np.unique(rows, axis=0, return_inverse=True)


def signal(
    problem: Problem | str | PathLike[str],
    *,
    b: Any = None,
    pulse: float | None = None,
    separation: float | None = None,
    direction: Any = None,
    scheme: str | PathLike[str] | None = None,
    bvals: Any = None,
    bvecs: Any = None,
    gradient: Any = None,
    dt: float | None = None,
    paths: float | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    device: str = "auto",
    threads: int | None = None,
    output: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Signal:
    """Return the mean of cos φ for each measurement, with 0 for a path that is absorbed before the echo.

    Give `b`, or `bvals` and `bvecs`, each with `pulse` (δ) and `separation` (Δ); or a Camino `scheme`; or a `gradient`
    of shape (measurements, K, 3) in T/m, whose K blocks each last `dt` seconds. A 2D problem stands for cylinders along
    z. With no start in the problem, paths start at equilibrium. The other keywords are the flags of `snobm signal`, and
    `progress` and Ctrl-C are as in `simulate`.
    """
    problem, request = posed(problem), requested(paths, DEFAULT_PATHS, seed, threads)
    path = output_path(output, [*problem._files, scheme, bvals, bvecs])
    settings = request.settings(make_options(problem, tolerance=tolerance), device)
    flags = {"b": b, "pulse": pulse, "separation": separation, "direction": direction, "scheme": scheme}
    with collecting() as warnings:
        asked = make_scheme(problem, **flags, bvals=bvals, bvecs=bvecs, gradient=gradient, dt=dt)
        found = Sampler(Echo(problem, asked, settings.options.tolerance), settings).sample(request.paths, progress)
    return delivered(found, warnings, path)
