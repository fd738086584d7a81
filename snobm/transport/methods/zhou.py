from ...jit import Value, where
from .colliding import Colliding


class Zhou(Colliding):
    """Within δ the radius is δ/3, or 2δ/3 within δ/3. Each such step takes the time ρ²/4D and is credited with ρ²/4δ;
    in 3D there is a 6 for the 4."""

    title, colour, marker, max_radii = "Zhou's scheme", "#CC79A7", "D", 5

    def credit(self, crossed: Value, push: Value, last: Value) -> Value:
        return last / self.settings.delta

    def close_step(self, room: Value, unit_time: Value) -> tuple[Value, Value | float]:
        third = self.settings.delta * (1 / 3)
        return where(room < third, self.settings.delta * (2 / 3), third), 0.5 / self.particle.spec.dimension
