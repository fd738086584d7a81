"""How to walk: the method and its parameters, checked against a problem."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from ..errors import InputError, suggest
from ..problem import Problem
from ..problem.schema import Positive, Strict, checked

COLLISION_METHODS = ("skorokhod", "overshoot", "zhou")
METHODS = ("layer", *COLLISION_METHODS)
DEFAULT_DELTA = 0.0025  # of the domain's radius
DEFAULT_TOLERANCE = 5e-4


class Options(Strict):
    """Together with the problem and the seed, these fix every path."""

    method: str = "layer"
    delta: Positive | None = None
    table_step: Annotated[Positive, Field(ge=1e-4, le=0.1)] = 0.01  # δt
    rounding: Literal["nearest", "down", "up"] = "nearest"
    tolerance: Annotated[Positive, Field(ge=1e-6, le=1e-2)] = DEFAULT_TOLERANCE
    max_time: Positive | None = None

    @field_validator("method")
    @classmethod
    def _known(cls, method: str) -> str:
        if method not in METHODS:
            raise ValueError(f"unknown method {method!r}; {suggest(method, METHODS)}")
        return method

    def as_dict(self) -> dict[str, Any]:
        """Those that matter to the method."""
        unused = {"delta", "table_step", "rounding"} if self.method == "layer" else {"tolerance"}
        return self.model_dump(exclude=unused, exclude_none=True)

    @property
    def parameters(self) -> dict[str, Any]:
        return {key: value for key, value in self.as_dict().items() if key != "method"}


def make_options(problem: Problem, **given: Any) -> Options:
    """Check the options, and fill in δ. None stands for the default."""
    options = checked(Options, **given)
    if options.method == "layer":
        if options.delta:
            raise InputError("delta: the layer method has no δ; choose the method skorokhod, overshoot or zhou")
        return options
    delta, (gap, neighbour) = options.delta or DEFAULT_DELTA * problem.domain.size, problem.spacing
    for index, shape in enumerate(problem.shapes):
        name = problem.label(index) if index else "the domain"
        check_delta(delta, min(shape.semi_axes or [shape.size]), f"the radius of {name}")
        check_delta(delta, gap[index], f"the gap between {problem.label(index)} and {problem.label(neighbour[index])}")
    return options.model_copy(update={"delta": delta})


def check_delta(delta: float, length: float, what: str) -> None:
    """A step of 2δ past one boundary must still end nearer to it than to any other."""
    if delta > length / 4 * (1 + 1e-9):
        raise InputError(f"delta: {delta:g} is too large for {what}; use at most {length / 4:.3g}, or the layer method")
