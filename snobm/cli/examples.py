"""This module lists the gallery's examples, and copies one with the files that it needs."""

import re
import shutil
from pathlib import Path

from ..errors import InputError, suggest
from ..files import PROJECT, atomic

_FOLDER = PROJECT / "examples"


def _examples() -> dict[str, Path]:
    return {file.stem: file for file in sorted(_FOLDER.iterdir()) if file.suffix in (".yaml", ".py")}


def listing() -> str:
    """Return each example's name, with the first sentence of its file."""
    width, lines = max(map(len, examples := _examples())), []
    for name, file in examples.items():
        words = re.sub(r'^#|"""', "", file.read_text(encoding="utf-8"), flags=re.MULTILINE).partition(".")[0].split()
        lines.append(f"{name:{width}}  {' '.join(words)}.")
    return "\n".join([*lines, "snobm example NAME copies one into this folder"])


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy an example, the files that it names and those that share its name. A file that differs is never replaced."""
    if not (main := (examples := _examples()).get(Path(name).stem)):
        raise InputError(f"there is no example {name!r:.60}; {suggest(name, examples)}")
    if folder.is_file():
        raise InputError(f"{folder}: is a file, not a folder")
    named = set(re.findall(r"[\w.]+", main.read_text(encoding="utf-8")))
    others = [file for file in sorted(_FOLDER.iterdir()) if file.name in named or file.stem == main.stem]
    copies = {file: folder / file.name for file in [main, *others]}
    for file, copy in copies.items():
        if copy.exists() and not (copy.is_file() and copy.read_bytes() == file.read_bytes()):
            raise InputError(f"{copy}: is there already, and differs; move it, or choose another folder with --output")
    for file, copy in copies.items():
        with atomic(copy) as scratch:
            shutil.copyfile(file, scratch)
    return list(copies.values())
