"""This module lists the walks whose speed is tracked. Between them they use every kind of step and of tally."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..api.estimator import Estimator, Sampler, Settings
from ..api.experiments.schemes import make_scheme
from ..api.experiments.signals import Echo
from ..api.experiments.spreading import Spreading
from ..api.fields.estimating import everywhere
from ..api.fields.posing import asked
from ..api.fields.walks import AtSites
from ..api.guiding import guided_sampler
from ..api.simulation import AbsorptionTimes
from ..model import Problem
from ..studies.cases import UNIT_DISK
from ..transport import make_options
from ..validation import cells, meshes, straight_sides

BASELINE_DELTA = 0.0025
_COARSE = {"delta": 0.015}  # so that a short turn has enough paths to keep every lane busy


def three_traps() -> Problem:
    """Return the problem of the paper's Figure 5, at κ′ = 0.1 and γ′ = 0.01."""
    corner, radius = 2**0.5 / 4, 0.075
    shared = {"shape": "disk", "radius": radius, "permeability": 0.1 / radius, "absorption_rate": 0.01 / radius**2}
    sites = [([corner, corner], 0.75), ([-corner, corner], 0.25), ([0, -0.5], 0.5)]
    return Problem(domain=UNIT_DISK, traps=[shared | {"center": at, "bias": bias} for at, bias in sites], start=[0, 0])


def _concentric(shape: str, start: list[float], **keys: Any) -> Problem:
    trap = {"shape": shape, "radius": 0.25, "permeability": 0.25, "absorption_rate": 1, "bias": 0.25}
    return Problem(domain={"shape": shape, "radius": 1} | keys, traps=[trap | keys], start=start)


def _gamma_wall() -> Problem:
    law = {"distribution": "gamma", "a": 4, "scale": 0.25}
    return Problem(domain=UNIT_DISK | {"local_time_threshold": law}, start=[0.5, 0])


def _meshed_ball() -> Problem:
    return Problem(domain=meshes.mesh_of(meshes.sphere(1000), reactivity=1), start=[0, 0, 0])


def _field(problem: Problem) -> Estimator:
    return AtSites(problem := everywhere(problem), *asked(problem, at=[0.75, 0]), make_options(problem))


def _signal(problem: Problem) -> Estimator:
    return Echo(problem, make_scheme(problem, b=1, pulse=10, separation=40))


class Kernel(NamedTuple):
    """This is a walk to time, with as many paths as take about a twentieth of a second."""

    problem: Callable[[], Problem]
    paths: int
    flags: dict[str, Any] = {}
    estimator: Callable[[Problem], Estimator] = AbsorptionTimes
    is_guided: bool = False

    def sampler(self) -> Sampler:
        """Return its sampler, on one CPU thread."""
        estimator = self.estimator(self.problem())
        settings = Settings(make_options(estimator.problem, **self.flags), seed=1, threads=1)
        if self.is_guided and isinstance(estimator, AbsorptionTimes):
            return guided_sampler(estimator, settings, "always")
        return Sampler(estimator, settings)


KERNELS = {
    "three traps, Algorithm 1": Kernel(three_traps, 1000, _COARSE | {"method": "skorokhod"}),
    "three traps, Zhou's scheme": Kernel(three_traps, 400, _COARSE | {"method": "zhou"}),
    "three traps, layer": Kernel(three_traps, 6000),
    "three traps, guided layer": Kernel(three_traps, 2000, is_guided=True),
    "single trap, layer": Kernel(lambda: _concentric("disk", [0.75, 0]), 50_000),
    "concentric balls, layer": Kernel(lambda: _concentric("ball", [0.75, 0, 0]), 25_000),
    "L shape, layer": Kernel(straight_sides.l_shape, 6000),
    "ball in a box, layer": Kernel(straight_sides.ball_in_box, 10_000),
    "threshold law, layer": Kernel(_gamma_wall, 20_000),
    "meshed ball, layer": Kernel(_meshed_ball, 10_000),
    "field with a formula": Kernel(lambda: _concentric("disk", [0.75, 0], source="x^2 + exp(y)"), 25_000, {}, _field),
    "spread among cylinders": Kernel(cells.cylinders, 10_000, {}, lambda problem: Spreading(problem, [20, 50])),
    "signal among cylinders": Kernel(cells.cylinders, 6000, {}, _signal),
}
