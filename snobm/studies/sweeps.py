"""A user's own study: a problem file, a parameter to sweep, and the methods."""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ..errors import InputError, suggest
from ..problem import load
from ..problem.schema import NonNegative, Number, Positive, Strict
from .cases import Case, Method, Paths, Scale, walked


class Sweep(Strict):
    problem: str
    parameter: str
    values: Annotated[tuple[Number, ...], Field(min_length=1, max_length=100)]
    methods: Annotated[tuple[Method, ...], Field(min_length=1)] = ("layer",)
    paths: Paths = 100_000
    delta: Positive | None = None
    max_time: Positive | None = None
    survival_at: tuple[NonNegative, ...] = ()
    title: str | None = None

    def cases(self, scale: Scale) -> Iterator[Case]:
        """Every value is run at every scale: a user who lists it expects it."""
        beside_config = Path("config") / self.problem
        given = load(beside_config if beside_config.is_file() and not Path(self.problem).exists() else self.problem)
        data = given.as_dict()
        if max(self.survival_at, default=0) > (self.max_time or float("inf")):
            raise InputError("survival_at: a time is later than max_time")
        keys = self.parameter.replace("[", ".").replace("]", "").split(".")
        for value in dict.fromkeys(self.values):
            with InputError.within(f"with {self.parameter} = {value:g}"):
                changed, walk = dict(data), {"delta": self.delta, "max_time": self.max_time}
                if keys == ["delta"]:
                    walk["delta"] = value
                else:
                    _assign(changed, keys, value)
                problem, labels = given.with_keys(changed), {"parameter": self.parameter, "setting": value}
                # A mean that is cut off at max_time has no reference.
                extra = {"reference": "none" if self.max_time else "any", "survival_at": self.survival_at}
                for method in dict.fromkeys(self.methods):
                    yield walked(labels, problem, self.paths, walk | {"method": method}, **extra)


def _assign(data: Any, keys: list[str], value: float) -> None:
    """`keys` lead through mappings and lists. In a list, `*` stands for every entry."""
    key, rest = keys[0], keys[1:]
    if isinstance(data, list) and data and (key == "*" or key.isdecimal() and int(key) < len(data)):
        places: Any = range(len(data)) if key == "*" else [int(key)]
    elif isinstance(data, dict) and (key in data or not rest):
        places = [key]
    else:
        hint = suggest(key, data) if isinstance(data, dict) else "write it like traps.0.radius or traps.*.bias"
        raise InputError(f"parameter: the problem has no {key!r}; {hint}")
    for place in places:
        if rest:
            data[place] = copy.copy(data[place])  # only what changes is copied, for a mesh is large
            _assign(data[place], rest, value)
        else:
            data[place] = value
