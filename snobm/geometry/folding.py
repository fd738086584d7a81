"""From the arrangement of an unrolled problem to that of its periodic cell.

Each image of a trap keeps a region of its own, so a walker that is brought back into the cell changes region.
"""

from dataclasses import replace

import numpy as np

from ..problem import Problem
from ..problem.unrolled import patch_images
from .arrangement import NOWHERE, Face, Period, Region, Side
from .frame import Frame


def period_of(problem: Problem, frame: Frame) -> Period:
    assert problem.tiling
    lattice = problem.tiling.lattice
    bounds = frame.scaled(lattice.widened(lattice.bounds, 0))
    return Period(bounds, lattice.margin / frame.length, problem.tiling.owners, *problem.tiling.moves())


def folded(
    problem: Problem, period: Period, regions: list[Region], faces: list[Face]
) -> tuple[list[Region], list[Face]]:
    """With the outcomes of the cell, and with one region for all the parts of a trap that is joined to itself."""
    assert problem.tiling
    count, patches = len(problem.bodies), patch_images(problem.domain, problem.tiling.images[0], problem.tiling.lattice)
    outcomes = [*period.owners.tolist(), count, *(count + 1 + k for k, _ in patches)]
    merged = [*period.regions.tolist(), NOWHERE]

    def both(sides: tuple[Side, Side]) -> tuple[Side, Side]:
        inner, outer = (
            side._replace(
                region=merged[side.region], beyond=merged[side.beyond], outcome=side.outcome and outcomes[side.outcome]
            )
            for side in sides
        )
        return inner, outer

    regions = [replace(region, outcome=outcomes[region.outcome]) for region in regions]
    for k in np.flatnonzero(period.regions != np.arange(len(regions))):
        corners = np.vstack([regions[k].bounds, regions[merged[k]].bounds])
        regions[merged[k]] = replace(regions[merged[k]], bounds=np.array([corners.min(axis=0), corners.max(axis=0)]))
    # A wall that no walker can come near would only slow the search.
    walled = not period.periodic.all() or all(face.body == 0 for face in faces)
    return regions, [
        replace(face, sides=both(face.sides), caps=tuple(cap._replace(sides=both(cap.sides)) for cap in face.caps))
        for face in faces
        if face.body or walled
    ]
