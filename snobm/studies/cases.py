"""A case is one row of a study: a problem, how to walk it, and what to compare it with."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from ..api.cost import rough_steps, rough_time
from ..api.estimator import Estimator
from ..api.guiding import USUAL_WORTH, Mode, chosen_mode
from ..files import code_digest
from ..model import Count, Positive, Problem, from_its_start
from ..transport import COLLISION_METHODS, Options, make_options
from .formulas import Formula

Values = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=100)]
Paths = Annotated[Count, Field(ge=2, le=10**12)]
UNIT_DISK = {"shape": "disk", "radius": 1}
# What a tally depends on, on any device. The workflow watches each device's own code apart.
KERNEL_CODE = (
    "model", "planar.py", "spatial.py", "indexing.py", "geometry", "jit", "transport", "tallies", "backends/device.py",
    "backends/runs.py", "api/estimator.py", "api/simulation.py", "api/recording.py", "api/wandering.py",
)  # fmt: skip
# And what the sums of the other commands do too.
COMMAND_CODE = ("api/fields", "api/experiments", "api/rates.py", "reference/charges.py")
GUIDE_CODE = ("api/guiding.py", "api/cost.py", "analysis/regression.py", "reference/grid", "reference/factors.py")
GOAL_CODE = ("api/rounds.py", "workflow/goals.py")  # what decides where a run with a goal stops
DEVICE_CODE = {"cpu": ("backends/cpu.py", "backends/machine_code.py"), "cuda": ("backends/cuda",)}
FEWEST_PATHS = 100  # that a budget of steps leaves a case
# The `worth` of a guide for the paper's walks. Their error in δ bounds its gain, so a finer one is only slower.
_COARSE_WORTH = 1e6


def digest(data: Any) -> str:
    """Return a short hash of plain data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:12]


@cache
def kernel_digest() -> str:
    """Return a short hash of the code that a walk's sums depend on."""
    return code_digest(*KERNEL_CODE)


class Ask(NamedTuple):
    """This is another command than `simulate`."""

    command: str
    flags: dict[str, Any]  # as JSON holds them
    estimator: Estimator

    def as_named(self) -> dict[str, Any]:
        """Return it as a record names it."""
        return {"command": self.command, "flags": self.flags if len(str(self.flags)) < 10_000 else digest(self.flags)}


class Goal(NamedTuple):
    """A run with a goal stops once its standard errors are small enough, in one of two senses."""

    rel_error: float | None = None
    unguided_paths: float | None = None  # as small as so many paths would give with no guide
    only: tuple[
        str, ...
    ] = ()  # the estimates that this is for, such as "mfpt" or "trap 0"; by default all that are guided

    @property
    def unguided(self) -> float:
        """Return about how many unguided paths would reach it."""
        return self.unguided_paths or (self.rel_error or 1) ** -2


