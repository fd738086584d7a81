"""What the paper's three methods share: walk on spheres, with steps of a fixed size within δ of a boundary."""

from abc import ABC
from typing import Any

from ...geometry import Arrangement
from ..primitives.primitive import Primitive
from ..steps.collision import Collision, collision_tables
from ..variates.quantiles import Rows
from .method import Method, Prepared


class Colliding(Collision, Method, ABC):
    parameters, burst, step_seconds = ("delta", "table_step", "rounding"), 64, 3e-9

    @classmethod
    def prepare(cls, arrangement: Arrangement, primitives: list[Primitive], options: Any, rows: Rows) -> Prepared:
        tables = collision_tables(arrangement, primitives, options.delta, options.table_step, options.rounding)
        delta = options.delta / arrangement.unit_length
        return Prepared(tables, delta, (2 * delta) ** 2 / arrangement.least_diffusivity)
