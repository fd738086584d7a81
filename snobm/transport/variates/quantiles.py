"""This module holds rows of quantiles, from a quantile function or from a Laplace transform, and draws from them."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from ...jit import F32, U32, Table, Value, records, where
from ...model import Law

# A row has 16 bins for each halving of the tail probability, down to 2⁻²⁵ in either tail.
BIN_BITS, OCTAVES = 4, 24
HALF_ROW = OCTAVES << BIN_BITS
ROW = 2 * HALF_ROW
EXPONENTIAL_ROW, NORMAL_ROW, BALL_ROW = range(3)

_BINS = np.arange(HALF_ROW)
_WIDTH = 2.0 ** ((_BINS >> BIN_BITS) - 25 - BIN_BITS)
# Each bin's line passes through the quantiles at its two Gauss points, which makes its mean right to fourth order.
_GAUSS = np.array([[-1], [1]]) / np.sqrt(12)
TAILS = _WIDTH * (2**BIN_BITS + _BINS % 2**BIN_BITS + 0.5 + _GAUSS)
WEIGHTS = np.tile(_WIDTH, 2)
_LOGITS = np.hstack([np.log(TAILS / (1 - TAILS)), -np.log(TAILS / (1 - TAILS))])

# Hyperbolic contours of Weideman and Trefethen (2007), each good to about 10⁻¹² over one decade of time.
_NODES, _DECADES = 26, np.arange(-11.0, 3.0)
_ANGLE = 1j * np.arange(_NODES + 1) * 3.3744 / _NODES - 1.0236
_CONTOUR = 0.8871 * _NODES * (1 + np.sin(_ANGLE))
_WITHIN = 10.0 ** (np.arange(1, 193) / 192 - 1)
_KERNEL = np.exp(np.outer(_WITHIN, _CONTOUR)) * np.cos(_ANGLE) / _CONTOUR * (0.8871 * 3.3744 / np.pi)
_KERNEL[:, 0] /= 2
_CIRCLE = 0.03 * np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)


def from_functions(lower: Callable[[np.ndarray], np.ndarray], upper: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return quantiles at the Gauss points, shape (2, ROW), from the inverses of the distribution and survival
    functions."""
    return np.hstack([lower(TAILS), upper(TAILS)])


def from_transforms(transforms: Callable[[np.ndarray], np.ndarray], scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the chance of each outcome, and quantiles of the time given that outcome, scaled to the exact mean.

    `transforms(s)` is E[e^{−sT}; outcome], with a row for each outcome. `scale` is about the longest mean time.
    """
    # The transforms are analytic at 0, so Cauchy's formula gives value and slope there without cancellation.
    near_zero = transforms(_CIRCLE / scale)
    chances, slopes = near_zero.mean(axis=1).real, (near_zero / _CIRCLE).mean(axis=1).real * scale
    ends = scale * 10.0**_DECADES
    values = transforms((_CONTOUR / ends[:, None]).ravel()).reshape(len(chances), len(ends), -1)
    cumulative = np.einsum("odn,tn->odt", values, _KERNEL, optimize=True).real.reshape(len(chances), -1)
    log_times = np.log(np.outer(ends, _WITHIN)).ravel()
    rows = np.zeros((len(chances), *_LOGITS.shape))
    for row, chance, slope, share in zip(rows, chances, slopes, cumulative, strict=True):
        if chance > 1e-30 and -slope > 1e-13 * scale * chance:
            share = np.maximum.accumulate(np.clip(share / chance, 1e-9, 1 - 1e-9))
            row[:] = np.exp(np.interp(_LOGITS, np.log(share / (1 - share)), log_times))
            row *= -slope / chance / (row.mean(axis=0) @ WEIGHTS)
    return chances, rows


def as_lines(rows: np.ndarray, signed: bool = False) -> np.ndarray:
    """Return each bin as (value at its start, slope against the offset of `quantile_bin`, room for a clock)."""
    mean, rise = rows.mean(axis=-2), (rows[..., 1, :] - rows[..., 0, :]) * np.sqrt(3)
    if not signed:
        rise = np.clip(rise, -1.99 * mean, 1.99 * mean)
    return np.stack([mean - rise / 2, rise / 2 ** (23 - BIN_BITS), mean * 0], axis=-1).astype(np.float32)


def means_of(lines: np.ndarray) -> np.ndarray:
    """Return the mean of the variates that each row of lines gives."""
    return (lines[..., 0].astype(float) + lines[..., 1] * 2.0 ** (22 - BIN_BITS)) @ WEIGHTS


@cache
def _ball(dimension: int) -> np.ndarray:
    """Return the time to leave the unit ball from its centre, whose transform is 1/I₀(√s) in 2D and √s/sinh√s in 3D."""

    def transform(s: np.ndarray) -> np.ndarray:
        k = np.sqrt(s)[None]
        return np.exp(-k.real) / special.ive(0, k) if dimension == 2 else -2 * k * np.exp(-k) / np.expm1(-2 * k)

    return as_lines(from_transforms(transform, 0.25)[1][0])


class Rows:
    """This is the table of quantiles, as the parts of a walk add to it. Its first rows are always the same."""

    def __init__(self, dimension: int) -> None:
        self._rows = [
            as_lines(from_functions(lambda p: -np.log1p(-p), lambda p: -np.log(p))),
            as_lines(from_functions(special.ndtri, lambda p: -special.ndtri(p)), signed=True),
            _ball(dimension),
        ]

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, lines: np.ndarray) -> int:
        """Return the number of the first of these rows."""
        self._rows += list(lines)
        return len(self) - len(lines)

    def of_law(self, law: Law | None, unit: float) -> int:
        """Return the row of a threshold law, which is added if it is not exponential."""
        return self.add(as_lines(np.clip(law.quantiles(TAILS) / unit, 1e-30, 1e30))[None]) if law else EXPONENTIAL_ROW

    def table(self) -> np.ndarray:
        """Return the table of all the rows."""
        value, slope, clock = np.concatenate(self._rows).T
        return records(value=value, slope=slope, clock=clock)


def quantile_bin(row: Value | int, word: Value) -> tuple[Value, Value]:
    """Return where a word's top 24 bits fall in a row: the top bit picks the tail, and the rest, as a float, the
    bin."""
    bits = (((word >> 8) & 0x7FFFFF).to(F32) + 0.5).view(U32)
    index = (bits >> (23 - BIN_BITS)) + (row * ROW - (126 << BIN_BITS)) + where(word >= 2**31, HALF_ROW, 0)
    return index, (bits & (2 ** (23 - BIN_BITS) - 1)).to(F32)


def quantile(table: Table, row: Value | int, word: Value) -> Value:
    """Return the variate of a row that a random word draws."""
    index, offset = quantile_bin(row, word)
    line = table[index]
    return line.slope * offset + line.value
