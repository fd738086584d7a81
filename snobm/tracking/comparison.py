"""This module sets the newest run of the benchmarks against an earlier one, and says what has regressed."""

import math
from typing import NamedTuple

from ..analysis.digits import with_error
from .runs import Run, in_order, local_files, published_runs, read_run

SURE = 4  # standard errors
DRIFT = 0.15  # three times the most by which a ratio was seen to move between runs of the same code
REGRESSED, IMPROVED, UNCHANGED = "regressed", "improved", "within the noise"


class Timing(NamedTuple):
    """This is a kernel's ratio to the baseline, and its relative change since the earlier run if that has it."""

    name: str
    ratio: float
    stderr: float
    trend: list[float]  # its ratios in the runs on this kind of machine, oldest first
    change: float | None = None
    noise: float | None = None  # the largest change that is put down to chance
    state: str = ""


class Comparison(NamedTuple):
    """This is the newest run, the one that it is set against if there is any, and all on its kind of machine."""

    newest: Run
    earlier: Run | None
    runs: list[Run]

    @property
    def is_judged(self) -> bool:
        """Return whether the two can be compared. Another processor changes the ratios by more than any regression."""
        return bool(self.earlier and self.earlier.machine in (None, self.newest.machine))

    @property
    def timings(self) -> list[Timing]:
        """Return the timing of each kernel."""
        return [self._timing(name) for name in self.newest.ratios]

    @property
    def regressed(self) -> list[str]:
        """Return the names of the kernels that are slower by more than the noise."""
        return [timing.name for timing in self.timings if timing.state == REGRESSED]

    def _timing(self, name: str) -> Timing:
        now, trend = self.newest.ratios[name], [run.ratios[name].value for run in self.runs if name in run.ratios]
        found = Timing(name, now.value, now.stderr, trend)
        if not (self.earlier and (then := self.earlier.ratios.get(name))):
            return found
        change, error = now.value / then.value - 1, math.hypot(now.stderr / now.value, then.stderr / then.value)
        # If the baseline itself has moved, one run never had the machine to itself, and a ratio may move as far.
        slower, quicker = sorted([self.newest.baseline_seconds, self.earlier.baseline_seconds], reverse=True)
        noise = max(DRIFT, SURE * error, slower / quicker - 1)
        state = REGRESSED if change > noise else IMPROVED if then.value / now.value - 1 > noise else UNCHANGED
        return found._replace(change=change, noise=noise, state=state if self.is_judged else "")

    @property
    def summary(self) -> str:
        """Return what the comparison shows, as a sentence."""
        if not self.earlier:
            return "There is no earlier run to compare it with."
        if not self.is_judged:
            return f"The run {self.earlier} was on another kind of machine, so no change is judged."
        regressed = "; ".join(self.regressed)
        return f"Against the run {self.earlier}, " + (
            f"these have regressed: {regressed}." if regressed else "nothing has regressed."
        )

    def __str__(self) -> str:
        lines = [f"The run {self.newest}, on {self.newest.machine}", "A path, in steps of the baseline:"]
        for each in self.timings:
            change = "" if each.change is None else f"{each.change:+8.1%}  {each.state}"
            lines.append(f"  {each.name:30}{with_error(each.ratio, each.stderr):>16}{change}")
        return "\n".join([*map(str.rstrip, lines), self.summary])


def compare(published: list[Run], local: list[Run], saved: Run | None = None) -> Comparison | None:
    """Return the comparison of the newest run, or None if there is none.

    Unless a `saved` run is given, it is with the last published one. Where that is from another kind of machine, an
    earlier published run on this kind is taken, or else the last local one.
    """
    if not (runs := in_order(published + local)):
        return None
    newest = runs[-1]
    alike, older = [run for run in runs if run.machine == newest.machine], [run for run in published if run != newest]
    choices = [run for run in older if run in alike] or alike[:-1] or older
    return Comparison(newest, saved or (choices[-1] if choices else None), alike)


def stored_comparison(saved: Run | None = None) -> Comparison | None:
    """Return that comparison for the runs that this folder knows of."""
    return compare(published_runs(), [read_run(file) for file in local_files()], saved)
