"""Rows of quantiles, from a quantile function or from a Laplace transform."""

from collections.abc import Callable

import numpy as np

from ..layout import BIN_BITS, HALF_ROW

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
    """Quantiles at the Gauss points, shape (2, ROW), from the inverses of the distribution and survival functions."""
    return np.hstack([lower(TAILS), upper(TAILS)])


def from_transforms(transforms: Callable[[np.ndarray], np.ndarray], scale: float) -> tuple[np.ndarray, np.ndarray]:
    """The chance of each outcome, and quantiles of the time given that outcome, scaled to the exact mean.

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
    """Each bin as (value at its start, slope against the offset of `streams.quantile_bin`, room for a clock)."""
    mean, rise = rows.mean(axis=-2), (rows[..., 1, :] - rows[..., 0, :]) * np.sqrt(3)
    if not signed:
        rise = np.clip(rise, -1.99 * mean, 1.99 * mean)
    return np.stack([mean - rise / 2, rise / 2 ** (23 - BIN_BITS), mean * 0], axis=-1).astype(np.float32)
