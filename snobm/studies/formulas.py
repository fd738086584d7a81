"""A user's own formula can stand as the reference of a study."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model import Tree, parse, sample, variables_of

# The quantity that each command's `reference` and `rel_error` are for.
MAIN_QUANTITY = {
    "simulate": "mfpt", "solve": "mfpt", "rate": "rate", "field": "field", "spread": "msd", "signal": "signal",
}  # fmt: skip
# The variables that differ between the rows of one run, with their columns of the table.
_OF_ROWS = {
    "field": {"x": "at_x", "y": "at_y", "z": "at_z", "t": "time"},
    "spread": {"t": "time"},
    "signal": {name: name for name in ("b", "pulse", "separation")},
}


class Formula(NamedTuple):
    """This is a formula, with the values of a study's parameters and the columns that hold its other variables."""

    tree: Tree
    values: dict[str, float]
    columns: dict[str, str]

    def at(self, row: Mapping[str, Any]) -> float | None:
        """Return its value for a row of the table, or None where it has none."""
        known = {name: row.get(column) for name, column in self.columns.items()} | self.values
        value = float(sample(self.tree, {name: np.array(known[name], float) for name in variables_of(self.tree)}))
        return value if math.isfinite(value) else None


def variable(parameter: str) -> str:
    """Return a parameter's name in a formula, which is its last part. A place in a list keeps the list's name.

    >>> variable("traps.0.radius"), variable("start.1")
    ('radius', 'start_1')
    """
    *before, last = keys_of(parameter)
    return last if last.isidentifier() or not before else f"{before[-1]}_{last}"


def keys_of(parameter: str) -> list[str]:
    """Return the keys that lead to a parameter, which may be written as traps.0.radius or traps[0].radius."""
    return parameter.replace("[", ".").replace("]", "").split(".")


def make_formula(text: float | str, command: str, settings: Mapping[str, float]) -> Formula:
    """Return the formula of a study of this command, at one setting of its parameters."""
    columns, values = _OF_ROWS.get(command, {}), defaultdict[str, set[float]](set)
    for parameter, value in settings.items():
        values[variable(parameter)].add(value)
    try:
        tree = parse(text, (*values, *columns))
    except ValueError as error:
        raise InputError(f"reference: {error}") from None
    for name in [name for name in variables_of(tree) if len(values.get(name, ())) > 1]:
        raise InputError(f"reference: {name} could be either of two parameters, whose values differ")
    formula = Formula(tree, {name: min(each) for name, each in values.items()}, columns)
    if not columns and formula.at({}) is None:
        raise InputError(f"reference: {text!r:.80} is not finite")
    return formula
