"""This module holds the values that the paper states, and finds where a config departs from them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel

CHANGED = "changed_from_paper"  # the first column of a table, which only a changed config has
ROBIN_DELTAS, SINGLE_TRAP_DELTAS, LARGEST_EPSILON = (0.005, 0.1), (0.001, 0.0025, 0.005), 0.2
_DIGITS = 1e-4  # so that √2/4 may be typed as 0.35355


class _Stated(NamedTuple):
    """This is a value that the paper gives, and the panels of a study that rest on it. With none listed, all do."""

    value: Any
    panels: tuple[str, ...] = ()
    among_others: bool = False  # whether a list may have more values than these


_TABLE_STEP, _DIFFUSIVITY, _CORNER = _Stated(0.01), _Stated(1), 2**0.5 / 4
_STATED = {
    "robin": {
        "reactivity": _Stated(0.1),
        "diffusivity": _DIFFUSIVITY,
        "table_step": _TABLE_STEP,
        "sweep_paths": _Stated(10**6, ("delta",)),
        "deltas": _Stated(ROBIN_DELTAS, ("delta",), among_others=True),
    },
    "single_trap": {
        "absorption_rate": _Stated(1),
        "diffusivity": _DIFFUSIVITY,
        "bias": _Stated(0.25),
        "start": _Stated((0.75, 0)),
        "table_step": _TABLE_STEP,
        "delta": _Stated(0.0025, ("points", "paths")),
        "paths": _Stated(10**7, ("points",)),
        "permeabilities": _Stated((0.1, 0.25, 0.75), ("points",)),
        "radius": _Stated(0.25, ("paths", "delta")),
        "permeability": _Stated(0.25, ("paths", "delta")),
        "sweep_paths": _Stated(10**6, ("delta",)),
        "deltas": _Stated(SINGLE_TRAP_DELTAS, ("delta",), among_others=True),
    },
    "three_traps": {
        "traps": _Stated(((_CORNER, _CORNER, 0.75), (-_CORNER, _CORNER, 0.25), (0, -0.5, 0.5))),  # x, y and α
        "diffusivity": _DIFFUSIVITY,
        "table_step": _TABLE_STEP,
        "delta": _Stated(0.0025),
        "epsilon": _Stated(0.075, ("mfpt", "splitting")),
        "paths": _Stated(10**7, ("mfpt", "splitting")),
        "mfpt_rates": _Stated((0.005, 0.01, 0.1), ("mfpt",)),
        "permeability": _Stated(0.1, ("splitting", "epsilon")),
        "splitting_rates": _Stated((0.005, 0.05, 0.1), ("splitting",)),
        "sweep_paths": _Stated(10**6, ("epsilon",)),
        "epsilons": _Stated((LARGEST_EPSILON,), ("epsilon",), among_others=True),
        "rate": _Stated(0.01, ("epsilon",)),
    },
}


class Change(NamedTuple):
    """This is a parameter whose value in the config is not the paper's."""

    study: str
    key: str
    value: Any
    stated: _Stated

    def __str__(self) -> str:
        has = "includes" if self.stated.among_others else "has"
        return f"{self.study}.{self.key} is {_shown(self.value)}, where the paper {has} {_shown(self.stated.value)}"

    def affects(self, study: str, panel: str) -> bool:
        """Return whether this panel of a study rests on the parameter."""
        return study == self.study and panel in (self.stated.panels or [panel])


def _shown(value: Any) -> str:
    return f"[{', '.join(map(_shown, value))}]" if isinstance(value, tuple) else f"{value:g}"


def changes_in(study: str, settings: BaseModel) -> list[Change]:
    """Return where a study's section of the config departs from the paper. Values that the paper leaves open do not."""
    found = []
    for key, stated in _STATED.get(study, {}).items():
        value = getattr(settings, key)
        value = tuple((*site.center, site.bias) for site in value) if key == "traps" else value
        found += [Change(study, key, value, stated)] * (not _agrees(value, stated, is_a_point=key == "start"))
    return found


def _agrees(value: Any, stated: _Stated, is_a_point: bool) -> bool:
    """The order of a list does not matter."""
    given, wanted = (np.array([each] if is_a_point else each, float, ndmin=1) for each in (value, stated.value))
    if given.shape[1:] != wanted.shape[1:]:
        return False
    same = np.isclose(given[:, None], wanted, rtol=_DIGITS, atol=0).reshape(len(given), len(wanted), -1).all(axis=2)
    return bool(same.any(axis=0).all() and (stated.among_others or same.any(axis=1).all()))


def with_changes(table: pd.DataFrame, changes: Sequence[Change]) -> pd.DataFrame:
    """Return a table whose first column lists these changes, if there are any."""
    if not changes:
        return table
    return table.assign(**{CHANGED: "; ".join(map(str, changes))})[[CHANGED, *table.columns.drop(CHANGED, "ignore")]]
