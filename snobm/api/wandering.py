"""In open space paths wander, so some means are infinite, and a path's clock is kept only for as long as it matters."""

from collections.abc import Sequence

import numpy as np

from ..geometry import arrange, closure, wander, ways_out
from ..model import OCCUPIED, Problem

_USUAL = 1000.0  # times that to diffuse across the traps, or from the start to them. Each factor of 10 costs 6 steps
FOR_SAMPLES = 1e15  # at unit size; float32 can still hold its square


def horizon(problem: Problem, survival_at: Sequence[float]) -> float:
    """Return the time, at unit size, up to which paths that wander keep their clocks."""
    arrangement = arrange(problem)
    point = arrangement.start.point
    distance = max(OCCUPIED, 0.0 if point is None else float(np.linalg.norm(point)))
    return min(max(_USUAL * distance**2, 1.001 * max(survival_at, default=0) / arrangement.unit_time), 1e18)


def late_outcomes(problem: Problem) -> set[int]:
    """Return the outcomes that a path can have after it has wandered. The mean time to each is infinite."""
    arrangement = arrange(problem)
    regions = closure(arrangement, [arrangement.outside]) if wander(problem) else set()
    return {outcome for region, outcome in ways_out(arrangement) if region in regions}
