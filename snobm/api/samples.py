"""`--samples` writes a table of the paths themselves, block by block."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ..files import atomic
from ..model import Problem
from ..tallies import CUT_OFF
from ..transport import CENSORED
from .answers import as_text
from .recording import Recording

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
    """This gives the rows of `simulate --samples`, one for each path."""

    def __init__(self, problem: Problem, recording: Recording) -> None:
        self.recording, outcomes = recording, problem.outcomes
        self.traps = np.full(1 + len(outcomes), -1)  # like the rest, by outcome after that of being cut off
        for body, own in enumerate(outcomes.of_bodies):
            self.traps[np.add(own, 1)] = body - 1
        self.kinds = np.where(self.traps < 0, "wall", "trap").astype(object)
        self.kinds[[CUT_OFF, 1 + outcomes.bulk]] = "censored", "bulk"
        self.names, self.compartments = texts(["censored", *outcomes.names]), problem.compartments

    def columns(self, first: int, readings: np.ndarray, ends: np.ndarray) -> Columns:
        """Return the rows of consecutive paths."""
        recording, outcomes = self.recording, ends.astype(int) - CENSORED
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
