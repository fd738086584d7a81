"""A problem and a method, as the arrays that a kernel reads."""

import logging
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...problem import Problem
from ...problem.laws import Law
from ...problem.model import Uniform
from ..layout import EXPONENTIAL_ROW, Variant
from ..options import Options, check_delta
from . import exit_times, quantiles, shells
from .layers import LayerPlan, keep_clear, layer_entries, plan_layers
from .outlines import walked_ring
from .pieces import Pieces, make_pieces
from .sphere import sphere_table
from .starts import Starts
from .tree import build_tree

_log = logging.getLogger(__name__)
FEW_TRAPS = 10  # up to here, trying each trap in turn is quicker than the tree


@dataclass
class Scene:
    variant: Variant
    arrays: dict[str, np.ndarray]
    origin: np.ndarray
    unit_length: float
    unit_time: float
    starts: Starts
    outcomes: int  # cut off, the wall, and each trap

    def start_rows(self, seed: int, first: int, count: int) -> np.ndarray:
        points, regions = self.starts.draw(seed, first, count)
        rows = np.zeros(len(points), self.variant.dtypes["starts"])
        for axis, values in zip("xyz", ((points - self.origin) / self.unit_length).T, strict=False):
            rows[axis] = values
        rows["region"] = regions
        return rows


def make_scene(problem: Problem, options: Options) -> Scene:
    domain = problem.domain
    origin, length = domain.middle, domain.radius or float(np.ptp(domain.bounds, axis=0).max()) / 2
    time = length**2 / domain.diffusivity
    pieces = make_pieces(problem, origin, length, options.tolerance)
    if options.delta:
        check_delta(options.delta, pieces.neck.min() * length, "the narrowest neck of a shape")

    slowness = np.array([domain.diffusivity / problem.diffusivity(k) for k in range(len(problem.shapes))])
    # A law's threshold is spent at rate 1. Its mean stands in for 1/γ where layers are sized.
    laws = [None, *(trap.occupation_threshold for trap in problem.traps)]
    absorption = np.array([0.0] + [min((trap.absorption_rate or 0.0) * time, 1e30) for trap in problem.traps])
    typical = np.array(
        [time / law.frozen().median() if law else rate for law, rate in zip(laws, absorption, strict=True)]
    )
    absorption[[bool(law) for law in laws]] = 1
    rate, switch = snap_rules(problem, pieces, length, skip_idle=options.method == "layer")

    _log.info("tabulating the layers")
    plan = _plan(problem, pieces, length, rate, slowness, typical) if options.method == "layer" else None
    layered = plan.height[:, 1] != 0 if plan else np.zeros(len(rate), bool)
    variant = _variant(problem, options, pieces, length, layered)
    dtypes = variant.dtypes
    arrays = _geometry(variant, pieces)
    rows, law_rows = _laws(problem, length, time)
    arrays["regions"] = _records(dtypes["regions"], slowness, absorption, *law_rows)
    arrays["sizes"] = _records(dtypes["sizes"], *(np.repeat(pieces.sizes, 2, axis=0) * ~layered[:, None]).T)

    if plan and variant.layers:
        radius = np.repeat(pieces.radius, 2)
        switch = np.where(layered, switch * rate * radius / np.maximum(plan.rate, 1e-300), switch)
        signed = np.where(np.repeat(pieces.shape, 2) == 0, -radius, radius)
        arrays["layers"] = layer_entries(plan, signed, len(rows), dtypes["layers"])
        arrays["chances"] = np.concatenate([np.zeros(len(rows)), *(s.chances for s in plan.shells)], dtype="f4")
        rows = np.concatenate([rows, *(s.lines for s in plan.shells)])
        if problem.dimension == 3:
            arrays["sphere"] = sphere_table()
    if not plan:
        arrays["alias"] = exit_times.alias_table(options.table_step, options.rounding, problem.dimension)
    arrays["quantiles"], arrays["faces"] = rows, _records(dtypes["faces"], rate, switch)

    settings = arrays["settings"] = np.zeros(1, dtypes["settings"])
    if variant.traps is None:
        _log.info("building the search tree of %d pieces", len(pieces.shape))
        listed = np.flatnonzero((pieces.shape > 0) | (variant.wall == "outline"))
        tree = build_tree(pieces.distance, listed, pieces.shape, problem.dimension, variant.candidates)
        arrays["nodes"], settings["grid_bits"] = tree.nodes, tree.grid_bits
        arrays["leaves"] = _records(dtypes["leaves"], *tree.candidates.T, tree.clear, tree.other)
    settings["delta"], settings["tick"] = (options.delta or 0) / length, options.table_step
    settings["max_time"] = min(options.max_time / time, 1e18) if options.max_time else np.inf
    settings["age"], settings["blur"] = plan.age if plan else 0, 1e-15 if variant.double else 2.5e-7
    settings["burst"], settings["alias_bits"] = 8 if plan else 64, len(arrays.get("alias", [0])).bit_length() - 1
    return Scene(
        variant,
        arrays,
        origin,
        length,
        time,
        Starts(problem, walked_ring(problem, 0, options.tolerance) if domain.semi_axes else None),
        1 + len(problem.shapes),
    )


