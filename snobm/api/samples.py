"""`--samples` writes a table of the paths themselves, block by block."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ..files import atomic
from ..model import Problem
from ..tallies import CUT_OFF, WALL
from ..transport import CENSORED
from .answers import as_text
from .recording import Recording
from .wandering import FOR_SAMPLES

Columns = dict[str, Any]


@contextmanager
def sample_writer(path: Path | None) -> Iterator[Callable[[Columns], None] | None]:
    """Yield a function that adds rows to a CSV file, if one is named. It appears only once the block has ended."""
    if path is None:
        yield None
        return
    import pandas as pd

    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        blocks = count()

        def write(columns: Columns) -> None:
            header = False if next(blocks) else [as_text(name) for name in columns]
            pd.DataFrame(columns).to_csv(file, header=header, index=False, float_format="%.9g", lineterminator="\n")

        yield write


def texts(names: list[str] | tuple[str, ...]) -> np.ndarray:
    """Return names as an array of cells."""
    return np.array([as_text(name) for name in names], object)


class Ends:
    """This gives the rows of `simulate --samples`, one for each path.

    If paths `wander`, one that escapes has an infinite time and no place, and one that outlives its clock has no time.
    """

    def __init__(self, problem: Problem, recording: Recording, wander: bool = False) -> None:
        self.recording, self.wander, outcomes = recording, wander, problem.outcomes
        self.traps = np.full(1 + len(outcomes), -1)  # like the rest, by outcome after that of being cut off
        for body, own in enumerate(outcomes.of_bodies):
            self.traps[np.add(own, 1)] = body - 1
        self.kinds = np.where(self.traps < 0, "wall", "trap").astype(object)
        self.kinds[[CUT_OFF, 1 + outcomes.bulk]] = "censored", "bulk"
        self.names, self.compartments = texts(["censored", *outcomes.names]), problem.compartments
        if wander:
            self.kinds[WALL] = self.names[WALL] = "escaped"

    def _as_known(self, readings: np.ndarray, escaped: np.ndarray) -> np.ndarray:
        readings, recording = readings.copy(), self.recording
        own = {name: np.array(span) - recording.width for name, span in recording.columns.items()}
        times = np.array([0, *own.get("residence", [])[:1]])
        readings[np.ix_(readings[:, 0] >= FOR_SAMPLES, times)] = np.nan
        readings[np.ix_(escaped, times)] = np.inf
        readings[np.ix_(escaped, own.get("place", []))] = np.nan
        return readings

    def columns(self, first: int, readings: np.ndarray, ends: np.ndarray) -> Columns:
        """Return the rows of consecutive paths."""
        recording, outcomes = self.recording, ends.astype(int) - CENSORED
        if self.wander:
            readings = self._as_known(readings, outcomes == WALL)
        columns = {
            "path": first + np.arange(len(ends)),
            "time": readings[:, 0] * np.float64(recording.arrangement.unit_time),
        }
        columns |= {"outcome": self.kinds[outcomes], "trap": self.traps[outcomes]}
        if "place" in recording.columns:
            columns |= dict(zip("xyz", recording.of_paths(readings, "place").T, strict=False))
            columns["name"] = self.names[outcomes]
        if "residence" in recording.columns:
            (names, places), times = self.compartments, recording.of_paths(readings, "residence")
            order = np.argsort(places, kind="stable")
            pooled = np.add.reduceat(times[:, order], np.searchsorted(places[order], np.arange(len(names))), axis=1)
            for name, column in zip(names, pooled.T, strict=True):
                while name in columns:
                    name += " (residence)"
                columns[name] = column
        return columns
