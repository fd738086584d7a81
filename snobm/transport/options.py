"""Options say how to walk: the method and its parameters, checked against a problem."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from ..errors import InputError, suggest
from ..model import Positive, Problem, Strict, checked
from .methods import METHODS, Method
from .steps.collision import check_delta

COLLISION_METHODS = tuple(name for name, method in METHODS.items() if "delta" in method.parameters)
DEFAULT_DELTA = 0.0025  # of the domain's radius
DEFAULT_TOLERANCE, LEAST_TOLERANCE = 5e-4, 1e-6


def known_method(name: str) -> str:
    """Return the name of a method, or raise `ValueError` if there is none such."""
    if name not in METHODS:
        raise ValueError(f"unknown method {name!r}; {suggest(name, METHODS)}")
    return name


class Options(Strict):
    """Together with the problem and the seed, these fix every path."""

    method: str = "layer"
    delta: Positive | None = None
    table_step: Annotated[Positive, Field(ge=1e-4, le=0.1)] = 0.01  # δt
    rounding: Literal["nearest", "down", "up"] = "nearest"
    tolerance: Annotated[Positive, Field(ge=LEAST_TOLERANCE, le=1e-2)] = DEFAULT_TOLERANCE
    max_time: Positive | None = None

    _known = field_validator("method")(known_method)

    @property
    def kind(self) -> type[Method]:
        """Return the method's class."""
        return METHODS[self.method]

    @property
    def parameters(self) -> dict[str, Any]:
        """Return the options that matter to the method."""
        return self.model_dump(include={*self.kind.parameters, "max_time"}, exclude_none=True)

    def as_dict(self) -> dict[str, Any]:
        """Return the method and its parameters, as they are stored."""
        return {"method": self.method} | self.parameters


def make_options(problem: Problem, **given: Any) -> Options:
    """Check the options, and fill in δ. None stands for the default."""
    options = checked(Options, **given)
    if not options.kind.general and problem.extension:
        raise InputError(f"method: {options.method} cannot walk {problem.extension}; use the layer method")
    if options.method not in COLLISION_METHODS:
        if options.delta:
            raise InputError(f"delta: the {options.kind.title} has no δ; choose one of {', '.join(COLLISION_METHODS)}")
        return options
    delta, spacing = options.delta or DEFAULT_DELTA * problem.domain.size, problem.spacing
    for body, (shape, gap, neighbour) in enumerate(zip(problem.shapes, spacing.gap, spacing.neighbour, strict=True)):
        check_delta(delta, shape.least_radius, f"the radius of {problem.label(body) if body else 'the domain'}")
        check_delta(delta, gap, f"the gap between {problem.label(body)} and {problem.label(neighbour)}")
    return options.model_copy(update={"delta": delta})
