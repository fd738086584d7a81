"""This module holds the paper's studies, as their sections of the config and the cases that follow from them."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ..model import Point, Positive, Problem, Share, Strict
from ..studies.cases import UNIT_DISK, Case, Paths, Values, telling_times, walked
from ..studies.scales import Scale
from ..transport import COLLISION_METHODS

_CURVE_POINTS = 25
_FINEST_DELTA = 1e-4  # of a solved curve


class _Study(Strict):
    start: Point
    diffusivity: Positive
    table_step: Positive
    paths: Paths
    sweep_paths: Paths

    def _case(
        self, labels: dict[str, Any], problem: Problem, paths: int, method: str, delta: float | None = None,
        rounding: str = "nearest", **extra: Any,
    ) -> Case:  # fmt: skip
        if method == "layer":  # it counts survivors too, for the validation to judge
            extra |= {"survival_at": telling_times(problem), "shows_survival": False}
        # Curves of the error against M stay unguided, as in the paper.
        extra["stands_for_its_paths"] = not extra.get("shows_prefixes")
        walk = {"method": method, "delta": delta, "table_step": self.table_step, "rounding": rounding}
        return walked(labels, problem, paths, walk, **extra)

    def _against_delta(
        self, labels: dict[str, Any], problem: Problem, deltas: set[float], kept: set[float]
    ) -> Iterator[Case]:
        """Yield the layer method's point, which has no δ, and then each other method's points and solved curve."""
        yield self._case({"panel": "layer"} | labels, problem, self.paths, "layer")
        curve = np.geomspace(min(_FINEST_DELTA, min(deltas) / 4), max(deltas), _CURVE_POINTS)[:-1]
        for method, delta in product(COLLISION_METHODS, sorted(deltas)):
            yield self._case({"panel": "delta"} | labels, problem, self.sweep_paths, method, delta).kept(delta in kept)
        for method, delta in product(COLLISION_METHODS, curve):
            yield self._case({"panel": "delta curve"} | labels, problem, 0, method, float(f"{delta:.2g}"))


class Robin(_Study):
    """This is the study of Figure 3: the disk with a partly absorbing wall."""

    reactivity: Positive
    claim_deltas: Values
    deltas: Values
    rounding_delta: Positive

    def problem(self) -> Problem:
        """Return the study's problem."""
        wall = {"reactivity": self.reactivity, "diffusivity": self.diffusivity}
        return Problem(domain=UNIT_DISK | wall, start=self.start)

    def cases(self, scale: Scale) -> Iterator[Case]:
        """Yield the study's cases at this scale."""
        problem, claimed = self.problem(), scale.thin(self.claim_deltas)
        yield self._case({"panel": "paths"}, problem, self.paths, "layer", shows_prefixes=True)
        for method, delta in product(("skorokhod", "zhou"), self.claim_deltas):
            case = self._case({"panel": "paths"}, problem, self.paths, method, delta, shows_prefixes=True)
            yield case.kept(delta in claimed)
        yield from self._against_delta(
            {}, problem, {*self.deltas, *self.claim_deltas}, {*scale.thin(self.deltas), *claimed}
        )
        for rounding in ("down", "nearest", "up"):
            labels = {"panel": "rounding", "rounding": rounding}
            yield self._case(labels, problem, self.sweep_paths, "skorokhod", self.rounding_delta, rounding)


