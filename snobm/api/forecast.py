"""A forecast warns, within seconds, that a run will be long: how long, why, and what to change."""

import time
from collections.abc import Iterator, Sequence

from ..analysis.digits import duration
from ..errors import logger
from ..model import Problem
from ..transport import DEFAULT_TOLERANCE, Options
from .cost import permeability, rough_steps, rough_time

TRIAL_SECONDS, LONG_SECONDS = 2.0, 60.0
_FEWEST_ENDED = 5  # paths, for their rate to count as measured
_FAR_APART = 30.0  # a ratio of rates from which it is named as the cause
_MANY_STEPS = 3000


class Forecast:
    """A forecast watches a run's pace, and logs a warning if the run will be long."""

    def __init__(
        self, problem: Problem, options: Options, points: int | None = None, remedies: Sequence[str] = ()
    ) -> None:
        """For other commands than `simulate`: among how many `points` or timings paths are shared, and what helps."""
        self.problem, self.options, self.points, self.remedies = problem, options, points, remedies
        self._began, self._said = time.monotonic(), LONG_SECONDS / 5

    def update(self, ended: int, planned: float, steps: int) -> None:
        """It speaks again only if the expected time has grown fivefold."""
        elapsed = time.monotonic() - self._began
        if elapsed < TRIAL_SECONDS or not steps:
            return
        each, measured = steps / max(ended, _FEWEST_ENDED), ended >= min(_FEWEST_ENDED, planned)
        each = each if measured else max(each, rough_steps(self.problem, self.options))
        seconds = each * planned * elapsed / steps
        if seconds > 5 * self._said:
            self._said = seconds
            logger.warning(self._message(seconds, planned, each, measured))

    def _message(self, seconds: float, planned: float, each: float, measured: bool) -> str:
        about = "about" if measured else "very roughly"
        text = f"{planned:,.0f} paths will take {about} {duration(seconds)}, at {float(f'{each:.2g}'):,.0f} steps each"
        changes, each_point = [], planned / (self.points or 1)
        if each > _MANY_STEPS:
            _, cause, change = max(causes(self.problem, self.options))
            text, changes = f"{text}, because {cause}", [] if self.points and "--max-time" in change else [change]
        if 100 <= (few := float(f"{each_point * LONG_SECONDS / seconds:.0e}")) <= each_point / 2:
            changes.append(f"--paths {few:.0f} takes about a minute, for an error near {100 / few**0.5:.1g}%")
        if self.points:
            changes += self.remedies
        elif self.problem.dimension == 2 or self.problem.is_concentric:
            changes.append("snobm solve needs no paths")
        return f"{text}. What helps: {'; '.join(changes or ['fewer paths'])}"


def causes(problem: Problem, options: Options) -> Iterator[tuple[float, str, str]]:
    """Yield what can make a path long: roughly by what factor, in what way, and the remedy."""
    bulk, cut_off = problem.domain.diffusivity, "--max-time cuts the longest paths off"
    yield (
        _FAR_APART / 3,
        "steps must be short at corners, narrow gaps, and faces that absorb or have no membrane",
        f"a --tolerance above {options.tolerance:g} lengthens them",
    )
    if options.delta:
        yield problem.domain.size / options.delta, f"δ is {options.delta:g}", "a larger --delta, or the layer method"
    elif (factor := (DEFAULT_TOLERANCE / options.tolerance) ** 0.5) > 1:
        yield factor * _FAR_APART / 3, f"the tolerance is {options.tolerance:g}", "a larger --tolerance"
    crossings = rough_time(problem, options.max_time) * bulk / problem.domain.size**2
    wandering = f"a path crosses the domain some {float(f'{crossings:.1g}'):,.0f} times before it ends"
    yield crossings, wandering, cut_off
    slowest = min(problem.diffusivity(k) for k in range(len(problem.bodies)) if not problem.is_solid(k))
    for k, body in enumerate(problem.bodies):
        name, own = problem.label(k) if k else "the domain", problem.diffusivity(k)
        rate = permeability(problem, body) * body.size
        if 0 < rate < bulk / _FAR_APART and crossings > _FAR_APART:
            key = "permeability" if body.has_membrane else "reactivity"
            yield crossings * 1.01 ** (1 - rate / bulk), f"the {key} of {name} is so low that {wandering}", cut_off
        if body.has_membrane and rate < 1e4 * bulk:
            yield (
                rate / min(own, bulk),
                f"the permeability of {name} is so high that a path crosses it again and again",
                "permeability: .inf, if the membrane is no barrier",
            )
        if not problem.is_solid(k) and own > _FAR_APART * slowest:
            yield (
                max(own / slowest, crossings * 1.02),
                f"the diffusivity of {name} is {own / slowest:,.0f} times the least, so a path crosses it many times",
                "a smaller diffusivity there, which matters little once it is well mixed",
            )
