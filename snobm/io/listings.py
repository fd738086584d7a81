"""This module reads the disks, balls or outlines that a table lists."""

import difflib
import re
from collections.abc import Collection
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from ..errors import warn
from .feature import Feature
from .headers import Column
from .tables import Table, is_counter, read_table

_LENGTHS = ("x", "y", "z", "radius", "diameter")
_QUIET = ("id", "counter", "note", "name", "shape")
# Ignoring one of these would leave a parameter at its default.
_SYMBOLS = {
    "permeability": ("kappa", "κ"), "absorption_rate": ("gamma", "γ"), "bias": ("alpha", "α"),
    "diffusivity' or 'diameter": ("d",),
}  # fmt: skip


def read_listing(
    source: Any, keys: Collection[str], shape: str | None, sized: bool, dimension: int | None
) -> list[Feature]:
    """Return the shapes that a table lists.

    `keys` are the columns that may give parameters. `shape`, `sized` (a radius is given) and the domain's
    `dimension` settle doubts.
    """
    table = read_table(source)
    table.columns = table.columns or _assumed(table, shape, sized)
    meanings = [column.meaning for column in table.columns]
    is_round = sized or bool({"radius", "diameter"} & set(meanings)) or shape in ("disk", "ball")
    ignored = _check_columns(table, keys)
    numbers = table.numbers(
        {key: meanings.index(key) for key in (*_LENGTHS, *keys) if key in meanings and key != "name"}
    )
    for key in [key for key in _LENGTHS if key in numbers and None in numbers[key] and (key in "xyz" or not sized)]:
        raise table.fault(f"{key} has no value", numbers[key].index(None))
    lengths = {key: np.array(numbers.pop(key), float) for key in _LENGTHS if key in numbers}
    if (shape == "disk" or dimension == 2) and is_round and "z" in lengths and not np.ptp(lengths["z"]):
        del lengths["z"]  # trackers write a z for spots in a plane too
    values: dict[str, list[Any]] = dict(numbers)
    if "name" in meanings and "name" in keys:
        values["name"] = [cell or None for cell in table.cells(meanings.index("name"))]
        table.grid.text.doubt(table.grid.where, "".join(filter(None, values["name"])))
    features = _rounds(table, lengths, values, sized) if is_round else _outlines(table, lengths, values, ignored)
    if ignored:
        headings = ", ".join(repr(table.columns[k].heading) for k in ignored[:8]) + ", …" * (len(ignored) > 8)
        warn(f"{table.grid.where}: ignored the unknown column{'s' * (len(ignored) > 1)} {headings}")
    return features


def _assumed(table: Table, shape: str | None, sized: bool) -> list[Column]:
    """Return the columns of a table that names none."""
    width, first = len(table.rows[0].cells), table.cells(0)
    if len(table.rows) == 2 and (width > 4 or (width > 2 and shape == "polygon")):  # a row of x, and a row of y
        table.rows = [
            table.rows[0]._replace(cells=list(pair)) for pair in zip(*(row.cells for row in table.rows), strict=True)
        ]
        table.gaps, width = [], 2
    axes = ["x", "y", "z"][: 3 if shape == "ball" else 2] + ["radius"] * (shape in ("disk", "ball") and not sized)
    labelled = (
        is_counter(first)
        or min(len(list(run)) for _, run in groupby(first)) > 2
        or not any(c[-1:].isdigit() for c in first)
    )
    if width == len(axes) and not table.indexed:
        meanings = axes
    elif width == len(axes) + 1 and (table.indexed or (labelled and (shape or sized))):
        meanings = ["counter" if table.indexed else "id", *axes]
    elif width == 3 and shape == "polygon" and len(set(table.cells(2))) == 1:
        meanings = ["x", "y", "note"]
    else:
        readings = {
            3: "x,y,radius of disks or id,x,y of an outline",
            4: "x,y,z,radius of balls or id,x,y,radius of disks",
        }
        could = f", and could be {readings[width]}" if width in readings else ""
        raise table.fault(
            f"has {width} columns with no names{could}; add a header"
            + ", or give `shape`" * (not shape and bool(could))
        )
    return [Column(meaning, meaning) for meaning in meanings]


def _check_columns(table: Table, keys: Collection[str]) -> list[int]:
    """Return the columns that mean nothing here."""
    meanings, ignored = [column.meaning for column in table.columns], []
    wanted = [key for key in ("radius", "diameter", *keys) if key not in meanings]
    for k, column in enumerate(table.columns):
        if column.meaning in (*_LENGTHS, *keys) and meanings.count(column.meaning) > 1:
            twins = " and ".join(repr(other.heading) for other in table.columns if other.meaning == column.meaning)
            raise table.fault(f"the column {column.meaning!r} is given twice, as {twins}; delete or rename one")
        if column.meaning not in (*_LENGTHS, *_QUIET, *keys):
            near = difflib.get_close_matches(column.meaning, wanted, n=1, cutoff=0.74)
            near += [
                key for key, symbols in _SYMBOLS.items() if column.meaning in symbols and key.split("'")[0] in wanted
            ]
            if near:
                raise table.fault(f"unknown column {column.heading!r}; did you mean '{near[0]}'?")
            ignored.append(k)
    units = {column.unit: column.heading for column in table.columns if column.meaning in _LENGTHS and column.unit}
    if len(units) > 1:
        raise table.fault(f"the lengths {' and '.join(map(repr, units.values()))} are in different units; use one")
    return ignored


def _cells(table: Table, *meanings: str) -> list[list[str]]:
    return [table.cells(k) for k, column in enumerate(table.columns) if column.meaning in meanings]


