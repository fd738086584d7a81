"""`--check` measures the bias of a run's MFPT, from as many other paths at another tolerance."""

import math
from dataclasses import replace

from ..analysis.digits import with_error
from ..transport import LEAST_TOLERANCE
from .estimates import Estimate
from .estimator import Estimator, Progress, Sampler, Settings
from .result import Result

_FACTOR = 4  # between the two tolerances
_SURE = 3  # standard errors


def with_measured_bias(found: Result, estimator: Estimator, settings: Settings, progress: Progress | None) -> Result:
    """Return the result with its `measured_bias`, which is taken to be in proportion to the tolerance.

    The other tolerance is the smaller one, if that is allowed.
    """
    tolerance, first = settings.options.tolerance, found.mfpt
    if first.value is None or first.stderr is None:
        return replace(found, measured_bias=Estimate(None, None))
    other = tolerance / _FACTOR if tolerance >= _FACTOR * LEAST_TOLERANCE else tolerance * _FACTOR
    options = settings.options.model_copy(update={"tolerance": other})
    sampler = Sampler(estimator, settings._replace(options=options, seed=settings.seed ^ 2**47))
    second, factor = sampler.sample(found.paths, progress).mfpt, tolerance / (tolerance - other)
    bias, stderr = (first.value - second.value) * factor, math.hypot(first.stderr, second.stderr) * abs(factor)
    warnings = [
        f"the measured bias of the MFPT, {with_error(bias, stderr)}, is beyond the tolerance of {tolerance:g} of it; "
        "give a smaller --tolerance"
    ] * (abs(bias) - _SURE * stderr > tolerance * first.value)
    measured = Estimate(bias, stderr, caution=first.caution or second.caution)
    return replace(found, measured_bias=measured, warnings=(*found.warnings, *warnings))
