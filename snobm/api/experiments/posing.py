"""`spread` and `signal` take a problem in the same way."""

from os import PathLike

from ...errors import InputError
from ...model import Equilibrium, Problem, as_problem, from_its_start

DEFAULT_PATHS = 100_000


def posed(problem: Problem | str | PathLike[str]) -> Problem:
    """Return the problem, which starts at equilibrium if it has no start."""
    problem = as_problem(problem)
    if problem.laws:
        raise InputError("a spread or a signal cannot be combined with threshold laws")
    if problem.start is None and problem.domain.is_open:
        raise InputError("start: is needed, for open space has no equilibrium; give a point, or a trap")
    if problem.start is None:
        for j, trap in enumerate(problem.traps, start=1):
            if trap.bias in (0, 1):
                raise InputError(
                    f"start: is needed, for {problem.label(j)} has the bias {trap.bias:g}, and so no equilibrium"
                )
        problem = problem.changed(start=Equilibrium())
    return from_its_start(problem)
