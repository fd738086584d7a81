"""This module makes one linear solve of the multipole series for disks in a disk, at a given order and Laplace
variable s.

In the bulk u = particular + Σ_j Σ_n a_jn K_n(kρ_j)e^{inθ_j} + Σ_n b_n I_n(kr)e^{inθ}, with k² = s/D₀ (powers and a
logarithm at s = 0). A trap's inside is solved mode by mode, which leaves a Robin condition for each mode outside:

    D₀ ∂ₙu = κ(1−α)(Dλₙ u − g δₙ₀)/(Dλₙ + κα),   λₙ = k′Iₙ′(k′R)/Iₙ(k′R),   k′² = (γ + s)/D,   g = f λ₀/k′²,

where f is the source inside. A solid has D₀ ∂ₙu = κ(u − its own value).

Each circle's modes of the other circles' terms come from a Fourier transform of samples.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..model import Problem, Uniform
from .answer import require
from .bessel import i_ratios, k_ratios, scaled_i, scaled_k
from .renewal import lives_of, renewed


@dataclass
class Circles:
    """These are the wall and then the traps, with the domain's radius and D₀ as units."""

    center: np.ndarray  # complex
    radius: np.ndarray
    kappa: np.ndarray
    alpha: np.ndarray
    gamma: np.ndarray
    diffusivity: np.ndarray
    unit_time: float
    start: complex | str | int
    region: int
    is_solid: np.ndarray
    reset_rate: float = 0.0
    again: "Circles | None" = None  # the same from the point of resets

    @classmethod
    def of(cls, problem: Problem) -> "Circles":
        """Return the circles of a problem."""
        domain, traps = problem.domain, problem.traps
        length, time = domain.size, domain.size**2 / domain.diffusivity

        def point(xy: np.ndarray) -> complex:
            return complex(*(xy - domain.middle) / length)

        require(len(problem.start_bodies) == 1 or problem.start_bodies[0] == 0, "a start in at most one trap")
        return cls(
            np.array([point(shape.middle) for shape in problem.shapes]),
            np.array([shape.size / length for shape in problem.shapes]),
            np.array([min(body.rates[0] * time / length, 1e18) for body in problem.bodies]),
            np.array([0.0, *(trap.bias for trap in traps)]),
            np.array([0.0, *((trap.absorption_rate or 0) * time for trap in traps)]),
            np.array([problem.diffusivity(k) / domain.diffusivity for k in range(len(traps) + 1)]),
            time,
            problem.start.uniform if isinstance(problem.start, Uniform) else point(np.array(problem.start)),
            problem.start_bodies[0],
            np.array(list(map(problem.is_solid, range(len(traps) + 1)))),
            problem.reset_rate * time,
            cls.of(lives_of(problem)[1]) if problem.reset_rate else None,
        )


class Conditions(NamedTuple):
    """These say that on_value·u + on_slope·∂ᵣu = given, with a row for each mode of each circle."""

    on_value: np.ndarray
    on_slope: np.ndarray
    given: np.ndarray


