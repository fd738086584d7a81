"""A scene is a problem, a method and a measurement, as a kernel and its tables. Each part makes its own tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..geometry import NOWHERE, Arrangement, Side, Sphere, distance_to
from ..jit import Tables, records
from .core import GeometrySpec, KernelSpec, Primitive, region_table, sink_table, threshold_table
from .exterior import exterior_tables
from .kernel import WalkKernel
from .options import Options
from .periodic import wrapping_tables
from .primitives.cutting import make_primitives
from .queries.mesh_tables import mesh_tables
from .queries.primitive_tables import geometry_spec, search_tables
from .resetting import reset_tables
from .source import start_tables
from .tally import Measurement
from .variates import Rows

# Among a few spheres these tables are so short that they fit in registers.
_ROWS_FOR_A_SPHERE = {
    "regions": 1,
    "green_radii": 1,
    "faces": 2,
    "choices": 2,
    "sinks": 2,
    "surfaces": 2,
    "sizes": 2,
    "thinning": 2,
}
# Among other shapes these do too, if they have at most so many rows. They are padded, so that few kernels serve all.
_OF_REGIONS, _FEW_REGIONS = ("regions", "green_radii", "frames", "shells"), 8
_OF_FACES, _FEW_FACES = (
    ("faces", "choices", "sinks", "surfaces", "sizes", "thinning", "flat_faces", "mesh_faces", "marks", "caps"),
    16,
)
_NOTHING = Measurement()


@dataclass
class Scene:
    """A scene holds all that a device needs to walk paths."""

    arrangement: Arrangement
    kernel: WalkKernel
    tables: Tables
    readings: int  # of each path
    resolution: float  # survival at an earlier time than this, in the problem's units, is wrong


def make_scene(arrangement: Arrangement, options: Options, measurement: Measurement = _NOTHING) -> Scene:
    """Return the scene for walking an arrangement with these options, and recording this measurement."""
    arrangement, tolerance = options.kind.simplified(arrangement, options), options.tolerance
    (primitives, rings), rows = make_primitives(arrangement, tolerance), Rows(arrangement.dimension)
    tables, required = {"regions": region_table(arrangement, rows)}, measurement.requirements
    tables["thresholds"] = threshold_table(arrangement, rows)
    method, geometry = (
        options.kind.prepare(arrangement, primitives, options, required, rows),
        geometry_spec(arrangement, primitives),
    )
    # float32 resolves 10⁻⁷. Features need a few thousand times that, and the smallest steps a few hundred.
    finest = min(_finest_feature(arrangement, primitives, method.steps.crowds), required.finest_length)
    double = bool(finest < 1e-3 or min(method.shortest_step, _needed_at_a_start(arrangement, tolerance)) < 3e-5)
    parts = measurement.parts(arrangement, primitives, tolerance)
    tables |= method.tables | parts.tables | search_tables(arrangement, primitives, geometry, double)
    tables |= sink_table(arrangement, primitives)
    tables |= start_tables(arrangement, primitives, rings, double) | wrapping_tables(arrangement, double)
    tables |= exterior_tables(arrangement, np.inf if options.max_time else required.horizon)
    tables |= reset_tables(arrangement, double)
    tables |= mesh_tables(arrangement, primitives, tolerance, double) | {"quantiles": rows.table()}
    tables["settings"] = records(
        max_time=min(options.max_time / arrangement.unit_time, 1e18) if options.max_time else np.inf,
        blur=1e-15 if double else 2.5e-7,
        burst=options.kind.burst,
        readings=measurement.readings,
    )
    short = _short_tables(tables, geometry, measurement)
    start, reset = arrangement.start, arrangement.reset
    spread: Any = "afar" if start.on_wall and arrangement.is_open else "cells in turn" if start.turn > 1 else "cells"
    spec = KernelSpec(
        method=options.method,
        dimension=arrangement.dimension,
        double=double,
        geometry=geometry,
        steps=method.steps,
        source="point" if start.point is not None else "places" if start.places else spread,
        absorbs=bool(tables["regions"]["absorption"].any()),
        sinks=max(len(primitive.side.sinks) for primitive in primitives) * ("sinks" in tables),
        occupations=len(arrangement.regions) if any(region.law for region in arrangement.regions) else 1,
        thresholds=len(arrangement.thresholds),
        resets=None if not reset.rate else "start" if reset.point is None else "point",
        tallies=parts.tallies,
        event=parts.event,
        reports_green_samples=bool(required.green_regions),
        samples_every_step=bool(required.green_regions) and required.samples_every_step,
        reports_path_integrals=required.path_integrals,
        reports_local_times=required.local_times,
        reports_every_snap=required.every_snap,
        reports_innovations=required.innovations,
        tables=tuple((name, table.dtype, short.get(name)) for name, table in tables.items()),
    )
    return Scene(arrangement, WalkKernel(spec), tables, measurement.readings, method.resolution * arrangement.unit_time)


def _short_tables(tables: Tables, geometry: GeometrySpec, measurement: Measurement) -> dict[str, int]:
    """Return the rows of each table that a kernel may keep in registers, and pad those that have fewer."""
    if geometry.few_spheres is not None and not (geometry.has_caps or geometry.has_meshes):
        short = _ROWS_FOR_A_SPHERE | dict.fromkeys(measurement.tables_by_region, 1)
        short |= {} if measurement.requirements.stops else {"layers": 4, "layer_local_times": 4}
        return {name: rows * (geometry.few_spheres + 1) for name, rows in short.items()}
    short = {}
    for names, rows in [((*_OF_REGIONS, *measurement.tables_by_region), _FEW_REGIONS), (_OF_FACES, _FEW_FACES)]:
        if all(len(tables.get(name, ())) <= rows for name in names):
            short |= {name: rows for name in names if name in tables}
    tables |= {name: np.resize(tables[name], rows) for name, rows in short.items()}
    return short


def _needed_at_a_start(arrangement: Arrangement, tolerance: float) -> float:
    """Return the length that positions must resolve for a start near a face that absorbs quickly.

    The answer is in proportion to the start's distance from it. A grid has too many points to serve its nearest few.
    """

    def is_quick(side: Side) -> bool:
        return side.region != NOWHERE and side.reactivity > 100 * arrangement.regions[side.region].diffusivity

    points = arrangement.start.few_points
    quick = [face for face in arrangement.faces if len(points) and any(map(is_quick, face.all_sides))]
    apart = np.array([distance_to(face.surface, points) for face in quick])
    return 10 * tolerance * float(apart[apart > 1e-14].min(initial=np.inf))


def _finest_feature(arrangement: Arrangement, primitives: list[Primitive], is_crowded: bool) -> float:
    """In a crowd of spheres the narrowest gaps carry little of any flux, so the usual one counts."""
    gaps = np.array([face.gap or np.inf for face in arrangement.faces])
    if is_crowded:
        is_round = [isinstance(face.surface, Sphere) for face in arrangement.faces]
        gaps[is_round] = np.median(gaps[is_round])
    sizes = [size for face in arrangement.faces for size in (face.size, *(cap.size for cap in face.caps))]
    return min(length for length in [*gaps, *sizes, *(primitive.neck for primitive in primitives)] if length > 0)
