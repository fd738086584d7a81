"""Which round faces get layers, how tall, and from which tables.

A layer step draws its time and its clock from one random word. Each has its exact law, so positions and mean times are
exact at any height. But in a tall layer the two are tied more tightly than they should be, which shows where time and
direction matter together: early in a path, and in a trap that absorbs within one step. There layers are kept short.
"""

from dataclasses import dataclass

import numpy as np

from ..layout import LEVELS
from .shells import ABSORBING, Shell, shell

THINNEST, SHORT, TALL = 0.03, 0.25, 2.0  # heights in ln r; below the first, bridges are quicker
GROWN_UP = 2  # a path takes tall layers once it is this many times older than the slowest one's thickness²/D
WEAK = 0.02  # γR²/D below which a trap may have a tall layer inside
MOST_TABLES = 64
CLEAR_CELLS = 2


@dataclass
class LayerPlan:
    """Arrays have a row for each face; `height` and `table` have a column for young paths and one for the rest."""

    height: np.ndarray  # ln(top/R), and 0 for no layer
    rate: np.ndarray  # of snaps, times R: at least the face's own, with the surplus thinned away
    table: np.ndarray
    shells: list[Shell]
    age: float


def keep_clear(to_boundary: np.ndarray, to_pole: np.ndarray) -> np.ndarray:
    """The farthest top, given those that touch the next boundary and the next singular point, all as ln(r/R).

    The hop to a level takes its mean clock, which is right only where the solution is smooth across a few cells.
    Without this margin a trap much smaller than a cell would be found far too seldom.
    """
    cell = np.clip(to_boundary, -TALL, TALL) / LEVELS
    return np.sign(cell) * np.minimum(abs(to_boundary), abs(to_pole) - abs(np.log1p(CLEAR_CELLS * cell)))


def plan_layers(
    dimension: int, radius: np.ndarray, room: np.ndarray, rate: np.ndarray, slowness: np.ndarray,
    absorption: np.ndarray, concentric: bool,
) -> LayerPlan:  # fmt: skip
    """`room` is ln(farthest top/R) for each face, and 0 where no layer is possible."""
    strength = absorption * slowness * radius**2
    # A cell must be too thin for much to be absorbed in it.
    tallest = np.clip(3 / np.sqrt(strength + 1e-30), 1e-4, TALL)
    tall = np.minimum(
        np.abs(room), tallest if concentric else np.where(strength < WEAK, tallest, np.minimum(tallest, SHORT))
    )
    tall[np.abs(room) < THINNEST] = 0
    heights = np.column_stack([tall if concentric else np.minimum(tall, SHORT), tall])
    q = np.minimum(rate * radius, ABSORBING)

    # With many traps, tables are shared: heights round down and rates round up, on ever coarser ladders.
    for ratio in (1, 2**0.5, 2, 4, 16, 256, 2**20):
        height = np.sign(room)[:, None] * _on_ladder(heights, min(ratio, 4), np.floor)
        rates = q if ratio == 1 else _on_ladder(np.where(q > 0, np.maximum(q, 1 / 16), 0), ratio, np.ceil)
        pairs = np.column_stack([height.ravel(), np.repeat(rates, 2)]) * (height != 0).reshape(-1, 1)
        kinds, table = np.unique(pairs, axis=0, return_inverse=True)
        if len(kinds) <= MOST_TABLES:
            break
    used = kinds[:, 0] != 0
    thickness = radius * np.expm1(height[:, 1])
    age = GROWN_UP * np.max(thickness**2 * slowness * (height[:, 0] != height[:, 1]))
    table = np.where(used, np.cumsum(used) - 1, 0)[table].reshape(-1, 2)
    return LayerPlan(height, rates, table, [shell(dimension, h, rate) for h, rate in kinds[used].tolist()], age)


def _on_ladder(values: np.ndarray, ratio: float, rounding: np.ufunc) -> np.ndarray:
    if ratio == 1:
        return values
    rungs = np.log(np.where(values > 0, values, 1)) / np.log(ratio)
    return np.where(values > 0, ratio ** rounding(rungs.round(9)), 0)


def layer_entries(plan: LayerPlan, radius: np.ndarray, first_row: int, dtype: np.dtype) -> np.ndarray:
    """`radius` is negative for the wall, whose bulk lies inward."""
    entries = np.zeros(plan.height.shape, dtype)
    entries["reach"] = radius[:, None] * np.expm1(plan.height)
    entries["row"] = first_row + plan.table * 2 * (LEVELS + 1)
    entries["cell"] = plan.height / LEVELS
    entries["per_cell"] = np.divide(LEVELS, plan.height, out=np.zeros(plan.height.shape), where=plan.height != 0)
    return entries
