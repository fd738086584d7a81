"""A walk about one centre is a matrix for each Fourier mode.

The state is the radius and the side. A mean u(r)e^{inθ} is a polynomial on each of some panels, and the chain is
collocated at their Gauss nodes. A particle that was projected sits on a face, which is a state of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from .rule import Rule

_GROWTH = 1.5  # from one panel to the next, beyond δ
_GRADED = np.array([0, 1 / 16, 1 / 4, 1 / 2, 3 / 4, 15 / 16])


class Face(NamedTuple):
    """These are the rules at one end of a band."""

    kappa: float
    switch: float  # the chance that a snap takes the particle off this side
    is_wall: bool = False


@dataclass(frozen=True)
class Band:
    """This is the radii from `low` to `high` of one region.

    An end with no face is the centre, or is open: a particle that lands beyond it is lost.
    """

    low: float
    high: float
    faces: tuple[Face | None, Face | None]
    diffusivity: float = 1.0
    gamma: float = 0.0

    def distances(self, r: np.ndarray) -> np.ndarray:
        """Return the distances to the low face and to the high one."""
        return np.where([[bool(face)] for face in self.faces], [r - self.low, self.high - r], np.inf)

    def edges(self, rule: Rule) -> np.ndarray:
        """Return the edges of the panels.

        The mean jumps where the radius does, and has a root singularity where a step just reaches such a jump. Those
        are all multiples of the first jump, and the panels shrink towards them.
        """
        unit, width = rule.jumps[0], self.high - self.low
        reach = width / 2 if all(self.faces) else width
        near = unit * np.add.outer(np.arange(round(rule.delta / unit)), _GRADED).ravel()
        far = rule.delta * _GROWTH ** np.arange(np.log(reach / rule.delta) / np.log(_GROWTH))
        # From near the middle, the largest circle reaches within δ of both faces.
        heights = np.concatenate([near, far, reach - rule.delta * np.array([0, 0.5, 1])])
        ends = [self.low + heights] * bool(self.faces[0]) + [self.high - heights] * bool(self.faces[1])
        edges = np.sort(np.concatenate(ends))
        return edges[np.diff(edges, prepend=-1) > 1e-6 * rule.delta]


class Steps:
    """This is one step from each state of a band.

    The states are the nodes, the low and the high end, and then `start`.
    """

    def __init__(self, band: Band, rule: Rule, start: float | None, nodes: int, order: int) -> None:
        self.band, self._edges, self._gauss = band, band.edges(rule), legendre.leggauss(nodes)[0]
        inner = self._edges[:-1, None] + np.diff(self._edges)[:, None] * (self._gauss + 1) / 2
        self.radii = np.append(inner, [band.low, band.high] + ([] if start is None else [start]))
        self.ends = inner.size + np.arange(2)
        self.distance = band.distances(self.radii).min(axis=0)
        self.lifetime = rule.lifetime(self.distance, band.diffusivity, band.gamma)

        state, weight, landing, self._turn = self._landings(rule, nodes + 2, order)
        # The face that a step can meet. A largest circle only touches one, whatever rounding says.
        end, near = band.distances(self.radii).argmin(axis=0)[state], self.distance[state] < rule.delta
        push = near * np.maximum(np.where(end, landing - band.high, band.low - landing), 0)
        leaves = np.zeros(len(state))
        for k, face in enumerate(band.faces):
            if face:
                chance = rule.snap_chance(self.distance[state], push, face.kappa, band.diffusivity, band.gamma)
                leaves += (end == k) * face.switch * chance
        stays = weight * (1 - band.gamma * self.lifetime[state] - leaves)
        self._leave = _gathered(state * 2 + end, weight * leaves, 2 * len(self.radii))
        self._stay = self._spread(state, landing, stays * (push == 0)) + _gathered(
            state * len(self.radii) + self.ends[end], stays * (push > 0), len(self.radii) ** 2
        )

    def _landings(self, rule: Rule, points: int, order: int) -> tuple[np.ndarray, ...]:
        """Return a quadrature over the step's angle: each point's state, weight, landing radius and turn about the
        centre.

        It is split wherever the landing radius passes an edge, and finely just beyond a face, where κ may be large.
        """
        r, rho = np.maximum(self.radii, 1e-9 * self.band.high)[:, None], rule.radius(self.distance)[:, None]
        beyond = rule.delta * 4.0 ** -np.arange(6)
        edges = np.concatenate([self._edges, self.band.low - beyond, self.band.high + beyond])
        passes = np.arccos(np.clip(((edges - r) * (edges + r) - rho**2) / (2 * r * rho), -1, 1))
        even = np.tile(np.linspace(0, np.pi, 5 + min(order // 2, 60)), (len(r), 1))
        cuts = np.sort(np.hstack([passes, even]))
        state, arc = np.nonzero(np.diff(cuts))
        first, span = cuts[state, arc, None], np.diff(cuts)[state, arc, None]
        nodes, weights = legendre.leggauss(points)
        landed = r[state] + rho[state] * np.exp(1j * (first + span * (nodes + 1) / 2))
        return (
            np.repeat(state, points),
            (span * weights).ravel() / (2 * np.pi),
            abs(landed).ravel(),
            np.angle(landed).ravel(),
        )

    def _spread(self, state: np.ndarray, landing: np.ndarray, weight: np.ndarray) -> sparse.csr_array:
        """Share each point's weight among the nodes of its panel, by Lagrange's polynomials."""
        band, edges, count = self.band, self._edges, len(self._gauss)
        lost = ((landing < band.low) & (not band.faces[0])) | ((landing > band.high) & (not band.faces[1]))
        panel = np.clip(np.searchsorted(edges, landing) - 1, 0, len(edges) - 2)
        place = np.clip(2 * (landing - edges[panel]) / np.diff(edges)[panel] - 1, -1, 1)
        basis = legendre.legvander(place, count - 1) @ np.linalg.inv(legendre.legvander(self._gauss, count - 1))
        entries = (state * len(self.radii) + panel * count)[:, None] + np.arange(count)
        return _gathered(entries, basis * (weight * ~lost)[:, None], len(self.radii) ** 2)

    def mode(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Return for each state the weights of the states that it steps to, and of leaving through either end."""
        phase = np.cos(n * self._turn)
        return (self._stay @ phase).reshape(len(self.radii), -1), (self._leave @ phase).reshape(-1, 2)


