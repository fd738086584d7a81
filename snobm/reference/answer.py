"""What every reference returns."""

from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError


class NotApplicable(InputError):
    """This reference does not cover the problem."""


@dataclass
class Answer:
    """`values` are the MFPT, the wall's share, each trap's share, then the survival at each time."""

    values: np.ndarray
    errors: np.ndarray | None = None
    warnings: list[str] = field(default_factory=list)


def require(condition: object, needs: str) -> None:
    if not condition:
        raise NotApplicable(f"needs {needs}")