@dataclass(frozen=True)
class Case:
    """A case is a problem, how to walk it, and what to compare it with."""

    labels: dict[str, Any]  # the first columns of its rows in the table
    problem: Problem
    options: Options | None = None  # None for a point of a reference curve
    paths: int = 0  # 0 if it is solved, but not walked; with a goal, the most that it may take
    reference: str = "series"  # a method of `solve`; "revolved"; or "any" for the best that applies, if one does
    stands_for: Problem | None = None  # the problem that is solved for its reference, if that is another
    asymptotic: bool = False  # whether the asymptotics stand beside it
    survival_at: tuple[float, ...] = ()
    record: tuple[str, ...] = ()  # as in `simulate`
    shows_survival: bool = True
    shows_prefixes: bool = False  # whether the table has the MFPT of the first 10, 20, 50, … paths
    full_paths: int = 0  # before the scale cut them
    ask: Ask | None = None
    own_seed: int | None = None
    guide: Mode | None = "none"  # None stands for the method's default
    worth: float = USUAL_WORTH  # as in `guided_sampler`
    goal: Goal | None = None
    stands_for_its_paths: bool = False  # whether a scale may replace its `full_paths` by a guided run as precise
    formula: Formula | None = None  # a user's own reference
    solver: dict[str, Any] | None = None  # the flags of `solve`, if that gives its values
    # The rest is filled in by `Config.cases`.
    study: str = ""
    study_seed: int = 0

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """Return all that fixes its paths, but for the seed."""
        asked = self.ask.as_named() if self.ask else {"record": list(self.record)} if self.record else {}
        return {"problem": self.problem.as_named()} | (self.options.as_dict() if self.options else {}) | asked

    @cached_property
    def seed(self) -> int:
        """It follows from the parameters but not from M, so that a longer run extends a shorter one."""
        derived = int(digest([self.study_seed, self.study, self.parameters]), 16)
        return derived if self.own_seed is None else self.own_seed

    @cached_property
    def mode(self) -> Mode:
        """Return whether its paths are guided."""
        estimator = self.ask and self.ask.estimator
        if not self.options or (estimator and estimator.horizon is not None):
            return "none"
        paths = min(self.paths, self.worth) if self.goal else self.paths
        return chosen_mode(self.problem, self.options, self.guide, paths * (estimator.turn if estimator else 1))

    @cached_property
    def run(self) -> str:
        """Return the name of its run. Cases with the same run share their paths."""
        assert self.options
        own = [self.parameters] * (self.own_seed is not None) + ([code_digest(*COMMAND_CODE)] if self.ask else [])
        own += [f"{self.mode} {self.worth:g} {code_digest(*GUIDE_CODE)}"] if self.mode != "none" else []
        return f"{self.study}/{self.options.method}-{digest([self.seed, self.survival_at, kernel_digest(), *own])}"

    @property
    def extent(self) -> str:
        """Return a name for how far it goes along its run."""
        return f"goal-{digest([self.goal, self.paths])}" if self.goal else str(self.paths)

    @property
    def shown_times(self) -> tuple[float, ...]:
        """Return the times at which its table shows the survival."""
        return self.survival_at if self.shows_survival else ()

    @cached_property
    def question(self) -> str:
        """Return the key of its reference values. Cases with the same question share their reference values."""
        asked = [self.ask.as_named()] if self.ask else [self.solver] if self.solver else []
        return digest([self.parameters["problem"], self.reference, self.asymptotic, self.shown_times, *asked])

    @cached_property
    def chain(self) -> str | None:
        """Return the key of its own solved means, if it is one of the paper's walks.

        The layer method's are the reference.
        """
        return digest(self.parameters) if self.options and self.options.method in COLLISION_METHODS else None

    @property
    def rough_steps(self) -> float:
        """Return roughly how many steps each of its `paths` takes."""
        assert self.options
        if not self.ask:
            return rough_steps(self.problem, self.options)
        estimator = self.ask.estimator
        return estimator.turn * rough_steps(self.problem, self.options, estimator.horizon)

    def describe(self) -> list[Any]:
        """Return all that its rows of the table depend on."""
        walked = [self.run, self.extent, self.shows_prefixes] if self.paths else []
        return [self.labels, self.question, self.chain, self.full_paths, self.formula, *walked]

    def guided_to(self, goal: Goal) -> "Case":
        """Return the case with a guide, which stops at this goal."""
        worth = _COARSE_WORTH if self.chain else self.full_paths
        return replace(self, guide="always", worth=worth, goal=goal)

    def kept(self, condition: bool) -> "Case":
        """Return the case, with no paths unless it is kept. A point that a scale thins out is still solved."""
        return self if condition else replace(self, paths=0)


def walked(labels: dict[str, Any], problem: Problem, paths: int, walk: dict[str, Any], **extra: Any) -> Case:
    """Return a case with the options `walk`, of which the layer method takes no δ."""
    problem = from_its_start(problem)
    options = make_options(problem, **walk | ({} if walk["method"] in COLLISION_METHODS else {"delta": None}))
    return Case(labels, problem, options, paths, full_paths=paths, **extra)


def to_an_error(
    labels: dict[str, Any], problem: Problem, spread: float, error: float, tolerance: float | None = None, **extra: Any
) -> Case:
    """Return a guided case of the layer method, with enough paths for this relative error if one has this `spread`."""
    paths, walk = max(one_digit((spread / error) ** 2), FEWEST_PATHS), {"method": "layer", "tolerance": tolerance}
    return walked(labels, problem, paths, walk, guide="auto", worth=error**-2, **extra)


def telling_times(problem: Problem) -> tuple[float, ...]:
    """Return times that span a problem's survival curve."""
    return tuple(float(f"{share * rough_time(problem):.2g}") for share in (0.03, 0.5, 2))


def one_digit(number: float) -> int:
    """Return a number rounded to one significant digit."""
    return math.ceil(float(f"{number:.0e}"))
