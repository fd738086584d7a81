"""The layer method. Each step is a bridge, if the walker is near a face that has no layer, and otherwise a layer or a
ball, whichever takes longer on average."""

from typing import Any

import numpy as np

from ...geometry import Arrangement
from ...lanes import Registers, when
from ..moves.ball import cross_ball
from ..moves.bridge import Bridge, bridge_tables
from ..moves.layer import Layers, layer_tables
from ..moves.layer_plan import plan_layers
from ..pieces import Piece
from ..quantiles import Rows
from ..survey import survey
from ..walker import Walker, face_table, snap_rules
from .method import Method, Prepared


class LayerMethod(Method):
    title, colour, marker = "layer method", "#0072B2", "o"
    parameters, general, burst, step_seconds = ("tolerance",), True, 8, 1e-8

    @classmethod
    def prepare(cls, arrangement: Arrangement, pieces: list[Piece], options: Any, rows: Rows) -> Prepared:
        rate, switch = snap_rules(arrangement, pieces, skip_idle=True)
        plan = plan_layers(arrangement, pieces, rate)
        tables = {"faces": face_table(pieces, rate, switch)}
        if plan.layered.any():
            tables |= layer_tables(plan, pieces, rate * switch, arrangement.dimension, rows)
        bridged = (plan.local | ~plan.layered) & [piece.is_met for piece in pieces]
        if bridged.any():
            tables |= bridge_tables(arrangement, pieces, bridged, rate, options.tolerance)
        sizes = tables["sizes"][bridged] if bridged.any() else None
        return Prepared(tables, 1.0 if sizes is None else float(np.minimum(sizes["floor"], sizes["cap"]).min()))

    def __init__(self, walker: Walker) -> None:
        super().__init__(walker)
        self.bridge = Bridge(walker) if walker.variant.has("sizes") else None
        self.layers = Layers(walker) if walker.variant.has("layers") else None
        self.memory = self.bridge.memory if self.bridge else Registers()

    def step(self) -> None:
        view = survey(self.walker)
        layer = self.layers.best(view) if self.layers else None

        def move() -> None:
            self.layers.cross(layer, view.room) if self.layers and layer else cross_ball(self.walker, view.room)

        if not self.bridge:
            return move()
        with when(self.bridge.step(view, layer.reach > 0.0 if layer and self.walker.variant.has("ladders") else None)):
            move()
