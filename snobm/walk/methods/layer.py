"""The layer method. Near a face that has neither a layer nor a stride, a step is a bridge. Otherwise it is a layer or a
ball, whichever takes longer on average. Among flat faces and meshes the ball is folded, or its ray bounces."""

from typing import Any

import numpy as np

from ...geometry import Arrangement
from ...lanes import when
from ..meshes.faults import Watch
from ..moves.ball import Ball, Folds, fold_tables
from ..moves.billiard import Billiards, billiard_tables
from ..moves.bridge import Bridge, bridge_tables
from ..moves.layer import Layers, layer_tables, needs
from ..moves.layer_plan import plan_layers
from ..moves.ray import youth_tables
from ..moves.ricochet import Leeway, Ricochets
from ..piece import Piece
from ..quantiles import Rows
from ..simplifying import with_fewer_vertices, without_thin_membranes
from ..survey import survey
from ..walker import Walker, face_table, snap_rules
from ..wrapping import wrap
from .method import Method, Prepared


class LayerMethod(Method):
    title, colour, marker = "layer method", "#0072B2", "o"
    parameters, general, burst, step_seconds = ("tolerance",), True, 8, 1e-8

    @classmethod
    def simplified(cls, arrangement: Arrangement, options: Any) -> Arrangement:
        return with_fewer_vertices(without_thin_membranes(arrangement, options.tolerance), options.tolerance)

    @classmethod
    def prepare(cls, arrangement: Arrangement, pieces: list[Piece], options: Any, rows: Rows) -> Prepared:
        rate, switch = snap_rules(arrangement, pieces, skip_idle=True)
        plan = plan_layers(arrangement, pieces, rate)
        tables = {"faces": face_table(pieces, rate, switch)}
        if plan.layered.any():
            tables |= layer_tables(arrangement, plan, pieces, rate, switch, rows)
        # The time left may be too short for a layer.
        stops = arrangement.stops and needs(arrangement, plan, pieces)[:, -1] > 0
        bridged = (plan.local | ~plan.layered | stops) & [piece.is_met and not piece.stride for piece in pieces]
        if bridged.any():
            tables |= bridge_tables(arrangement, pieces, bridged, rate, options.tolerance)
        bounced = [piece for piece in pieces if piece.is_met and piece.stride]
        flat, meshed = [p for p in bounced if p.normals is not None], [p for p in bounced if p.is_mesh]
        asked = min(options.earliest or np.inf, options.max_time or np.inf) / arrangement.unit_time
        youth, resolved = youth_tables(flat + meshed, options.tolerance, asked * arrangement.least_diffusivity)
        tables |= fold_tables(pieces[0]) | billiard_tables(flat, pieces) | youth
        steps = [abs(piece.floor) for piece in pieces if piece.is_met and abs(piece.floor) > 1e-20]
        steps += [(asked * arrangement.least_diffusivity) ** 0.5 / 10] if youth else []
        if arrangement.stops and plan.layered.any():
            steps += list(abs(tables["layers"]["reach"][tables["layers"]["reach"] != 0]))
        if bridged.any():
            steps += list(np.minimum(tables["sizes"]["floor"], tables["sizes"]["cap"])[bridged])
        return Prepared(tables, float(min(steps, default=1.0)), resolved / arrangement.least_diffusivity)

    def __init__(self, walker: Walker) -> None:
        super().__init__(walker)
        self.bridge = Bridge(walker) if walker.variant.has("sizes") else None
        self.layers = Layers(walker) if walker.variant.has("layers") else None
        self.ball = Folds if walker.variant.has("folds") else Billiards if walker.variant.has("billiards") else Ball
        self.ricochets = type("Both", (Ricochets, self.ball), {}) if walker.variant.has("meshes") else None
        self.watch = Watch(walker) if walker.variant.has("meshes") else None
        self.memory = [register for part in (self.bridge, self.watch) if part for register in part.memory]

    def step(self) -> None:
        if self.walker.variant.has("period"):  # a bridge that is under way remembers its face, and so must wait
            wrap(self.walker, self.bridge.is_free if self.bridge else None)
        walker, view = self.walker, survey(self.walker)
        leeway = Leeway(walker, view, self.watch) if self.watch else None
        layer, offered = self.layers.best(view) if self.layers else (None, None)

        def move() -> None:
            if walker.deadline:
                walker.deadline.stop_if_up()
            ball = self.ricochets(walker, view, leeway) if self.ricochets else self.ball(walker, view)
            self.layers.cross(layer, ball) if self.layers and layer else ball.cross()

        if not self.bridge:
            return move()
        offered = offered if walker.variant.has("ladders") or walker.deadline else None
        with when(self.bridge.step(view, offered, leeway.room if leeway else None)):
            move()
