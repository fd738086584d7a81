"""This module says what every reference returns."""

from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..model import Problem


class NotApplicable(InputError):
    """This reference does not cover the problem."""


@dataclass
class Quantities:
    """These are a reference's values and their errors.

    `values` are the MFPT, each outcome's share, then the survival at each time. The outcomes are the wall and each
    trap; the bulk and the wall's patches follow, if the reference knows of them.
    """

    values: np.ndarray
    errors: np.ndarray | None = None
    warnings: list[str] = field(default_factory=list)


def require(condition: object, needs: str) -> None:
    """Raise `NotApplicable` unless the condition holds."""
    if not condition:
        raise NotApplicable(f"needs {needs}")


def require_the_papers_model(problem: Problem, *allowed: str) -> None:
    """Raise `NotApplicable` for a problem that goes beyond the paper's model, other than by these extensions."""
    for extension in problem.extensions:
        require(extension in allowed, f"a problem without {extension}")
