"""A method says how it is shown, makes the tables that it reads, and chooses among its steps."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from ...geometry import Arrangement
from ...jit import Tables
from ..core import Limits, Particle, Primitive, Records, Requirements, StepSpec
from ..variates import Rows


class Prepared(NamedTuple):
    """This is what a method's set-up gives."""

    tables: Tables  # with `faces`, from `particle.face_table`
    shortest_step: float  # which positions must resolve
    resolution: float  # survival at an earlier time than this, at unit size, is wrong
    steps: StepSpec = StepSpec()


class Method(ABC):
    """A method's class sets up a problem on the host, and an instance is traced into the kernel."""

    title: ClassVar[str]
    colour: ClassVar[str]  # one of Okabe and Ito's, which stay apart under colour blindness
    marker: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]  # the options that it heeds
    general: ClassVar[bool] = False  # whether it takes more than the paper's model
    burst: ClassVar[int]  # steps between two looks at whether a path has ended
    step_seconds: ClassVar[float]  # roughly, among a few circles
    relative_steps: ClassVar[float] = 1  # near a boundary, beside Algorithm 1's

    def __init__(self, particle: Particle, limits: Limits) -> None:
        self.particle, self.limits = particle, limits

    @classmethod
    def bias(cls, options: Any, arrangement: Arrangement) -> float | None:
        """Return the relative bias of a mean time that it aims to stay under, if it has an aim."""
        return None

    @classmethod
    def simplified(cls, arrangement: Arrangement, options: Any) -> Arrangement:
        """Return what it walks in the place of this arrangement."""
        return arrangement

    @classmethod
    @abstractmethod
    def prepare(
        cls, arrangement: Arrangement, primitives: list[Primitive], options: Any, required: Requirements, rows: Rows
    ) -> Prepared:
        """Return its tables, and add the quantiles that it needs to `rows`."""

    @abstractmethod
    def sample(self) -> Records:
        """Take one step, and yield its records."""
