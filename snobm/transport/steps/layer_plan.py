"""This module says which round faces get layers, how tall, and from which tables.

A layer step draws its time and its clock from one random word. Each has its exact law, so positions and mean times are
exact at any height. But in a tall layer the two are tied more tightly than they should be, which shows where time and
direction matter together: early in a path, and in a trap that absorbs within one step. There layers are kept short.

A sphere that has caps, or that meets another face, is *local*: it has a ladder of heights, of which a particle takes
the tallest that is small beside its distance from any such place. A sphere in a crowd has a ladder too; see `crowding`.
Where paths stop at set times, any other sphere has lower and lower layers for the end.
"""

from dataclasses import dataclass

import numpy as np

from ...errors import logger
from ...geometry import Arrangement, Sphere
from ..core import ABSORBING, Primitive, Requirements
from ..primitives.polylines import is_curved
from .crowding import Crowd, find_crowd
from .shells import LEVELS

THINNEST, SHORT, TALL = 0.03, 0.25, 2.0  # heights in ln r; below the first, bridges are quicker
GROWN_UP = 2  # a path takes tall layers once it is this many times older than the slowest one's thickness²/D
TIED = 0.075  # the most γ·thickness²·min(h², 1.5)/D; the tie then changes what varies with the angle by 4·10⁻⁴
MOST_TABLES = 64
CLEAR_CELLS = 2
TIERS = 8  # of a sphere with no ladder, where paths stop at set times
RUNGS = 16  # of a ladder, each lower than the last by √2. Only a crowd uses those that are thinner than a bridge
_LADDER = SHORT * 2 ** (-np.arange(RUNGS) / 2)


@dataclass
class LayerPlan:
    """This says which layers each primitive has.

    Arrays have a row for each primitive. `height` and `table` have a column for each tier: for young paths and for the
    rest, and then those for the end, each half the last; or at a `local` primitive the rungs of its ladder.
    """

    height: np.ndarray  # ln(top/R), and 0 for no layer
    rate: np.ndarray  # of snaps, times R: at least the primitive's own, with the surplus thinned away
    table: np.ndarray
    kinds: list[tuple[float, float]]  # each table's height and rate
    age: float
    local: np.ndarray
    crowd: Crowd  # its members are local too

    @property
    def layered(self) -> np.ndarray:
        """Return whether each primitive has a layer."""
        return self.height[:, 0] != 0


def keep_clear(to_boundary: np.ndarray, to_pole: np.ndarray) -> np.ndarray:
    """Return the farthest top, given those that touch the next boundary and the next singular point, all as ln(r/R).

    The hop to a level takes its mean clock, which is right only where the solution is smooth across a few cells.
    Without this margin a trap much smaller than a cell would be found far too seldom.
    """
    cell = np.clip(to_boundary, -TALL, TALL) / LEVELS
    return np.sign(cell) * np.minimum(abs(to_boundary), abs(to_pole) - abs(np.log1p(CLEAR_CELLS * cell)))


def plan_layers(
    arrangement: Arrangement, primitives: list[Primitive], rate: np.ndarray, required: Requirements
) -> LayerPlan:
    """Return the layers of each primitive, given its rate of snaps."""
    logger.info("tabulating the layers")
    regions = [arrangement.regions[primitive.side.region] for primitive in primitives]
    signed = np.array([primitive.radius for primitive in primitives], float)
    inverse_diffusivity = 1 / np.array([region.diffusivity for region in regions])
    absorption = arrangement.absorptions[[primitive.side.region for primitive in primitives]]
    room, local = _room(arrangement, primitives, signed)
    crowd = find_crowd(arrangement, primitives, np.where(local, np.nan, room), _LADDER, THINNEST)
    room, rungs = np.where(local | (room >= THINNEST), np.nan_to_num(room), 0), np.where(local, TIERS, 0)
    room[crowd.members], local[crowd.members], rungs[crowd.members] = crowd.room, True, RUNGS
    # A source that varies is read at a time whose law is rough, so far less may be absorbed in one step.
    depths = np.array([0.6 if primitive.side.region in required.green_regions else 3 for primitive in primitives])
    concentric = arrangement.concentric and not required.reads_direction
    heights = _heights(room, signed, np.sqrt(absorption * inverse_diffusivity), depths, concentric)
    if required.stops:
        heights = np.column_stack([heights, np.outer(heights[:, 0], 0.5 ** np.arange(1, TIERS - 1))])
    if local.any():
        ladders = np.minimum(heights[:, 1:2], _LADDER) * (np.arange(RUNGS) < rungs[:, None])
        heights = np.where(local[:, None], ladders, np.pad(heights, [(0, 0), (0, RUNGS - heights.shape[1])], "edge"))
    q, most = np.minimum(rate * abs(signed), ABSORBING), MOST_TABLES * (2 if required.stops else 1)
    height, rates, table, kinds = _shared(np.sign(signed), heights, q, most)
    aged = (height[:, 0] != height[:, 1]) & ~local
    age = GROWN_UP * np.max((signed * np.expm1(height[:, 1])) ** 2 * inverse_diffusivity * aged)
    return LayerPlan(height, rates, table, kinds, 0.0 if required.is_steady else age, local, crowd)


