"""What a method is: how it is shown, the tables that it reads, and its step."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from ...geometry import Arrangement
from ..particle import Particle
from ..primitives.primitive import Primitive
from ..spec import Tables
from ..variates.quantiles import Rows


class Prepared(NamedTuple):
    tables: Tables  # with `faces`, from `particle.face_table`
    shortest_step: float  # which positions must resolve
    resolution: float = 0.0  # survival at an earlier time than this, at unit size, is wrong


class Method(ABC):
    title: ClassVar[str]
    colour: ClassVar[str]  # one of Okabe and Ito's, which stay apart under colour blindness
    marker: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]  # the options that it heeds
    general: ClassVar[bool] = False  # whether it takes more than the paper's model
    burst: ClassVar[int]  # steps between two looks at whether a path has ended
    step_seconds: ClassVar[float]  # roughly, among a few circles
    max_radii: ClassVar[float] = 1  # steps near a boundary, beside Algorithm 1's

    memory: Any  # the registers that a particle carries from step to step. They are 0 when a path begins

    def __init__(self, particle: Particle) -> None:
        self.particle = particle

    @classmethod
    def simplified(cls, arrangement: Arrangement, options: Any) -> Arrangement:
        """What it walks in the place of this arrangement."""
        return arrangement

    @classmethod
    @abstractmethod
    def prepare(cls, arrangement: Arrangement, primitives: list[Primitive], options: Any, rows: Rows) -> Prepared: ...

    @abstractmethod
    def step(self) -> None: ...
