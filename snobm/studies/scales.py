"""A scale says how far a study's cases are cut down, so that the same study serves a quick trial and a cluster."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, Field

from ..model import Count, Number, Positive, Strict
from ..transport import known_method
from .cases import FEWEST_PATHS, Case, Goal, Paths, one_digit

Method = Annotated[str, AfterValidator(known_method)]
Item = TypeVar("Item")


class Focus(Strict):
    """This is a point that gets so many unguided paths, whatever the budget of steps."""

    study: str
    method: Method
    at: dict[str, Annotated[Number | str, Field(union_mode="left_to_right")]]
    paths: Paths


class Scale(Strict):
    """A scale says how far to cut the studies down."""

    paths: Paths | None = None
    points: Annotated[Count, Field(ge=2)] | None = None
    steps: dict[str, dict[Method, Positive]] = {}
    focus: tuple[Focus, ...] = ()
    evidence_steps: Positive | None = None

    def thin(self, values: Sequence[Item]) -> list[Item]:
        """Return as many of these values as the scale allows, evenly spread."""
        count = min(len(values), self.points or len(values))
        return [values[k] for k in np.linspace(0, len(values) - 1, count).round().astype(int)]

    def limit(self, case: Case) -> int:
        """Return how many paths the scale leaves a case."""
        if not (case.options and case.paths):
            return 0
        budgets: dict[Any, float] = self.steps.get("default", {}) | self.steps.get(case.study, {})
        steps = budgets.get(case.options.method)
        paths = self._focused(case) or (affordable(case, steps) if steps else case.paths)
        return min(paths, case.paths, self.paths or case.paths)

    def scaled(self, case: Case) -> Case:
        """Return a case as it is walked at this scale. A scale that sets no limits walks the paper's M as it is."""
        is_guided = case.stands_for_its_paths and (self.paths or self.steps) and not self._focused(case)
        return replace(
            case.guided_to(Goal(unguided_paths=case.full_paths)) if is_guided else case, paths=self.limit(case)
        )

    def _focused(self, case: Case) -> int | None:
        """Return the paths that the last `focus` on this case gives it, if there is one."""
        assert case.options
        point, wanted = case.labels | {"delta": case.options.delta}, (case.study, case.options.method)
        found = [
            each.paths
            for each in self.focus
            if (each.study, each.method) == wanted and each.at.items() <= point.items()
        ]
        return found[-1] if found else None


def affordable(case: Case, steps: float) -> int:
    """Return about as many paths as take so many steps."""
    return max(one_digit(steps / case.rough_steps), FEWEST_PATHS)