def _modes(k: complex, radius: float, offset: np.ndarray, order: int, regular: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each mode n = −order … order at the offsets, scaled to e^{inθ} on its circle, and its slope in r."""
    r, n = np.maximum(abs(offset), 1e-150), np.arange(order + 1)[:, None]
    if k == 0:
        size = (r / radius) ** n if regular else (radius / r) ** n
        slope = size * (n if regular else -n) / r
        if not regular:
            size[0], slope[0] = np.log(r / radius), 1 / r
    else:
        z, sign = k * np.append(r, radius), 1 if regular else -1
        ratios, lowest = (i_ratios(z, order), scaled_i(0, z)) if regular else (k_ratios(z, order), scaled_k(0, z))
        first = lowest[:-1] / lowest[-1] * np.exp(sign * k * (r - radius))
        size = np.cumprod(np.vstack([first, ratios[:-1, :-1] / ratios[:-1, -1:]]), axis=0)
        slope = size * (n / r + sign * k * ratios[:, :-1])
    turns = np.exp(1j * n * np.angle(offset))
    return tuple(np.vstack([(part * turns.conj())[:0:-1], part * turns]) for part in (size, slope))  # type: ignore[return-value]


class Expansion:
    """This is the solution for several right-hand sides at once.

    Column 0 has the source 1 everywhere: the MFPT at s = 0, and otherwise the transform of the survival. At s = 0
    columns 1, 2, … are the chances of ending at the wall and in each trap. `conditions` replace the model's own.

    With resetting it is solved at s plus that rate, and `at_start` applies the renewal equation.
    """

    def __init__(self, circles: Circles, orders: np.ndarray, s: complex, conditions: Conditions | None = None) -> None:
        self.circles, self.orders, self.s = circles, orders, s + circles.reset_rate
        self.k = np.sqrt(complex(self.s))
        count = len(orders)
        self.columns = 1 if s else 1 + count
        self.first = np.append(0, np.cumsum(2 * orders + 1))
        self.source = np.zeros((count, self.columns))
        self.source[:, 0] = 1
        if not s:
            self.source[:, 1:] = np.diag(circles.gamma)
        self.values, self.slopes = self._traces()
        self._solve(conditions or self._conditions())

    def _rows(self, j: int) -> slice:
        return slice(self.first[j], self.first[j + 1])

    def _terms(self, points: np.ndarray, normals: np.ndarray, j: int) -> tuple[np.ndarray, np.ndarray]:
        """Return circle j's modes at the points, and their slopes along the normals."""
        offset = points - self.circles.center[j]
        size, slope = _modes(self.k, self.circles.radius[j], offset, self.orders[j], j == 0)
        offset = np.where(abs(offset) < 1e-150, 1e-150, offset)
        local, n = normals * offset.conj() / abs(offset), np.arange(-self.orders[j], self.orders[j] + 1)[:, None]
        return size, slope * local.real + size * (1j * n) * (local.imag / abs(offset))

    def _particular(self, points: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.s:
            return np.full(points.shape, 1 / self.s), np.zeros(points.shape)
        return -(abs(points) ** 2) / 4, -(points * normals.conj()).real / 2

    def _traces(self) -> tuple[np.ndarray, np.ndarray]:
        """Return matrices from the coefficients, and in the last column the particular solution, to the modes of u
        and of its radial slope on each circle."""
        circles, size = self.circles, self.first[-1]
        counts = 2 * self.orders + 2 + self.orders // 2 + 4
        normals = np.concatenate([np.exp(2j * np.pi * np.arange(count) / count) for count in counts])
        points = np.repeat(circles.center, counts) + np.repeat(circles.radius, counts) * normals
        traces = np.empty((2, size, size + 1), complex)
        for j in range(len(counts) + 1):
            if j < len(counts):
                samples, columns = np.array(self._terms(points, normals, j)), self._rows(j)
            else:
                samples, columns = np.array(self._particular(points, normals))[:, None], slice(size, None)
            for i, part in enumerate(np.split(samples, np.cumsum(counts)[:-1], axis=-1)):
                modes = np.fft.fft(part, norm="forward")[..., np.arange(-self.orders[i], self.orders[i] + 1)]
                traces[:, self._rows(i), columns] = modes.transpose(0, 2, 1)
        return traces[0], traces[1]

    def _inside(self, j: int) -> tuple[complex, np.ndarray, np.ndarray]:
        """Return k′, Dλₙ and g of trap j."""
        radius, diffusivity = self.circles.radius[j], self.circles.diffusivity[j]
        k = np.sqrt(complex(self.circles.gamma[j] + self.s) / diffusivity)
        order = int(self.orders[j])
        n, ratios = abs(np.arange(-order, order + 1)), i_ratios(np.array([k * radius]), order)
        stiffness = diffusivity * (n / radius + k * ratios[n, 0])
        return k, stiffness, self.source[j] * (ratios[0, 0] / k if k else radius / 2)

    def _conditions(self) -> Conditions:
        circles = self.circles
        weight, given = np.zeros(self.first[-1], complex), np.zeros((self.first[-1], self.columns), complex)
        weight[self._rows(0)] = -circles.kappa[0]
        given[self.orders[0], 1:2] = circles.kappa[0]
        for j in range(1, len(self.orders)):
            if circles.is_solid[j]:
                weight[self._rows(j)] = circles.kappa[j]
                given[self.first[j] + self.orders[j], 1 + j : 2 + j] = -circles.kappa[j]
            elif entry := circles.kappa[j] * (1 - circles.alpha[j]):
                _, stiffness, g = self._inside(j)
                share = entry / (stiffness + circles.kappa[j] * circles.alpha[j])
                weight[self._rows(j)] = share * stiffness
                given[self.first[j] + self.orders[j]] = -share[self.orders[j]] * g
        return Conditions(-weight, np.ones(len(weight)), given)

    def _solve(self, conditions: Conditions) -> None:
        matrix = conditions.on_slope[:, None] * self.slopes + conditions.on_value[:, None] * self.values
        given = conditions.given - matrix[:, -1:] * np.eye(1, self.columns)
        scale = abs(matrix[:, :-1]).max(axis=1, keepdims=True)
        solution = linalg.lu_solve(linalg.lu_factor(matrix[:, :-1] / scale), given / scale)
        self.coefficients = np.vstack([solution, np.eye(1, self.columns)])
        self.on_circles, self.slope_on_circles = self.values @ self.coefficients, self.slopes @ self.coefficients
        del self.values, self.slopes

    def tails(self) -> np.ndarray:
        """Return for each circle the size of its two highest modes beside that of the solution."""
        # On an absorbing wall the solution is 0, so the coefficients count towards its size too.
        size = np.maximum(abs(self.on_circles), abs(self.coefficients[:-1])).max(axis=0)
        relative = (abs(self.coefficients[:-1]) / np.maximum(size, 1e-300)).max(axis=1)
        return np.array([relative[self._rows(j)][[0, 1, -2, -1]].max() for j in range(len(self.orders))])

    def at_start(self) -> np.ndarray:
        """Return the solution at the start, or its mean over that."""
        rate, starts = self.circles.reset_rate, filter(None, [self.circles, self.circles.again])
        return renewed(np.array([self._at(each.start, each.region) for each in starts]), rate, self.s - rate)

    def _at(self, start: complex | str | int, region: int) -> np.ndarray:
        circles = self.circles
        if isinstance(start, complex):
            return self._in_trap(region, start) if region else self._in_bulk(start)
        if start == "wall":
            return self.on_circles[self.orders[0]]
        if isinstance(start, int):
            return self._in_trap(start + 1, None)
        areas = np.pi * circles.radius**2
        if start == "bulk":
            return self._over_bulk() / (areas[0] - areas[1:].sum())
        inside = (areas[j] * self._in_trap(j, None) for j in range(1, len(areas)) if not circles.is_solid[j])
        return (self._over_bulk() + sum(inside)) / (areas[0] - areas[circles.is_solid].sum())

    def _in_bulk(self, point: complex) -> np.ndarray:
        points, normals = np.array([point]), np.ones(1, complex)
        terms = [self._terms(points, normals, j)[0][:, 0] for j in range(len(self.orders))]
        return np.concatenate([*terms, self._particular(points, normals)[0]]) @ self.coefficients

    def _in_trap(self, j: int, point: complex | None) -> np.ndarray:
        """Return the solution at a point, or for None its mean over the trap."""
        circles, order = self.circles, self.orders[j]
        (k, stiffness, g), leak, radius = self._inside(j), circles.kappa[j] * circles.alpha[j], circles.radius[j]
        inner = leak * self.on_circles[self._rows(j)]
        inner[order] += g
        inner /= (stiffness + leak)[:, None]
        if point is None:
            second = i_ratios(np.array([k * radius]), 1)[:, 0]
            mean = 2 * second[0] / (k * radius) if k else 1
            # 1 − 2I₁/(zI₀) = I₂/I₀, without the cancellation.
            forced = second[0] * second[1] / k**2 if k else radius**2 / 8
            return mean * inner[order] + forced * self.source[j] / circles.diffusivity[j]
        r = abs(point - circles.center[j])
        modes = _modes(k, radius, np.array([point - circles.center[j]]), order, True)[0][:, 0]
        if abs(k * radius) > 1e-2:
            forced = (1 - modes[order]) / k**2
        else:
            forced = sum(
                (radius ** (2 * m) - r ** (2 * m)) * k ** (2 * m - 2) / d for m, d in [(1, 4), (2, 64), (3, 2304)]
            )
            forced /= scaled_i(0, k * radius) * np.exp(k * radius)
        return modes @ inner + forced * self.source[j] / circles.diffusivity[j]

    def _over_bulk(self) -> np.ndarray:
        """Return ∫u over the bulk, from the boundary by Green's identity: with 1 if s ≠ 0, and with φ = r²/4 if s =
        0."""
        total = np.zeros(self.columns, complex)
        for j, (center, radius) in enumerate(zip(self.circles.center, self.circles.radius, strict=True)):
            near_zero = slice(self.first[j] + self.orders[j] - 1, self.first[j] + self.orders[j] + 2)
            value, slope, area = self.on_circles[near_zero], self.slope_on_circles[near_zero], np.pi * radius**2
            if self.s:
                part = (area * np.eye(1, self.columns)[0] + 2 * np.pi * radius * slope[1]) / self.s
            else:
                phi = np.array([center.conjugate(), (abs(center) ** 2 + radius**2) / radius, center]) * radius / 4
                phi_slope = np.array([center.conjugate(), 2 * radius, center]) / 4
                part = 2 * np.pi * radius * (phi_slope @ value - phi @ slope)
                part[0] -= area * (abs(center) ** 2 + radius**2 / 2) / 4
            total += -part if j else part
        return total
