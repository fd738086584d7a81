"""This module reads the points that a table lists."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .headers import Column
from .tables import is_counter, read_table


def read_points(source: Any, dimension: int) -> np.ndarray:
    """Return the points of a table.

    Other columns are passed over, so that one field's output can be another's points.
    """
    table, axes = read_table(Path(source) if isinstance(source, str | PathLike) else source), list("xyz"[:dimension])
    if not table.columns:
        width = len(table.rows[0].cells)
        counted = table.indexed or (width == dimension + 1 and len(table.rows) > 2 and is_counter(table.cells(0)))
        if width != dimension + counted:
            raise table.fault(f"has {width} columns with no names; add the header {','.join(axes)}")
        table.columns = [Column(name, name) for name in ["counter"] * counted + axes]
    meanings = [column.meaning for column in table.columns]
    for axis in [axis for axis in axes if meanings.count(axis) != 1]:
        raise table.fault(f"the column {axis!r} is {'given twice' if axis in meanings else 'missing'}")
    columns = table.numbers({axis: meanings.index(axis) for axis in "xyz" if axis in meanings})
    for axis in axes:
        for row in [row for row, number in enumerate(columns[axis]) if number is None or np.isinf(number)]:
            raise table.fault(f"{axis} has no finite value", row)
    if dimension == 2 and len(set(columns.get("z", ()))) > 1:
        raise table.fault("z varies, but the problem is in 2D")
    return np.array([columns[axis] for axis in axes], float).T
