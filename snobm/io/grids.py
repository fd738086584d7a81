"""This module reads delimited text, workbooks, arrays and DataFrames, each as rows of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .text import Text, decode, read_bytes

MAX_ROWS = 2_000_000
_MAX_BYTES, _MAX_UNPACKED, _MAX_CELLS = 200_000_000, 200_000_000, 20_000_000
_DELIMITERS = "\t;|, "
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d+|\.)?|[.,]\d+)([eE][-+−]?\d+)?|[-+]?\.?inf|nan", re.IGNORECASE)
_PROBED = 60  # lines


class Row(NamedTuple):
    """This is one row of cells, with its line in the file."""

    line: int
    cells: list[str]
    comment: bool = False


class Grid(NamedTuple):
    """These are the rows of one table. A row with no cells is blank."""

    where: str
    rows: list[Row]
    delimiter: str = ""
    text: Text = Text("")


def is_number(cell: str) -> bool:
    """Return whether a cell holds a number."""
    return bool(_NUMBER.fullmatch(cell))


def read_grids(source: Any) -> list[Grid]:
    """Return one grid, or one for each sheet of a workbook that is not empty."""
    if not isinstance(source, Path):
        return [_in_memory(source)]
    raw = read_bytes(source, _MAX_BYTES)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(raw, source)
    text = decode(raw, source)
    if text.text.count("\n") > MAX_ROWS:
        raise InputError(f"{source}: has more rows than the limit of {MAX_ROWS:,}")
    lines = text.text.split("\n")
    delimiter = _delimiter([line for line in lines[: 10 * _PROBED] if line.strip()][:_PROBED], source)
    return [Grid(str(source), _limited(_split(lines, delimiter, source), source), delimiter, text)]


def _limited(rows: Iterator[Row], where: object) -> list[Row]:
    kept = list(islice(rows, MAX_ROWS + 1))
    if len(kept) > MAX_ROWS:
        raise InputError(f"{where}: has more rows than the limit of {MAX_ROWS:,}")
    return kept


def _row(line: int, cells: Any) -> Row:
    cells = [str(cell).strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    # A name may begin with #, but then numbers follow it.
    comment = (
        bool(cells) and cells[0].startswith(("#", "%")) and (cells[0] in "#%" or not any(map(is_number, cells[1:])))
    )
    return Row(line, cells, comment)


def _split(lines: list[str], delimiter: str, where: object) -> Iterator[Row]:
    if delimiter == " ":  # any run of blanks, but a unit in brackets stays with its name
        lines = [re.sub(r"\s+(?=[(\[])", "", line.replace("\t", " ")).strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        for cells in reader:
            yield _row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{where}, line {reader.line_num}: {error}") from None


def _delimiter(lines: list[str], where: object) -> str:
    """Return the one that gives the most rows with two numbers or more.

    In a tie a comma is taken to be a decimal mark.
    """

    def numeric_rows(delimiter: str) -> int:
        rows = _split([line[:10_000] for line in lines], delimiter, where)
        return sum(sum(map(is_number, row.cells)) > 1 for row in rows if not row.comment)

    # 0,5;1,5;2,5 has two numbers between its commas too.
    counts = {delimiter: numeric_rows(delimiter) for delimiter in _DELIMITERS}
    best = max(counts, key=lambda delimiter: counts[delimiter] * (0.5 if delimiter in ", " else 1))
    return best if counts[best] else next((d for d in _DELIMITERS if any(d in line for line in lines)), ",")


def _in_memory(source: Any) -> Grid:
    where, head = f"the {type(source).__name__}", []
    if hasattr(source, "columns"):
        source = source.reset_index() if any(source.index.names) else source
        head = [[f"V{name}" if isinstance(name, int) else name for name in source.columns]]
        parts = source.select_dtypes("number").isna().all(axis=1) & (source.isna().sum(axis=1) > 1)
        source = source.to_numpy(object, na_value="", copy=True)
        source[parts.to_numpy()] = "nan"
    cells = np.asarray(source, object)
    if cells.ndim != 2:
        raise InputError(f"file: must be a path, a table with rows and columns, or a polygon; not {source!r:.60}")
    return Grid(where, _limited((_row(k, row) for k, row in enumerate([*head, *cells], start=1 - len(head))), where))


def _sheets(raw: bytes, path: Path) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(raw)), path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, RuntimeError, EOFError) as error:
        raise InputError(f"{path}: is not a workbook that can be read ({error})") from None
    grids = []
    for name, cells in sheets.items():
        # Every number of a workbook is a float, ids too.
        cells = [
            [int(c) if isinstance(c, float) and c.is_integer() and abs(c) < 1e15 else c for c in row] for row in cells
        ]
        rows, where = [_row(k, row) for k, row in enumerate(cells, start=1)], f"{path}, sheet {name!r}"
        if any(row.cells for row in rows):
            margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows if row.cells)
            grids.append(Grid(where, _limited((_row(row.line, row.cells[margin:]) for row in rows), where)))
    return grids or [Grid(str(path), [])]


def _check_size(archive: zipfile.ZipFile, path: Path) -> None:
    """A small workbook can unpack to a huge one, or have one cell so far out that its sheet fills the memory."""
    if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED:
        raise InputError(f"{path}: unpacks to more than the limit of {_MAX_UNPACKED // 10**6} MB")
    for name in [name for name in archive.namelist() if "worksheets/" in name]:
        used = re.findall(rb'c [^>]*?r="([A-Z]+)(\d+)"[^>/]*>', archive.read(name))
        columns = max((26 ** len(letters) for letters, _ in used), default=0)
        rows = max((int(number) for _, number in used), default=0)
        if rows > MAX_ROWS or rows * columns > _MAX_CELLS:
            raise InputError(f"{path}: has cells beyond the limit of {MAX_ROWS:,} rows or {_MAX_CELLS:,} cells")