class SingleTrap(_Study):
    """This is the study of Figure 4: one centred trap."""

    absorption_rate: Positive
    bias: Share
    delta: Positive
    radii: Values
    permeabilities: Values
    radius: Positive
    permeability: Positive
    deltas: Values

    def problem(self, radius: float, kappa: float) -> Problem:
        """Return the problem with this radius and permeability."""
        trap = {"shape": "disk", "radius": radius, "permeability": kappa}
        trap |= {"absorption_rate": self.absorption_rate, "bias": self.bias}
        return Problem(domain=UNIT_DISK | {"diffusivity": self.diffusivity}, traps=[trap], start=self.start)

    def cases(self, scale: Scale) -> Iterator[Case]:
        """Yield the study's cases at this scale."""
        for radius in self.radii:
            for kappa in _span(self.permeabilities):
                labels = {"panel": "curve", "radius": radius, "permeability": kappa}
                yield Case(labels, self.problem(radius, kappa), reference="exact")
            for kappa, method in product(self.permeabilities, ("layer", "skorokhod")):
                labels = {"panel": "points", "radius": radius, "permeability": kappa}
                case = self._case(labels, self.problem(radius, kappa), self.paths, method, self.delta)
                yield case.kept(radius in scale.thin(self.radii) and kappa in scale.thin(self.permeabilities))
        problem = self.problem(self.radius, self.permeability)
        labels = {"radius": self.radius, "permeability": self.permeability}
        for method in ("layer", "skorokhod", "overshoot"):
            yield self._case({"panel": "paths"} | labels, problem, self.paths, method, self.delta, shows_prefixes=True)
        yield from self._against_delta(
            labels, problem, {*self.deltas, self.delta}, {*scale.thin(self.deltas), self.delta}
        )


class Site(Strict):
    """These are the centre and the bias of one of the three traps."""

    center: Point
    bias: Share


class ThreeTraps(_Study):
    """This is the study of Figure 5: narrow capture. Permeabilities are κ′ = εκ, and rates are γ′ = ε²γ."""

    traps: Annotated[tuple[Site, ...], Field(min_length=1, max_length=8)]
    epsilon: Positive
    delta: Positive
    permeabilities: Values
    curve_permeabilities: Values
    mfpt_rates: Values
    permeability: Positive
    splitting_rates: Values
    epsilons: Values
    rate: Positive

    def problem(self, epsilon: float, kappa: float, gamma: float) -> Problem:
        """Return the problem with traps of radius ε, at the scaled rates κ and γ."""
        shared = {"shape": "disk", "radius": epsilon, "permeability": kappa / epsilon}
        traps = [shared | {"absorption_rate": gamma / epsilon**2} | site.model_dump() for site in self.traps]
        return Problem(domain=UNIT_DISK | {"diffusivity": self.diffusivity}, traps=traps, start=self.start)

    def cases(self, scale: Scale) -> Iterator[Case]:
        """Yield the study's cases at this scale."""
        one, rates = [self.epsilon], self.mfpt_rates + self.splitting_rates
        panels: dict[str, list[Sequence[float]]] = {
            "curve": [one, sorted({*self.permeabilities, *self.curve_permeabilities, self.permeability}), _span(rates)],
            "mfpt": [one, self.permeabilities, self.mfpt_rates],
            "splitting": [one, [self.permeability], self.splitting_rates],
            "epsilon": [self.epsilons, [self.permeability], [self.rate]],
        }
        for panel, axes in panels.items():
            kept = set(product(*map(scale.thin, axes)))
            for epsilon, kappa, gamma in product(*axes):
                labels = {"panel": panel, "epsilon": epsilon, "permeability": kappa, "rate": gamma}
                problem = self.problem(epsilon, kappa, gamma)
                if panel == "curve":
                    yield Case(labels, problem, asymptotic=True)
                    continue
                paths = self.sweep_paths if panel == "epsilon" else self.paths
                for method in ("layer", "skorokhod"):
                    case = self._case(labels, problem, paths, method, self.delta, asymptotic=True)
                    yield case.kept((epsilon, kappa, gamma) in kept)


class FlatWall(Strict):
    """These are the settings of the study of collisions at a flat wall."""

    collisions: Paths
    table_step: Annotated[Positive, Field(ge=1e-4, le=0.1)]


def _span(values: tuple[float, ...]) -> list[float]:
    """Return abscissae for a curve through the points."""
    return [float(f"{x:.3g}") for x in np.geomspace(min(values) / 1.5, max(values) * 1.5, _CURVE_POINTS)]
