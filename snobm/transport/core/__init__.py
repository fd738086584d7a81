"""Steps and tallies know nothing of each other. They share only what is here: the particle, its records and limits."""

from .events import SAFE, Deadline, Event, Schedule, Stage
from .limits import Limit, Limits, Requirements
from .particle import (
    ABSORBING,
    Destination,
    Particle,
    face_table,
    region_table,
    sink_table,
    snap_rules,
    threshold_table,
)
from .primitive import Primitive
from .records import (
    Absorption,
    Coin,
    End,
    GreenSample,
    LocalTime,
    PathIntegralMoments,
    Record,
    Records,
    Rest,
    Scatter,
    Snap,
    StepRecord,
    Wrap,
)
from .spec import CENSORED, ENDED, NEW, RETIRED, WALKING, GeometrySpec, KernelSpec, PartSpec, StepSpec

__all__ = [
    "ABSORBING", "Absorption", "CENSORED", "Coin", "Deadline", "Destination", "ENDED", "End", "Event", "GeometrySpec",
    "GreenSample", "KernelSpec", "Limit", "Limits", "LocalTime", "NEW", "PartSpec", "Particle", "PathIntegralMoments",
    "Primitive", "RETIRED", "Record", "Records", "Requirements", "Rest", "SAFE", "Scatter", "Schedule", "Snap", "Stage",
    "StepRecord", "StepSpec", "WALKING", "Wrap", "face_table", "region_table", "sink_table", "snap_rules",
    "threshold_table",
]  # fmt: skip
