"""This package moves particles.

Each part makes its own tables, once, and has the steps that read them; `scene` gathers the tables.
"""

from .core import (
    CENSORED,
    End,
    Event,
    GreenSample,
    Limit,
    Particle,
    PartSpec,
    Primitive,
    Requirements,
    Schedule,
    Snap,
    Stage,
    StepRecord,
    Wrap,
)
from .options import COLLISION_METHODS, DEFAULT_TOLERANCE, Options, known_method, make_options
from .scene import Scene, make_scene
from .step_size.flat_faces import tolerance_scale
from .tally import Measurement, Parts, Stopped, Tally

__all__ = [
    "CENSORED", "COLLISION_METHODS", "DEFAULT_TOLERANCE", "End", "Event", "GreenSample", "Limit", "Measurement",
    "Options", "PartSpec", "Particle", "Parts", "Primitive", "Requirements", "Scene", "Schedule", "Snap", "Stage",
    "StepRecord", "Stopped", "Tally", "Wrap", "known_method", "make_options", "make_scene", "tolerance_scale",
]  # fmt: skip
