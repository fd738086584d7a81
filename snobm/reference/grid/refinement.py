"""The grid is refined where paths spend their time and the solution is most curved."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import logger
from ...geometry import Arrangement, arrange, closure, possible_ends
from ...model import Problem
from ..answer import Quantities, require
from ..renewal import lives_of, renewed
from .cells import corners
from .elements import Elements, Layout, shapes
from .equations import Equations, Loads
from .loads import outcome_loads

AIM, MOST_ELEMENTS, MOST_TRAPS = 3e-4, {2: 120_000, 3: 40_000}, 200
SMALLEST = 2e-5  # of a shape or a patch, over the domain's size, that the deepest cells resolve
_ACROSS_A_SHAPE = {2: 3.0, 3: 1.5}  # the fewest cells to a shape's size
_GROWTH, _MARKED = 2.2, 0.9  # of the elements in one refinement, and the share of the error that is enough to split
_MOST_ROUNDS = 24
_OF_CURVES = 3e-4  # the relative error of integrals over curved faces, which refinement is slow to show
_COMPARED = 4  # at a sharp edge in 3D, so many times the elements halve the error
_CUT = 1e-3  # about the mean squared relative error of the gradient in a cut cell


class Approximation(NamedTuple):
    """This is a solution on one grid, as a quadratic about the centroid of each element.

    The last axis of each array has a column for each of the problems that were solved.
    """

    elements: Elements
    centroids: np.ndarray
    values: np.ndarray
    gradients: np.ndarray
    hessians: np.ndarray
    at_start: np.ndarray
    mean_time: float  # of a path from the start
    errors: np.ndarray  # of each element: 2D∫G|∇(error)|², the share of the variance that it leaves a guided walk
    is_resolved: bool  # whether the budget let the cells be smaller than every shape and patch


def refinements(problem: Problem, arrangement: Arrangement, loads: Loads, budget: int) -> Iterator[Approximation]:
    """Yield the solution on finer and finer grids, the last of which has about `budget` elements."""
    layout = Layout(problem, arrangement, closure(arrangement, arrangement.start.weights))
    children = 2**arrangement.dimension - 1
    while True:
        is_coarse = layout.cells.widths[layout.boundary_cells] * _ACROSS_A_SHAPE[arrangement.dimension]
        coarse = np.unique(layout.boundary_cells[is_coarse > np.maximum(layout.boundary.sizes, SMALLEST)])
        if not len(coarse) or len(layout.cells) + children * len(coarse) > budget:
            break
        layout.split(coarse)
    for _ in range(_MOST_ROUNDS):
        elements = Elements(layout)
        logger.info("solving on a grid of %d elements", len(elements))
        yield (found := _solved(elements, loads, is_resolved=not len(coarse)))
        if len(elements) > 0.7 * budget:
            return
        errors = np.bincount(elements.cells, found.errors)
        # Symmetric cells tie, and rounding must not decide between them.
        worst = np.argsort(-np.round(16 * np.log(np.maximum(errors, 1e-300))), kind="stable")
        enough = np.cumsum(errors[worst]).searchsorted(_MARKED * errors.sum())
        room = min((_GROWTH - 1) * len(elements), budget - len(elements)) / children
        layout.split(worst[: int(np.clip(enough + 1, 0.3 * room, room)) + 1])


def _solved(elements: Elements, loads: Loads, is_resolved: bool) -> Approximation:
    equations = Equations(elements, loads.decay)
    sources, sides = loads.in_regions(equations), equations.sides
    nodal, green = equations.solve(sources, loads.on_faces(equations))
    at_corners, dimension = np.column_stack([nodal, green])[elements.nodes], sides.shape[1]
    values = np.einsum("ek,ekc->ec", shapes(equations.shares), at_corners)
    slopes = [
        shapes(np.where(np.arange(dimension) == axis, 0.5, equations.shares)) * (4 * signs - 2) / sides[:, axis, None]
        for axis, signs in enumerate(corners(dimension).T)
    ]
    gradients = np.stack(slopes, axis=1) @ at_corners
    widths = sides.mean(axis=1)
    density = np.maximum(values[:, -1], 0) + widths * np.linalg.norm(gradients[..., -1], axis=1)
    mean_time = float(equations.volumes @ values[:, -1])
    values, gradients, hessians = _recovered(equations, values[:, :-1], gradients[..., :-1])
    laplacians = ((equations.absorption + loads.decay)[:, None] * values - sources) / equations.diffusivity[:, None]
    excess = (np.einsum("eiic->ec", hessians) - laplacians) / dimension
    hessians = hessians - np.eye(dimension)[:, :, None] * excess[:, None, None]

    at_start = equations.start @ nodal
    squares = (hessians**2).sum(axis=(1, 2)) * widths[:, None] ** 2 / 12
    squares += (gradients**2).sum(axis=1) * (_CUT * (equations.fill < 1))[:, None]
    weights = 2 * equations.diffusivity * density * sides.prod(axis=1) * np.maximum(equations.fill, 0.02)
    variances = np.append(at_start[0] ** 2, np.maximum(at_start[1:] * (1 - at_start[1:]), 1e-3)) + 1e-300
    variances = np.maximum(variances, weights @ (gradients**2).sum(axis=1))
    errors = weights * (squares / variances).max(axis=1)
    quadratics = equations.centroids, values, gradients, hessians
    return Approximation(elements, *quadratics, at_start, mean_time, errors, is_resolved)


def _recovered(equations: Equations, values: np.ndarray, gradients: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the values, gradients and Hessians, from a straight line through the gradients around each element.

    This is the patch recovery of Zienkiewicz and Zhu (1992). The fit also stands in for a sliver, whose own
    value and gradient may be wild.
    """
    elements, x, fill = equations.elements, equations.centroids, equations.fill
    nodes = elements.numbered(wrap=False)[0] if elements.grid.periodic.any() else elements.nodes
    touches = sparse.csr_array((np.ones(nodes.size), nodes.ravel(), np.arange(0, nodes.size + 1, nodes.shape[1])))

    def total(terms: np.ndarray) -> np.ndarray:
        weighted = terms.reshape(len(x), -1) * (fill**2 + 1e-6)[:, None]
        return (touches @ (touches.T @ weighted)).reshape(terms.shape)

    weights, pairs = total(np.ones((len(x), 1, 1))), np.concatenate([x[:, :, None], gradients], axis=2)
    means = total(pairs) / weights
    products = total(x[:, :, None, None] * pairs[:, None]) / weights[..., None]
    covariances = products - means[:, :, :1, None] * means[:, None]
    ridge = np.eye(x.shape[1]) * 0.01 * equations.sides[:, None] ** 2  # for an element whose neighbours lie in a plane
    hessians = np.einsum("eij,ejkc->eikc", np.linalg.inv(covariances[..., 0] + ridge), covariances[..., 1:])
    fitted = means[..., 1:] + np.einsum("ei,eikc->ekc", x - means[..., 0], hessians)
    level = (total(values[:, None]) / weights)[:, 0] - np.einsum("eik,eikc->ec", covariances[..., 0], hessians) / 2
    level += np.einsum("ei,eic->ec", x - means[..., 0], fitted + means[..., 1:]) / 2
    trust, own = (fill / (fill + 0.1 * (1 - fill)))[:, None, None], (fill > 0)[:, None]
    hessians = (hessians + hessians.transpose(0, 2, 1, 3)) / 2
    return np.where(own, values, level), trust * gradients + (1 - trust) * fitted, hessians


