"""This package moves particles.

Each part makes its own tables, once, and has the steps that read them; `scene` gathers the tables.
"""

from .core import (
    ABSORBING,
    CENSORED,
    WALKING,
    Coin,
    Destination,
    End,
    Event,
    GreenSample,
    Limit,
    LocalTime,
    Particle,
    PartSpec,
    Primitive,
    Requirements,
    Scatter,
    Schedule,
    Snap,
    Stage,
    StepRecord,
    Wrap,
)
from .options import COLLISION_METHODS, DEFAULT_TOLERANCE, LEAST_TOLERANCE, Options, known_method, make_options
from .scene import Scene, make_scene
from .step_size.flat_faces import tolerance_scale
from .tally import Extended, Measurement, Parts, Staged, Stopped, Tally
from .variates import NORMAL_ROW

__all__ = [
    "ABSORBING", "CENSORED", "COLLISION_METHODS", "Coin", "DEFAULT_TOLERANCE", "Destination", "End", "Event",
    "Extended", "GreenSample", "LEAST_TOLERANCE", "Limit", "LocalTime", "Measurement", "NORMAL_ROW", "Options",
    "PartSpec", "Particle", "Parts", "Primitive", "Requirements", "Scatter", "Scene", "Schedule", "Snap", "Stage",
    "Staged", "StepRecord", "Stopped", "Tally", "WALKING", "Wrap", "known_method", "make_options", "make_scene",
    "tolerance_scale",
]  # fmt: skip
