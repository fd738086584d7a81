"""This module gives the measurements that a signal is asked for, in the problem's own units."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...analysis.digits import without_rounding_error
from ...errors import InputError
from ...io.gradients import GYROMAGNETIC_RATIO, MAX_MEASUREMENTS, read_fsl, read_scheme
from ...io.waveforms import Waveform, from_array, read_waveforms, scheme_lines
from ...model import NonNegative, Positive, Problem, Strict, checked, to_times, to_vectors
from ...model.units import Units
from .waveforms import Waveforms

FLAGS = ("b", "direction", "pulse", "separation", "scheme", "bvals", "bvecs", "gradient", "dt")
_WAYS = {
    "gradient": {"gradient", "dt"},
    "scheme": {"scheme"},
    "bvals": {"bvals", "bvecs", "pulse", "separation"},
    "b": {"b", "pulse", "separation"},
}
_IMPLIED_BY = {"bvals": "bvecs", "gradient": "dt"}


class Scheme(NamedTuple):
    """A scheme has a row for each measurement."""

    directions: np.ndarray  # unit vectors in 3D, or 0
    b: np.ndarray
    pulse: np.ndarray
    separation: np.ndarray
    echo_time: np.ndarray

    @property
    def q(self) -> np.ndarray:
        """Return each measurement's wave vector, by b = q²(Δ − δ/3)."""
        return self.directions * np.sqrt(self.b / np.where(self.b > 0, self.separation - self.pulse / 3, 1))[:, None]

    def as_flags(self) -> dict[str, Any]:
        """Return what names it in a record."""
        return {name: column.tolist() for name, column in self._asdict().items()}


class _Block(Strict):
    dt: Positive


class _Timing(Strict):
    pulse: NonNegative
    separation: Positive


def make_scheme(problem: Problem, **flags: Any) -> Scheme | Waveforms:
    """Return the scheme that these flags give, in the problem's own units."""
    given = {key: value for key, value in flags.items() if value is not None}
    way = next((name for name in _WAYS if name in given or _IMPLIED_BY.get(name) in given), None)
    if not way:
        raise InputError("give --b, --scheme, or --bvals and --bvecs")
    for key in sorted(given.keys() - _WAYS[way] - ({"direction"} if way == "b" else set())):
        raise InputError(f"--{key} cannot be combined with --{way}")
    for key in sorted(_WAYS[way] - given.keys()):
        raise InputError(f"--{key} is missing: give {', '.join(f'--{name}' for name in sorted(_WAYS[way]))}")
    if way == "gradient":
        units = _units(problem, "a gradient is in T/m")
        return _waveforms(from_array(given["gradient"], checked(_Block, dt=given["dt"]).dt), units)
    if way == "scheme":
        units, (lines, has_waveforms) = (
            _units(problem, "a scheme is in SI"),
            scheme_lines(path := Path(given["scheme"])),
        )
        if has_waveforms:
            return _waveforms(read_waveforms(path, lines), units)
        directions, b, *times = read_scheme(path, lines)
        return _scheme(directions, b * units.metres**2 / units.seconds, *(time / units.seconds for time in times))
    timing = checked(_Timing, pulse=given["pulse"], separation=given["separation"])
    if timing.pulse > timing.separation:
        raise InputError(f"pulse: {timing.pulse:g} is longer than the separation, {timing.separation:g}")
    if way == "bvals":
        units = _units(problem, "bvals are in s/mm²")
        directions, b = read_fsl(given["bvals"], given["bvecs"])
        b = b * units.metres**2 / units.seconds
    else:
        values = to_times(given["b"], "b", "b-value")
        ways = _directions(given.get("direction", (1, 0, 0)), problem.dimension)
        directions, b = np.repeat(ways, len(values), axis=0), np.tile(values, len(ways))
    return _scheme(directions, b, timing.pulse, timing.separation, timing.pulse + timing.separation)


def _units(problem: Problem, cause: str) -> Units:
    if not (problem.units and problem.units.time):
        raise InputError(
            f"{cause}, so the problem must name its own units: add, for example, units: {{length: um, time: ms}}"
        )
    return problem.units


def _waveforms(found: list[Waveform], units: Units) -> Waveforms:
    per_tesla = GYROMAGNETIC_RATIO * units.metres
    q = [np.pad(np.cumsum(gradient, axis=0), [(1, 0), (0, 0)]) * (step * per_tesla) for gradient, step in found]
    return Waveforms(q, [without_rounding_error(step / units.seconds) for _, step in found])


def _scheme(directions: np.ndarray, b: np.ndarray, *times: Any) -> Scheme:
    if not 0 < len(b) <= MAX_MEASUREMENTS:
        raise InputError(f"a signal takes 1 to {MAX_MEASUREMENTS:,} measurements, not {len(b):,}")
    directions = directions / np.maximum(abs(directions).max(axis=1, keepdims=True), 1e-300)
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300) + 0.0
    # The conversion of units leaves a last digit that would part equal timings.
    columns = (list(map(without_rounding_error, column)) for column in np.broadcast_arrays(b, *times))
    return Scheme(directions, *map(np.array, columns))


def _directions(given: Any, dimension: int) -> np.ndarray:
    """Return unit directions. In the plane z may be left out."""
    ways = []
    for way, written in to_vectors(given):
        if len(way) not in (dimension, 3) or not any(way):
            raise InputError(f"direction: needs 3 finite numbers that are not all 0, as in 1,0,0; not {written!r:.60}")
        ways.append([*way, 0.0][:3])
    return np.reshape(ways, (-1, 3))
