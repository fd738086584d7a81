"""This module holds starts that are spread out."""

from typing import Any

from pydantic import field_validator, model_serializer

from .schema import Strict, to_count

PLACES = ("domain", "bulk", "wall")


class Uniform(Strict):
    """This start is uniform in `domain`, in `bulk`, on `wall`, in the trap with this index, or in those with this name.

    A problem turns the name of a single trap into its index.
    """

    uniform: str | int

    @field_validator("uniform", mode="before")
    @classmethod
    def _region(cls, value: Any) -> Any:
        if str(value).lower() in PLACES:
            return value.lower()
        if isinstance(value, str):  # it may be a name, even if it looks like a number
            return value
        try:
            return to_count(value)
        except ValueError:
            return str(value)


class Equilibrium(Uniform):
    """This start is in the domain, with each region at its equilibrium weight."""

    uniform: str | int = "domain"

    @model_serializer
    def _word(self) -> str:
        return "equilibrium"
