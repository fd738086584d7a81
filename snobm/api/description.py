"""`describe` lists a problem's regions, and walks nothing."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

from .._version import __version__
from ..geometry import NOWHERE
from ..geometry.measuring import contacts, volumes
from ..model import Problem, as_problem
from .answers import Answer, delivered, output_path
from .result import FORMAT


@dataclass(frozen=True)
class RegionSummary:
    """This is one region. In 2D its `volume` is an area, and its `area` a length."""

    name: str
    volume: float | None  # without its inner traps; that of open space is infinite, and None
    area: float  # of its whole boundary
    parent: str | None
    neighbours: tuple[str, ...]  # with which it shares some area


@dataclass(frozen=True)
class Description(Answer):
    """This is what `describe` found: the bulk, and then each trap. The attributes are the keys of the JSON output."""

    dimension: int
    regions: tuple[RegionSummary, ...]
    warnings: tuple[str, ...]
    version: str = __version__
    format: int = FORMAT
    _problem: Problem | None = field(default=None, repr=False, compare=False)

    def _last_columns(self) -> tuple[str, ...]:
        return ()

    def _rows(self) -> Iterator[dict[str, Any]]:
        for region in self.regions:
            yield vars(region) | {"neighbours": "; ".join(region.neighbours)}


def describe(problem: Problem | str | PathLike[str], *, output: str | PathLike[str] | None = None) -> Description:
    """Return the volume, the area, the parent and the neighbours of each region.

    >>> bulk = describe(Problem(domain={"shape": "box", "lower": [0, 0], "upper": [3, 2]})).regions[0]
    >>> bulk.name, bulk.volume, round(bulk.area, 9)
    ('bulk', 6.0, 10.0)
    """
    problem = as_problem(problem)
    path, names = output_path(output, problem._files), problem.region_names
    areas, neighbours = [0.0] * len(names), [set[int]() for _ in names]
    for pair, area in contacts(problem).items():
        for own, other in [pair, pair[::-1]]:
            if own != NOWHERE:
                areas[own] += area
                neighbours[own] |= {other} - {NOWHERE}
    regions = tuple(
        RegionSummary(
            name,
            None if parent < 0 and problem.domain.is_open else volume,
            area,
            None if parent < 0 else names[parent],
            tuple(dict.fromkeys(names[k] for k in sorted(beside))),
        )
        for name, volume, area, parent, beside in zip(
            names, volumes(problem).tolist(), areas, problem.nesting.parent, neighbours, strict=True
        )
    )
    return delivered(Description(problem.dimension, regions, problem.warnings, _problem=problem), (), path)
