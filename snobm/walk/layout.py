"""What set-up and kernels agree on: the kind of kernel, and the layout of every array.

The unit of length is half the domain's extent, and the unit of time makes the bulk's diffusivity 1. A *shape* is the
wall (0) or trap j (j + 1), and a *region* is the bulk (0) or the inside of that trap. A boundary is made of *pieces*,
and each piece has two *faces*: number 2·piece towards the bulk, and the next towards the trap.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

# A walker's status. One that has ended has status ENDED + the shape that took it, or CENSORED.
NEW, WALKING, RETIRED, CENSORED, ENDED = range(5)

# A row of quantiles has 16 bins for each halving of the tail probability, down to 2⁻²⁵ in either tail.
BIN_BITS, OCTAVES = 4, 24
HALF_ROW = OCTAVES << BIN_BITS
ROW = 2 * HALF_ROW
EXPONENTIAL_ROW, NORMAL_ROW, BALL_ROW = range(3)

LEVELS = 16  # cells across a layer
TIERS = 2  # layers that a face has, for paths of different ages
SPHERE_GRID, SPHERE_REACH = 128, 4.25  # cells on each axis of the table of diffusion on a sphere, and the largest √E
TREE_BITS, TREE_REACH, LEAF = 30, 2.0, 2**31  # the tree covers [−2, 2] on each axis
CORNER_SIGMAS, GAP_SIGMAS = 3.5, 7.0  # how many standard deviations a bridge keeps from a corner, and from a far side


@dataclass(frozen=True)
class Variant:
    """Everything that a kernel is compiled for. The rest of a problem is data."""

    method: str
    dimension: int = 2
    double: bool = False  # positions in float64
    wall: Literal["round", "box", "outline"] = "round"
    traps: int | None = 0  # so many disks or balls, tried in turn; None if pieces are looked up in the tree
    equal_radii: bool = False  # of those few, so that the nearest centre is the nearest boundary
    outlines: bool = False  # some piece is a straight side
    layers: bool = False
    bridges: bool = False
    counters: int = 1  # thresholds of each kind that a walker carries: one, or with laws one for each shape

    @property
    def candidates(self) -> int:
        """Pieces in a leaf of the tree."""
        return 4 if self.outlines else 2

    @cached_property
    def dtypes(self) -> dict[str, np.dtype]:
        """The kernel's arrays, in the order of their addresses."""
        real, f4, u4 = np.float64 if self.double else np.float32, np.float32, np.uint32

        def record(*groups: tuple[str, Any]) -> np.dtype:
            return np.dtype([(name, kind) for names, kind in groups for name in names.split()], align=True)

        sides = [("length along_x along_y", real), ("shape", u4)] if self.outlines else []
        slots = " ".join(f"piece{k}" for k in range(self.candidates))
        return {
            "settings": record(("delta max_time age blur", f4), ("burst grid_bits alias_bits", u4), ("tick", f4)),
            "pieces": record(("x y radius" if self.dimension == 2 else "x y z radius", real), *sides),
            "corners": record(("x y", f4)),  # normals at a piece's start, middle and end
            "sizes": record(("floor cap first slope", f4)),
            "faces": record(("rate switch", f4)),
            "regions": record(("slowness absorption", f4), ("membrane_row occupation_row", u4)),
            "layers": record(("reach", f4), ("row", u4), ("cell per_cell", f4)),
            "chances": np.dtype(f4),
            "quantiles": record(("value slope clock", f4)),
            "sphere": record(("value slope", f4)),
            "alias": record(("threshold other", u4)),
            "nodes": np.dtype(u4),
            "leaves": record((slots, u4), ("clear other", f4)),
            # The rest belong to one run of paths.
            "job": record(("key0 key1 first", np.uint64), ("count start_stride", u4)),
            "starts": record(("x y z", real), ("region", u4)),
            "ticket": np.dtype(u4),
            "progress": np.dtype(np.uint64),  # of one launch: steps, walkers under way, and lanes not yet retired
            "times": np.dtype(f4),
            "ends": np.dtype(u4),
            "state": np.dtype(np.uint64),
        }

    @property
    def rows(self) -> dict[str, int]:
        """The lengths of the tables that the variant alone fixes."""
        if self.traps is None:
            return {}
        shapes = self.traps + 1
        return {"regions": shapes, "faces": 2 * shapes, "sizes": 2 * shapes, "layers": 2 * shapes * TIERS}

    @property
    def slots(self) -> int:
        """At least as many as a walker has registers."""
        return 32 + 4 * self.counters