def snap_rules(problem: Problem, pieces: Pieces, length: float, skip_idle: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each face: snaps for each unit of local time, and the chance that a snap changes the side, or absorbs.

    The rate is κ/D with the face's own D. After a snap the walker is inside with chance 1 − α, from either side. An
    exponential threshold has no memory, so snaps that change nothing can be left out by slowing the rate.
    """
    shapes = problem.shapes
    bias = np.array([0.0, *(trap.bias for trap in problem.traps)])[pieces.shape]
    kappa = np.array([0.0, *(trap.permeability or 0.0 for trap in problem.traps)])[pieces.shape] + pieces.reactivity
    diffusivity = np.array([[problem.diffusivity(0), problem.diffusivity(k)] for k in range(len(shapes))])
    rate = np.minimum(kappa[:, None] * length / diffusivity[pieces.shape], shells.ABSORBING)
    switch = np.column_stack([1 - bias, bias])
    has_law = np.array([[bool(shape.local_time_threshold)] for shape in shapes])[pieces.shape]
    if skip_idle:
        rate, switch = rate * switch, np.where(has_law, switch, 1.0)
    return np.where(has_law, 1.0, rate).ravel(), switch.ravel()


def _plan(
    problem: Problem, pieces: Pieces, length: float, rate: np.ndarray, slowness: np.ndarray, absorption: np.ndarray
) -> LayerPlan:
    shape, radius = pieces.shape, pieces.radius
    # The polygon that stands for an ellipse strays a little into the gap.
    gap = problem.spacing.gap[shape] / length * (0.9 if any(s.semi_axes for s in problem.shapes) else 1)
    relative = np.array([gap, _to_poles(problem)[shape] / length]) / np.where(radius > 0, radius, 1)
    outer = keep_clear(*np.where(shape > 0, np.log1p(relative), np.log1p(-np.minimum(relative, 0.999))))
    memoryless = np.array([not s.local_time_threshold for s in problem.shapes])[shape]
    room = np.where(((radius > 0) & memoryless)[:, None], np.column_stack([outer, np.where(shape > 0, -9.0, 0)]), 0)
    region = np.column_stack([shape * 0, shape]).ravel()
    return plan_layers(
        problem.dimension, np.repeat(radius, 2), room.ravel(), rate, slowness[region], absorption[region],
        problem.is_concentric,
    )  # fmt: skip


def _to_poles(problem: Problem) -> np.ndarray:
    """From each shape's boundary to the nearest point where the solution, continued past the bulk, may be singular.

    Such points are the centres of other traps, and corners.
    """
    traps, gap = problem.traps, problem.spacing.gap
    if problem.is_concentric:
        return np.full(len(gap), np.inf)
    if not all(shape.is_round for shape in problem.shapes):
        return gap
    radii, centers = np.array([trap.size for trap in traps]), np.array([trap.middle for trap in traps])
    if len(traps) > FEW_TRAPS:
        return gap + radii.min()
    apart = np.linalg.norm(centers[:, None] - centers, axis=-1) + np.diag(np.full(len(traps), np.inf))
    return np.append(problem.domain.depth(centers).min(), apart.min(axis=1) - radii)


def _variant(problem: Problem, options: Options, pieces: Pieces, length: float, layered: np.ndarray) -> Variant:
    outlines = any(shape.vertices or shape.semi_axes for shape in problem.shapes)
    faces = np.column_stack([pieces.shape >= 0, pieces.shape > 0]).ravel()  # the wall has only one
    bridged = faces & ~layered & (options.method == "layer")
    # float32 resolves 10⁻⁷. Features need a few thousand times that, and the smallest steps a few hundred.
    feature = min(problem.spacing.gap.min() / length, pieces.neck.min(), *(s.size / length for s in problem.shapes))
    # So does the start's distance from an absorbing wall, for the answer is in proportion to it.
    if (
        not isinstance(problem.start, Uniform)
        and problem.domain.reactivities.max() * length > 100 * problem.domain.diffusivity
    ):
        feature = min(feature, max(problem.domain.depth(np.array([problem.start]))[0] / length, 0) or 1)
    step = min(
        (options.delta or np.inf) / length, np.repeat(pieces.sizes[:, :2].min(axis=1), 2)[bridged].min(initial=1)
    )
    return Variant(
        method=options.method,
        dimension=problem.dimension,
        double=bool(feature < 1e-3 or step < 3e-5),
        wall="round" if problem.domain.is_round else "box" if problem.dimension == 3 else "outline",
        traps=None if outlines or len(problem.traps) > FEW_TRAPS else len(problem.traps),
        equal_radii=1 < len(problem.traps) <= FEW_TRAPS and not outlines and np.ptp(pieces.radius[1:]).item() == 0,
        outlines=outlines,
        layers=bool(layered.any()),
        bridges=bool(bridged.any()),
        counters=len(problem.shapes) if problem.laws else 1,
    )


def _geometry(variant: Variant, pieces: Pieces) -> dict[str, np.ndarray]:
    columns = [*pieces.start.T, pieces.radius]
    if variant.outlines:
        span = np.linalg.norm(pieces.edge, axis=1)
        columns += [span, *(pieces.edge.T / np.where(span > 0, span, 1)), pieces.shape]
    return {"pieces": _records(variant.dtypes["pieces"], *columns), "corners": pieces.normals.astype(np.float32)}


def _laws(problem: Problem, length: float, time: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows of quantiles that are not a layer's, and each shape's row for its membrane and for its occupation."""
    rows = [
        quantiles.as_lines(quantiles.from_functions(lambda p: -np.log1p(-p), lambda p: -np.log(p))),
        quantiles.as_lines(quantiles.from_functions(special.ndtri, lambda p: -special.ndtri(p)), signed=True),
        shells.ball(problem.dimension),
    ]

    def row_of(law: Law | None, unit: float) -> int:
        if law is None:
            return EXPONENTIAL_ROW
        values = law.quantiles(quantiles.TAILS) / unit
        rows.append(quantiles.as_lines(np.clip(values, 1e-30, 1e30)))
        return len(rows) - 1

    numbers = [
        (row_of(shape.local_time_threshold, length), row_of(getattr(shape, "occupation_threshold", None), time))
        for shape in problem.shapes
    ]
    return np.array(rows), np.array(numbers).T


def _records(dtype: np.dtype, *columns: np.ndarray) -> np.ndarray:
    records = np.zeros(len(columns[0]), dtype)
    for name, column in zip(dtype.names or (), columns, strict=True):
        records[name] = column
    return records
