"""This module holds a field's values, and the files that they are written to."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class FieldPoint:
    """This is the field at one point.

    `value` is None on a grid outside the domain. The finite elements give an `error` in place of `stderr`.
    """

    at: tuple[float, ...]
    value: float | None
    stderr: float | None
    error: float | None = None
    caution: str | None = None


@dataclass(frozen=True)
class Field(Answer):
    """This is what `field` found. The attributes are the keys of the JSON output."""

    field: tuple[FieldPoint, ...]
    quantity: str  # concentration, mfpt or survival
    time: float | None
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
        return self.columns() | {"caution": [point.caution for point in self.field]}

    def _write(self, path: Path) -> None:
        if path.suffix.lower() == ".nc":
            write_netcdf(self, path)
        else:
            super()._write(path)

    def columns(self) -> dict[str, np.ndarray]:
        """Return x, y, perhaps z, the value, and its standard error or error. NaN stands for None."""
        names = ("value", "error" if self.method == "fem" else "stderr")
        axes = dict(zip("xyz", np.array([point.at for point in self.field]).T, strict=False))
        return axes | {name: np.array([getattr(point, name) for point in self.field], float) for name in names}
