"""`signal` estimates the spin echo of diffusion MRI, with two square pulses."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any

import numpy as np

from ...analysis.cautions import FEW_HITS, few_paths, summary
from ...backends.device import Block, Device
from ...errors import InputError, collecting
from ...geometry import arrange, ways_out
from ...model import Problem
from ...tallies import QUANTUM_BITS, Moments
from ...tallies.echoes import Echoes, echo_moments, gradient_table
from ...tallies.phase import Phases
from ...transport import Stage, make_options
from ..answers import delivered, output_path
from ..estimator import Estimator, Progress, Sampled, Sampler, requested
from .posing import DEFAULT_PATHS, posed
from .schemes import Scheme, make_scheme

MAX_TIMINGS = 1_000
_NARROW = 1e-7  # a pulse this short beside the separation is taken as instant


@dataclass(frozen=True)
class Measurement:
    """This is one measurement of a signal, with its standard error."""

    b: float
    direction: tuple[float, ...]
    value: float | None
    stderr: float | None
    pulse: float
    separation: float
    echo_time: float
    caution: str | None = None


@dataclass(frozen=True)
class Signal(Sampled):
    """This is what `signal` found. The attributes are the keys of the JSON output."""

    signal: tuple[Measurement, ...]

    def _rows(self) -> Iterator[dict[str, Any]]:
        for row in map(asdict, self.signal):
            yield {"b": row.pop("b"), **dict(zip("xyz", row.pop("direction"), strict=True)), **row}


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

    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self.problem, self.scheme, self.arrangement = problem, scheme, arrange(problem)
        self.timings, self.timing = _timings(scheme, bool(ways_out(self.arrangement)))
        self.turn, self.horizon = len(self.timings), float(self.timings[:, 2].max())
        self.remedies = ("fewer timings",) * (self.turn > 1)
        if self.turn > MAX_TIMINGS:
            raise InputError(f"scheme: has {self.turn:,} different timings; the limit is {MAX_TIMINGS:,}")
        length, time = self.arrangement.unit_length, self.arrangement.unit_time
        separations = self.timings[:, 1][self.timings[:, 1] > 0]
        if separations.min(initial=time) < 1e-18 * time or self.horizon > 1e15 * time:
            raise InputError(f"separation: must be within 10⁻¹⁸ and 10¹⁵ times the domain's own time, {time:.3g}")
        if scheme.b.max() * problem.domain.diffusivity > 1e12:
            raise InputError(f"b: {scheme.b.max():g} is past the limit, which is 10¹²/D; are the units right?")
        axial = (scheme.separation - scheme.pulse / 3) / time
        self.gradients = gradient_table(scheme.q * length, axial, problem.dimension)
        schedules = [
            stages_of(pulse, separation, max(end - pulse - separation, 0) * (end > (pulse + separation) * (1 + 1e-9)))
            for pulse, separation, end in (self.timings / time).tolist()
        ]
        self.measurement = Phases(self.arrangement, schedules, widths_of(problem)[self.arrangement.owners] / length)

    def prepare(self, device: Device) -> None:
        """Load the kernel that sums signals."""
        device.load(Echoes())

    def reduce(self, block: Block) -> Moments:
        """Return the moments of each measurement's signal over a block."""
        return echo_moments(block, self.gradients, self.timing, self.turn)

    def answer(self, moments: Moments, **run: Any) -> Signal:
        """Return the signal of each measurement."""
        directions, *columns = (column.tolist() for column in self.scheme)
        found = ([None if math.isnan(x) else x for x in column.tolist()] for column in moments.estimates())
        cautions = [_caution(count, squares / 2**QUANTUM_BITS) for count, _, squares in moments.words.T]
        rows = zip(columns[0], map(tuple, directions), *found, *columns[1:], cautions, strict=True)
        warnings = (*self.problem.warnings, *summary("signals", cautions))
        return Signal(tuple(Measurement(*row) for row in rows), warnings=warnings, **run)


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
    paths: float | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    device: str = "auto",
    threads: int | None = None,
    output: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Signal:
    """Return the mean of cos φ for each measurement, with 0 for a path that is absorbed before the echo.

    Give `b`, or `bvals` and `bvecs`, each with `pulse` (δ) and `separation` (Δ); or else a Camino `scheme`. A 2D
    problem stands for cylinders along z. With no start in the problem, paths start at equilibrium. The keywords are the
    flags of `snobm signal`, and `progress` and Ctrl-C are as in `simulate`.
    """
    problem, request = posed(problem), requested(paths, DEFAULT_PATHS, seed, threads)
    path = output_path(output, [*problem._files, scheme, bvals, bvecs])
    settings = request.settings(make_options(problem, tolerance=tolerance), device)
    flags = {"b": b, "pulse": pulse, "separation": separation, "direction": direction, "scheme": scheme}
    with collecting() as warnings:
        asked = make_scheme(problem, **flags, bvals=bvals, bvecs=bvecs)
        found = Sampler(Echo(problem, asked), settings).sample(request.paths, progress)
    return delivered(found, warnings, path)
