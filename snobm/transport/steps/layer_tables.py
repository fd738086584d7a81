"""This module makes the tables that a layer step reads."""

import numpy as np

from ...geometry import Arrangement
from ...jit import Tables, records
from ..core import Primitive, Requirements
from ..variates import Rows, means_of
from .green import green_tables
from .layer_choice import choice_tables
from .layer_plan import LayerPlan
from .path_integrals import path_integral_tables
from .shells import LEVELS, local_time_in, shell
from .sphere import sphere_table


def layer_tables(
    arrangement: Arrangement,
    plan: LayerPlan,
    primitives: list[Primitive],
    rate: np.ndarray,
    switch: np.ndarray,
    required: Requirements,
    rows: Rows,
) -> Tables:
    """Return the layers' tables. A layer's rate of snaps may be higher than its face's, and they are then thinned."""
    radius, first, dimension = (
        np.array([primitive.radius for primitive in primitives], float),
        len(rows),
        arrangement.dimension,
    )
    shells, share = [shell(dimension, *kind) for kind in plan.kinds], rate * abs(radius) / np.maximum(plan.rate, 1e-300)
    rows.add(np.concatenate([each.lines for each in shells]))
    height, tiers = plan.height.ravel(), plan.height.shape[1]
    tables = {
        "layers": records(
            reach=np.repeat(radius, tiers) * np.expm1(height),
            row=first + plan.table.ravel() * 2 * (LEVELS + 1),
            cell=height / LEVELS,
            per_cell=np.divide(LEVELS, height, out=np.zeros(len(height)), where=height != 0),
        ),
        "thinning": records(keep=share * switch, share=share),
        "chances": np.concatenate([np.zeros(first), *(each.chances for each in shells)], dtype="f4"),
        "ageing": records(age=float(plan.age)),
    }
    if required.innovations:
        means = np.concatenate([np.zeros(first), *(means_of(each.lines) for each in shells)])
        tables["layer_times"] = records(escape=means, snap=np.roll(means, -1))
    if required.path_integrals:
        tables |= path_integral_tables(plan.kinds, dimension, first)
    if required.local_times:
        top, kept = np.array([local_time_in(dimension, *kind) for kind in plan.kinds])[plan.table.ravel()].T
        tables["layer_local_times"] = records(top=top, share=kept)
    if required.green_regions:
        tables |= green_tables(plan.kinds, dimension, first, rows)
    if plan.local.any() or required.stops:
        tables |= choice_tables(arrangement, plan, primitives, required)
    if dimension == 3:
        tables["sphere"] = records(**dict(zip(("value", "slope"), sphere_table().reshape(-1, 2).T, strict=True)))
    return tables
