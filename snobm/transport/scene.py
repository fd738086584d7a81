"""A problem and a method as a kernel's variant and its tables. Each part of the walk makes its own."""

from dataclasses import dataclass

import numpy as np

from ..geometry import NOWHERE, Arrangement, Side
from ..geometry.surfaces import distance_to
from ..tallies.feynman_kac import score_tables
from ..tallies.phase import track_tables
from .events import deadline_tables
from .options import Options
from .particle import region_table
from .periodic import wrapping_tables
from .primitives.cutting import make_primitives
from .primitives.primitive import Primitive
from .queries.mesh_tables import mesh_tables
from .queries.primitive_tables import search_kind, search_tables
from .source import start_tables
from .spec import KernelSpec, Tables, records
from .step_size.flat_faces import rates_at
from .variates.quantiles import Rows

# Among a few spheres these tables are so short that they fit in registers.
_ROWS_FOR_A_SPHERE = {"regions": 1, "faces": 2, "sizes": 2, "thinning": 2, "layers": 4, "source": 1, "pulses": 1}


@dataclass
class Scene:
    arrangement: Arrangement
    spec: KernelSpec
    tables: Tables
    resolution: float  # survival at an earlier time than this, in the problem's units, is wrong

    @property
    def unit_time(self) -> float:
        return self.arrangement.unit_time

    def unscaled(self, points: np.ndarray) -> np.ndarray:
        return self.arrangement.unscaled(points)


def make_scene(arrangement: Arrangement, options: Options) -> Scene:
    arrangement = options.kind.simplified(arrangement, options)
    (primitives, rings), rows = make_primitives(arrangement, options.tolerance), Rows(arrangement.dimension)
    tables = {"regions": region_table(arrangement, rows)}
    own, shortest_step, resolution = options.kind.prepare(arrangement, primitives, options, rows)
    # float32 resolves 10⁻⁷. Features need a few thousand times that, and the smallest steps a few hundred.
    shortest_step = min(shortest_step, _needed_at_a_start(arrangement, options.tolerance))
    double = bool(_finest_feature(arrangement, primitives) < 1e-3 or shortest_step < 3e-5)
    kind = search_kind(arrangement, primitives)
    tables |= (
        own
        | search_tables(arrangement, primitives, kind, double)
        | start_tables(arrangement, primitives, rings, double)
    )
    tables |= mesh_tables(arrangement, primitives, options.tolerance, double)
    limit = min(options.max_time / arrangement.unit_time, 1e18) if options.max_time else np.inf
    tables["settings"] = records(max_time=limit, blur=1e-15 if double else 2.5e-7, burst=options.kind.burst)
    scoring, formulas = score_tables(arrangement, primitives, options.tolerance)
    tables |= scoring | deadline_tables(arrangement, options.tolerance) | track_tables(arrangement, options.tolerance)
    tables |= wrapping_tables(arrangement, double)
    tables["quantiles"] = rows.table()
    fixed = (
        {}
        if kind["few"] is None or "caps" in tables
        else {name: each * (kind["few"] + 1) for name, each in _ROWS_FOR_A_SPHERE.items()}
    )
    if arrangement.stops:  # there are more
        fixed.pop("layers", None)
    spec = KernelSpec(
        method=options.method,
        dimension=arrangement.dimension,
        double=double,
        crossing=arrangement.crossing,
        absorbs=bool(tables["regions"]["absorption"].any()),
        counters=len(arrangement.regions) if any(any(region.laws) for region in arrangement.regions) else 1,
        tables=tuple((name, table.dtype, fixed.get(name)) for name, table in tables.items()),
        formulas=formulas,
        **kind,
    )
    return Scene(arrangement, spec, tables, resolution * arrangement.unit_time)


def _needed_at_a_start(arrangement: Arrangement, tolerance: float) -> float:
    """Return the length that positions must resolve for a start near a face that absorbs quickly.

    The answer is in proportion to the start's distance from it. A grid has too many points to serve its nearest few.
    """

    def is_quick(side: Side) -> bool:
        return side.region != NOWHERE and side.outcome is not None and rates_at(arrangement, side)[0] > 100

    points, nearest = arrangement.start.few_points, np.inf
    for face in arrangement.faces if len(points) else ():
        if any(map(is_quick, face.all_sides)):
            apart = distance_to(face.surface, points)
            nearest = apart[apart > 1e-14].min(initial=nearest)
    return 10 * tolerance * float(nearest)


def _finest_feature(arrangement: Arrangement, primitives: list[Primitive]) -> float:
    lengths = [face.size for face in arrangement.faces] + [primitive.neck for primitive in primitives]
    for face in arrangement.faces:
        lengths += [face.gap, *(cap.size for cap in face.caps)]
    if tracking := arrangement.tracking:  # so is a displacement
        soonest = min(sum(stage.span for stage in own[: None if tracking.echo else 1]) for own in tracking.timings)
        lengths.append((soonest * min(region.diffusivity for region in arrangement.regions)) ** 0.5)
    return min(length for length in lengths if length > 0)
