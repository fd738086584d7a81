"""This module holds what is the user's to mend: the one error, and warnings about input that could be read all the
same."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

logger = logging.getLogger("snobm")  # of the stages of a set-up, and of forecasts
_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
_silent = ContextVar("silent", default=False)


class InputError(ValueError):
    """This is raised for a problem, option or file that snobm refuses. The message names the cause."""

    @staticmethod
    @contextmanager
    def within(place: object) -> Iterator[None]:
        """Put the name of a file or key before any such error from the block."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{place}: {error}") from None


def suggest(word: Any, valid: Iterable[str]) -> str:
    """Return the nearest valid word as a question, or else a list of them all."""
    import difflib

    valid = list(valid)
    close = difflib.get_close_matches(str(word).lower(), valid, n=1, cutoff=0.5)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(valid)}"


class InputWarning(UserWarning):
    """Something in a problem was ignored, guessed or mended, or a GPU was passed over."""


def warn(text: str) -> None:
    """Warn about the input, and add that to the warnings that are being collected."""
    collected = _collected.get()
    if not _silent.get() and (collected is None or text not in collected):
        warnings.warn(text, InputWarning, stacklevel=2)
        if collected is not None:
            collected.append(text)


@contextmanager
def silently() -> Iterator[None]:
    """Drop the block's warnings. That is for shapes of our own making, whose mending is no concern of the user's."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Yield the list of the block's warnings. A block within another shares its list."""
    outer = _collected.get()
    token = _collected.set(collected := [] if outer is None else outer)
    try:
        yield collected
    finally:
        _collected.reset(token)
