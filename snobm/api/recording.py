"""`simulate --record` measures more of each path: where it ends, its residence times and its local times."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis import cautions
from ..errors import InputError, suggest
from ..geometry import Arrangement, reached
from ..model import Problem
from ..tallies import QUANTUM_BITS, WALL, TimeSums
from ..tallies.local_time import LocalTimes, with_surfaces
from ..tallies.place import EndPlaces
from ..tallies.residence import Residences
from ..transport import COLLISION_METHODS, Measurement
from .estimates import INFINITE, Estimate, mean_of

QUANTITIES = ("place", "local_time", "residence")


def recordable(given: str | Iterable[str] | None, method: str = "layer") -> tuple[str, ...]:
    """Return what `--record` asks for, in the order of the readings.

    >>> recordable("residence, place")
    ('place', 'residence')
    """
    listed = given if isinstance(given, list | tuple | set) else [] if given is None else [given]
    words = [word.strip().lower().replace("-", "_") for each in listed for word in str(each).split(",")]
    for word in [word for word in words if word and word not in QUANTITIES]:
        raise InputError(f"record: cannot record {word!r:.60}; {suggest(word, QUANTITIES)}")
    if any(words) and method in COLLISION_METHODS:
        raise InputError(f"record: {method} cannot record {next(filter(None, words))}; use the layer method")
    return tuple(quantity for quantity in QUANTITIES if quantity in words)


class Recording:
    """This says which readings follow a path's time, and what estimates their sums give."""

    def __init__(self, problem: Problem, arrangement: Arrangement, quantities: tuple[str, ...]) -> None:
        self.problem, self.arrangement = problem, arrangement
        names = {0: "wall"} | {k: trap.name for k, trap in enumerate(problem.traps, start=1) if trap.name}
        self.surfaces = {name: number for number, name in enumerate(dict.fromkeys(names.values()))}
        if "local_time" in quantities:
            self.arrangement = with_surfaces(problem, arrangement, {k: self.surfaces[names[k]] for k in names})
        widths = {"place": problem.dimension, "local_time": len(self.surfaces), "residence": len(problem.bodies)}
        stops = np.cumsum([widths[quantity] for quantity in quantities], dtype=int).tolist()
        self.columns = {key: range(stop - widths[key], stop) for key, stop in zip(quantities, stops, strict=True)}
        self.width = stops[-1] if stops else 0

    def after(self, measurement: Measurement) -> Measurement:
        """Return a measurement, followed by these readings."""
        if "place" in self.columns:
            measurement = EndPlaces(measurement, self.arrangement)
        if "local_time" in self.columns:
            measurement = LocalTimes(measurement, self.arrangement, len(self.surfaces))
        return Residences(measurement, len(self.problem.bodies)) if "residence" in self.columns else measurement

    def of_paths(self, readings: np.ndarray, quantity: str) -> np.ndarray:
        """Return the places or the residence times in some paths' readings, in the problem's own units."""
        own = readings[:, -self.width :][:, self.columns[quantity].start : self.columns[quantity].stop]
        if quantity == "place":
            return self.problem.wrapped(self.arrangement.unscaled(own))
        return own * np.float64(self.arrangement.unit_time)

    def estimates(self, sums: TimeSums, wander: bool = False) -> dict[str, Any]:
        """Return the fields of a `Result` that hold what was recorded, of paths that may `wander` in open space."""
        arrangement, found = self.arrangement, dict[str, Any]()
        regions = reached(arrangement) if self.columns else set()

        def means(quantity: str, unit: float, can_be_met: set[int]) -> list[Estimate]:
            columns = enumerate(self.columns[quantity])
            if wander and self.problem.escapes and arrangement.dimension == 2:  # paths come back for ever
                return [INFINITE if k in can_be_met else Estimate(0.0, 0.0) for k, _ in columns]
            return [self._mean(sums, column, unit, k in can_be_met) for k, column in columns]

        if "place" in self.columns:
            found["place"] = tuple(self._places(sums, sums.paths - wander * sums.count[WALL]))
        if "local_time" in self.columns:
            met = {side.surface for side in arrangement.sides if side.region in regions and side.reactivity < np.inf}
            met -= {self.surfaces["wall"]} if arrangement.is_open else set()
            found["local_time"] = dict(
                zip(self.surfaces, means("local_time", arrangement.unit_length, met), strict=True)
            )
        if "residence" in self.columns:
            found["residence"] = tuple(
                means("residence", arrangement.unit_time, set(arrangement.owners[list(regions)]))
            )
        if wander and "residence" in found:
            found["residence"] = (INFINITE, *found["residence"][1:])
        return found

    def _places(self, sums: TimeSums, ends: int) -> Iterator[Estimate]:
        for column, origin in zip(self.columns["place"], self.arrangement.origin.tolist(), strict=True):
            mean = mean_of(ends, sums.recorded[2 * column], sums.recorded[2 * column + 1], self.arrangement.unit_length)
            yield mean if mean.value is None else replace(mean, value=mean.value + origin)

    @staticmethod
    def _mean(sums: TimeSums, column: int, unit: float, can_be_met: bool) -> Estimate:
        """Readings that are not negative come from at least (Σx)²/Σx² paths."""
        total, squares = sums.recorded[2 * column], sums.recorded[2 * column + 1]
        if not can_be_met:
            return Estimate(0.0, 0.0)
        mean = mean_of(sums.paths, total, squares, unit)
        if not mean.caution and total**2 <= cautions.FEW_HITS * squares << QUANTUM_BITS:
            return Estimate(mean.value, mean.stderr, caution="few paths have been there")
        return mean
