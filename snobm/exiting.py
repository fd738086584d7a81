"""This module says how a command's process ends, and a job's."""

import gc
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .errors import InputError

_LEAK_REPORTERS = {"igl", "manifold3d"}  # they print a complaint if their objects are not collected


def terminate_as_interrupt() -> None:
    """Let SIGTERM, which a scheduler or `kill` sends, act as Ctrl-C does. A repeat would break off the clean-up."""

    def interrupt(number: int, _: object) -> None:
        signal.signal(number, lambda *_: None)
        raise KeyboardInterrupt

    with suppress(ValueError):  # only the main thread may handle signals
        signal.signal(signal.SIGTERM, interrupt)


@contextmanager
def to_the_exit() -> Iterator[None]:
    """Run a block, and end the process as its outcome calls for.

    A fault that the user can mend ends in one line: with status 2 for bad input, and 1 for the system's refusal.
    """
    try:
        yield
    except (InputError, OSError) as error:
        print(f"error: {getattr(error, 'strerror', None) or error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        if not _LEAK_REPORTERS & sys.modules.keys():
            gc.freeze()  # which skips Python's last collection, a sixth of a small problem's time
