"""This is the one reader of tables: it finds the header, if there is one, and reads numbers without guessing."""

import re
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError, warn
from .grids import Grid, Row, is_number, read_grids
from .headers import Column, are_units, is_generic, read_header
from .text import to_number

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average"}
_MISSING = {"nan", "na", "n/a", "#n/a", ""}
_TITLE_ROWS = 50


@dataclass
class Table:
    """These are the rows of data of a table.

    `columns` is empty if the file names none. Every row is as wide as the table.
    """

    grid: Grid
    columns: list[Column]
    rows: list[Row]
    gaps: list[int] = field(default_factory=list)  # rows that follow a blank one, or a header that is repeated
    cuts: list[int] = field(default_factory=list)  # rows that follow one of NaN, with which MATLAB parts outlines
    indexed: bool = False  # whether a header that names no columns shows that the first numbers the rows

    def fault(self, cause: str, row: int | None = None) -> InputError:
        """Return an error that names the file, and perhaps a line."""
        return InputError(f"{self.grid.where}{'' if row is None else f', line {self.rows[row].line}'}: {cause}")

    def cells(self, column: int) -> list[str]:
        """Return the text of one column."""
        return [row.cells[column] for row in self.rows]

    def numbers(self, columns: dict[str, int]) -> dict[str, list[float | None]]:
        """Return the numbers of one column, with None for an empty cell. 1,234 is a thousand or about one, and only
        another cell can settle which."""
        cells = {key: self.cells(column) for key, column in columns.items()}
        sure = [cell for part in cells.values() for cell in part if not _GROUPED.fullmatch(cell)]
        decimal = {mark for mark in ".," if any(mark in cell for cell in sure)}

        def number(key: str, row: int, cell: str) -> float | None:
            if _GROUPED.fullmatch(cell):
                if "," in cell and decimal != {","} and (decimal or self.grid.delimiter != ";"):
                    raise self.fault(
                        f"{key} {cell!r} is ambiguous: is the comma a decimal mark? Use a decimal point", row
                    )
                if "." in cell and "," in decimal:
                    raise self.fault(f"{key} {cell!r} is ambiguous among decimal commas; use one decimal mark", row)
            try:
                return None if cell.lower() in _MISSING else to_number(cell if "." in cell else cell.replace(",", "."))
            except ValueError:
                raise self.fault(f"{key} must be a number, not {cell!r:.60}", row) from None

        return {key: [number(key, row, cell) for row, cell in enumerate(part)] for key, part in cells.items()}


def read_table(source: Any) -> Table:
    """Return the table in a file, an array or a DataFrame. A workbook must have one sheet with a table."""
    tables, faults = [], []
    for grid in read_grids(source):
        try:
            tables.append(_table(grid))
        except InputError as error:
            faults.append(error)
    if not tables:
        raise faults[0]
    if len(tables) > 1:
        sheets = " or ".join(table.grid.where.rpartition(", ")[2] for table in tables)
        raise InputError(f"{source}: the table could be {sheets}; save the one that you mean as a file of its own")
    for fault in faults:
        warn(f"{fault}; that sheet is left out")
    return tables[0]


def _table(grid: Grid) -> Table:
    grid = _from_cellpose(grid) or grid
    first, columns = _named(grid) or _unnamed(grid)
    table, heading = Table(grid, columns, []), grid.rows[first - 1].cells if first else None
    for row in grid.rows[first:]:
        if row.comment or not row.cells or row.cells == heading:
            table.gaps.append(len(table.rows))
        elif sum(cell.lower() == "nan" for cell in row.cells) > 1 and not any(map(_is_finite, row.cells)):
            table.cuts.append(len(table.rows))
        elif table.rows or not _continues_header(row.cells):
            table.rows.append(row)
    if not table.rows:
        raise table.fault("has no rows under its header")
    # R's write.table leaves the column of row names out of the header.
    longer = all(len(row.cells) == len(heading or ()) + 1 for row in table.rows) and is_counter(table.cells(0))
    if columns and longer:
        columns.insert(0, Column("", "counter"))
    elif heading and not columns:
        table.indexed = not heading[0] or (longer and is_generic(heading))
    width = len(columns) or len(table.rows[0].cells)
    for k, row in enumerate(table.rows):
        unnamed = [
            cell for column, cell in zip(columns[1:], row.cells[1:], strict=False) if not column.heading and cell
        ]
        if len(row.cells) > width or (unnamed and columns[0].heading):
            hint = "; with decimal commas, separate the columns by semicolons" if grid.delimiter == "," else ""
            raise table.fault(f"has more cells than the {'header has columns' if columns else 'first row'}{hint}", k)
        row.cells.extend([""] * (width - len(row.cells)))
        labels = [
            cell
            for column, cell in zip(columns, row.cells, strict=False)
            if column.meaning in ("name", "id", "counter")
        ]
        if any(cell.lower().rstrip(":").replace("_", " ") in _SUMMARIES for cell in labels):
            raise table.fault("looks like a row of totals; delete or rename it", k)
    return table


