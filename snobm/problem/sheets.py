"""CSV files as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..errors import InputError
from .schema import suggest, to_number
from .text import read_text

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Other unknown columns are refused, since one may be a misspelt parameter that would silently take its default.
_NOTES = {"id", "index", "note", "notes", "remark", "remarks", "comment", "comments", "description"}
_SUMMARIES = {"total", "totals", "grand_total", "subtotal", "sum", "mean", "average"}


def read_sheet(path: Path, required: list[str], optional: Collection[str], limit: int) -> list[dict[str, Any]]:
    """The rows under the header that has the `required` columns. Every column but `name` and `shape` is a number."""
    text = read_text(path)
    delimiter, header_line, header = _find_header(path, text, required)
    valid = [*required, *optional]
    ignored = {"", *_NOTES}
    for name in [name for name in header if name not in ignored]:
        if name not in valid:
            raise InputError(f"{path}, line {header_line}: unknown column {name!r}; {suggest(name, valid)}")
        if header.count(name) > 1:
            raise InputError(f"{path}, line {header_line}: the column {name!r} is given twice")
    rows: dict[int, dict[str, Any]] = {}
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=False)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if reader.line_num <= header_line or not any(cells) or list(map(_column, cells)) == header:
                continue
            if cells[0].startswith("#") and not any(cells[1:]):
                continue
            if any(cell for i, cell in enumerate(cells) if i >= len(header) or (not header[i] and i)):
                hint = "; with decimal commas, separate the columns by semicolons" if delimiter == "," else ""
                raise InputError(f"{path}, line {reader.line_num}: has more cells than the header has columns{hint}")
            row = {name: cell for name, cell in zip(header, cells, strict=False) if cell}
            if any(_column(row.get(name, "")).rstrip(":") in _SUMMARIES for name in ("name", "id", "index", "")):
                raise InputError(f"{path}, line {reader.line_num}: looks like a row of totals; delete or rename it")
            rows[reader.line_num] = {name: cell for name, cell in row.items() if name not in ignored}
            if len(rows) > limit:
                raise InputError(f"{path}: has more rows than the limit of {limit:,}")
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    if not rows:
        raise InputError(f"{path}: has no rows under its header")
    _read_numbers(path, rows, required, delimiter)
    return list(rows.values())


def _column(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def _find_header(path: Path, text: str, required: list[str]) -> tuple[str, int, list[str]]:
    for number, line in enumerate(text.split("\n", 50)[:50], start=1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:10_000].lstrip("#")], delimiter=delimiter, skipinitialspace=True), [])
            header = list(map(_column, cells))
            if {"x", "y"} <= set(header):
                for name in required:
                    if name not in header:
                        raise InputError(f"{path}, line {number}: the column {name!r} is missing")
                return delimiter, number, header
    raise InputError(f"{path}: found no header with the columns {','.join(required)}")


def _read_numbers(path: Path, rows: dict[int, dict[str, Any]], required: list[str], delimiter: str) -> None:
    cells = [(line, key, row[key]) for line, row in rows.items() for key in row if key not in ("name", "shape")]
    # 1,234 is a thousand or about one. Only a cell that cannot be a group of thousands settles which.
    decimal = {mark for *_, cell in cells for mark in ".," if mark in cell and not _GROUPED.fullmatch(cell)}
    for line, key, cell in cells:
        where = f"{path}, line {line}: {key}"
        if "," in cell and _GROUPED.fullmatch(cell) and decimal != {","} and (decimal or delimiter != ";"):
            raise InputError(f"{where} {cell!r} is ambiguous: is the comma a decimal mark? Use a decimal point")
        if "." in cell and "," in decimal and _GROUPED.fullmatch(cell):
            raise InputError(f"{where} {cell!r} is ambiguous among decimal commas; use one decimal mark")
        try:
            rows[line][key] = to_number(cell.replace(",", ".") if "." not in cell else cell)
        except ValueError:
            raise InputError(f"{where} must be a number, not {cell!r:.60}") from None
    for line, row in rows.items():
        for key in required:
            if key not in row:
                raise InputError(f"{path}, line {line}: {key} has no value")
