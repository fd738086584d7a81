"""This module gives the grid's data: for the mean time and the chances of outcomes, or for a steady field."""

from collections.abc import Sequence

import numpy as np

from ...model import Tree, sample
from .equations import Equations, Loads


def outcome_loads(outcomes: Sequence[int], decay: float = 0.0) -> Loads:
    """Return the data of the mean time, and then of the chance of each of these outcomes."""

    def in_regions(equations: Equations) -> np.ndarray:
        ends = equations.elements.of_region("outcome")[:, None] == np.array(outcomes, int)
        return np.column_stack([np.ones(len(ends)), ends * equations.absorption[:, None]])

    def on_faces(equations: Equations) -> np.ndarray:
        ends = np.array([[side.share_of(outcome) for outcome in [-1, *outcomes]] for side in equations.layout.sides])
        return ends[equations.layout.boundary.sides] * equations.reactivities[:, None]

    return Loads(in_regions, on_faces, decay)


def field_loads(unit: float, decay: float = 0.0) -> Loads:
    """Return the data of a steady concentration over its region's weight, in this unit; see `tallies.feynman_kac`."""

    def in_regions(equations: Equations) -> np.ndarray:
        elements, trees = equations.elements, [region.source for region in equations.layout.regions]
        sources = _read(equations, trees, elements.parts, equations.centroids) - elements.of_region("excess")
        return (sources * equations.layout.arrangement.unit_time / elements.of_region("weight") / unit)[:, None]

    def on_faces(equations: Equations) -> np.ndarray:
        layout, arrangement = equations.layout, equations.layout.arrangement
        values, fluxes, ratios, shares = zip(*(side.data for side in layout.sides), strict=True)
        sides, points = layout.boundary.sides, layout.boundary.points
        inflows = _read(equations, values, sides, points) * np.array(ratios)[sides] * equations.reactivities
        per_flux = np.array(shares)[sides] * arrangement.unit_time / arrangement.unit_length
        weights = np.array([region.weight for region in layout.regions])[layout.boundary_parts]
        return ((inflows + _read(equations, fluxes, sides, points) * per_flux) / weights / unit)[:, None]

    return Loads(in_regions, on_faces, decay)


def _read(equations: Equations, trees: Sequence[Tree], chosen: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the chosen formula's value at each point, or 0 where it has none."""
    layout, found, distinct = equations.layout, np.zeros(len(points)), list(dict.fromkeys(trees))
    points, chosen = layout.arrangement.unscaled(points), np.array([distinct.index(tree) for tree in trees])[chosen]
    for k, tree in enumerate(distinct):
        found[chosen == k] = sample(tree, dict(zip("xyz", layout.problem.wrapped(points[chosen == k]).T, strict=False)))
    return np.nan_to_num(found, nan=0, posinf=0, neginf=0)
