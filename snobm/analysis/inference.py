"""This module fits a line through a bias, and judges whether z-scores look standard normal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def critical_z(count: int = 1, level: float = 0.05) -> float:
    """Return the critical z.

    So many intervals of this half-width, in standard errors, all hold with a chance of at least 1 − level.
    """
    return float(-special.ndtri(level / 2 / count))


class Line(NamedTuple):
    """This is the fitted line y = a + bx."""

    a: float
    b: float
    covariance: np.ndarray
    chi_squared: float
    freedom: int

    def at(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the line's values at these places, and their standard errors."""
        (aa, ab), (_, bb) = self.covariance
        return self.a + self.b * x, np.sqrt(aa + 2 * ab * x + bb * x**2)


def fit_line(x: ArrayLike, y: ArrayLike, stderr: ArrayLike) -> Line:
    """Return the line that fits best by weighted least squares.

    Where χ² shows that the points bend, the covariance is widened by χ²/freedom.
    """
    x, y, stderr = (np.asarray(part, float) for part in (x, y, stderr))
    (b, a), covariance = np.polyfit(x, y, 1, w=1 / stderr, cov="unscaled")
    chi_squared, freedom = float(np.sum(((a + b * x - y) / stderr) ** 2)), len(x) - 2
    return Line(a, b, covariance[::-1, ::-1] * max(1, chi_squared / max(freedom, 1)), chi_squared, freedom)


def extrapolate(x: ArrayLike, y: ArrayLike, stderr: ArrayLike) -> tuple[Line, float] | None:
    """Return a line with the 95% half-width of its value at 0, or None unless the points show that a line fits.

    That takes four points, a χ² that chance exceeds at least once in twenty times, and a bend that is within chance
    too. Noise may still hide a bend, so the half-width covers the whole interval of the best parabola.
    """
    x, y, stderr = (np.asarray(part, float) for part in (x, y, stderr))
    if len(set(x)) < 4:
        return None
    line, ((bend, _, start), covariance) = fit_line(x, y, stderr), np.polyfit(x, y, 2, w=1 / stderr, cov="unscaled")
    of_bend, _, of_start = critical_z() * np.sqrt(np.diag(covariance))
    if special.chdtrc(line.freedom, line.chi_squared) < 0.05 or abs(bend) > of_bend:
        return None
    return line, abs(start - line.a) + of_start


class Scores(NamedTuple):
    """This summarises some z-scores."""

    size: int
    mean: float
    rms: float
    largest: float
    allowed: float  # the largest |z| of so many exceeds this with a chance of at most 1%

    @property
    def consistent(self) -> bool:
        """Return whether the largest score is within what chance allows."""
        return self.largest < self.allowed


def summarise(z: ArrayLike) -> Scores:
    """Return the summary of the z-scores that are not NaN."""
    z = np.asarray(z, float)
    z = z[~np.isnan(z)]
    if not len(z):
        return Scores(0, np.nan, np.nan, np.nan, np.nan)
    return Scores(len(z), z.mean(), np.sqrt(np.mean(z**2)), abs(z).max(), critical_z(len(z), 0.01))
