"""The layer method takes a bridge near a face that has neither a layer nor a reflected ray.

Elsewhere a step is a layer or a ball, whichever takes longer on average.
"""

from typing import Any

import numpy as np

from ...geometry import Arrangement, Cuboid
from ...jit import U32, Registers, axes, records, when
from ..core import Limits, Particle, Primitive, Records, Requirements, Rest, StepSpec, face_table, snap_rules
from ..exterior import return_or_escape
from ..periodic import wrap
from ..primitives.simplifying import with_fewer_vertices, without_thin_membranes
from ..queries import ClosestPoint, Meshes, Primitives
from ..steps.bridge import BridgeStep, bridge_tables
from ..steps.green import green_radii
from ..steps.layer import LayerStep
from ..steps.layer_choice import time_needed
from ..steps.layer_plan import plan_layers
from ..steps.layer_tables import layer_tables
from ..steps.radius import early_time_tables, radius_at_meshes
from ..steps.reflected_ray import ReflectedRayStep
from ..steps.walk_on_spheres import WalkOnSpheresStep
from ..variates import Rows
from .method import Method, Prepared

LEAST_BIAS = 1e-4  # the census of bias resolves nothing smaller


class LayerMethod(Method):
    """This method has no step size to choose. Where its steps are not exact, a tolerance sizes them."""

    title, colour, marker = "layer method", "#0072B2", "o"
    parameters, general, burst, step_seconds = ("tolerance",), True, 8, 1e-8

    @classmethod
    def bias(cls, options: Any, arrangement: Arrangement) -> float:
        """Return the tolerance, or twice that among traced surfaces, or else the least bias that can be claimed."""
        return max(options.tolerance * (1 + any(face.resolution for face in arrangement.faces)), LEAST_BIAS)

    @classmethod
    def simplified(cls, arrangement: Arrangement, options: Any) -> Arrangement:
        """Return the arrangement without the membranes and vertices that the tolerance lets it leave out."""
        return with_fewer_vertices(without_thin_membranes(arrangement, options.tolerance), options.tolerance)

    @classmethod
    def prepare(
        cls, arrangement: Arrangement, primitives: list[Primitive], options: Any, required: Requirements, rows: Rows
    ) -> Prepared:
        """Return the tables of the steps that this problem calls for, and which those are."""
        rate, switch = snap_rules(arrangement, primitives, skip_idle=True)
        plan, wall = plan_layers(arrangement, primitives, rate, required), primitives[0]
        # The time left may be too short for a layer.
        too_long = required.stops and time_needed(arrangement, plan, primitives, required)[:, -1] > 0
        bridged = (plan.local | ~plan.layered | too_long) & [p.is_met and not p.max_radius for p in primitives]
        bounced = [p for p in primitives if p.is_met and p.max_radius]
        flat, meshed = [p for p in bounced if p.normals is not None], [p for p in bounced if p.is_mesh]
        steps = StepSpec(
            layers=bool(plan.layered.any()),
            rims=bool(plan.layered.any() and plan.local.sum() > len(plan.crowd.members)),
            crowds=bool(len(plan.crowd.members)),
            bridges=bool(bridged.any()),
            open_borders=bool(bridged.any()) and any(p.side.partition_coefficient for p in primitives),
            folds=isinstance(wall.face.surface, Cuboid) and bool(wall.max_radius),
            flat_rays=bool(flat),
            flat_rays_react=any(p.min_radius >= 0 for p in flat),
        )
        asked = min(required.earliest, (options.max_time or np.inf) / arrangement.unit_time)
        tables, resolved = early_time_tables(flat + meshed, options.tolerance, asked * arrangement.least_diffusivity)
        lengths = [abs(p.min_radius) for p in primitives if p.is_met and abs(p.min_radius) > 1e-20]
        lengths += [(asked * arrangement.least_diffusivity) ** 0.5 / 10] if tables else []
        tables["faces"] = face_table(primitives, rate, switch)
        if required.green_regions:
            tables |= green_radii(arrangement, required.green_regions, options.tolerance)
        if steps.layers:
            tables |= layer_tables(arrangement, plan, primitives, rate, switch, required, rows)
            # The lowest layers are for the end of a span. Where they take next to none of it, they may be rougher.
            reaches = abs(tables["layers"]["reach"]).reshape(len(primitives), -1)[:, -1] * np.where(too_long, 1, 10)
            lengths += list(reaches[~plan.local & plan.layered]) if required.stops else []
        if steps.bridges:
            tables |= bridge_tables(arrangement, primitives, bridged, rate, options.tolerance)
            lengths += list(np.minimum(tables["sizes"]["min_sigma"], tables["sizes"]["cap"])[bridged])
        if steps.folds:
            tables["folds"] = records(**axes(0.5 / wall.span[None]))
        if steps.flat_rays_react:
            tables["flat_faces"] = records(max_radius=np.array([p.max_radius for p in primitives], float))
        return Prepared(tables, float(min(lengths, default=1.0)), resolved / arrangement.least_diffusivity, steps)

    def __init__(self, particle: Particle, limits: Limits) -> None:
        super().__init__(particle, limits)
        steps = particle.spec.steps
        reflects = steps.folds or steps.flat_rays or particle.spec.geometry.has_meshes
        self.ball = (ReflectedRayStep if reflects else WalkOnSpheresStep)(particle, limits)
        self.layer = LayerStep(particle, limits, self.ball) if steps.layers else None
        self.bridge = BridgeStep(particle, limits) if steps.bridges else None

    def sample(self) -> Records:
        """Take a bridge, a layer or a ball in each lane, and yield their records."""
        particle, at = self.particle, self.particle.at
        if particle.spec.geometry.is_periodic:  # a bridge that is under way remembers its face, and so must wait
            yield from wrap(particle, self.bridge.is_free if self.bridge else None)
        if particle.spec.geometry.enclosure == "open":
            yield from return_or_escape(particle, self.bridge.is_free if self.bridge else None)
        near = Primitives(particle).closest_point(at.x, at.region)
        if particle.spec.geometry.has_meshes:
            near.mesh = radius_at_meshes(meshes := Meshes(particle), meshes.closest_point(at.x, at.region), near)
        has_layer = self.layer.choose(near) if self.layer else None
        if not self.bridge:
            yield from self._ball_or_layer(near)
            return
        # Only a ladder, or the time left, makes a face that has bridges offer a layer too.
        if has_layer is None or not (particle.spec.steps.ladders or self.limits.event):
            yield from self.bridge.sample(near)
            is_clear = self.bridge.is_clear
        else:
            lanes = Registers(bridge=U32)
            with when(~(has_layer & self.bridge.is_free)):
                yield from self.bridge.sample(near, has_layer)
                lanes.bridge = (~self.bridge.is_clear).to(U32)
            is_clear = lanes.bridge.equals(0)
        with when(is_clear):
            yield from self._ball_or_layer(near)

    def _ball_or_layer(self, near: ClosestPoint) -> Records:
        yield Rest()
        yield from (self.layer or self.ball).sample(near)
