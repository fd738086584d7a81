"""This module holds formulas in x, y, z and t.

One is parsed into a tree of tuples, and that is all that is ever evaluated.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from ..errors import suggest
from ..io.text import to_number

MAX_LENGTH, MAX_DEPTH = 2000, 100
Tree = float | str | tuple[Any, ...]  # a number, a variable, or a function's name and its arguments
VARIABLES, _CONSTANTS = ("x", "y", "z", "t"), {"pi": math.pi, "e": math.e}
_UNARY = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs sign floor erf erfc"
_ARGUMENTS = dict.fromkeys(_UNARY.split(), 1) | dict.fromkeys(("atan2", "hypot", "min", "max"), 2)
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
_OPERATORS = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow",
    ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge",
}  # fmt: skip
_TYPED = str.maketrans(
    {"^": "**", "−": "-", "·": "*", "×": "*", "π": "pi", "²": "**2", "³": "**3", "≤": "<=", "≥": ">="}
)


def _as_written(value: Any) -> float | str:
    try:
        number = to_number(value)
    except ValueError:
        if not isinstance(value, str):
            raise ValueError(f"must be a number or a formula, not {value!r:.60}") from None
        parse(value)
        return value
    if not abs(number) <= 1e100:
        raise ValueError(f"must be finite and at most 1e100, not {value}")
    return number


Formula = Annotated[float | str, PlainValidator(_as_written)]


@lru_cache(maxsize=256)
def parse(formula: float | str | None, variables: tuple[str, ...] = VARIABLES) -> Tree:
    """Return the tree of a formula in these variables, or raise `ValueError` with the cause.

    >>> parse("2*pi^0 - x"), parse(None)
    (('sub', 2.0, 'x'), 0.0)
    """
    if not isinstance(formula, str):
        return formula or 0.0
    if len(formula) > MAX_LENGTH:
        raise ValueError(
            f"the formula is too long: it has {len(formula):,} characters, and the limit is {MAX_LENGTH:,}"
        )
    text = " ".join(formula.translate(_TYPED).split())
    if np.cumsum([(c == "(") - (c == ")") for c in text]).max(initial=0) > MAX_DEPTH:
        raise ValueError(f"the formula is nested too deeply; the limit is {MAX_DEPTH} levels")
    try:
        if not text.isascii() or any(mark in text for mark in "#'\"\\"):
            raise SyntaxError
        return _tree(ast.parse(text, mode="eval").body, variables, 0)
    except (RecursionError, MemoryError):
        raise ValueError(f"the formula is nested too deeply; the limit is {MAX_DEPTH} levels") from None
    except SyntaxError:
        raise ValueError(f"{formula!r:.80} is not a formula; check its brackets, and write a product as 2*x") from None


def _tree(node: ast.expr, variables: tuple[str, ...], depth: int) -> Tree:
    if depth > MAX_DEPTH:
        raise RecursionError

    def below(*nodes: ast.expr) -> list[Tree]:
        return [_tree(child, variables, depth + 1) for child in nodes]

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return _finite(float(number) if abs(number) < 1e308 else math.inf, node)
        case ast.Name(id=name) if name in variables or name in _CONSTANTS:
            return _CONSTANTS.get(name, name)
        case ast.Name(id=name):
            hint = f"write {name}(…)" if name in _ARGUMENTS else suggest(name, [*variables, *_CONSTANTS, *_ARGUMENTS])
            raise ValueError(f"unknown name {name!r:.40}; {hint}")
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            return _applied(node, "mul", -1.0 if isinstance(sign, ast.USub) else 1.0, *below(operand))
        case ast.BinOp(op=sign) if type(sign) in _OPERATORS:
            return _applied(node, _OPERATORS[type(sign)], *below(node.left, node.right))
        case ast.Compare(ops=signs) if all(type(sign) in _OPERATORS for sign in signs) and len(signs) <= 2:
            terms = below(node.left, *node.comparators)
            tests = [_applied(node, _OPERATORS[type(sign)], *terms[k : k + 2]) for k, sign in enumerate(signs)]
            return tests[0] if len(tests) == 1 else _applied(node, "mul", *tests)
        case ast.Call(func=ast.Name(id=written), keywords=[]):
            if (name := _SYNONYMS.get(written, written)) not in _ARGUMENTS:
                raise ValueError(f"unknown function {written!r:.40}; {suggest(written, _ARGUMENTS)}")
            if len(node.args) != _ARGUMENTS[name]:
                raise ValueError(f"{written} takes {_ARGUMENTS[name]} argument{'s' * (_ARGUMENTS[name] > 1)}")
            return _applied(node, name, *below(*node.args))
    raise ValueError(f"{ast.unparse(node)!r:.60} is not allowed in a formula, which has + - * / ^ < > and functions")


def _applied(node: ast.expr, name: str, *arguments: Tree) -> Tree:
    tree = (name, *arguments)
    return _finite(float(sample(tree, {})), node) if all(isinstance(part, float) for part in arguments) else tree


def _finite(number: float, node: ast.expr) -> float:
    if not math.isfinite(number):
        raise ValueError(f"{ast.unparse(node)!r:.60} is not finite")
    return number


def variables_of(tree: Tree) -> set[str]:
    """Return the names of the variables in a formula."""
    if isinstance(tree, tuple):
        return set().union(*map(variables_of, tree[1:]))
    return {tree} if isinstance(tree, str) else set()


def parts_of(tree: Tree, name: str) -> list[Tree]:
    """Return each part of a formula that applies the function of this name."""
    if not isinstance(tree, tuple):
        return []
    return [tree] * (tree[0] == name) + [part for argument in tree[1:] for part in parts_of(argument, name)]


def divisors_of(tree: Tree) -> list[Tree]:
    """Return the parts whose zeros may be poles."""
    match tree:
        case ("truediv", _, ("pow", divisor, _)) | ("truediv", _, divisor):
            own = [divisor]
        case ("pow", divisor, float(exponent)) if exponent < 0:
            own = [divisor]
        case ("tan", angle):
            own = [("cos", angle)]
        case _:
            own = []
    return own + [divisor for part in tree[1:] for divisor in divisors_of(part)] if isinstance(tree, tuple) else []


def evaluate(tree: Tree, variables: Mapping[str, Any], apply: Callable[..., Any]) -> Any:
    """Return a formula's value. `apply(name, *arguments)` is called once for each distinct part."""
    known: dict[Tree, Any] = dict(variables.items())

    def value(part: Tree) -> Any:
        if isinstance(part, tuple) and part not in known:
            known[part] = apply(part[0], *map(value, part[1:]))
        return part if isinstance(part, float) else known[part]

    return value(tree)


def on_arrays(name: str, *arguments: Any) -> np.ndarray:
    """Return the function or the operator of this name, applied to arrays."""
    if name in ("erf", "erfc"):
        from scipy import special

        return getattr(special, name)(*arguments)
    function = {"min": np.minimum, "max": np.maximum}.get(name) or getattr(operator, name, None) or getattr(np, name)
    return np.asarray(function(*map(np.asarray, arguments)), float)


def sample(tree: Tree, variables: Mapping[str, Any]) -> np.ndarray:
    """Return a formula's values, computed with NumPy. Where it is not defined it is NaN or infinite."""
    with np.errstate(all="ignore"):
        return evaluate(tree, variables, on_arrays) + 0.0 * sum(variables.values())
