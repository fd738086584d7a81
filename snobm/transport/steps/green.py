"""This module says where and when a step spends its time: a draw from its Green's function, at which a source is
read."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...geometry import Arrangement
from ...jit import F32, Tables, Value, log, maximum, minimum, records, sqrt
from ..core import Particle
from ..step_size.flat_faces import tolerance_scale
from ..variates import EXPONENTIAL_ROW, TAILS, Rows, as_lines, uniform
from .shells import LEVELS, finite_volumes

BINS, CLOCKS = 64, 16  # across a layer, and for each of those


def green_radii(arrangement: Arrangement, regions: frozenset[int], tolerance: float) -> Tables:
    """Return the table of the largest squared radius of a ball in each region, if samples are read in these.

    A sample's time has only the right mean and variance, so little may be absorbed or change within one step.
    """
    lifetime = [region.diffusivity for region in arrangement.regions] / np.maximum(arrangement.absorptions, 1e-30)
    is_read = np.isin(np.arange(len(lifetime)), list(regions))
    return {"green_radii": records(square=np.where(is_read, 0.5 * tolerance_scale(tolerance) ** 2 * lifetime, 1e30))}


def in_ball(particle: Particle) -> tuple[Value, Value]:
    """Return the radius, with the density −4r ln r in 2D and 6r(1 − r) in 3D, and the time, in the unit ball.

    The time has the right mean at that radius, and the right variance over all.
    """
    a, b = uniform(particle.rng.word()), uniform(particle.rng.word())
    if particle.spec.dimension == 2:
        square = a * b
        radius, mean, spread = sqrt(square), (square - 1.0) * 0.5 / (log(square) - 1e-6) - square * 0.25, 0.9
    else:
        radius = maximum(minimum(a, b), minimum(maximum(a, b), uniform(particle.rng.word())))
        mean, spread = radius * (2.0 - radius) * (1 / 6), 0.8
    return radius, (maximum(mean, 0.0) * (particle.draw(EXPONENTIAL_ROW) * spread + (1 - spread))).to(F32)


class ShellGreen(NamedTuple):
    """This is the Green's function from each level of a shell with R = D = 1."""

    mean: np.ndarray  # time
    heights: np.ndarray  # lines of quantiles, of the share of the way to the top
    clocks: np.ndarray  # for each bin of that, an alias table of the clock, with the time for each unit of it


@lru_cache(maxsize=128)
def shell_green(dimension: int, height: float, q: float) -> ShellGreen:
    """Return the Green's function of a shell.

    In y = ln r, on the clock, the walk's generator is m⁻¹∂(m∂) with m = e^{(d−2)y}. Time is ∫e^{2y} dclock.
    """
    q, h = min(q, 1e6 / abs(height)), abs(height)
    shares = np.linspace(0, 1, 256 * LEVELS + 1)
    y = shares * height
    # The Green's function is φ(lower)ψ(upper), with φ right at the boundary and ψ at the top.
    resistance = abs(y) if dimension == 2 else abs(np.expm1(-y))
    rising, falling, starts = 1 + q * resistance, resistance[-1] - resistance, np.arange(LEVELS + 1)[:, None] * 256
    green = rising[np.minimum(starts, np.arange(len(y)))] * falling[np.maximum(starts, np.arange(len(y)))] / rising[-1]
    density = green * np.exp(dimension * y) + 1e-300
    below = np.pad(np.cumsum(density[:, 1:] + density[:, :-1], axis=1), [(0, 0), (1, 0)]) * h * shares[1] / 2

    def quantiles(cumulative: np.ndarray) -> np.ndarray:
        return np.hstack([np.interp(chances, cumulative, shares) for chances in (TAILS, 1 - TAILS)])

    heights = [quantiles(row / row[-1]) for row in below]
    return ShellGreen(below[:, -1], as_lines(np.array(heights), signed=True), _clocks(dimension, height, q))


def _clocks(dimension: int, height: float, q: float) -> np.ndarray:
    """Return the laws of the clock, by finite volumes.

    The trapezoidal rule in ln(clock) converges so fast that a few nodes are its law.
    """
    count = 2 * BINS
    y, mass, _, matrix = finite_volumes(dimension, height, q, count)
    rates, modes = np.linalg.eigh(matrix / np.sqrt(np.outer(mass, mass)))
    first = modes[np.minimum(np.arange(LEVELS + 1) * count // LEVELS, count - 1)]
    middles, nodes = modes[1::2], 10 / rates[0] * np.exp(-0.85 * np.arange(CLOCKS))
    weights = np.einsum("ln,bn,kn->lbk", first, middles, np.exp(-np.outer(nodes, rates)) * nodes[:, None])
    weights = np.maximum(weights, 1e-300) / np.maximum(weights, 1e-300).sum(axis=2, keepdims=True)
    green = modes / rates @ modes.T
    before = first / rates @ modes.T
    pace = ((before * np.exp(2 * y)) @ green)[:, 1::2] / (before @ green)[:, 1::2]
    keep, other = _aliases(weights.reshape(-1, CLOCKS))
    columns = {"keep": keep, "own": nodes, "other": nodes[other], "pace": pace.reshape(-1, 1)}
    return records(**{name: np.broadcast_to(column, keep.shape).ravel() for name, column in columns.items()})


def _aliases(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the tables of Walker's alias method, for many short laws at once."""
    rows, left = np.arange(len(weights)), weights * weights.shape[1]
    keep, other = np.ones(weights.shape), np.zeros(weights.shape, int)
    for _ in range(weights.shape[1] - 1):
        small, large = np.nanargmin(left, axis=1), np.nanargmax(left, axis=1)
        keep[rows, small], other[rows, small] = left[rows, small], large
        left[rows, large] -= 1 - left[rows, small]
        left[rows, small] = np.nan
    return keep, other


def green_tables(kinds: list[tuple[float, float]], dimension: int, first: int, rows: Rows) -> Tables:
    """Return the tables of the layers' Green's functions.

    `shell_green` is in step with the rows of quantiles, of which the shells' begin at `first`.
    """
    found = [shell_green(dimension, *kind) for kind in kinds]
    levels = np.repeat(np.arange(len(found) * (LEVELS + 1)), 2)
    start, means = rows.add(np.concatenate([each.heights for each in found])), np.concatenate([f.mean for f in found])
    columns = {"mean": means[levels], "heights": start + levels, "clocks": levels * BINS * CLOCKS}
    return {
        "shell_green": records(**{name: np.pad(column, (first, 0)) for name, column in columns.items()}),
        "clocks": np.concatenate([each.clocks for each in found]),
    }
