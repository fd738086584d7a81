"""This module says what the asymptotics assume, and how far a problem is from it."""

import itertools

import numpy as np

from ..model import Problem, Uniform
from .answer import Quantities
from .asymptotic import capacities
from .green import green_in_space

SMALL = 0.1  # a trap's radius over the domain's, and over its gap
SLIGHT = 0.05  # a term that is left out, beside the answer
_MOST_PAIRS = 20_000


def failures(problem: Problem, answer: Quantities) -> list[str]:
    """Return the assumptions that do not hold, each with its measure."""
    traps, gaps, neighbours = problem.traps, problem.spacing.gap, problem.spacing.neighbour
    radii, (mean, _, *shares) = np.array([trap.size for trap in traps]), answer.values
    j = int((radii / gaps[1:]).argmax())
    # A trap absorbs at the rate γ, so a path spends there on average its share over γ.
    inside = sum(share / (trap.absorption_rate or np.inf) for share, trap in zip(shares, traps, strict=True))
    inside /= abs(mean)
    measures = [
        (radii.max() / problem.domain.size, SMALL, "small traps: a radius is {:.2g} of the domain's"),
        (
            radii[j] / gaps[j + 1],
            SMALL,
            f"traps far from {'each other' if neighbours[j + 1] else 'the wall'}: a radius is {{:.2g}} of its gap",
        ),
        (inside, SLIGHT, "little time spent inside the traps: it would add {:.0%}"),
    ]
    if problem.dimension == 3:
        near, placing = _next_order(problem)
        measures.append((near, SLIGHT, "a start far from the traps: the nearest takes {:.0%} of the paths at once"))
        if all(size <= limit for size, limit, _ in measures):
            measures.append(
                (
                    abs(1 / (1 + placing + inside) - 1),
                    SLIGHT,
                    "smaller traps: the next order would change the answer by {:.0%}",
                )
            )
    return [text.format(size) for size, limit, text in measures if not size <= limit]


def _next_order(problem: Problem) -> tuple[float, float]:
    """Return in 3D the largest Cⱼ/|x − xⱼ|, and the relative change of the MFPT at the next order.

    With φ(x) = 4πΣ Cₖ G(x, xₖ), that change is Σ pⱼφ(xⱼ) − φ(start), where a trap sees only its own regular part.
    """
    capacity, centers = capacities(problem), np.array([trap.middle for trap in problem.traps])

    def potential(points: np.ndarray) -> np.ndarray:
        return 4 * np.pi * green_in_space(problem.domain.geometry, points[:, None], centers) @ capacity

    rows = np.unique(np.linspace(0, len(centers) - 1, max(_MOST_PAIRS // len(centers), 30)).astype(int))
    among = np.average(potential(centers[rows]), weights=capacity[rows])
    if not isinstance(problem.start, Uniform):
        start = np.array([problem.start])
        return float((capacity / np.linalg.norm(centers - start, axis=1)).max()), float(among - potential(start)[0])
    return 0.0, float(among - (potential(_on_wall(problem)).mean() if problem.start.uniform == "wall" else 0))


def _on_wall(problem: Problem) -> np.ndarray:
    """Return four points for each face of a cube, carried onto the wall."""
    face = np.array([[side, a, b] for side in (-1, 1) for a, b in itertools.product((-0.5, 0.5), repeat=2)])
    cube, domain = np.vstack([np.roll(face, k, axis=1) for k in range(3)]), problem.domain
    half = np.ptp(domain.geometry.bounds, axis=0) / 2
    return domain.middle + half * cube / (np.linalg.norm(cube[0]) if domain.is_round else 1)
