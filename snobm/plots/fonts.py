"""This module finds fonts for the letters of a user's names that Matplotlib's own font lacks."""

from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.text import Text

from ..errors import warn


def _lacking(path: str, letters: frozenset[str]) -> frozenset[str]:
    with suppress(OSError, RuntimeError):  # a font that FreeType cannot open has no letter
        font = font_manager.get_font(path)
        return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))
    return letters


@cache
def _families(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Return installed font families that have these letters between them, and the letters that none has."""
    families: list[str] = []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        # Matplotlib's font of last resort has a box for every letter.
        if letters and "Last Resort" not in font.name and (rest := _lacking(font.fname, letters)) != letters:
            families, letters = [*families, font.name], rest
    return families, letters


def find_fonts(figure: Any) -> None:
    """Give each text of a figure the fonts that it needs, and warn once of letters that no installed font has."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    letters = frozenset(letter for text in texts for letter in text.get_text() if letter.isprintable())
    families, missing = _families(_lacking(font_manager.findfont("DejaVu Sans"), letters))
    for text in texts if families else ():
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    if missing:
        shown = "".join(sorted(missing)[:8])
        warn(f"no installed font has the letters {shown!r}, so they are drawn as boxes; install one, such as Noto Sans")
