"""This module gives a field by finite elements.

The forward problem's operator is the transpose of the backward one's, so unlike the walks this needs no weights.
"""

from collections.abc import Callable, Sequence
from time import monotonic
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import logger, warn
from ..geometry import Arrangement, arrange
from ..model import Problem, Tree, sample, variables_of
from .answer import require
from .cells import cut_out
from .factors import factorised
from .finite_elements import AIM, Equations, refined

MOST_POINTS = 2500
_STEPS = 24  # in time, on the coarsest mesh
_DIAGONAL = 0.4358665215084590  # of Alexander's L-stable Runge–Kutta scheme of third order
_STAGES = [
    (_DIAGONAL, []),
    ((1 + _DIAGONAL) / 2, [(1 - _DIAGONAL) / 2]),
    (1.0, [-1.5 * _DIAGONAL**2 + 4 * _DIAGONAL - 0.25, 1.5 * _DIAGONAL**2 - 5 * _DIAGONAL + 1.25]),
]


def fem_field(
    problem: Problem, sites: np.ndarray, times: Sequence[float], closed: list[set[int]]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and their errors, by time and then by site. In each `closed` part a steady field has ∫u = 0.

    A site is a point, or else a truth value for each body, which says whether a mean is over that one's region.
    """
    require(len(sites) <= MOST_POINTS, f"at most {MOST_POINTS:,} points")
    require(problem.dimension == 2, "a 2D problem")
    cut, owners = cut_out(problem), arrange(problem).owners
    if problem.tiling:
        closed = [set(np.flatnonzero(np.isin(cut.owners, owners[list(part)])).tolist()) for part in closed]

    def probes(equations: Equations) -> tuple[Any, np.ndarray]:
        if sites.dtype == bool:
            volumes = sites[:, cut.owners[equations.node_region]] * (equations.mass @ np.ones(equations.basis.N))
            return volumes / volumes.sum(axis=1, keepdims=True), equations.node_region[volumes.any(axis=0)]
        points, regions, _ = cut.placed(sites)
        return sparse.vstack([equations.probe([k], x) for x, k in zip(points, regions, strict=True)]), regions

    def solve(equations: Equations, fineness: float) -> np.ndarray:
        rows, regions = probes(equations)
        field = _Field(equations, problem, set(regions.tolist()))
        return np.concatenate([rows @ field.solve(time, closed, fineness) for time in (*times,) or (None,)])

    values, errors, worst = refined(problem, solve, lambda values, errors: errors.max() / (abs(values).max() or 1))
    if worst > AIM:
        warn(f"the finite elements reached {worst:.2e} of the largest value, not {AIM:.0e}")
    return values, errors


class _Field:
    def __init__(self, equations: Equations, problem: Problem, regions: set[int]) -> None:
        self.equations, self.has_data = equations, bool(problem.data)
        self.arrangement: Arrangement = equations.arrangement
        self.used = equations.within_reach(regions)
        self.nodes = problem.wrapped(self.arrangement.unscaled(equations.mesh.curved.doflocs.T))

    def _at_nodes(self, tree: Tree, chosen: np.ndarray, time: float) -> np.ndarray:
        values = np.zeros(len(chosen))
        values[chosen] = sample(tree, {"x": self.nodes[chosen, 0], "y": self.nodes[chosen, 1], "t": time})
        require(np.isfinite(values).all(), "data that are finite at every node, also on the boundary")
        return values

    def _in_regions(self, kind: str) -> list[tuple[Tree, np.ndarray]]:
        trees = [(getattr(region, kind), k) for k, region in enumerate(self.arrangement.regions)]
        return [(tree, self.used & (self.equations.node_region == k)) for tree, k in trees if tree]

    def _load(self) -> Callable[[float], np.ndarray]:
        """Return the load, in the problem's own time."""
        equations, arrangement = self.equations, self.arrangement
        terms = [(equations.mass * arrangement.unit_time, *source) for source in self._in_regions("source")]
        for k in (0, 1):
            reactivities = equations.reactivities(k)
            for f, side in enumerate(face.sides[k] for face in arrangement.faces):
                on_value = reactivities[f] * side.data.weight_ratio
                on_flux = side.data.share * arrangement.unit_time / arrangement.unit_length
                for tree, factor in [(side.data.value, on_value), (side.data.flux, on_flux)]:
                    if tree:
                        matrix = equations.along(k, k, factor * (equations.mesh.face == f))
                        terms.append((matrix, tree, self.used & (matrix.diagonal() != 0)))

        def total(time: float, varying: bool) -> np.ndarray:
            chosen = [term for term in terms if ("t" in variables_of(term[1])) == varying]
            return sum((m @ self._at_nodes(tree, nodes, time) for m, tree, nodes in chosen), np.zeros(len(self.used)))

        steady = total(0.0, False)
        return lambda time: (steady + total(time, True))[self.used]

    def solve(self, time: float | None, closed: list[set[int]], fineness: float) -> np.ndarray:
        """Return the field at each node, on this mesh."""
        equations, used, unit = self.equations, self.used, self.arrangement.unit_time
        operator = sparse.csr_array(equations.operator.T if self.has_data else equations.operator)[used][:, used]
        mass, load, found = sparse.csr_array(equations.mass)[used][:, used], self._load(), np.zeros(len(used))
        volumes = mass @ np.ones(used.sum())
        if time is None:
            # Each closed part's multiplier is the constant that is taken from its source.
            sums = [sparse.csr_array([volumes * np.isin(equations.node_region[used], list(part))]) for part in closed]
            matrix = operator
            if sums:
                matrix = sparse.block_array([[operator, sparse.vstack(sums).T], [sparse.vstack(sums), None]])
            given = np.append(load(0.0) if self.has_data else volumes * unit, np.zeros(len(closed)))
            found[used] = factorised(matrix).solve(given)[: used.sum()]
            return found
        initial = sum((self._at_nodes(*datum, 0.0) for datum in self._in_regions("initial")), found)
        u, steps = initial[used] if self.has_data else np.ones(used.sum()), round(_STEPS * 0.2 / fineness)
        factors = factorised(mass + _DIAGONAL * time / steps / unit * operator)
        found[used] = stepped(mass, lambda known, step, t: factors.solve(known + step / unit * load(t)), u, time, steps)
        return found


def stepped(mass: Any, implicit: Callable[..., np.ndarray], u: np.ndarray, time: float, steps: int) -> np.ndarray:
    """Return the solution of Mu′ = f(t) − A(t)u after some steps in time.

    `implicit(known, step, t)` solves (M + step·A(t))u = known + step·f(t).
    """
    dt, began = time / steps, monotonic()
    for step in range(steps if time else 0):
        if (spent := monotonic() - began) > 1:
            logger.info("time step %d of %d on this mesh, about %.0f s left", step, steps, spent * (steps / step - 1))
        slopes: list[np.ndarray] = []  # each times the mass and the step
        for share, weights in _STAGES:
            known = mass @ u + sum(weight * slope for weight, slope in zip(weights, slopes, strict=True))
            stage = implicit(known, _DIAGONAL * dt, (step + share) * dt)
            slopes.append((mass @ stage - known) / _DIAGONAL)
        u = stage
    return u
