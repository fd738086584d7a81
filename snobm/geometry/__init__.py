"""An arrangement is a problem as regions and the faces between them, at unit size.

The walks and the finite elements both start here.
"""

from .arrangement import INSIDE, NOWHERE, Arrangement, Cap, Cycle, Face, Period, Places, Region, Side, Start
from .building import arrange
from .crossings import nominal_rate
from .cycles import length, polygon_of
from .octree import CORNERS, DEEPEST, PADDED, REACH, Octree, build_octree, planes_of
from .reach import (
    closure,
    earliest_end,
    endless,
    ends_at_once,
    possible_ends,
    reached,
    require_absorption,
    tail_indices,
    wander,
    ways_out,
    why_endless,
)
from .sampling import Sample, even_points, holders, locate, on_face, within
from .surfaces import Arc, Cuboid, Path, Rectangle, Sphere, bounds_of, distance_to, traced
from .tree import FAR, LEAF, TREE_BITS, TREE_REACH, build_forest, with_grids

__all__ = [
    "Arc", "Arrangement", "CORNERS", "Cap", "Cuboid", "Cycle", "DEEPEST", "FAR", "Face", "INSIDE", "LEAF",
    "NOWHERE", "Octree", "PADDED", "Path", "Period", "Places", "REACH", "Rectangle", "Region", "Sample", "Side",
    "Sphere", "Start", "TREE_BITS", "TREE_REACH", "arrange", "bounds_of", "build_forest", "build_octree", "closure",
    "distance_to", "earliest_end", "endless", "ends_at_once", "even_points", "holders", "length", "locate",
    "nominal_rate", "on_face", "planes_of", "polygon_of", "possible_ends", "reached", "require_absorption",
    "tail_indices", "traced", "wander", "ways_out", "why_endless", "with_grids", "within",
]  # fmt: skip
