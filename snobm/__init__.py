"""snobm simulates snapping out Brownian motion: diffusion through semipermeable membranes into partially absorbing
traps."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import files  # noqa: F401 (it notes the state of the sources, before any other is read)
from ._version import __version__
from .errors import InputError

if TYPE_CHECKING:
    from .api.description import Description, describe
    from .api.experiments import Signal, Spread, signal, spread
    from .api.fields import Field, field
    from .api.rates import Rate, rate
    from .api.result import Result
    from .api.simulation import simulate
    from .api.solution import Solution, solve
    from .model import Problem, load

__all__ = [
    "Description",
    "Field",
    "InputError",
    "Problem",
    "Rate",
    "Result",
    "Signal",
    "Solution",
    "Spread",
    "__version__",
    "describe",
    "field",
    "load",
    "rate",
    "signal",
    "simulate",
    "solve",
    "spread",
]

_HOMES = {
    "describe": "api.description",
    "Description": "api.description",
    "field": "api.fields",
    "Field": "api.fields",
    "Problem": "model",
    "load": "model",
    "rate": "api.rates",
    "Rate": "api.rates",
    "Result": "api.result",
    "signal": "api.experiments",
    "Signal": "api.experiments",
    "spread": "api.experiments",
    "Spread": "api.experiments",
    "simulate": "api.simulation",
    "Solution": "api.solution",
    "solve": "api.solution",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `snobm --help` does not wait for NumPy.
    if name not in _HOMES:
        raise AttributeError(f"module 'snobm' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
