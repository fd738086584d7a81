"""This module says what a problem's own numbers stand for.

Nothing is converted but files that come with units of their own.
"""

from typing import Any, Literal

from pydantic import field_validator

from .schema import Strict

_METRES, _SECONDS = {"m": 1.0, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}, {"s": 1.0, "ms": 1e-3, "us": 1e-6}


class Units(Strict):
    """These are the units of a problem's lengths and times."""

    length: Literal["m", "mm", "um", "nm"]
    time: Literal["s", "ms", "us"] | None = None  # only files of gradients need it

    @field_validator("length", "time", mode="before")
    @classmethod
    def _micro(cls, unit: Any) -> Any:
        return unit and str(unit).strip().replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")

    @property
    def metres(self) -> float:
        """Return the unit of length in metres."""
        return _METRES[self.length]

    @property
    def seconds(self) -> float:
        """Return the unit of time in seconds."""
        assert self.time
        return _SECONDS[self.time]
