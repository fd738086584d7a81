"""The model is what is asked: shapes, membranes, laws and the start, read from files and checked."""

from .bodies import Body, Trap
from .contacts import COINCIDE, MERGE, Stretch, distinct, meetings, stretches, tolerance
from .formulas import Tree, divisors_of, evaluate, parse, parts_of, sample, variables_of
from .laws import Law
from .problem import Problem
from .reading import as_problem, from_its_start, load
from .schema import (
    Count,
    NonNegative,
    Number,
    Point,
    Positive,
    Seed,
    Share,
    Strict,
    Threads,
    checked,
    to_count,
    to_times,
    to_vectors,
)
from .shapes import (
    KEYS,
    OCCUPIED,
    Box,
    Curve,
    Disk,
    Ellipse,
    Faceted,
    Mesh,
    Outline,
    Polygon,
    Round,
    Shape,
    Union,
    make_shape,
)
from .starts import Equilibrium, Uniform
from .tiling import Tiling
from .unrolled import outcomes_of

__all__ = [
    "Body", "Box", "COINCIDE", "Count", "Curve", "Disk", "Ellipse", "Equilibrium", "Faceted", "KEYS", "Law", "MERGE",
    "Mesh", "NonNegative", "Number", "OCCUPIED", "Outline", "Point", "Polygon", "Positive", "Problem", "Round", "Seed",
    "Shape", "Share", "Stretch", "Strict", "Threads", "Tiling", "Trap", "Tree", "Uniform", "Union", "as_problem",
    "checked", "distinct", "divisors_of", "evaluate", "from_its_start", "load", "make_shape", "meetings",
    "outcomes_of", "parse", "parts_of", "sample", "stretches", "to_count", "to_times", "to_vectors", "tolerance",
    "variables_of",
]  # fmt: skip
