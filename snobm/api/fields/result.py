"""This module holds a field's values, and the files that they are written to."""

from dataclasses import dataclass, replace
from dataclasses import field as attribute
from pathlib import Path
from typing import Any

import numpy as np

from ..._version import __version__
from ...model import Problem
from ..answers import Answer
from ..estimates import GuideReport
from ..result import FORMAT
from .netcdf import write_netcdf
from .points import Points
from .posing import Instants, Sites


@dataclass(frozen=True)
class FieldPoint:
    """This is the field at one point, or its mean `over` what has a name, and perhaps at a `time`.

    `value` is None on a grid outside the domain. The finite elements give an `error` in place of `stderr`.
    """

    at: tuple[float, ...] | None
    value: float | None
    stderr: float | None
    error: float | None = None
    caution: str | None = None
    over: str | None = None
    time: float | None = None


@dataclass(frozen=True)
class Field(Answer):
    """This is what `field` found. The attributes are the keys of the JSON output."""

    field: tuple[FieldPoint, ...]
    quantity: str  # concentration, mfpt or survival
    time: float | tuple[float, ...] | None  # if there are several, the entries go by place and then by time
    grid: tuple[int, int] | None  # so many points along x and along y
    warnings: tuple[str, ...]
    method: str
    parameters: dict[str, Any] | None = None
    paths: int | None = None  # from each point
    steps: int | None = None
    seconds: float | None = None
    device: str | None = None
    seed: int | None = None
    partial: bool | None = None
    version: str = __version__
    format: int = FORMAT
    guide: GuideReport | None = None  # its gain is the median over the points
    _problem: Problem | None = attribute(default=None, repr=False, compare=False)  # for its picture

    def as_dict(self) -> dict[str, Any]:
        """Return the field as its JSON output has it."""
        return (found := super().as_dict()) | {"guide": found.get("guide")}

    def _rows(self) -> dict[str, Any]:
        texts = {key: [getattr(point, key) for point in self.field] for key in ("over", "caution")}
        return {"over": texts["over"]} | self.columns() | texts

    @property
    def _times(self) -> tuple[float | None, ...]:
        return self.time if isinstance(self.time, tuple) else (self.time,)

    def _at_time(self, k: int) -> "Field":
        """Return the field at one of its times."""
        return replace(self, field=self.field[k :: len(self._times)], time=self._times[k])

    def _write(self, path: Path) -> None:
        if path.suffix.lower() == ".nc":
            write_netcdf(self, path)
        else:
            super()._write(path)

    def columns(self) -> dict[str, np.ndarray]:
        """Return x, y, perhaps z and the time, the value, and its standard error or error. NaN stands for None."""
        has_times = isinstance(self.time, tuple) or (self.time is not None and self.field[0].at is None)
        names = ("time",) * has_times + ("value", "error" if self.method == "fem" else "stderr")
        axes = dict(zip("xyz", np.array([point.at or () for point in self.field]).T, strict=False))
        return axes | {name: np.array([getattr(point, name) for point in self.field], float) for name in names}


def make_field(
    problem: Problem, sites: Sites, times: Instants, values: np.ndarray, stderrs: np.ndarray | None,
    errors: np.ndarray | None, cautions: list[str | None], **rest: Any,
) -> Field:  # fmt: skip
    """Return the field that has these columns, which go by time and then by site."""
    labels, instants = sites.labels(), times or (None,)
    valid, grid = (sites.valid, sites.grid) if isinstance(sites, Points) else (slice(None), None)
    table = np.full((len(labels), len(instants), 4), None)
    for k, column in enumerate([values, stderrs, errors, np.array(cautions, object)]):
        if column is not None:
            table[valid, :, k] = np.where(column == column, column, None).reshape(len(instants), -1).T  # type: ignore[call-overload]
    entries = tuple(
        FieldPoint(label["at"], value, stderr, error, caution, label.get("over"), time)
        for label, rows in zip(labels, table.tolist(), strict=True)
        for time, (value, stderr, error, caution) in zip(instants, rows, strict=True)
    )
    quantity = "concentration" if problem.data else "survival" if times else "mfpt"
    return Field(
        entries, quantity, times if len(times) > 1 else instants[0], grid, problem.warnings, **rest, _problem=problem
    )
