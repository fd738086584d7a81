"""Problem files, and the files of shapes that they name."""

from os import PathLike
from pathlib import Path

from ..errors import InputError, collecting
from ..formats.mappings import read_mapping
from .model import Problem
from .sources import with_files


def load(path: str | PathLike[str]) -> Problem:
    """Read and check a problem file, in YAML or JSON."""
    path = Path(path)
    with collecting():
        data = read_mapping(path)
        with InputError.within(path):
            return Problem(**with_files(data, path.parent))


def as_problem(problem: Problem | str | PathLike[str]) -> Problem:
    return problem if isinstance(problem, Problem) else load(problem)