def _rounds(table: Table, lengths: dict[str, np.ndarray], values: dict[str, list[Any]], sized: bool) -> list[Feature]:
    if "diameter" in lengths and not np.allclose(
        2 * lengths.setdefault("radius", lengths["diameter"] / 2), lengths["diameter"], 1e-3, 0
    ):
        raise table.fault("the radius is not half the diameter; delete one of the two columns")
    if "radius" in lengths:
        values["radius"] = [None if np.isnan(radius) else radius for radius in lengths["radius"].tolist()]
    elif not sized:
        raise table.fault("the column 'radius' is missing")
    centers = np.column_stack([lengths[axis] for axis in "xyz" if axis in lengths]).tolist()
    labels, shapes = _cells(table, "id", "name") or _cells(table, "counter"), _cells(table, "shape")
    return [
        Feature(
            tuple(cells[k] for cells in labels),
            {"shape": (shapes and shapes[0][k]) or ("ball" if "z" in lengths else "disk"), "center": center},
            {key: column[k] for key, column in values.items() if column[k] is not None},
        )
        for k, center in enumerate(centers)
    ]


def _outlines(
    table: Table, lengths: dict[str, np.ndarray], values: dict[str, list[Any]], ignored: list[int]
) -> list[Feature]:
    points, features = np.column_stack([lengths["x"], lengths["y"]]), []
    labels, shapes = [cells for cells in _cells(table, "id", "name") if _repeats(cells, points)], _cells(table, "shape")
    bounds = _bounds(table, labels, points, lengths.get("z"))
    for k in ignored:
        runs = np.flatnonzero(_changes(table.cells(k)))
        if not set(runs) <= set(bounds) and np.diff([0, *runs, len(points)]).min() > 2:
            raise table.fault(
                f"the column {table.columns[k].heading!r} is ambiguous: it may part several outlines, or mean nothing. "
                "Rename it to id, or delete it"
            )
    for number, (first, last) in enumerate(pairwise(bounds)):
        if last - first < 3:
            raise table.fault(
                f"an outline needs 3 vertices, but the one that begins here has {last - first}. "
                "For disks, add a radius",
                first,
            )
        keys = {key: _shared(table, key, column[first:last], first) for key, column in values.items()}
        geometry = _outline(table, shapes[0][first].lower() if shapes else "", points[first:last], first)
        ids = tuple(cells[first] for cells in labels) or (str(number),)
        features.append(Feature(ids, geometry, {key: value for key, value in keys.items() if value is not None}))
    return features


def _changes(cells: Any) -> np.ndarray:
    """Return whether each row differs from the one above."""
    return np.append(False, np.array(cells[1:]) != np.array(cells[:-1]))


def _repeats(cells: list[str], points: np.ndarray) -> bool:
    """An outline may end with its first row again, number and all."""
    cells = cells[:-1] if len(cells) > 1 and (points[0] == points[-1]).all() else cells
    return len(set(cells)) < len(cells)


def _bounds(table: Table, labels: list[list[str]], points: np.ndarray, z: np.ndarray | None) -> list[int]:
    """Return the row at which each outline begins, and then the number of rows."""
    count = len(points)
    begins = np.isin(np.arange(count), [0, *table.cuts])
    for cells in labels:
        # A label may stand in an outline's first row alone.
        cells[:] = [cells[k] for k in np.maximum.accumulate([k * bool(cell) for k, cell in enumerate(cells)])]
    for cells in _cells(table, "counter"):
        if _repeats(cells, points):
            begins |= np.array(cells) == cells[0] if _changes(cells)[1] else _changes(cells)
    if labels:
        names = [" ".join(name) for name in zip(*labels, strict=True)]
        firsts = np.flatnonzero(_changes(names)).tolist()
        if len(firsts) >= len(set(names)):
            raise table.fault(
                "the ids are ambiguous: they come back after others. They may number each outline's vertices, or name "
                "outlines whose rows are mixed. Call the column vertex_index, or sort the rows by it"
            )
        begins[firsts] = True
    if z is not None:
        begins |= _changes(z)
        if np.diff([*np.flatnonzero(begins), count]).min() < 3 and np.ptp(z):
            raise table.fault("z varies along an outline, which must be flat. For balls, add a radius")
    bounds = [*np.flatnonzero(begins).tolist(), count]
    blocks = list(pairwise(sorted({*bounds, *table.gaps})))
    if len(blocks) >= len(bounds) and all(last - first > 2 for first, last in blocks):
        if all((points[first] == points[last - 1]).all() for first, last in blocks):
            return [first for first, _ in blocks] + [count]
        warn(f"{table.grid.where}: the rows are read across the blank ones; to part outlines, add a column id")
    return bounds


def _shared(table: Table, key: str, values: list[Any], row: int) -> Any:
    """Return an outline's one value of a column.

    A reactivity may differ from side to side, and names may be the vertices'.
    """
    given = list(dict.fromkeys(value for value in values if value is not None))
    if len(given) < 2 or key == "name":
        return given[0] if len(given) == 1 else None
    if key == "reactivity" and None not in values:
        return values
    raise table.fault(f"{key} must be the same in every row of the outline that begins here", row)


def _outline(table: Table, kind: str, points: np.ndarray, row: int) -> dict[str, Any]:
    if kind == "ellipse" and len(points) == 4:  # napari gives the corners of its box
        a, b = (points[[1, 3]] - points[0]) @ [0.5, 0.5j]
        angle = float(np.angle(a, deg=True))
        return {
            "shape": "ellipse",
            "center": points.mean(axis=0).tolist(),
            "semi_axes": [abs(a), abs(b)],
            "angle": angle,
        }
    if not re.fullmatch("|polygon|rectangle", kind):
        raise table.fault(f"a {kind!r:.30} is not a closed outline", row)
    return {"shape": "polygon", "vertices": points.tolist()}
