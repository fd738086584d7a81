"""This module reads gradients of any waveform, from Camino's files and from arrays. Everything is in SI."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .gradients import MAX_MEASUREMENTS, Lines, lines_of, numbers_in

MAX_BLOCKS, MAX_BLOCKS_IN_ALL = 100_000, 5_000_000
_MOST_BYTES = 300_000_000
_REFOCUSED = 1e-3  # what may be left of ∫G dt at the end, over its largest size
_STRONGEST, _LONGEST = 1e3, 10.0  # in T/m and s
Waveform = tuple[np.ndarray, float]  # a row of three for each block, and the duration of one


def scheme_lines(path: Path) -> tuple[Lines, bool]:
    """Return the lines of a Camino scheme, and whether it is one of waveforms."""
    lines = lines_of(path, _MOST_BYTES)
    return lines, bool(lines and re.fullmatch(r"version\s*:[\s,;]*gradient_waveform", lines[0][1].lower()))


def read_waveforms(path: Path, lines: Lines) -> list[Waveform]:
    """Return the waveforms of a scheme. Each line after the first is K and dt, and then gx gy gz for K blocks."""
    if not 0 < len(lines) - 1 <= MAX_MEASUREMENTS:
        raise InputError(f"{path}: must hold 1 to {MAX_MEASUREMENTS:,} measurements")
    found, blocks = [], 0
    for line in lines[1:]:
        with InputError.within(f"{path}, line {line[0]}"):
            if not re.match(r"\d", line[1]):
                raise InputError(f"must begin with the number of blocks, not {line[1]!r:.40}")
        row = numbers_in(path, [line], 3 * MAX_BLOCKS + 2)[0]
        with InputError.within(f"{path}, line {line[0]}"):
            if len(row) < 5 or len(row) != 3 * row[0] + 2:
                raise InputError(
                    f"has {len(row):,} numbers, but K dt and {row[0]:g} blocks of gx gy gz make {3 * row[0] + 2:g}"
                )
            _check_blocks(blocks := blocks + len(row) // 3)
            found.append(_checked(row[2:].reshape(-1, 3), row[1]))
    return found


def from_array(gradient: Any, step: float) -> list[Waveform]:
    """Return the waveforms in an array of shape (measurements, K, 3), or the one in an array of shape (K, 3)."""
    try:
        gradient = np.asarray(gradient, float)
    except (TypeError, ValueError):
        raise InputError("gradient: must be an array of numbers; a file is given as the scheme") from None
    if gradient.ndim not in (2, 3) or gradient.shape[-1] != 3 or not gradient.size:
        raise InputError(f"gradient: must have the shape (measurements, K, 3), not {gradient.shape}")
    gradient, found = gradient.reshape(-1, *gradient.shape[-2:]), []
    if len(gradient) > MAX_MEASUREMENTS or gradient.shape[1] > MAX_BLOCKS:
        raise InputError(f"gradient: the limit is {MAX_MEASUREMENTS:,} measurements, each of {MAX_BLOCKS:,} blocks")
    with InputError.within("gradient"):
        _check_blocks(gradient.size // 3)
    for k, own in enumerate(gradient):
        with InputError.within(f"gradient[{k}]"):
            found.append(_checked(own, step))
    return found


def _check_blocks(count: int) -> None:
    if count > MAX_BLOCKS_IN_ALL:
        raise InputError(f"the limit is {MAX_BLOCKS_IN_ALL:,} blocks in all the waveforms")


def _checked(gradient: np.ndarray, step: float) -> Waveform:
    if not np.isfinite(gradient).all():
        raise InputError("a gradient is not finite")
    if not 0 < step * len(gradient) <= _LONGEST:
        raise InputError(
            f"dt = {step:g} gives an echo time of {step * len(gradient):g}; it must be in seconds, and above 0"
        )
    if abs(gradient).max() > _STRONGEST:
        raise InputError(f"a gradient of {abs(gradient).max():g} is too strong to be in T/m")
    sizes = np.linalg.norm(np.cumsum(gradient, axis=0), axis=1)
    if sizes[-1] > _REFOCUSED * sizes.max():
        raise InputError(
            f"the waveform does not refocus: ∫G dt ends at {sizes[-1] / sizes.max():.2%} of its largest size, and "
            f"the limit is {_REFOCUSED:.1%}. What follows a refocusing pulse must have its sign turned"
        )
    return gradient, float(step)
