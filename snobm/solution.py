"""`solve`: answers without sampling."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from importlib import import_module
from os import PathLike
from typing import Any

from ._version import __version__
from .analysis.result import FORMAT, without_none
from .errors import InputError
from .problem import Problem
from .problem.reach import require_absorption
from .problem.reading import as_problem
from .problem.schema import suggest, to_times
from .reference.answer import Answer, NotApplicable

# Each method is the function of that name in a module of `reference`.
_MODULES = {
    "series": "series",
    "exact": "exact",
    "asymptotic": "asymptotic",
    "identity": "identities",
    "fem": "finite_elements",
}
_IN_TURN = ("series", "exact", "identity", "asymptotic")
_SMALL = 0.1  # of the domain's size and of the gap: unless asked for, the asymptotics serve only traps this small


@dataclass(frozen=True)
class Solved:
    """A value, with an estimate of its error if the method gives one. A survival probability has its `time`."""

    value: float
    error: float | None = None
    time: float | None = None


@dataclass(frozen=True)
class Solution:
    """What `solve` found. The attributes are the keys of the JSON output."""

    mfpt: Solved
    splitting: tuple[Solved, ...]
    wall: Solved
    survival: tuple[Solved, ...]
    method: str
    warnings: tuple[str, ...]
    version: str = __version__
    format: int = FORMAT

    def as_dict(self) -> dict[str, Any]:
        return without_none(asdict(self))


def solve(
    problem: Problem | str | PathLike[str], *, method: str | None = None, survival_at: Iterable[float] = ()
) -> Solution:
    """The MFPT, splitting probabilities and survival, by `method` or else by the best one that applies."""
    problem, times = as_problem(problem), to_times(survival_at)
    if method is not None and method not in _MODULES:
        raise InputError(f"method: unknown method {method!r}; {suggest(method, _MODULES)}")
    require_absorption(problem)
    reasons = []
    for name in [method] if method else _IN_TURN:
        try:
            answer: Answer = getattr(import_module(f".reference.{_MODULES[name]}", __package__), name)(problem, times)
            if name == "asymptotic":
                _judge_asymptotics(problem, answer, asked=bool(method))
        except NotApplicable as error:
            reasons.append(f"{name} {error}")
            continue
        errors = [None] * len(answer.values) if answer.errors is None else answer.errors.tolist()
        stamps = [None] * (2 + len(problem.traps)) + list(times)
        mfpt, wall, *rest = (Solved(*entry) for entry in zip(answer.values.tolist(), errors, stamps, strict=True))
        shares, survival = rest[: len(problem.traps)], rest[len(problem.traps) :]
        return Solution(mfpt, tuple(shares), wall, tuple(survival), name, tuple(answer.warnings))
    raise InputError(f"cannot solve this problem ({'; '.join(reasons)}). Use `snobm simulate`")


def _judge_asymptotics(problem: Problem, answer: Answer, asked: bool) -> None:
    gaps = problem.spacing.gap[1:]
    ratio = max(trap.size / min(gap, problem.domain.size) for trap, gap in zip(problem.traps, gaps, strict=True))
    if ratio > _SMALL and not asked:
        raise NotApplicable("needs small traps far apart")
    answer.warnings.append(f"this is an approximation for small traps; here radius/distance reaches {ratio:.2g}")
