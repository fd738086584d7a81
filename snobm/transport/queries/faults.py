"""A faulty mesh may let a particle out of its region, or hold it fast. Either stops the run, since no path can be left
out without a bias.

A region's *shell* is a number for the innermost mesh that holds it. Each triangle has a shell on either side.
"""

import numpy as np

from ...errors import InputError
from ...geometry import Octree
from ...jit import F32, U32, Value, constant, when, where
from ...spatial import Triangles
from ..core import Particle

SHELL_BITS = 16
NO_SHELL = 2**SHELL_BITS - 1  # where no path goes
UNKNOWN = 2**31  # the shell of a leaf that a mesh may cut
_OUTSIDE, _STUCK = 1, 2
_STILL, _MOST_STILL = 1e-3, 200  # a step that goes under this share of its radius is none; so many in a row are a fault
_INSET = 1e-4  # for each such step
_AIMS = np.array([[0.5257311, 0.3141593, 0.1601096], [0.2071068, 0.2435607, 0.5493325]])  # points of a triangle


def shells_of(surface: Triangles, tree: Octree, shells: np.ndarray, within: np.ndarray) -> np.ndarray:
    """Return the shell of each leaf that no triangle cuts, and whose centre is `within` a box.

    `shells` has those behind and before each triangle. Two rays go to the nearest triangle, and must agree.
    """
    empty, found = np.flatnonzero((tree.counts == 0) & (tree.centers == tree.centers.clip(*within)).all(axis=1)), []
    for weights in _AIMS:
        ways = (
            np.einsum("k,tki->ti", weights, surface.vertices[surface.indices[tree.nearest[empty]]])
            - tree.centers[empty]
        )
        met = surface.first_met(tree.centers[empty], ways / np.linalg.norm(ways, axis=1, keepdims=True))[1]
        facing = np.einsum("ti,ti->t", surface.normals[met], ways) / np.linalg.norm(ways, axis=1)
        found.append(np.where((met < 0) | (abs(facing) < 1e-4), UNKNOWN, shells[met, (facing < 0) * 1]))
    own = np.full(len(tree.counts), UNKNOWN)
    own[empty] = np.where(found[0] == found[1], found[0], UNKNOWN)
    return own


def check_place(particle: Particle, shell: Value) -> None:
    """Report a particle whose leaf lies wholly in another mesh than its region does."""
    _report(particle, shell.differs(UNKNOWN) & shell.differs(particle.tables.shells[particle.at.region].own), _OUTSIDE)


class Watch:
    """A watch counts the steps in a row that have moved a particle nowhere."""

    def __init__(self, particle: Particle) -> None:
        self.particle, self.memory = particle, particle.new_registers(still=U32)

    @property
    def inset(self) -> Value:
        """Return the share of a triangle by which a bounce keeps clear of its rim: none, unless the particle is held.

        On an edge where a region touches itself every ray meets some triangle at once, and only this frees it.
        """
        return self.memory.still.to(F32) * _INSET + 1e-30

    def check_move(self, square: Value, radius: Value) -> None:
        """Report a particle whose steps have long gone nowhere. The last one's squared length was `square`."""
        self.memory.still = where(square < radius * radius * _STILL**2, self.memory.still + 1, 0)
        _report(self.particle, self.memory.still > _MOST_STILL, _STUCK)


def _report(particle: Particle, condition: Value, kind: int) -> None:
    with when(condition & particle.is_walking):
        for k, entry in enumerate([constant(kind, F32), *particle.at.x]):
            particle.tables.faults[constant(k, U32)] = entry


def fault_error(kind: int, place: np.ndarray) -> InputError:
    """Return the error for what a kernel has reported."""
    what = "was found outside its region" if kind == _OUTSIDE else "cannot move"
    return InputError(
        f"a walker {what} at ({', '.join(f'{x:.4g}' for x in place)}), so the run was stopped. A mesh has a gap there, "
        "or faces that overlap or cross; mend it in a mesh editor"
    )
