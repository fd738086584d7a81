"""This is the one table of methods."""

from .layer import LayerMethod
from .method import Method
from .paper import Overshoot, Skorokhod, Zhou

__all__ = ["METHODS", "Method"]
METHODS: dict[str, type[Method]] = {"layer": LayerMethod, "skorokhod": Skorokhod, "overshoot": Overshoot, "zhou": Zhou}
