"""The layer method. Near a face that has neither a layer nor a maximum radius, a step is a bridge. Otherwise it is a layer or a
ball, whichever takes longer on average. Among flat faces and meshes the ball is folded, or its ray bounces."""

from typing import Any

import numpy as np

from ...geometry import Arrangement
from ...jit import when
from ..particle import Particle, face_table, snap_rules
from ..periodic import wrap
from ..primitives.primitive import Primitive
from ..primitives.simplifying import with_fewer_vertices, without_thin_membranes
from ..queries.faults import Watch
from ..queries.flats import Billiards, billiard_tables
from ..queries.primitives import survey
from ..step_size.layer_plan import plan_layers
from ..step_size.radius import Leeway, Ricochets
from ..steps.bridge import Bridge, bridge_tables
from ..steps.layer import Layers, layer_tables, needs
from ..steps.reflected_ray import youth_tables
from ..steps.walk_on_spheres import Ball, Folds, fold_tables
from ..variates.quantiles import Rows
from .method import Method, Prepared


class LayerMethod(Method):
    title, colour, marker = "layer method", "#0072B2", "o"
    parameters, general, burst, step_seconds = ("tolerance",), True, 8, 1e-8

    @classmethod
    def simplified(cls, arrangement: Arrangement, options: Any) -> Arrangement:
        return with_fewer_vertices(without_thin_membranes(arrangement, options.tolerance), options.tolerance)

    @classmethod
    def prepare(cls, arrangement: Arrangement, primitives: list[Primitive], options: Any, rows: Rows) -> Prepared:
        rate, switch = snap_rules(arrangement, primitives, skip_idle=True)
        plan = plan_layers(arrangement, primitives, rate)
        tables = {"faces": face_table(primitives, rate, switch)}
        if plan.layered.any():
            tables |= layer_tables(arrangement, plan, primitives, rate, switch, rows)
        # The time left may be too short for a layer.
        stops = arrangement.stops and needs(arrangement, plan, primitives)[:, -1] > 0
        bridged = (plan.local | ~plan.layered | stops) & [
            primitive.is_met and not primitive.max_radius for primitive in primitives
        ]
        if bridged.any():
            tables |= bridge_tables(arrangement, primitives, bridged, rate, options.tolerance)
        bounced = [primitive for primitive in primitives if primitive.is_met and primitive.max_radius]
        flat, meshed = [p for p in bounced if p.normals is not None], [p for p in bounced if p.is_mesh]
        asked = min(options.earliest or np.inf, options.max_time or np.inf) / arrangement.unit_time
        youth, resolved = youth_tables(flat + meshed, options.tolerance, asked * arrangement.least_diffusivity)
        tables |= fold_tables(primitives[0]) | billiard_tables(flat, primitives) | youth
        steps = [
            abs(primitive.min_radius)
            for primitive in primitives
            if primitive.is_met and abs(primitive.min_radius) > 1e-20
        ]
        steps += [(asked * arrangement.least_diffusivity) ** 0.5 / 10] if youth else []
        if arrangement.stops and plan.layered.any():
            steps += list(abs(tables["layers"]["reach"][tables["layers"]["reach"] != 0]))
        if bridged.any():
            steps += list(np.minimum(tables["sizes"]["floor"], tables["sizes"]["cap"])[bridged])
        return Prepared(tables, float(min(steps, default=1.0)), resolved / arrangement.least_diffusivity)

    def __init__(self, particle: Particle) -> None:
        super().__init__(particle)
        self.bridge = Bridge(particle) if particle.spec.has("sizes") else None
        self.layers = Layers(particle) if particle.spec.has("layers") else None
        self.ball = Folds if particle.spec.has("folds") else Billiards if particle.spec.has("billiards") else Ball
        self.ricochets = type("Both", (Ricochets, self.ball), {}) if particle.spec.has("meshes") else None
        self.watch = Watch(particle) if particle.spec.has("meshes") else None
        self.memory = [register for part in (self.bridge, self.watch) if part for register in part.memory]

    def step(self) -> None:
        if self.particle.spec.has("period"):  # a bridge that is under way remembers its face, and so must wait
            wrap(self.particle, self.bridge.is_free if self.bridge else None)
        particle, view = self.particle, survey(self.particle)
        leeway = Leeway(particle, view, self.watch) if self.watch else None
        layer, offered = self.layers.best(view) if self.layers else (None, None)

        def move() -> None:
            if particle.deadline:
                particle.deadline.stop_if_up()
            ball = self.ricochets(particle, view, leeway) if self.ricochets else self.ball(particle, view)
            self.layers.cross(layer, ball) if self.layers and layer else ball.cross()

        if not self.bridge:
            return move()
        offered = offered if particle.spec.has("ladders") or particle.deadline else None
        with when(self.bridge.step(view, offered, leeway.room if leeway else None)):
            move()
