"""This package solves any steady problem roughly, in 2D or 3D, on an adaptive grid that does not fit the faces.

It is the finite cell method (Parvizian, Düster and Rank, 2007): multilinear elements on a quadtree or an octree, each
integrated over the part of its cell that lies in one region. A cell that a membrane cuts has an element for each side.
"""

from .cells import DEEPEST
from .equations import Loads
from .loads import field_loads, outcome_loads
from .refinement import Approximation, grid, refinements

__all__ = ["Approximation", "DEEPEST", "Loads", "field_loads", "grid", "outcome_loads", "refinements"]
