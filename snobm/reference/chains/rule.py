"""A rule gives one step of the paper's walks: its radius, its time, and the local time that it is credited with."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Rule:
    """This is Algorithm 1 (`skorokhod`), the same with the push as its local time (`overshoot`), or Zhou's scheme."""

    method: str
    delta: float
    table_step: float
    rounding: str

    @cached_property
    def table(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the times kδt, and the chance of each: that a uniform U is read as entry k of the table of F₁(kδt).

        1 − F₁(t) = Σ 2e^{−β²t}/(βJ₁(β)), over the zeros β of J₀.
        """
        times, zeros = np.arange(0, 6, self.table_step), special.jn_zeros(0, 60)
        left = np.exp(-np.outer(times, zeros**2)) @ (2 / (zeros * special.j1(zeros)))
        left[times < 0.005] = 1  # to 10⁻²⁰
        # The values of 1 − U at which the reading passes from one entry to the next.
        passes = {"nearest": (left[:-1] + left[1:]) / 2, "down": left[1:], "up": left[:-1]}[self.rounding]
        return times, -np.diff(passes, prepend=1, append=0)

    @property
    def pace(self) -> float:
        """Return the table's mean exit time over the true one, ¼."""
        return float(4 * np.dot(*self.table))

    @property
    def jumps(self) -> np.ndarray:
        """Return the distances from a boundary at which the radius jumps."""
        return self.delta * np.array([1 / 3, 1] if self.method == "zhou" else [1])

    def radius(self, distance: np.ndarray) -> np.ndarray:
        """Return the radius of a step from this distance to the boundary."""
        near = np.where(distance < self.delta / 3, 2 / 3, 1 / 3) if self.method == "zhou" else 2
        return np.where(distance < self.delta, near * self.delta, distance)

    def lifetime(self, distance: np.ndarray, diffusivity: float, gamma: float) -> np.ndarray:
        """Return the mean time lived in a step, E(1 − e^{−γT})/γ. The chance of absorption is γ times this."""
        times, chances = self.table
        scale = self.radius(distance) ** 2 / diffusivity
        lived = _lived(np.outer(scale, times), gamma) @ chances
        return np.where(distance < self.delta, _lived(scale / 4, gamma), lived) if self.method == "zhou" else lived

    def snap_chance(
        self, distance: np.ndarray, push: np.ndarray, kappa: float, diffusivity: float, gamma: float
    ) -> np.ndarray:
        """Return E[e^{−γT}(1 − e^{−κℓ/D})]: the chance to outlive a step and end it with a snap.

        `push` is how far beyond the boundary it lands.
        """
        times, chances = self.table
        if self.method == "zhou":
            square = self.radius(distance) ** 2
            snaps = _passed(kappa / diffusivity, square / (4 * self.delta))
            return (distance < self.delta) * np.exp(-gamma * square / (4 * diffusivity)) * snaps
        square = (2 * self.delta) ** 2  # only steps from within δ collide
        alive = chances * np.exp(-gamma * square * times / diffusivity)
        if self.method == "overshoot":
            return (push > 0) * alive.sum() * _passed(kappa / diffusivity, push)
        return (push > 0) * (alive @ _passed(kappa / diffusivity, np.sqrt(np.pi / 2 * square * times)))


def _lived(time: np.ndarray, gamma: float) -> np.ndarray:
    return time * special.exprel(-gamma * time)


def _passed(rate: float, local_time: np.ndarray) -> np.ndarray:
    """Return the chance that an exponential threshold is passed. At an absorbing wall the threshold is 0."""
    return np.ones_like(local_time) if rate >= 1e18 else -np.expm1(-rate * local_time)
