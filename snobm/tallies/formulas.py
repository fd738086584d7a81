"""This module traces a formula's tree into lanes."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from ..jit import F64, Value, constant, functions, maximum, minimum, sqrt
from ..jit.functions import atan2, erfc, exp, log, sin
from ..model import Tree, evaluate


def _cosine(x: Value) -> Value:
    """Return the cosine of the angle whose sine is x."""
    return sqrt(abs(1.0 - x * x))


_FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "abs", "lt", "le", "gt", "ge")},
    **{name: getattr(functions, name) for name in ("exp", "log", "sin", "atan2", "erfc", "floor", "sign")},
    "min": minimum,
    "max": maximum,
    "pow": functions.power,
    "sqrt": lambda x: sqrt(abs(x)),
    "hypot": lambda x, y: sqrt(x * x + y * y),
    "log10": lambda x: log(x) * (1 / math.log(10)),
    "cos": lambda x: sin(x, 0.5),
    "tan": lambda x: sin(x) / sin(x, 0.5),
    "atan": lambda x: atan2(x, constant(1, F64)),
    "asin": lambda x: atan2(x, _cosine(x)),
    "acos": lambda x: atan2(_cosine(x), x),
    "sinh": lambda x: (exp(x) - exp(-x)) * 0.5,
    "cosh": lambda x: (exp(x) + exp(-x)) * 0.5,
    "tanh": lambda x: 1.0 - 2.0 / (exp(x * 2.0) + 1.0),
    "erf": lambda x: 1.0 - erfc(x),
}


def traced(tree: Tree, variables: Mapping[str, Value]) -> Value:
    """Return a formula's value in float64, since a user's coordinates may be of any size, and far from their origin."""

    def apply(name: str, *arguments: Any) -> Value:
        # A constant exponent stays a number, for it may become a few products.
        values = [constant(part, F64) if isinstance(part, float) else part for part in arguments]
        return _FUNCTIONS[name](*([values[0], arguments[1]] if name == "pow" else values)).to(F64)

    return evaluate(tree, variables, apply)
