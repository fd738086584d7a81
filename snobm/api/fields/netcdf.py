"""This module writes a field as a NetCDF file that follows the CF conventions."""

from pathlib import Path
from typing import Any

import numpy as np

from ...files import atomic

_NAMES = {"concentration": "concentration", "mfpt": "mean first-passage time", "survival": "survival probability"}
_NO_UNIT = "1"  # CF's unit of a pure number, which is all that is known where the problem names no units


def write_netcdf(field: Any, path: Path) -> None:
    """Write a `Field`: a grid with the dimensions y and x, or a list with the dimension `point`."""
    from scipy.io import netcdf_file

    columns, units = field.columns(), field._problem.units if field._problem else None
    sizes = {"y": field.grid[1], "x": field.grid[0]} if field.grid else {"point": len(field.field)}
    length, time = (units.length, units.time or _NO_UNIT) if units else (_NO_UNIT, _NO_UNIT)
    axes, error = [name for name in "xyz" if name in columns], list(columns)[-1]
    # A concentration has the unit of the problem's data, which it does not state.
    shared: dict[str, Any] = {"units": time if field.quantity == "mfpt" else _NO_UNIT, "_FillValue": np.float64("nan")}
    if auxiliary := [name for name in axes if name not in sizes]:
        shared["coordinates"] = " ".join(auxiliary)
    name = _NAMES[field.quantity]
    attributes = {axis: {"long_name": f"{axis} coordinate", "axis": axis.upper(), "units": length} for axis in axes}
    attributes["value"] = shared | {"long_name": name, "ancillary_variables": error}
    attributes[error] = shared | {
        "long_name": f"{'standard' if error == 'stderr' else 'estimated'} error of the {name}"
    }
    attributes.get("z", {})["positive"] = "up"
    with atomic(path) as scratch, netcdf_file(scratch, "w") as file:
        for dimension, size in sizes.items():
            file.createDimension(dimension, size)
        for key, column in columns.items():
            shaped = column.reshape(*sizes.values())
            variable = file.createVariable(key, "d", (key,) if key in sizes else tuple(sizes))
            variable[:] = shaped if key not in sizes else shaped[0] if key == "x" else shaped[:, 0]
            for attribute, value in attributes[key].items():
                setattr(variable, attribute, value)
        known = {key: getattr(field, key) for key in ("quantity", "time", "method", "paths", "seed", "version")}
        for key, value in (known | {"Conventions": "CF-1.8", "title": name}).items():
            if value is not None:
                setattr(file, key, np.float64(value) if key == "time" else str(value))
        file.format_version = field.format
