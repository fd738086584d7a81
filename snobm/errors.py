"""The one error that is the user's to mend."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A problem, option or file that snobm refuses. The message names the cause."""

    @staticmethod
    @contextmanager
    def within(place: object) -> Iterator[None]:
        """Put the name of a file or key before any such error from the block."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
