"""A field's values, and the files that they are written to."""

from dataclasses import dataclass
from dataclasses import field as attribute
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..analysis.answers import Answer
from ..analysis.result import FORMAT
from ..files import atomic
from ..problem import Problem


@dataclass(frozen=True)
class FieldPoint:
    """`value` is None on a grid outside the domain. The finite elements give an `error` in place of `stderr`."""

    at: tuple[float, ...]
    value: float | None
    stderr: float | None
    error: float | None = None


@dataclass(frozen=True)
class Field(Answer):
    """What `field` found. The attributes are the keys of the JSON output."""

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
    _problem: Problem | None = attribute(default=None, repr=False, compare=False)  # for its picture

    def _rows(self) -> dict[str, np.ndarray]:
        return self.columns()

    def _write(self, path: Path) -> None:
        if path.suffix.lower() == ".nc":
            _write_netcdf(self, path)
        else:
            super()._write(path)

    def columns(self) -> dict[str, np.ndarray]:
        """x, y, perhaps z, the value, and its standard error or error. NaN stands for None."""
        names = ("value", "error" if self.method == "fem" else "stderr")
        axes = dict(zip("xyz", np.array([point.at for point in self.field]).T, strict=False))
        return axes | {name: np.array([getattr(point, name) for point in self.field], float) for name in names}


def _write_netcdf(field: Field, path: Path) -> None:
    """A grid has the dimensions y and x, and a list has `point`."""
    from scipy.io import netcdf_file

    columns = field.columns()
    sizes = {"y": field.grid[1], "x": field.grid[0]} if field.grid else {"point": len(field.field)}
    with atomic(path) as scratch, netcdf_file(scratch, "w") as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, column in columns.items():
            shaped = column.reshape(*sizes.values())
            if name in sizes:
                file.createVariable(name, "d", (name,))[:] = shaped[0] if name == "x" else shaped[:, 0]
            else:
                file.createVariable(name, "d", tuple(sizes))[:] = shaped
        known = {key: getattr(field, key) for key in ("quantity", "time", "method", "paths", "seed", "version")}
        for key, value in known.items():
            if value is not None:
                setattr(file, key, np.float64(value) if key == "time" else str(value))
        file.format_version = field.format
