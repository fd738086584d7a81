"""This module holds finite elements in (r, z) for a body of revolution.

A solution that does not depend on the angle about the axis satisfies the weak form of `finite_elements` on the body's
meridian section, with every integral weighted by the distance r from the axis.
"""

from collections.abc import Sequence

import numpy as np

from ..model import Problem
from .answer import Quantities, require
from .finite_elements import Equations, fem


def revolved(section: Problem, times: Sequence[float] = ()) -> Quantities:
    """Return the means for the solid that a 2D problem sweeps out about the line x = 0. Its x is r, and its y is z."""
    require(section.dimension == 2 and section.shapes[0].bounds[0][0] >= 0, "a 2D section that lies in x ≥ 0")
    require(not section.domain.periodic, "a section that is not periodic")
    return fem(section, times, _Axisymmetric)


class _Axisymmetric(Equations):
    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """Return r. Within rounding of the axis it is 0, so that a patch over the axis absorbs nothing there."""
        r = x[0] + self.arrangement.origin[0] / self.arrangement.unit_length
        return np.where(r < 1e-12, 0, r)
