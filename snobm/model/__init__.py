"""The model is what is asked: shapes, membranes, laws and the start, read from files and checked."""

from .problem import Problem
from .reading import load

__all__ = ["Problem", "load"]
