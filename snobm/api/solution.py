"""`solve` gives answers without sampling."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from os import PathLike
from typing import Any

from .._version import __version__
from ..errors import InputError, suggest
from ..geometry import possible_ends, require_absorption, wander
from ..model import Problem, from_its_start, to_times
from ..reference.answer import NotApplicable, Quantities, require
from ..transport import COLLISION_METHODS, Options, make_options
from .answers import delivered, output_path
from .result import FORMAT, Ended, outcome_rows

# Each method is the function of that name in a module of `reference`.
SOLVERS = {
    "series": "series",
    "exact": "exact",
    "asymptotic": "asymptotic",
    "identity": "identities",
    "fem": "finite_elements",
    "grid": "grid",
}
_IN_TURN = ("series", "exact", "identity", "fem", "asymptotic")


@dataclass(frozen=True)
class Solved:
    """This is a value, with an estimate of its error if the method gives one. A survival probability has its `time`.

    A mean that is `infinite` has no value.
    """

    value: Any
    error: float | None = None
    time: float | None = None
    infinite: bool | None = None


@dataclass(frozen=True)
class SolvedOutcome:
    """This is the chance that a path ends on the traps and patches of one name."""

    probability: Solved


@dataclass(frozen=True)
class Solution(Ended):
    """This is what `solve` found. The attributes are the keys of the JSON output."""

    mfpt: Solved
    splitting: tuple[Solved, ...]
    wall: Solved
    survival: tuple[Solved, ...]
    method: str
    warnings: tuple[str, ...]
    version: str = __version__
    format: int = FORMAT
    parameters: dict[str, Any] | None = None  # of a walk whose means these are
    bulk: Solved = Solved(0.0)
    patches: tuple[Solved, ...] = ()
    outcomes: dict[str, SolvedOutcome] = field(default_factory=dict)
    escaped: Solved = Solved(0.0)  # in open space, the share of paths that never end
    _names: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    def _rows(self) -> Iterator[dict[str, Any]]:
        return outcome_rows(self, (), "error")


def solve(
    problem: Problem | str | PathLike[str],
    *,
    method: str | None = None,
    survival_at: Iterable[float] = (),
    delta: float | None = None,
    table_step: float | None = None,
    output: str | PathLike[str] | None = None,
) -> Solution:
    """Return the MFPT, splitting probabilities and survival, by `method` or else by the best one that applies.

    With one of the paper's walks as the method, these are the means that `simulate` tends to with the same keywords.
    """
    problem, times = from_its_start(problem), to_times(survival_at)
    path = output_path(output, problem._files)
    options = solver_options(problem, method, delta, table_step)
    require_absorption(problem)
    reasons = []
    for name in [method] if method else _IN_TURN:
        try:
            found = solve_walk(problem, options, times) if options else _solve_model(problem, name, times, bool(method))
        except NotApplicable as error:
            reasons.append(f"{name} {error}")
        else:
            return delivered(replace(found, _names=problem._names), (), path)
    raise InputError(f"cannot solve this problem ({'; '.join(reasons)}). Use `snobm simulate`")


def solver_options(
    problem: Problem, method: str | None, delta: float | None, table_step: float | None = None
) -> Options | None:
    """Check the flags of `solve`, and return the options of the walk whose means they ask for, if they do."""
    if method is not None and method not in (known := [*SOLVERS, *COLLISION_METHODS]):
        hint = "the layer method has no bias, so leave it out" if method == "layer" else suggest(method, known)
        raise InputError(f"method: unknown method {method!r}; {hint}")
    if method in COLLISION_METHODS:
        return make_options(problem, method=method, delta=delta, table_step=table_step)
    if delta is not None or table_step is not None:
        flag = "table_step" if delta is None else "delta"
        raise InputError(f"{flag}: applies only to the methods {', '.join(COLLISION_METHODS)}")
    return None


def solve_walk(problem: Problem, options: Options, times: Sequence[float] = ()) -> Solution:
    """Return the means of one of the paper's walks with infinitely many paths."""
    from ..reference.chains import Rule, chain_means

    require(not times and not options.max_time, "no survival times and no time limit")
    assert options.delta
    answer = chain_means(problem, Rule(options.method, options.delta, options.table_step, options.rounding))
    return replace(_solution(problem, options.method, answer, ()), parameters=options.parameters)


def solve_revolved(section: Problem, times: Sequence[float] = ()) -> Solution:
    """Return the solution in the body of revolution that has this 2D section; see `reference.revolved`."""
    from ..reference.revolved import revolved

    return _solution(section, "revolved", revolved(section, times), times)


def _solve_model(problem: Problem, name: str, times: Sequence[float], asked: bool) -> Solution:
    answer: Quantities = getattr(import_module(f"..reference.{SOLVERS[name]}", __package__), name)(problem, times)
    if name == "asymptotic":
        _judge_asymptotics(problem, answer, asked)
    return _solution(problem, name, answer, times)


def _solution(problem: Problem, method: str, answer: Quantities, times: Sequence[float]) -> Solution:
    errors = [None] * len(answer.values) if answer.errors is None else answer.errors.tolist()
    mfpt, *rest = (Solved(*entry) for entry in zip(answer.values.tolist(), errors, strict=True))
    found, survival = rest[: len(rest) - len(times)], rest[len(rest) - len(times) :]
    nothing = Solved(0.0, None if answer.errors is None else 0.0)
    shares = [found[k] if possible else nothing for k, possible in enumerate(possible_ends(problem))]

    def pooled(own: Sequence[int]) -> Solved:
        error = None if answer.errors is None else sum(shares[k].error or 0 for k in own)
        return shares[own[0]] if len(own) == 1 else Solved(min(sum(shares[k].value for k in own), 1.0), error)

    outcomes = problem.outcomes
    (wall, *splitting), patches = map(pooled, outcomes.of_bodies), tuple(shares[k] for k in outcomes.wall_patches)
    named = {name: SolvedOutcome(pooled(own)) for name, own in outcomes.by_name.items()}
    timed = tuple(replace(entry, time=time) for entry, time in zip(survival, times, strict=True))
    warnings = (*problem.warnings, *answer.warnings)
    more: dict[str, Any] = {"bulk": shares[outcomes.bulk], "patches": patches, "outcomes": named}
    wall, more["escaped"] = (nothing, wall) if problem.domain.is_open else (wall, nothing)
    mfpt = Solved(None, infinite=True) if wander(problem) else mfpt
    return Solution(mfpt, tuple(splitting), wall, timed, method, warnings, **more)


def _judge_asymptotics(problem: Problem, answer: Quantities, asked: bool) -> None:
    from ..reference.assumptions import failures

    failed = failures(problem, answer)
    if failed and not asked:
        raise NotApplicable(f"needs {', and '.join(failed)}")
    answer.warnings.append("this is an approximation for small traps, far from each other, the wall and the start")
    answer.warnings += [f"it does not hold here, for it needs {failure}" for failure in failed]
