"""This module reads problem files, and the files of shapes that they name."""

from os import PathLike
from pathlib import Path

from ..errors import InputError, collecting, warn
from ..io.mappings import read_mapping
from .problem import Problem
from .sources import with_files


def load(path: str | PathLike[str]) -> Problem:
    """Read and check a problem file, in YAML or JSON."""
    path = Path(path)
    with collecting():
        data = read_mapping(path)
        with InputError.within(path):
            problem = Problem(**with_files(data, path.parent))
    problem._files += (path.absolute(),)
    return problem


def as_problem(problem: Problem | str | PathLike[str]) -> Problem:
    """Return a problem, which is loaded if it is given as a path."""
    return problem if isinstance(problem, Problem) else load(problem)


def from_its_start(problem: Problem | str | PathLike[str]) -> Problem:
    """Return the problem as `simulate`, `solve` and `plot` take it."""
    problem = as_problem(problem)
    if problem.start is None:
        raise InputError("start: is missing; only `field`, `rate`, `spread` and `signal` need none")
    if not problem.data:
        return problem
    keys = sorted({where.rpartition(".")[2] for where in problem.data})
    warn(text := f"{', '.join(keys)}: ignored here, for only `snobm field` reads such data")
    problem = problem.without_data()
    problem._warnings += (text,)
    return problem
