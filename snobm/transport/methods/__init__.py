"""The one table of methods."""

from .layer import LayerMethod
from .method import Method
from .overshoot import Overshoot
from .skorokhod import Skorokhod
from .zhou import Zhou

METHODS: dict[str, type[Method]] = {"layer": LayerMethod, "skorokhod": Skorokhod, "overshoot": Overshoot, "zhou": Zhou}
