"""This module holds studies that judge the simulator itself: listed problems against references, and the validation."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Annotated, Any, Literal

from pydantic import Field

from ..api.guiding import USUAL_WORTH
from ..errors import InputError
from ..model import Count, NonNegative, Positive, Problem, Strict
from ..studies.cases import Case, Paths, telling_times, walked
from ..studies.scales import Scale, affordable
from .random_problems import random_problem
from .random_regions import random_regions


class Checked(Strict):
    """This is one problem of a check."""

    problem: dict[str, Any]
    reference: Literal["series", "exact", "identity", "fem"]
    paths: Paths
    survival_at: tuple[NonNegative, ...] = ()
    deltas: tuple[Positive, ...] = ()  # at which the paper's method and the overshoot rule run too


class Check(Strict):
    """A check sets listed problems against their references."""

    title: str
    problems: Annotated[dict[str, Checked], Field(min_length=1)]

    def cases(self, scale: Scale) -> Iterator[Case]:
        """Yield the study's cases at this scale."""
        for name in scale.thin(list(self.problems)):
            entry = self.problems[name]
            with InputError.within(f"problems.{name}"):
                problem, reference = Problem(**entry.problem), entry.reference
                labels, times = {"panel": "layer", "name": name}, entry.survival_at
                yield walked(labels, problem, entry.paths, {"method": "layer"}, reference=reference, survival_at=times)
                for method, delta in product(("skorokhod", "overshoot"), scale.thin(entry.deltas)):
                    labels, walk = {"panel": "delta", "name": name}, {"method": method, "delta": delta}
                    yield walked(labels, problem, entry.paths, walk, reference=reference, stands_for_its_paths=True)


class Validation(Strict):
    """The validation sets the layer method against the series."""

    problems: Annotated[Count, Field(le=1000)]
    paths: Paths
    steps: Positive

    def cases(self, scale: Scale, seed: int, papers: list[Case]) -> Iterator[Case]:
        """Yield the problems that the paper's studies walk with the layer method, and then the random ones."""
        runs = [case for case in papers if case.paths and case.options and case.options.method == "layer"]
        longest = {case.seed: case for case in sorted(runs, key=lambda case: (case.full_paths, -case.shows_prefixes))}
        for case in longest.values():
            point = [f"{key} {value:g}" for key, value in case.labels.items() if key != "panel"]
            labels = {"panel": "paper", "name": ", ".join([case.study, *point])}
            case = replace(case, labels=labels, asymptotic=False, shows_survival=True, shows_prefixes=False)
            yield _within(case, self.paths, self.steps)
        for number in scale.thin(range(self.problems)):
            kind, problem = random_problem(seed, number)
            labels = {"panel": "random", "name": f"{number}: {kind}"}
            case = walked(labels, problem, self.paths, {"method": "layer"}, survival_at=telling_times(problem))
            yield _within(case, self.paths, self.steps)


class Regions(Strict):
    """These are random problems beyond the paper's model, against finite elements."""

    problems: Annotated[Count, Field(le=1000)] = 32
    paths: Paths = 1_000_000
    steps: Positive = 1e8

    def cases(self, scale: Scale, seed: int) -> Iterator[Case]:
        """Yield the study's cases at this scale."""
        for number in scale.thin(range(self.problems)):
            kind, problem = random_regions(seed, number)
            labels, times = {"panel": "random", "name": f"{number}: {kind}"}, telling_times(problem)[1:2]
            case = walked(labels, problem, self.paths, {"method": "layer"}, reference="fem", survival_at=times)
            yield _within(case, self.paths, self.steps)


def _within(case: Case, paths: int, steps: float) -> Case:
    """Return the case guided, with at most so many paths and about so many steps."""
    paths = min(paths, affordable(case, steps))
    case = replace(case, goal=None, stands_for_its_paths=False)
    return replace(case, paths=paths, full_paths=paths, guide="auto", worth=USUAL_WORTH)
