"""This module holds checks on the files that a command is asked to write. They are made before anything is walked."""

import os
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError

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
