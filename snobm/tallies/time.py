"""This tally records the time to absorption. What is kept of it are counts, sums and a histogram, as exact integers."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from ..jit import where
from ..transport import CENSORED, Measurement, Requirements, Tally

CUT_OFF, WALL, FIRST_TRAP = range(3)  # the keys of a tally: each is one more than an outcome of `model.outcomes`


class TimeTally(Tally):
    """Its one reading is the time at which the path ended, or was cut off."""

    def on_finish(self) -> None:
        """Write the time."""
        path = self.particle.path
        self.write(0, where(path.status.equals(CENSORED), self.particle.settings.max_time, path.final_time))


class Times(Measurement):
    """This measures times to absorption, well enough for the survival from the `earliest` time on, at unit size.

    In open space a time that is beyond the `horizon` is only known to be so.
    """

    def __init__(self, earliest: float = Requirements.earliest, horizon: float = Requirements.horizon) -> None:
        super().__init__(TimeTally)
        self.requirements = Requirements(earliest=earliest, horizon=horizon)


@dataclass
class TimeSums:
    """These are the exact sums of some paths' times.

    `count`, `total` and `squares` are keyed by outcome, `beyond` by survival time's index, `histogram` by bin. `guide`
    holds those of `guide_sums`, if there was a guide, and `recorded` those of `reading_sums`.
    """

    steps: int = 0
    count: Counter[int] = field(default_factory=Counter)
    total: Counter[int] = field(default_factory=Counter)
    squares: Counter[int] = field(default_factory=Counter)
    beyond: Counter[int] = field(default_factory=Counter)
    histogram: Counter[int] = field(default_factory=Counter)
    guide: Counter[int] = field(default_factory=Counter)
    recorded: Counter[int] = field(default_factory=Counter)

    @property
    def paths(self) -> int:
        """Return how many paths there are."""
        return self.count.total()

    @property
    def abridged(self) -> TimeSums:
        """Return just what the unguided mean time needs."""
        return TimeSums(0, self.count, self.total, self.squares)

    def _counters(self) -> dict[str, Counter[int]]:
        return {name: value for name, value in vars(self).items() if name != "steps"}

    def __add__(self, other: TimeSums) -> TimeSums:
        sums = {name: counter.copy() for name, counter in self._counters().items()}
        for name, counter in other._counters().items():
            sums[name].update(counter)
        return TimeSums(self.steps + other.steps, **sums)

    def as_dict(self) -> dict[str, Any]:
        """Return the sums as they are stored."""
        kept = {name: c for name, c in self._counters().items() if c or name not in ("guide", "recorded")}
        return {"steps": self.steps} | {name: dict(sorted(c.items())) for name, c in kept.items()}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> TimeSums:
        """Return the sums that `as_dict` gave."""
        counters = {name: Counter({int(k): v for k, v in data.get(name, {}).items()}) for name in cls()._counters()}
        return cls(data["steps"], **counters)
