"""Two layers in a slab, a disk or a ball: the problem, and its means by finite volumes of their own."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import ConvexHull

from snobm import Problem
from snobm.spatial import Triangles
from snobm.validation.meshes import mesh_of, sphere

INNER, START, CELLS = 0.4, 0.6, 2000


@dataclass(frozen=True)
class Layered:
    """The trap is r < 0.4 and the bulk reaches to 1. A trap with no `permeability` is a solid."""

    kind: str  # disk, ball, mesh; or rectangles, boxes, or meshed boxes for a slab in x
    permeability: float | None = 2.0
    reactivity: float = 0.0
    wall: float = 2.0
    decay: float = 0.0
    absorption: float = 0.0
    bias: float = 0.25
    diffusivity: float = 0.5

    @property
    def power(self):
        return {"disk": 1, "ball": 2, "mesh": 2}.get(self.kind, 0)

    @property
    def dimension(self):
        return 2 if self.kind in ("disk", "rectangles") else 3

    def problem(self, **more):
        keys = {"name": "core", "reactivity": self.reactivity}
        if self.permeability is not None:
            keys |= {"permeability": self.permeability, "bias": self.bias, "diffusivity": self.diffusivity}
            keys |= {"absorption_rate": self.absorption}
        rest = self.dimension - 1
        if self.power:
            shape = "disk" if self.kind == "disk" else "ball"
            domain, core = {"shape": shape, "radius": 1, "reactivity": self.wall}, {"shape": shape, "radius": INNER}
            if self.kind == "mesh":
                core = mesh_of(
                    sphere(5000, INNER * (4 / 3 * np.pi / ConvexHull(sphere(5000).vertices).volume) ** (1 / 3))
                )
        else:
            rates = [0, self.wall] + [0] * 2 * rest
            domain = {"shape": "box", "lower": [0] + [-1] * rest, "upper": [1] * self.dimension, "reactivity": rates}
            core = {"shape": "box", "lower": domain["lower"], "upper": [INNER] + [1] * rest}
            if self.kind == "meshed boxes":
                core = mesh_of(Triangles.of_box(np.array([core["lower"], core["upper"]], float)))
        domain["absorption_rate"] = self.decay
        return Problem(**{"domain": domain, "traps": [core | keys], "start": [START] + [0] * rest} | more)

    def means(self):
        """From the density of a path's time, which solves the forward equation with a source at the start."""
        edges = np.linspace(0, 1, CELLS + 1)
        r, inner, h = (edges[1:] + edges[:-1]) / 2, round(INNER * CELLS), 1 / CELLS
        # Nodes: the inner cells, the two sides of the trap's surface, the outer cells, and the wall.
        r = np.r_[r[:inner], INNER, INNER, r[inner:], 1]
        volumes = np.insert(np.diff(edges ** (self.power + 1)) / (self.power + 1), [inner, inner, CELLS], 0)
        is_in = np.arange(len(r)) <= inner
        links = np.where(is_in, self.diffusivity, 1)[:-1] * ((r[1:] + r[:-1]) / 2) ** self.power
        up, area = links / np.maximum(np.diff(r), h / 4), INNER**self.power
        down, kappa = up.copy(), min(self.permeability or 0, 1e7) * area
        up[inner], down[inner] = kappa * self.bias, kappa * (1 - self.bias)
        within = volumes * np.where(is_in, self.absorption + 1e-30 + (self.permeability is None), self.decay)
        on_core, on_wall = np.zeros((2, len(r)))
        on_core[[inner, inner + 1]], on_wall[-1] = min(self.reactivity, 1e9) * area, min(self.wall, 1e9)
        ends = within + on_core + on_wall
        matrix = sparse.diags([np.r_[up, 0] + np.r_[0, down] + ends, -up, -down], [0, -1, 1], format="csc")
        u = spsolve(matrix, 0.5 * (abs(r - START) < h))
        return {
            "mfpt": u @ volumes,
            "core": u @ (on_core + within * is_in),
            "in the bulk": u @ (volumes * ~is_in),
            "in the core": u @ (volumes * is_in),
            "on the core": u[inner + 1] * area,
            "on the wall": u[-1],
            "squared radius": u @ (ends * r**2),
        }


CASES = {
    "disk": Layered("disk", reactivity=0.3),
    "ball, with decay": Layered("ball", reactivity=1, decay=3, absorption=8),
    "disk, with quick decay": Layered("disk", decay=20, absorption=100, permeability=20),
    "an obstacle in a perfect wall": Layered("ball", None, wall=np.inf),
    "no membrane on a disk": Layered("disk", np.inf, reactivity=1.5, decay=1, absorption=2),
    "rectangles": Layered("rectangles", reactivity=0.5, decay=3, absorption=2),
    "boxes": Layered("boxes", reactivity=0.5, decay=1),
    "bridges": Layered("rectangles", 40, reactivity=3, wall=np.inf, decay=3, absorption=5),
    "a mesh": Layered("mesh", reactivity=0.5, decay=1, absorption=2),
    "a mesh as an obstacle": Layered("mesh", None, wall=np.inf),
    "no membrane on a mesh": Layered("meshed boxes", np.inf, reactivity=1.5, decay=1),
}
