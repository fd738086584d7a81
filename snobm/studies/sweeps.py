"""A sweep is a user's own study: a problem file, a command with its flags, and perhaps a parameter to vary."""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..api.guiding import Mode
from ..errors import InputError, suggest
from ..model import NonNegative, Number, Positive, Problem, Seed, Strict, load
from .cases import Case, Method, Paths, Scale, walked
from .commands import OWN_FLAGS, asking

_FLAGS = OWN_FLAGS | {"simulate": ("delta", "max_time", "survival_at")}
_FILES = ("points", "scheme", "bvals", "bvecs")


class Sweep(Strict):
    """These are the keys of a user's own study."""

    problem: str
    command: Literal["simulate", "field", "spread", "signal"] = "simulate"
    parameter: str | None = None
    values: Annotated[tuple[Number, ...], Field(min_length=1, max_length=100)] | None = None
    methods: Annotated[tuple[Method, ...], Field(min_length=1)] = ("layer",)
    title: str | None = None
    paths: Paths | None = None
    seed: Seed | None = None
    tolerance: Positive | None = None
    guide: Mode | None = None
    delta: Positive | None = None
    max_time: Positive | None = None
    survival_at: tuple[NonNegative, ...] = ()
    # The other commands check their own.
    at: Any = None
    points: str | None = None
    grid: Any = None
    time: Any = None
    times: Any = None
    b: Any = None
    direction: Any = None
    pulse: Any = None
    separation: Any = None
    scheme: str | None = None
    bvals: Any = None
    bvecs: Any = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.parameter is None) != (self.values is None):
            raise ValueError(f"{'values' if self.parameter else 'parameter'}: is missing")
        for command, flags in _FLAGS.items():
            for flag in [flag for flag in flags if command != self.command and getattr(self, flag) not in (None, ())]:
                raise ValueError(f"{flag} is a flag of {command}, not of {self.command}; set `command`")
        if self.command != "simulate" and self.methods != ("layer",):
            raise ValueError(f"methods: a {self.command} takes only the layer method")
        if self.guide and self.command not in ("simulate", "field"):
            raise ValueError(f"guide is a flag of simulate and field, not of {self.command}")
        if max(self.survival_at, default=0) > (self.max_time or float("inf")):
            raise ValueError("survival_at: a time is later than max_time")
        return self

    def cases(self, scale: Scale) -> Iterator[Case]:
        """Yield its cases. Every value is run at every scale: a user who lists it expects it."""
        given, flags = load(_found(self.problem)), {flag: getattr(self, flag) for flag in _FLAGS[self.command]}
        flags |= {key: _found(flags[key]) for key in _FILES if isinstance(flags.get(key), str)}
        if not (self.parameter and self.values):
            yield from self._cases({}, given, flags)
            return
        data, keys = given.as_dict(), self.parameter.replace("[", ".").replace("]", "").split(".")
        for value in dict.fromkeys(self.values):
            with InputError.within(f"with {self.parameter} = {value:g}"):
                labels, changed = {"parameter": self.parameter, "setting": value}, dict(data)
                if self.parameter in flags:
                    yield from self._cases(labels, given, flags | {self.parameter: value})
                else:
                    _assign(changed, keys, value)
                    yield from self._cases(labels, given.with_keys(changed), flags)

    def _cases(self, labels: dict[str, Any], problem: Problem, flags: dict[str, Any]) -> Iterator[Case]:
        paths = self.paths or (10_000 if self.command == "field" else 100_000)
        if self.command != "simulate":
            yield asking(
                labels, self.command, problem, flags, paths, self.tolerance, own_seed=self.seed, guide=self.guide
            )
            return
        walk = {"delta": flags["delta"], "max_time": flags["max_time"], "tolerance": self.tolerance}
        # A mean that is cut off at max_time has no reference.
        extra = {"reference": "none" if walk["max_time"] else "any", "survival_at": self.survival_at}
        for method in dict.fromkeys(self.methods):
            labels = labels or {"parameter": "", "setting": 0.0}
            yield walked(
                labels, problem, paths, walk | {"method": method}, own_seed=self.seed, guide=self.guide, **extra
            )


def _found(file: str) -> Path:
    """Return the file, beside the workflow or else beside its config."""
    beside_config = Path("config") / file
    return beside_config if beside_config.is_file() and not Path(file).exists() else Path(file)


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
