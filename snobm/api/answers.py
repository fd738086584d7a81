"""Every command's result can be JSON, a table or a picture, and is written to a file that is checked first."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import InputError
from ..files import write_text

PICTURES = (".png", ".svg", ".pdf")


def output_path(
    output: str | PathLike[str] | None, inputs: Iterable[Any], tables: tuple[str, ...] = (".csv",)
) -> Path | None:
    """Return the path of `--output`, which must be a picture or one of these kinds of table."""
    if output is not None and Path(output).suffix.lower() not in (*tables, *PICTURES):
        raise InputError(f"output: {output} must end in {', '.join([*tables, *PICTURES])}")
    return writable("output", output, inputs)


def writable(flag: str, given: str | PathLike[str] | None, others: Iterable[Any]) -> Path | None:
    """Return a path that can be written, and that is none of the other files of the run, by any name or link."""
    if given is None:
        return None
    if (path := Path(given)).is_dir():
        raise InputError(f"{flag}: {path} is a folder")
    for other in others:
        if isinstance(other, str | PathLike) and _is_same(path, Path(other)):
            raise InputError(f"{flag}: {path} would overwrite {other}, which this run also uses; choose another file")
    return path


def _is_same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_KEPT = ("value", "stderr", "parent", "volume")  # in JSON, even where they are null
_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run a cell that begins so


def without_none(data: Any) -> Any:
    """Return plain lists and mappings, without the keys that do not apply."""
    if is_dataclass(data):
        own_first = sorted(fields(data), key=lambda each: each.kw_only is True)
        data = {each.name: getattr(data, each.name) for each in own_first if not each.name.startswith("_")}
    if isinstance(data, dict):
        return {k: without_none(v) for k, v in data.items() if v is not None or k in _KEPT}
    return [without_none(item) for item in data] if isinstance(data, tuple | list) else data


def as_text(cell: Any) -> Any:
    """Return a cell of a table, with an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA) else cell


class Answer(ABC):
    """This is a frozen dataclass, whose attributes are the keys of the JSON output."""

    format: int
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """Return the result as its JSON output has it."""
        return without_none(self)

    @abstractmethod
    def _rows(self) -> Any: ...

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each value, with its standard error."""
        import pandas as pd

        frame = pd.DataFrame(self._rows())
        unused = [name for name in frame if name not in ("value", "stderr") and frame[name].isna().all()]
        return frame.drop(columns=unused)

    def plot(self) -> "Figure":
        """Return a Matplotlib figure, which a notebook shows and `savefig` writes."""
        from ..plots.results import figure_of  # Matplotlib is slow to import

        return figure_of(self)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False, na_rep="", max_rows=60)

    def _last_columns(self) -> Sequence[str]:
        """Return the columns of a CSV file that follow `format`."""
        return ("name", "caution", "bias")

    def _write(self, path: Path) -> None:
        if path.suffix.lower() == ".csv":
            table = self.to_frame().assign(format=self.format)
            for column in [name for name in self._last_columns() if name in table]:  # the others keep their places
                table[column] = table.pop(column)
            for column in [name for name in ("name", "over", "caution", "parent", "neighbours") if name in table]:
                table[column] = table[column].map(as_text)
            write_text(path, table.to_csv(index=False, lineterminator="\n"))
        else:
            from ..plots.style import save, styled

            with styled():
                save(self.plot(), path)


Found = TypeVar("Found", bound=Answer)


def delivered(answer: Found, warnings: Sequence[str], path: Path | None) -> Found:
    """Return the answer with the warnings of its set-up, and write it to the file that was asked for."""
    answer = replace(answer, warnings=tuple(dict.fromkeys([*answer.warnings, *warnings])))  # type: ignore[type-var]
    if path:
        answer._write(path)
    return answer
