"""This module folds the arrangement of an unrolled problem into that of its periodic cell.

Each image of a trap keeps a region of its own, so a particle that is brought back into the cell changes region.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model import Problem, Tiling, outcomes_of
from .arrangement import NOWHERE, Face, Period, Region, Side
from .frame import Frame


def period_of(tiling: Tiling, frame: Frame) -> Period:
    """Return a tiling's periodic cell, at unit size."""
    lattice = tiling.lattice
    bounds = frame.scaled(lattice.widened(lattice.bounds, 0))
    return Period(bounds, lattice.margin / frame.length, tiling.owners, *tiling.moves())


def with_outcomes(
    regions: list[Region], faces: list[Face], outcomes: list[int], merged: Callable[[int], int] = lambda region: region
) -> tuple[list[Region], list[Face]]:
    """Return the regions and faces with their outcomes renumbered, and with some regions merged."""

    def renumbered(side: Side, _: Side) -> Side:
        sinks = tuple(sink._replace(outcome=outcomes[sink.outcome]) for sink in side.sinks)
        return side._replace(region=merged(side.region), beyond=merged(side.beyond), sinks=sinks)

    return [replace(r, outcome=outcomes[r.outcome]) for r in regions], [face.with_sides(renumbered) for face in faces]


def folded(
    problem: Problem, period: Period, regions: list[Region], faces: list[Face]
) -> tuple[list[Region], list[Face]]:
    """Return the regions and faces with the outcomes of the cell, and with one region for all of a trap that is
    joined to itself."""
    if period.periodic.all():  # a wall that no particle comes near would only slow the search
        faces = [face for face in faces if face.body] or faces
    merged = [*period.regions.tolist(), NOWHERE]
    regions, faces = with_outcomes(regions, faces, outcomes_of(problem, problem.unrolled), merged.__getitem__)
    for k in np.flatnonzero(period.regions != np.arange(len(regions))):
        corners = np.vstack([regions[k].bounds, regions[merged[k]].bounds])
        regions[merged[k]] = replace(regions[merged[k]], bounds=np.array([corners.min(axis=0), corners.max(axis=0)]))
    return regions, faces
