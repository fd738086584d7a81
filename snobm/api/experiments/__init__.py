"""This package estimates what experiments measure: how far molecules spread, and the signal of a spin echo."""

from .signals import Signal, signal
from .spreading import Spread, spread

__all__ = ["Signal", "Spread", "signal", "spread"]