def _room(arrangement: Arrangement, primitives: list[Primitive], signed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return |ln(farthest top/R)| for each primitive, or NaN where no layer is possible; and whether that depends
    on the place."""
    # The polygon that stands for a curve strays a little into the gap.
    share = 0.9 if any(map(is_curved, arrangement.faces)) else 1
    gap, pole, capped = np.zeros((3, len(primitives)))
    for k, primitive in enumerate(primitives):
        sphere, has_law = primitive.face.surface, primitive.side.threshold
        if isinstance(sphere, Sphere) and primitive.is_met and not has_law and not primitive.side.partition_coefficient:
            outside = primitive.radius > 0
            gap[k], pole[k] = share * sphere.gaps[outside] + 1e-300, sphere.poles[outside]
            capped[k] = bool(primitive.face.caps) or not primitive.face.gap
    relative = np.array([gap, pole]) / np.where(signed, abs(signed), 1)
    room = abs(keep_clear(*np.where(signed > 0, np.log1p(relative), np.log1p(-np.minimum(relative, 0.999)))))
    ladder = [
        _below_meshes(arrangement, primitive) if local else 0
        for primitive, local in zip(primitives, capped, strict=True)
    ]
    return np.where(capped, ladder, np.where(gap > 0, room, np.nan)), capped > 0


def _below_meshes(arrangement: Arrangement, primitive: Primitive) -> float:
    """Return a ladder's top. A layer may pass another face unseen, but no particle would come back through a mesh."""
    radius = abs(primitive.radius)
    gap = min((mesh.gap_to_sphere(primitive.start, radius) for mesh in arrangement.meshes), default=np.inf)
    return min(SHORT, float(np.log1p(0.9 * gap / radius)))


def _heights(
    room: np.ndarray, signed: np.ndarray, decay: np.ndarray, depths: np.ndarray, concentric: bool
) -> np.ndarray:
    """`decay` is √(γ/D). A layer is at most so many `depths` 1/decay tall, so that little is absorbed in a cell."""
    tall = np.minimum(room, np.clip(depths / (decay * abs(signed) + 1e-15), 1e-4, TALL))
    if not concentric:
        steps = TALL * 2 ** (-np.arange(6) / 2)
        ties = ((decay * signed)[:, None] * np.expm1(np.outer(np.sign(signed), steps))) ** 2 * np.minimum(steps**2, 1.5)
        tall = np.minimum(tall, np.where(ties <= TIED, steps, SHORT).max(axis=1))
    return np.column_stack([tall if concentric else np.minimum(tall, SHORT), tall])


def _shared(
    sign: np.ndarray, heights: np.ndarray, q: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list]:
    """With many traps, tables are shared: heights round down and rates round up, on ever coarser ladders.

    Returns the signed heights, the rates, each one's table, and each table's height and rate.
    """
    for ratio in (1, 2**0.5, 2, 4, 16, 256, 2**20):
        height = sign[:, None] * _on_ladder(heights, min(ratio, 4), np.floor)
        rates = q if ratio == 1 else _on_ladder(np.where(q > 0, np.maximum(q, 1 / 16), 0), ratio, np.ceil)
        pairs = np.column_stack([height.ravel(), np.repeat(rates, heights.shape[1])]) * (height != 0).reshape(-1, 1)
        kinds, table = np.unique(pairs, axis=0, return_inverse=True)
        if len(kinds) <= most:
            break
    used = kinds[:, 0] != 0
    return height, rates, np.where(used, np.cumsum(used) - 1, 0)[table].reshape(heights.shape), kinds[used].tolist()


def _on_ladder(values: np.ndarray, ratio: float, rounding: np.ufunc) -> np.ndarray:
    if ratio == 1:
        return values
    rungs = np.log(np.where(values > 0, values, 1)) / np.log(ratio)
    return np.where(values > 0, ratio ** rounding(rungs.round(9)), 0)
