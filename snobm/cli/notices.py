"""Standard error shows warnings as they arise, and what a long set-up is doing."""

import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputWarning

_QUIET_SECONDS, _POLL_SECONDS = 1.0, 0.25
_shown: set[str] = set()


def printable(text: str) -> str:
    """Return text without its control characters.

    A user's text must not move the cursor or colour the terminal.
    """
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def show_warning(text: str) -> None:
    """Print a warning, unless it has been printed already."""
    if text not in _shown:
        _shown.add(text)
        print(f"warning: {printable(text)}", file=sys.stderr, flush=True)


class _Stage(logging.Handler):
    """The library logs each stage of a set-up as it begins, and an empty one when the walks do."""

    def __init__(self) -> None:
        super().__init__()
        self.begun, self.ended, self.latest = threading.Event(), threading.Event(), ""

    def emit(self, record: logging.LogRecord) -> None:
        """Print a warning, or note the stage that has begun."""
        if record.levelno >= logging.WARNING:
            return show_warning(record.getMessage())
        self.latest = record.getMessage()
        self.begun.set()

    def watch(self) -> None:
        """Print the stage of the set-up whenever it has been quiet for long."""
        self.begun.wait()
        shown, pause = "", _QUIET_SECONDS
        while not self.ended.wait(pause):
            pause = _POLL_SECONDS
            if (latest := self.latest) not in ("", shown):
                print(f"{printable(latest)}…", file=sys.stderr, flush=True)
                shown, pause = latest, _QUIET_SECONDS


@contextmanager
def notices() -> Iterator[None]:
    """Show warnings and stages on standard error while the block runs."""
    stage, log, usual = _Stage(), logging.getLogger("snobm"), warnings.showwarning

    def show(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
        show_warning(str(message)) if category is InputWarning else usual(message, category, *rest, **more)

    log.addHandler(stage)
    log.setLevel(logging.INFO)
    watcher = threading.Thread(target=stage.watch, daemon=True)
    watcher.start()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield
    finally:
        stage.ended.set()
        stage.begun.set()
        watcher.join()
        log.removeHandler(stage)
