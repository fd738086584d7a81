"""Every kind of step has this interface."""

from abc import ABC, abstractmethod

from ..core import Limits, Particle, Records
from ..queries import ClosestPoint


class Step(ABC):
    """A step moves a particle, within the limits of what is measured, and reports what happened. It knows no tally."""

    def __init__(self, particle: Particle, limits: Limits) -> None:
        self.particle, self.limits, self.tables = particle, limits, particle.tables

    @abstractmethod
    def sample(self, near: ClosestPoint) -> Records:
        """Move the particle from where it has this closest point, and yield the records of the move."""
