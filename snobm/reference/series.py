"""This module holds the multipole series for disk traps in a disk: it picks its own order, and reports its error."""

from collections.abc import Sequence

import numpy as np

from ..errors import logger
from ..model import Problem
from .answer import Quantities, require, require_the_papers_model
from .inversion import talbot
from .multipoles import Circles, Expansion

AIM_MEANS, AIM_SURVIVAL = 1e-9, 1e-7
MOST_TRAPS = 400
MOST_UNKNOWNS, MOST_UNKNOWNS_SURVIVAL = 5_000, 1_500  # a survival time takes twenty solves
_ROUNDING = 1e-13


def _circles(problem: Problem) -> Circles:
    require(problem.dimension == 2 and all(body.is_round for body in problem.bodies), "disk traps in a disk")
    require_the_papers_model(problem, "solids", "resetting")
    require(not problem.laws, "exponential thresholds")
    require(len(problem.traps) <= MOST_TRAPS, f"at most {MOST_TRAPS} traps")
    circles, regions = Circles.of(problem), problem.start_bodies
    if 0 not in regions and not problem.reset_rate and not circles.kappa[regions[0]] * circles.alpha[regions[0]]:
        # Sealed in. The bulk is out of reach, and any absorbing wall keeps its part of the system regular.
        circles.kappa = np.eye(1, len(circles.kappa))[0]
    return circles


def series(problem: Problem, times: Sequence[float]) -> Quantities:
    """Return the MFPT, the splitting and the survival by the multipole series, with their errors."""
    circles = _circles(problem)
    means, error = _converge(circles, np.zeros(1), np.ones(1), AIM_MEANS, MOST_UNKNOWNS)[:2]
    means[0], error[0] = means[0] * circles.unit_time, error[0] * circles.unit_time
    warnings = []
    if (worst := max(error[0] / max(means[0], 1e-6 * circles.unit_time), error[1:].max())) > AIM_MEANS:
        warnings.append(f"the series reached {worst:.2e} for the means, not {AIM_MEANS:.0e}")
    values, errors = [max(means[0], 0), *np.clip(means[1:], 0, 1)], list(error)
    for time in times:
        value, miss = _survival(circles, time / circles.unit_time) if time else (float(means[0] > errors[0]), 0.0)
        values.append(value)
        errors.append(miss)
        if miss > AIM_SURVIVAL:
            warnings.append(f"the series reached {miss:.2e} for the survival at {time:g}, not {AIM_SURVIVAL:.0e}")
    return Quantities(np.array(values), np.array(errors), warnings)


def deviation(problem: Problem) -> float:
    """Return the standard deviation σ of T, to about 10⁻⁶.

    The survival's transform is Q(s) = E[T] − sE[T²]/2 + …, so a small imaginary s gives both moments.
    """
    circles = _circles(problem)
    means, _, orders, _ = _converge(circles, np.zeros(1), np.ones(1), AIM_SURVIVAL, MOST_UNKNOWNS)
    if means[0] < 1e-9:  # a start on an absorbing wall
        return 0.0
    step = 1e-3 / means[0]
    second = -2 * Expansion(circles, orders, 1j * step).at_start()[0].imag / step
    return float(np.sqrt(max(second - means[0] ** 2, 0)) * circles.unit_time)


def orders_for(circles: Circles, aim: float) -> np.ndarray:
    """Return for each circle the order at which the means have settled."""
    return _converge(circles, np.zeros(1), np.ones(1), aim, MOST_UNKNOWNS)[3]


def _survival(circles: Circles, time: float) -> tuple[float, float]:
    # One node chooses the orders. Then lower orders on another contour show both errors.
    nodes, weights = talbot(time, 20)
    *_, orders, lower = _converge(circles, nodes[3:4], abs(weights[3:4]), AIM_SURVIVAL / 10, MOST_UNKNOWNS_SURVIVAL)
    value, other = _evaluate(circles, orders, nodes, weights)[0][0], _evaluate(circles, lower, *talbot(time, 16))[0][0]
    return float(np.clip(value, 0, 1)), float(abs(other - value) + _ROUNDING)


def _evaluate(
    circles: Circles, orders: np.ndarray, nodes: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    total, tails = 0.0, np.zeros(len(orders))
    for node, weight in zip(nodes, weights, strict=True):
        expansion = Expansion(circles, orders, node)
        total += weight * expansion.at_start()
        tails = np.maximum(tails, expansion.tails())
    return np.real(total), tails


def _converge(
    circles: Circles, nodes: np.ndarray, weights: np.ndarray, aim: float, most_unknowns: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Raise the orders, most where the last modes are largest, until the answer settles.

    Returns the values, their last change as the error, and the last two orders.
    """
    orders = np.full(len(circles.radius), 4 if len(circles.radius) < 50 else 1)
    orders[0] = 8
    values, tails = _evaluate(circles, orders, nodes, weights)
    error, lower, settled = np.full(len(values), np.inf), orders, False
    while not settled:
        # Every order grows, so that the change sees every circle's error.
        higher = orders + np.where(tails > min(aim, tails.max() / 100) * 0.1, np.maximum(orders * 2 // 3, 1), 1)
        if np.sum(2 * higher + 1) > most_unknowns and np.isfinite(error[0]):
            break
        logger.info("solving the series with %d unknowns", np.sum(2 * higher + 1))
        better, tails = _evaluate(circles, higher, nodes, weights)
        scale = np.append(1 if nodes.any() else max(abs(better[0]), 1e-6), np.ones(len(values) - 1))
        error = abs(better - values) + _ROUNDING * scale
        values, lower, orders = better, orders, higher
        settled = bool(np.all(error < aim * scale) and tails.max() < aim**0.5)
    return values, error, orders, lower
