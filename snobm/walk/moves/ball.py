"""The jump to a uniform point on a circle or sphere, with the exact law of its time."""

from ...geometry.surfaces import Cuboid
from ...lanes import F32, U32, Value, Vector, minimum, where
from ..directions import isotropic
from ..layout import Tables, axes, records
from ..piece import Piece
from ..quantiles import BALL_ROW
from ..survey import Survey, point_of
from ..walker import Walker

LONGEST = 4.0  # of any radius, where nothing else bounds it


class Ball:
    """The largest that meets no boundary. Its subclasses reach past flat ones, and bring the jump back."""

    def __init__(self, walker: Walker, view: Survey) -> None:
        self.walker, self.radius = walker, view.room

    def land(self, origin: Vector, direction: Vector, jumps: Value | None) -> Value:
        """Called once the lanes in `jumps` stand a radius from `origin`. Returns the ρ² that scales their time."""
        return self.radius * self.radius

    def snap(self) -> None:
        """Called once that time has passed."""

    def cross(self) -> None:
        walker, origin = self.walker, self.walker.at.x
        direction = isotropic(walker.stream, walker.variant.dimension)
        walker.at.x = direction * self.radius + origin
        walker.elapse(self.land(origin, direction, None) * walker.draw(BALL_ROW))
        self.snap()


def fold_tables(wall: Piece) -> Tables:
    if not (isinstance(wall.face.surface, Cuboid) and wall.stride):
        return {}
    return {"folds": records(**axes(0.5 / wall.span[None]))}


class Folds(Ball):
    """In a box that only reflects, a path is a free one folded back, so the ball need only keep clear of the traps."""

    def __init__(self, walker: Walker, view: Survey) -> None:
        self.walker, self.radius = walker, minimum(view.open_room, LONGEST)

    def land(self, origin: Vector, direction: Vector, jumps: Value | None) -> Value:
        tables, x, folded = self.walker.tables, self.walker.at.x, []
        for part, half, per_side in zip(x, point_of(tables.box[0], x), point_of(tables.folds[0], x), strict=True):
            folds = (abs(part).to(F32) * per_side + 0.5).to(U32)
            rest = abs(part) - folds.to(F32) * (half * 2.0)
            folded.append(where((folds & 1).equals(1) ^ (part < 0.0), -rest, rest))
        self.walker.at.x = folded
        return self.radius * self.radius
