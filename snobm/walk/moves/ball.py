"""The jump to a uniform point on a circle or sphere, with the exact law of its time."""

from ...lanes import Value
from ..directions import isotropic
from ..quantiles import BALL_ROW
from ..walker import Walker


def cross_ball(walker: Walker, radius: Value) -> None:
    walker.at.x = isotropic(walker.stream, walker.variant.dimension) * radius + walker.at.x
    walker.elapse(radius * radius * walker.draw(BALL_ROW))
