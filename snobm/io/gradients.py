"""This module reads diffusion MRI's files of gradients: Camino's schemes, and FSL's bvals and bvecs.

Everything is returned in SI.
"""

import re
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, warn
from .text import MAX_BYTES, decode, read_bytes, to_number

GYROMAGNETIC_RATIO = 2.675153e8  # of the proton, in rad/(s·T)
MAX_MEASUREMENTS = 20_000
_UNWEIGHTED = 50  # s/mm²; scanners give such a b to a measurement that has no direction
_ROUNDED = 1e-2  # what a unit vector may be off by
_WITH_A_DECIMAL_COMMA = re.compile(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?|nan", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")
# No scanner has such a gradient and such a b together, but a scheme in mT/m has both.
_STRONGEST, _HIGHEST_B = 5.0, 1e12  # in T/m and s/m²

Lines = list[tuple[int, str]]


def lines_of(path: Path, most: int = MAX_BYTES) -> Lines:
    """Return the lines, without comments, quotes and empty cells at the end."""
    lines = decode(read_bytes(path, most), path).text.replace('"', "").split("\n")
    cut = (re.split("[#%]", line)[0].strip().rstrip(",;\t ") for line in lines)
    return [(number, line) for number, line in enumerate(cut, start=1) if line]


def numbers_in(path: Path, lines: Lines, most: int = 7 * MAX_MEASUREMENTS) -> np.ndarray:
    """Return a row of numbers for each line, and at most so many in all.

    Commas part the numbers, unless something else does and each could be a decimal mark.
    """
    if len(lines) == 1 and "," not in lines[0][1]:  # a waveform's line is long, and seldom needs any care
        with suppress(ValueError):
            if len(plain := np.array(lines[0][1].split(), float)) <= most:
                return plain[None]
    rows = [re.split(r"[;\s]+", line) for _, line in lines]
    _refuse_grouped(path, lines, rows)
    decimal = all(len(row) > 1 and all(map(_WITH_A_DECIMAL_COMMA.fullmatch, row)) for row in rows)
    rows = [re.split(r"[;\s]+", line.replace(",", ".")) if decimal else re.split(r"[,;\s]+", line) for _, line in lines]
    if len(rows) == 1 and len(rows[0]) > most > 7 * MAX_MEASUREMENTS:
        raise InputError(f"{path}, line {lines[0][0]}: has {len(rows[0]):,} numbers, and the limit is {most:,}")
    if not rows or sum(map(len, rows)) > most:
        raise InputError(f"{path}: must hold 1 to {MAX_MEASUREMENTS:,} measurements")
    table = np.empty((len(rows), len(rows[0])))
    for k, ((number, _), row) in enumerate(zip(lines, rows, strict=True)):
        if len(row) != table.shape[1]:
            raise InputError(
                f"{path}, line {number}: has {len(row)} numbers, but line {lines[0][0]} has {len(rows[0])}"
            )
        try:
            table[k] = [np.nan if cell.lower().lstrip("-") == "nan" else to_number(cell) for cell in row]
        except ValueError as error:
            raise InputError(f"{path}, line {number}: each entry {error}") from None
    return table


def _refuse_grouped(path: Path, lines: Lines, rows: list[list[str]]) -> None:
    """1,000 is a thousand or one, unless another number shows that the comma is a decimal mark."""
    cells = [(number, cell) for (number, _), row in zip(lines, rows, strict=True) for cell in row]
    commas = [(number, cell) for number, cell in cells if "," in cell]
    if commas and len(cells) > 1 and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        number, cell = commas[0]
        raise InputError(
            f"{path}, line {number}: {cell} is ambiguous: it is {cell.replace(',', '')}, or with a decimal comma "
            f"{float(cell.replace(',', '.')):g}. Write it with no comma"
        )


