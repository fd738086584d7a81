"""Every checked mapping shares these number types, and these messages, which name the key and the cause."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ..errors import InputError, suggest
from ..io.text import to_number

MAX_LISTED = 1_000


def to_count(value: Any) -> int:
    """Read a whole number, which may be written as 1e6."""
    if isinstance(value, str) and value.strip().isdecimal() or type(value) is int:
        return int(value)
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {value}")
    return int(number)


def to_times(times: Any, flag: str = "survival_at", kind: str = "time") -> tuple[float, ...]:
    """Return times from numbers, or from text such as "0.1,1,10"."""
    if isinstance(times, str):
        times = [part for part in times.split(",") if part.strip()]
    try:
        numbers = tuple(map(to_number, times if isinstance(times, Iterable) else [] if times is None else [times]))
    except ValueError as error:
        raise InputError(f"{flag}: each {kind} {error}") from None
    if len(numbers) > MAX_LISTED or not all(0 <= number < math.inf for number in numbers):
        raise InputError(f"{flag}: takes at most {MAX_LISTED:,} {kind}s, each finite and not negative")
    return numbers


def to_vectors(given: Any) -> Iterator[tuple[list[float], Any]]:
    """Return vectors from one or several, each as numbers or as text such as "0.5,0.2".

    Each comes with what was written, for a message. One that is not made of finite numbers is empty.
    """
    several = np.iterable(given) and not isinstance(given, str)
    if several:
        given = list(np.asarray(given) if hasattr(given, "columns") else given)
    for written in given if several and all(map(np.iterable, given)) else [given]:
        parts = re.split(r"\s*[,;]\s*|\s+", written.strip(" ()[]")) if isinstance(written, str) else written
        try:
            numbers = [to_number(part) for part in parts]
        except (TypeError, ValueError):
            numbers = []
        yield numbers if all(map(math.isfinite, numbers)) else [], written


Number = Annotated[float, Field(ge=-1e100, le=1e100, allow_inf_nan=False), BeforeValidator(to_number)]
NonNegative = Annotated[float, Field(ge=0, le=1e100, allow_inf_nan=False), BeforeValidator(to_number)]
Positive = Annotated[float, Field(gt=0, le=1e100, allow_inf_nan=False), BeforeValidator(to_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(to_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(to_count)]
Seed = Annotated[int, Field(ge=0, lt=2**64), BeforeValidator(to_count)]
Threads = Annotated[Count, Field(le=1024)]
Point = tuple[Number, ...]


class Strict(BaseModel):
    """This is a frozen mapping that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict | cls):
            raise ValueError(f"must be a mapping with keys such as {', '.join(list(cls.model_fields)[:3])}")
        if isinstance(data, dict):
            for key in data.keys() - cls.model_fields.keys():
                raise ValueError(f"unknown key {key!r}; {suggest(key, cls.model_fields)}")
        return data


Model = TypeVar("Model", bound=BaseModel)


def checked(model: type[Model], /, **given: Any) -> Model:
    """Build a model from arguments in which None stands for the default."""
    try:
        return model(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        raise InputError(explain(error)) from None


def explain(error: ValidationError) -> str:
    """Return the first few faults, each as `path.to.key: cause`."""
    lines = []
    faults = error.errors()
    for fault in [fault for fault in faults if fault["type"] != "too_short"][:5] or faults[:5]:
        where = "".join(
            f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"] if part != "geometry"
        ).lstrip(".")
        if fault["type"] == "value_error":
            cause = str(fault["ctx"]["error"])
        elif fault["type"] == "missing":
            cause = "is missing"
        else:
            cause = f"{fault['msg'].replace('Input should', 'must').replace('tuple', 'list')}"
            cause += f", not {fault['input']!r:.60}"
        lines.append(f"{where}: {cause}" if where else cause)
    return "; ".join(lines)


def plain(value: Any) -> Any:
    """Return the data as JSON would hold them."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return "inf" if value == math.inf else value