def grid(problem: Problem, times: Sequence[float]) -> Quantities:
    """Return the MFPT and the splitting from the grid.

    An error is twice the largest change since a grid of a quarter the size, and a little more for curved faces.
    """
    require(not times, "no survival times")
    require(not problem.laws, "exponential thresholds")
    require(not problem.domain.is_open, "a closed domain")
    require(len({life.start for life in lives_of(problem)}) == 1, "resets that lead to the start")
    require(len(problem.traps) <= MOST_TRAPS, f"at most {MOST_TRAPS} traps")
    arrangement, outcomes = arrange(problem), np.flatnonzero(possible_ends(problem))
    sizes = [size for face in arrangement.faces for size in (face.size, *(cap.size for cap in face.caps))]
    require(min(sizes) >= SMALLEST, f"shapes and patches over {SMALLEST:g} of the domain in size")
    found, counts, loads = list[np.ndarray](), list[int](), outcome_loads(outcomes.tolist(), arrangement.reset.rate)
    for solution in refinements(problem, arrangement, loads, MOST_ELEMENTS[problem.dimension]):
        require(solution.is_resolved, "fewer small shapes and patches")
        found.append(np.zeros(1 + arrangement.outcomes))
        found[-1][[0, *outcomes + 1]] = renewed(np.array([solution.at_start] * 2), arrangement.reset.rate)
        counts.append(len(solution.elements))
        since = max(bisect(counts, counts[-1] / _COMPARED) - 1, 0)
        errors = abs(np.array(found[since:]) - found[-1]).max(axis=0)
        if (worst := max(errors[0] / max(found[-1][0], 1e-6), errors[1:].max())) < AIM and len(found) > 3:
            break
    require(len(found) > 2, "fewer small shapes and patches")
    units = np.append(arrangement.unit_time, np.ones(arrangement.outcomes))
    warnings = [f"the grid's last refinements changed the answer by {worst:.1%}"] * bool(worst > 0.01)
    mean, shares = max(found[-1][0], 0), found[-1][1:].clip(0, 1)
    errors = 2 * errors + _OF_CURVES * np.append(mean, 2 * np.sqrt(shares * (1 - shares)))
    return Quantities(np.append(mean, shares) * units, errors * units, warnings)