def _continues_header(cells: list[str]) -> bool:
    """Return whether a row has units, or the columns' names in other words, as TrackMate writes them."""
    is_bracketed = sum(cell.startswith("(") and cell.endswith(")") for cell in cells) > 1
    return are_units(cells) or is_bracketed or (not any(map(is_number, cells)) and bool(read_header(cells)))


def _from_cellpose(grid: Grid) -> Grid | None:
    """Return the columns id, x and y, if each row is an outline in whole pixels, as x₁,y₁,x₂,y₂ and so on."""
    rows = [row for row in grid.rows if row.cells]
    sizes = [len(row.cells) for row in rows]
    # Two rows of one length may be the x and the y of one outline.
    is_likely = max(sizes, default=0) >= 8 and sizes != sizes[:1] * 2
    if not (rows and (is_likely or grid.where.endswith("_cp_outlines.txt"))) or any(size % 2 for size in sizes):
        return None
    if not all(cell.isdecimal() for row in rows for cell in row.cells):
        return None
    vertices = [
        Row(row.line, [str(number), *row.cells[k : k + 2]])
        for number, row in enumerate(rows)
        for k in range(0, len(row.cells), 2)
    ]
    return grid._replace(rows=[Row(0, ["id", "x", "y"]), *vertices])


def _is_finite(cell: str) -> bool:
    return is_number(cell) and cell.lower() != "nan"


def is_counter(cells: list[str]) -> bool:
    """Return whether these number the rows, from 0 or from 1."""
    return any(all(re.fullmatch(rf"{k + first}(\.0*)?", c) for k, c in enumerate(cells)) for first in (0, 1))


def _named(grid: Grid) -> tuple[int, list[Column]] | None:
    """Return the first row of data, and the columns."""
    for k, row in enumerate(grid.rows[:_TITLE_ROWS]):
        readings = [row.cells]
        if row.comment:  # NumPy writes it as it was typed, whatever parts the numbers
            line = (grid.delimiter or ",").join(row.cells).lstrip("#% ")
            readings = [[cell.strip() for cell in re.split(marks, line)] for marks in ("[,;\t|]", r"\s+(?![(\[])")]
        following = next((len(later.cells) for later in grid.rows[k + 1 :] if later.cells and not later.comment), 0)
        for cells in readings:
            # A title can hold an x and a y too, but it has more words than the table has columns.
            prose = len(cells) > following and (row.comment or grid.delimiter == " ")
            if not prose and (columns := read_header(cells)):
                return k + 1, columns
    return None


def _unnamed(grid: Grid) -> tuple[int, list[Column]]:
    rows = grid.rows[:_TITLE_ROWS]
    first = next((k for k, row in enumerate(rows) if sum(map(is_number, row.cells)) > 1 and not row.comment), None)
    if first is None:
        raise InputError(f"{grid.where}: found neither a header with the columns x,y nor rows of numbers")
    cells, later = rows[first].cells, [row.cells for row in grid.rows[first + 1 :] if row.cells and not row.comment]
    counted = [str(k) for k in range(len(cells))]
    if cells == ["", *counted[:-1]]:
        return first + 1, []
    if cells == counted and grid.delimiter and later and _pandas_header(grid, rows[first], later):
        return first + 1, []
    above = next((row for row in rows[:first][::-1] if row.cells and not row.comment), None)
    if above and len(above.cells) == len(cells) and not is_generic(above.cells):
        if grid.delimiter != " " or any(map(is_number, above.cells)):
            raise InputError(
                f"{grid.where}, line {above.line}: found no columns x and y among {', '.join(above.cells)[:80]}"
            )
        warn(f"{grid.where}, line {above.line}: names no columns x and y, and is taken to be a title")
    return first, []


def _pandas_header(grid: Grid, row: Row, later: list[list[str]]) -> bool:
    """Is a first row 0,1 a point, or pandas' names for the columns? pandas writes 2.0, or 2, all down a column."""
    pointed = [{bool(re.search("[.,e]", cell)) for cell in column} for column in zip(*later, strict=False)]
    if any(len(kinds) > 1 for kinds in pointed):
        return False
    if all(kinds == {True} for kinds in pointed) and any(
        re.search(r"[.,]0$", cell) for cells in later for cell in cells
    ):
        return True
    raise InputError(
        f"{grid.where}, line {row.line}: {','.join(row.cells)} is ambiguous: it is a point, or pandas' names for the "
        "columns. Put a header such as x,y above it, or in its place"
    )
