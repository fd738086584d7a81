"""A sweep is a user's own study: a problem file, a command with its flags, and perhaps parameters to vary."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..api.estimator import MAX_PATHS
from ..api.guiding import Mode
from ..api.recording import recordable
from ..api.rounds import tolerance_for, worth_of
from ..api.solution import solver_options
from ..errors import InputError, suggest
from ..geometry import wander
from ..model import NonNegative, Number, Positive, Problem, Seed, Strict, from_its_start, load
from ..transport import COLLISION_METHODS
from .cases import Case, Goal, Paths, walked
from .commands import OWN_FLAGS, asking
from .formulas import keys_of, make_formula
from .scales import Scale

_FLAGS = OWN_FLAGS | {"simulate": ("delta", "max_time", "survival_at", "record"), "solve": ("delta", "survival_at")}
_OF_WALKS = ("paths", "rel_error", "seed", "tolerance", "guide")
_FILES = ("points", "scheme", "bvals", "bvecs")
_MOST_PARAMETERS = 20
_PATHS = {"simulate": (100_000, 10**12), "field": (10_000, MAX_PATHS)}  # by default, and at most


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Names = Annotated[tuple[str, ...], BeforeValidator(_listed), Field(min_length=1, max_length=_MOST_PARAMETERS)]
_Setting = Annotated[tuple[Number, ...], BeforeValidator(_listed)]


class Sweep(Strict):
    """These are the keys of a user's own study."""

    problem: str
    command: Literal["simulate", "solve", "rate", "field", "spread", "signal"] = "simulate"
    parameter: _Names | None = None
    values: Annotated[tuple[_Setting, ...], Field(min_length=1, max_length=100)] | None = None
    methods: _Names | None = None
    title: str | None = None
    reference: Annotated[Number | str, Field(union_mode="left_to_right")] | None = None
    paths: Paths | None = None
    rel_error: Annotated[Positive, Field(ge=1e-6, lt=1)] | None = None
    seed: Seed | None = None
    tolerance: Positive | None = None
    guide: Mode | None = None
    delta: Positive | None = None
    max_time: Positive | None = None
    survival_at: tuple[NonNegative, ...] = ()
    record: Any = None
    # The other commands check their own.
    at: Any = None
    points: str | None = None
    grid: Any = None
    over: Any = None
    time: Any = None
    times: Any = None
    b: Any = None
    direction: Any = None
    pulse: Any = None
    separation: Any = None
    scheme: str | None = None
    bvals: Any = None
    bvecs: Any = None
    gradient: Any = None
    dt: Any = None

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        if (self.parameter is None) != (self.values is None):
            raise ValueError(f"{'values' if self.parameter else 'parameter'}: is missing")
        names = self.parameter or ()
        if len({tuple(keys_of(name)) for name in names}) < len(names):
            raise ValueError("parameter: one is listed twice")
        for k, setting in enumerate(self.values or ()):
            if len(setting) != len(names):
                raise ValueError(
                    f"values[{k}]: needs one number for each parameter, so {len(names)}, but has {len(setting)}"
                )
        return self

    @model_validator(mode="after")
    def _check_flags(self) -> Self:
        for command, flags in _FLAGS.items():
            for flag in flags:
                if flag not in _FLAGS[self.command] and getattr(self, flag) not in (None, ()):
                    raise ValueError(f"{flag} is a flag of {command}, not of {self.command}; set `command`")
        for key in _OF_WALKS:
            if self.command == "solve" and getattr(self, key) is not None:
                raise ValueError(f"{key} is for a command that walks, and solve does not")
        if self.command in OWN_FLAGS and self.methods not in (None, ("layer",)):
            raise ValueError(f"methods: a {self.command} takes only the layer method")
        if self.guide and self.command not in ("simulate", "rate", "field"):
            raise ValueError(f"guide is a flag of simulate, rate and field, not of {self.command}")
        if max(self.survival_at, default=0) > (self.max_time or float("inf")):
            raise ValueError("survival_at: a time is later than max_time")
        return self

    def cases(self, scale: Scale) -> Iterator[Case]:
        """Yield its cases. Every value is run at every scale: a user who lists it expects it."""
        given, flags = load(_found(self.problem)), {flag: getattr(self, flag) for flag in _FLAGS[self.command]}
        flags |= {key: _found(flags[key]) for key in _FILES if isinstance(flags.get(key), str)}
        if not (self.parameter and self.values):
            yield from self._cases(
                {} if self.command in OWN_FLAGS else {"parameter": "", "setting": 0.0}, given, flags, {}
            )
            return
        data = given.as_dict()
        for values in dict.fromkeys(self.values):
            setting, changed = dict(zip(self.parameter, values, strict=True)), dict(data)
            labels = {"parameter": ", ".join(setting), "setting": values[0]} | (setting if len(setting) > 1 else {})
            with InputError.within("with " + ", ".join(f"{name} = {value:g}" for name, value in setting.items())):
                of_problem = {name: value for name, value in setting.items() if name not in flags}
                for name, value in of_problem.items():
                    _assign(changed, keys_of(name), value)
                problem = given.with_keys(changed) if of_problem else given
                yield from self._cases(
                    labels, problem, {name: setting.get(name, flags[name]) for name in flags}, setting
                )

    def _cases(
        self, labels: dict[str, Any], problem: Problem, flags: dict[str, Any], setting: dict[str, float]
    ) -> Iterator[Case]:
        """Yield the cases of one setting, each with the user's formula if there is one."""
        cases = (self._solved if self.command == "solve" else self._walked)(labels, problem, flags)
        if self.reference is None:
            return cases
        formula = make_formula(self.reference, self.command, setting)
        return (replace(case, reference="none", formula=formula) for case in cases)

    def _solved(self, labels: dict[str, Any], problem: Problem, flags: dict[str, Any]) -> Iterator[Case]:
        problem = from_its_start(problem)
        for method in dict.fromkeys(self.methods or [None]):
            is_for_another = method not in COLLISION_METHODS and set(self.methods or ()) & set(COLLISION_METHODS)
            solver: dict[str, Any] = {"method": method, "delta": None if is_for_another else flags["delta"]}
            solver_options(problem, **solver)
            yield Case(labels, problem, reference="none", survival_at=self.survival_at, solver=solver)

    def _walked(self, labels: dict[str, Any], problem: Problem, flags: dict[str, Any]) -> Iterator[Case]:
        usual, most = _PATHS.get(self.command, (100_000, MAX_PATHS))
        paths = self.paths or (most if self.rel_error else usual)
        extra: dict[str, Any] = {"own_seed": self.seed, "guide": self.guide, "worth": worth_of(self.rel_error, paths)}
        extra["goal"] = Goal(self.rel_error) if self.rel_error else None
        tolerance = self.tolerance or tolerance_for(self.rel_error)
        if self.command != "simulate":
            yield asking(labels, self.command, problem, flags, paths, tolerance, **extra)
            return
        if self.rel_error and not flags["max_time"] and wander(from_its_start(problem)):
            raise InputError("rel_error: applies to the MFPT, which is infinite in open space; give paths, or max_time")
        # A mean that is cut off at max_time has no reference.
        extra |= {"reference": "none" if flags["max_time"] else "any", "survival_at": self.survival_at}
        for method in dict.fromkeys(self.methods or ["layer"]):
            walk = {"method": method, "delta": flags["delta"], "max_time": flags["max_time"]}
            walk["tolerance"] = self.tolerance if method in COLLISION_METHODS else tolerance
            yield walked(labels, problem, paths, walk, record=recordable(self.record, method), **extra)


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