def _gathered(entries: np.ndarray, weights: np.ndarray, size: int) -> sparse.csr_array:
    """Return the matrix that adds up the quadrature's points, each of which has one entry or a row of them."""
    points = np.repeat(np.arange(len(entries)), entries.size // len(entries))
    return sparse.csr_array((weights.ravel(), (entries.ravel(), points)), shape=(size, len(entries)))


class Chain:
    """This is a band of the bulk, the trap within it, or both. `start` is a radius for each band, or None.

    `gains` has what a step from each state adds to the time, to the wall's share and to the trap's.
    """

    def __init__(
        self, bands: Sequence[Band], rule: Rule, start: Sequence[float | None], nodes: int, order: int = 0
    ) -> None:
        self.parts = [Steps(band, rule, r, nodes, order) for band, r in zip(bands, start, strict=True)]
        self._first = np.cumsum([0, *(len(part.radii) for part in self.parts)])
        self.start = next((last - 1 for last, r in zip(self._first[1:], start, strict=True) if r is not None), None)
        self.gains = np.vstack([self._gains(part) for part in self.parts])

    @staticmethod
    def _gains(part: Steps) -> np.ndarray:
        at_wall = part.mode(0)[1] @ [bool(face and face.is_wall) for face in part.band.faces]
        return np.column_stack([part.lifetime, at_wall, part.band.gamma * part.lifetime])

    def matrix(self, n: int) -> np.ndarray:
        """Return I − K."""
        matrix = np.eye(self._first[-1])
        for k, part in enumerate(self.parts):
            own, (stay, leave) = slice(*self._first[k : k + 2]), part.mode(n)
            matrix[own, own] -= stay
            if len(self.parts) == 2:  # the bulk's low end and the trap's high end are the two faces of the membrane
                matrix[own, self._first[1 - k] + self.parts[1 - k].ends[1 - k]] -= leave[:, k]
        return matrix
