"""This module holds spreads and spin echoes, against references that need no sampling."""

from collections.abc import Iterator
from typing import Any

from ..model import Positive, Problem, Strict
from ..studies.cases import Case, one_digit
from ..studies.commands import asking
from ..studies.scales import Scale
from . import cells

# In units of the cell. By the first time, what is left of the start's memory is far below the error.
_LATE = {"times": [0.5, 1.5]}
_SPREAD_OF_A_SLOPE, _SPREAD_OF_A_SIGNAL = 2.0, 0.7  # for one path, relative


def spreads() -> Iterator[tuple[str, Problem, str]]:
    """Yield each spread's name, problem and reference."""
    for dimension, share in [(2, 0.3), (2, 0.7), (3, 0.1)]:
        for biot in (0, 0.1, 1):
            name = f"{'square' if dimension == 2 else 'cubic'}, f = {share}, {f'Pa/D = {biot}' if biot else 'obstacle'}"
            yield name, cells.array(dimension, share, biot), "multipoles"
    yield "moved, with unequal D and α", cells.array(2, 0.3, 1, center=0.1, diffusivity=0.5, bias=0.3), "multipoles"
    yield "parallel membranes", cells.slabs(2), "membranes"
    yield "polygons", cells.polygons(), "fem"


def signals() -> Iterator[tuple[str, Problem, dict[str, Any], str]]:
    """Yield each signal's name, problem, flags and reference."""

    def timed(pulse: float, separation: float, *b: float, **more: Any) -> dict[str, Any]:
        return {"b": b, "pulse": pulse, "separation": separation} | more

    for dimension in (2, 3):
        yield (
            f"free, {dimension}D",
            cells.at_rest(cells.cell(dimension)),
            timed(0.3, 1, 0.5, direction=[2, 1, 2]),
            "free",
        )
    for pulse in (0, 1, 30):
        yield f"cylinder, δ = {pulse}", cells.cylinder(), timed(pulse, 40, 1, 2, 3), "modes"
    yield "permeable cylinders", cells.cylinders(), timed(10, 40, 1), "fem"
    yield "nucleus", cells.nucleus(), timed(0.1, 0.3, 1, 2), "modes"
    yield "polygons, in a gradient", cells.polygons(), timed(0.1, 0.2, 0.8, direction=[2, 1, 1]), "fem"
    yield "cylinder, oscillating", cells.cylinder(), cells.oscillating(0.4), "modes"
    yield "permeable cylinders, oscillating", cells.cylinders(), cells.oscillating(0.4), "fem"
    yield "absorbing nucleus, oscillating", cells.nucleus(reactivity=0.5), cells.oscillating(1, 5e-7), "modes"


class Experiments(Strict):
    """This study sets spreads and signals against their references."""

    error: Positive = 7e-4  # the relative standard error to aim at, along each axis

    def cases(self, scale: Scale, seed: int) -> Iterator[Case]:
        """Yield the study's cases at this scale."""
        for name, problem, reference in scale.thin(list(spreads())):
            paths = max(one_digit((_SPREAD_OF_A_SLOPE / self.error) ** 2), 10)
            yield asking({"name": name}, "spread", problem, _LATE, paths, reference=reference)
        for name, problem, flags, reference in scale.thin(list(signals())):
            paths = max(one_digit((2 * _SPREAD_OF_A_SIGNAL / self.error) ** 2), 10)
            yield asking({"name": name}, "signal", problem, flags, paths, reference=reference)
