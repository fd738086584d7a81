"""This module turns bytes into text, and text into numbers."""

import codecs
import math
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, suggest, warn

MAX_BYTES = 20_000_000
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")]
_MARKS += [(codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
# Those of Windows, the commonest first; then of DOS and the old Macintosh, which Excel still offers.
_CODE_PAGES = [f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950, 850)]
_CODE_PAGES += ["mac_roman"]
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÿœµ°²³–—‘’“”±·€\xa0]")


class Text(NamedTuple):
    """This is decoded text, with the code page if that was guessed."""

    text: str
    code_page: str | None = None  # if it had to be guessed

    def doubt(self, where: object, used: str) -> None:
        """Warn of a guessed code page.

        Digits are alike in all code pages, so a guess matters only if other letters are `used`.
        """
        if self.code_page and not used.isascii():
            warn(f"{where}: is not Unicode, and was read as {self.code_page}; if a name looks wrong, save it as UTF-8")


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    """Return a file's bytes, or raise `InputError` if it is unreadable or too large."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most
            raw = b"" if too_large else file.read(most + 1)  # a pipe has no size
    except OSError as error:
        hint = ""
        if path.parent.is_dir() and (similar := [p.name for p in path.parent.glob(f"*{path.suffix}")][:20]):
            hint = f"; {suggest(path.name, similar)}" if isinstance(error, FileNotFoundError) else ""
        raise InputError(f"{path}: {error.strerror}{hint}") from None
    if too_large or len(raw) > most:
        raise InputError(f"{path}: is larger than the limit of {most // 10**6} MB")
    return raw


def decode(raw: bytes, where: object) -> Text:
    """Return the text of these bytes, in whichever encoding they have."""
    encoding, code_page = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig"), None
    if encoding == "utf-8-sig" and b"\0" in raw[:4]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig" or b"\0" in raw:
            raise InputError(f"{where}: is not a text file, or is damaged") from None
        code_page = _guess(raw)
        text = raw.removeprefix(codecs.BOM_UTF8).decode(code_page, "replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{where}: is not a text file, or is damaged")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    return Text(text.lstrip("\ufeff").rstrip("\x1a\0"), code_page)


def _guess(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    # Rows of digits say nothing, and would drown the few letters that do.
    sample = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:200])
    with suppress(UnicodeDecodeError):
        # Western text has an accent here and there, which is too little for statistics.
        if not _NOT_WESTERN.search(sample.decode("cp1252")):
            return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1).best()
    return best.encoding if best else "cp1252"


def to_number(value: Any) -> float:
    """Read a number however YAML, JSON or a command line spelt it: 1e7, .inf, "inf"."""
    text = value.strip().lower().replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value
    if isinstance(text, str):
        text = text.replace(".inf", "inf")
    try:
        number = math.nan if isinstance(value, bool) else float(text)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise ValueError("has no value" if value in (None, "") else f"must be a number, not {value!r:.60}")
    return number
