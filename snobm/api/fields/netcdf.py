"""This module writes a field as a NetCDF file that follows the CF conventions."""

from pathlib import Path
from typing import Any

import numpy as np

from ...files import atomic

_NAMES = {"concentration": "concentration", "mfpt": "mean first-passage time", "survival": "survival probability"}
_NO_UNIT = "1"  # CF's unit of a pure number, which is all that is known where the problem names no units


def write_netcdf(field: Any, path: Path) -> None:
    """Write a `Field`: a grid with the dimensions y and x, or a list with the dimension `point` or `region`.

    With several times there is the dimension `time` before those.
    """
    from scipy.io import netcdf_file

    first, times = field._at_time(0), field._times
    columns, units = first.columns(), field._problem.units if field._problem else None
    names = [point.over.encode() for point in first.field if point.over]
    sizes = (
        {"y": field.grid[1], "x": field.grid[0]} if field.grid else {"region" if names else "point": len(first.field)}
    )
    columns.pop("time", None)
    length, time = (units.length, units.time or _NO_UNIT) if units else (_NO_UNIT, _NO_UNIT)
    axes, error = [name for name in "xyz" if name in columns], list(columns)[-1]
    # A concentration has the unit of the problem's data, which it does not state.
    shared: dict[str, Any] = {"units": time if field.quantity == "mfpt" else _NO_UNIT, "_FillValue": np.float64("nan")}
    if auxiliary := [name for name in axes if name not in sizes] + ["over"] * bool(names):
        shared["coordinates"] = " ".join(auxiliary)
    name = _NAMES[field.quantity]
    attributes = {axis: {"long_name": f"{axis} coordinate", "axis": axis.upper(), "units": length} for axis in axes}
    attributes["value"] = shared | {"long_name": name, "ancillary_variables": error}
    attributes[error] = shared | {
        "long_name": f"{'standard' if error == 'stderr' else 'estimated'} error of the {name}"
    }
    attributes.get("z", {})["positive"] = "up"
    timed, variables = {"time": len(times)} if len(times) > 1 else {}, dict[str, Any]()
    for axis in axes:
        shaped = columns[axis].reshape(*sizes.values())
        variables[axis] = (
            ((axis,), shaped[0] if axis == "x" else shaped[:, 0]) if axis in sizes else (tuple(sizes), shaped)
        )
    if timed:
        variables["time"], attributes["time"] = (("time",), times), {"long_name": "time", "units": time}
    for key, column in field.columns().items():
        if key in ("value", error):
            variables[key] = tuple(timed | sizes), column.reshape(-1, len(times)).T.reshape(*(timed | sizes).values())
    with atomic(path) as scratch, netcdf_file(scratch, "w") as file:
        for dimension, size in (timed | sizes).items():
            file.createDimension(dimension, size)
        if names:
            letters = np.array(names).view("S1").reshape(len(names), -1)
            file.createDimension("letter", letters.shape[1])
            file.createVariable("over", "c", ("region", "letter"))[:] = letters
            file.variables["over"].long_name, file.variables["over"]._Encoding = "what the mean is over", "utf-8"
        for key, (dimensions, values) in variables.items():
            variable = file.createVariable(key, "d", dimensions)
            variable[:] = values
            for attribute, value in attributes[key].items():
                setattr(variable, attribute, value)
        known = {key: getattr(field, key) for key in ("quantity", "time", "method", "paths", "seed", "version")}
        for key, value in (known | {"Conventions": "CF-1.8", "title": name}).items():
            if value is not None and not isinstance(value, tuple):
                setattr(file, key, np.float64(value) if key == "time" else str(value))
        file.format_version = field.format
