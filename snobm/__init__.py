"""Snapping out Brownian motion: diffusion through semipermeable membranes into partially absorbing traps."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import files  # noqa: F401 (it notes the state of the sources, before any other is read)
from ._version import __version__
from .errors import InputError

if TYPE_CHECKING:
    from .analysis.result import Result
    from .experiments import Signal, Spread, signal, spread
    from .fields import Field, field
    from .problem import Problem, load
    from .simulation import simulate
    from .solution import Solution, solve

__all__ = [
    "Field",
    "InputError",
    "Problem",
    "Result",
    "Signal",
    "Solution",
    "Spread",
    "__version__",
    "field",
    "load",
    "signal",
    "simulate",
    "solve",
    "spread",
]

_HOMES = {
    "field": "fields",
    "Field": "fields",
    "Problem": "problem",
    "load": "problem",
    "Result": "analysis.result",
    "signal": "experiments",
    "Signal": "experiments",
    "spread": "experiments",
    "Spread": "experiments",
    "simulate": "simulation",
    "Solution": "solution",
    "solve": "solution",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `snobm --help` does not wait for NumPy.
    if name not in _HOMES:
        raise AttributeError(f"module 'snobm' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
