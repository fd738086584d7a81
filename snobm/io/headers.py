"""This module says what the cells of a header mean, as the programs of the field write them."""

import re
import unicodedata
from typing import NamedTuple

# A µ may come out of a wrong code page as any one or two letters.
_UNIT = r"(?:[unmc]?m|[^\x00-\x7f]{1,2}m|microns?|micromet(?:er|re)s?|px|pixels?|voxels?)"
_PLACE = r"(?:vertex|cent(?:roid|er|re)|pos(?:ition)?|coord(?:inate)?s?|location|point|global)"
_THING = r"(?:cell|roi|object|polygon|contour|outline|shape|ring|part)"
_MEANINGS = {
    **{axis: rf"(?:{_PLACE}_?)*{axis}(?:_?{_PLACE})*|{axis}[mc]|c{axis}" for axis in "xyz"},
    "radius": r"r|rad|radius|radii",
    "diameter": r"diam|(?:equiv(?:alent)?_?)?diameter(?:_area)?",
    "shape": r"shape|shape_type",
    "counter": r"|#|no|nr|unnamed_\d+|(?:vertex|point|node)(?:_?(?:index|id|number|no))?",
    "id": rf"(?:\w+_)?id|index|label|{_THING}(?:_?(?:id|index|number|no|name))?",
    "note": r"notes?|remarks?|comments?|description",
}
_GENERIC = re.compile(r"(?:v|x|var|col|column)_?\d+(?:_\d+)?")


class Column(NamedTuple):
    """This says what a column's heading means."""

    heading: str
    meaning: str  # a key of `_MEANINGS`, or else the heading in lower case with underscores
    unit: str = ""


def _column(heading: str) -> Column:
    text = unicodedata.normalize("NFKC", heading).lower().strip("'\" ")
    unit = re.search(r"[(\[](.*)[)\]]$", text) or re.search(rf"(?:[\s_./]+|\sin\s)({_UNIT})\.?$", text)
    name = re.sub(r"[\W_]+", "_", text[: unit.start()] if unit else text).strip("_").removesuffix("_in")
    meaning = next((key for key, pattern in _MEANINGS.items() if re.fullmatch(pattern, name)), name)
    return Column(heading, meaning, _plain_unit(unit[1]) if unit else "")


def _plain_unit(unit: str) -> str:
    unit = re.sub(r"^(?:[^\x00-\x7f]{1,2}m|micro(?:n|meter|metre)s?)$", "um", unit.strip())
    return re.sub(r"^[pv][io]xels?$", "px", unit)


def read_header(cells: list[str]) -> list[Column] | None:
    """Return the columns, if these cells name an x and a y."""
    columns = [_column(cell) for cell in cells]
    meanings = [column.meaning for column in columns]
    renamed = {}
    if not {"x", "y"} <= set(meanings):
        # napari and scikit-image count axes as an image does, so the last is x.
        axes = sorted(meaning for meaning in meanings if re.fullmatch(r"(axis|centroid)_\d", meaning))
        # MATLAB counts from 1, and its first is x.
        axes = axes if axes[:1] == ["centroid_1"] else axes[::-1]
        renamed = dict(zip(axes, ["x", "y", "z", *["id"] * 7], strict=False)) or {
            "row": "y",
            "col": "x",
            "column": "x",
        }
    columns = [column._replace(meaning=renamed.get(column.meaning, column.meaning)) for column in columns]
    # ImageJ gives a centroid, X, and a centre of mass, XM. The plain name wins.
    plain = {column.heading.strip().lower() for column in columns} & {"x", "y", "z"}
    columns = [
        column._replace(meaning=column.heading.lower())
        if column.meaning in plain and re.fullmatch(r"[xyz]m", column.heading.lower())
        else column
        for column in columns
    ]
    return columns if {"x", "y"} <= {column.meaning for column in columns} else None


def is_generic(cells: list[str]) -> bool:
    """Return whether a program made this header up, as R's V1, MATLAB's Var1 and Excel's Column1."""
    return all(_GENERIC.fullmatch(cell.lower().replace(" ", "")) or not cell for cell in cells)


def are_units(cells: list[str]) -> bool:
    """Return whether these cells are a row of units."""
    return all(re.fullmatch(rf"[(\[].*[)\]]|{_UNIT}|[^\d]*/s|1/s|-|", cell.lower()) for cell in cells)