def read_scheme(path: Path, every: Lines) -> tuple[np.ndarray, ...]:
    """Return the directions, b, δ, Δ and TE, from the lines of a scheme of two pulses."""
    (_, header), *lines = every or [(0, "")]
    if re.fullmatch(r"[-+−.,;\deE\s]+", header) and numbers_in(path, every).shape[1] == 7:
        warn(f"{path}: has no VERSION line, and was read as STEJSKALTANNER: x y z |G| Δ δ TE, in SI")
        lines = every
    elif not re.fullmatch(r"version\s*:[\s,;]*(stejskaltanner|1)", header.lower()):
        other = "; its b-values have no timing, so give them as --bvals and --bvecs" * ("bvector" in header.lower())
        versions = "VERSION: STEJSKALTANNER or VERSION: GRADIENT_WAVEFORM"
        raise InputError(f"{path}: must begin with the line {versions}, not {header!r:.60}{other}")
    table = numbers_in(path, lines)
    if table.shape[1] != 7:
        raise InputError(f"{path}: has {table.shape[1]} columns, but a scheme has 7: x y z |G| Δ δ TE")
    directions, (strength, separation, pulse, echo) = np.nan_to_num(table[:, :3]), table[:, 3:].T
    faults = {
        "a number is negative or not finite": ~((table[:, 3:] >= 0) & (table[:, 3:] < np.inf)).all(axis=1),
        "the pulse δ is longer than the separation Δ": pulse > separation,
        "TE is shorter than Δ + δ": echo < (separation + pulse) * (1 - 1e-3),
        "the gradient has no direction": (strength * pulse > 0) & ~directions.any(axis=1),
        "times must be in seconds and |G| in T/m, for a scheme is in SI": (separation > 10),
    }
    for cause, rows in faults.items():
        if rows.any():
            raise InputError(f"{path}, line {lines[rows.argmax()][0]}: {cause}")
    b = (GYROMAGNETIC_RATIO * strength * pulse) ** 2 * (separation - pulse / 3)
    if (doubtful := (strength > 1e3) | ((strength >= _STRONGEST) & (b > _HIGHEST_B))).any():
        k = doubtful.argmax()
        raise InputError(
            f"{path}, line {lines[k][0]}: |G| = {strength[k]:g} is ambiguous. A scheme is in SI, and in T/m it gives "
            f"b = {b[k] / 1e6:.3g} s/mm²; in mT/m it gives {b[k] / 1e12:.3g}. Write it in T/m, or if it is, give --b"
        )
    _doubt_lengths(path, directions, b)
    return directions, b, pulse, separation, np.maximum(echo, separation + pulse)


def _table(source: Any, flag: str) -> tuple[str, np.ndarray]:
    if isinstance(source, str | PathLike):
        return str(source), numbers_in(Path(source), lines_of(Path(source)))
    try:
        return flag, np.atleast_2d(np.array(source, float))
    except (TypeError, ValueError):
        raise InputError(f"{flag}: must be a file, or an array of numbers") from None


def read_fsl(bvals: Any, bvecs: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the directions and b, from files or arrays."""
    (values_name, values), (name, vectors) = _table(bvals, "bvals"), _table(bvecs, "bvecs")
    b, vectors = values.ravel(), np.nan_to_num(vectors, posinf=np.inf, neginf=np.inf)
    if len(b) not in values.shape or not ((b >= 0) & (b < np.inf)).all():
        raise InputError(f"{values_name}: must be one row or one column of b-values, each finite and not negative")
    readings = [each for each in (vectors.T, vectors) if each.shape == (len(b), 3) and np.isfinite(each).all()]
    if not readings:
        shape = " by ".join(map(str, vectors.shape))
        raise InputError(
            f"{name}: has {shape} numbers, but {len(b)} b-values need 3 finite rows or columns of {len(b)}"
        )
    readings = [each for each in readings if _are_units(each, b).all()] or readings
    if len(readings) == 2 and not np.array_equal(*readings):
        readings = readings[:: 1 if len(values) == 1 else -1]
        kinds = ("column", "row") if len(values) == 1 else ("row", "column")
        warn(
            f"{name}: rows or columns could be the directions; {kinds[0]}s were taken, since the b-values stand "
            f"in a {kinds[1]}. Put those in a {kinds[0]} for the other reading"
        )
    directions = readings[0]
    if (lost := (b > 0) & ~directions.any(axis=1)).any():
        if b[lost].max() > _UNWEIGHTED:
            raise InputError(
                f"{name}: measurement {np.argmax(b * lost) + 1} has b = {b[lost].max():g}, but no direction"
            )
        warn(f"{name}: {lost.sum()} measurements have no direction and b ≤ {_UNWEIGHTED}, which was taken as 0")
    _doubt_lengths(name, directions, b := b * ~lost)
    return directions, b * 1e6


def _are_units(directions: np.ndarray, b: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(directions, axis=1)
    return (abs(lengths - 1) <= _ROUNDED) | ((b <= _UNWEIGHTED) & (lengths == 0))


def _doubt_lengths(name: object, directions: np.ndarray, b: np.ndarray) -> None:
    if count := np.sum(~_are_units(directions, b) & (b > 0)):
        warn(f"{name}: {count} directions are no unit vectors; they were normalised, and their b was left as it is")
