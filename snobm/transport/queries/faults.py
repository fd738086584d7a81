"""A faulty mesh may let a particle out of its region, or hold it fast. Either stops the run, since no path can be left
out without a bias."""

import numpy as np

from ...errors import InputError
from ...geometry import Octree
from ...jit import F32, U32, Value, constant, when, where
from ...spatial import Triangles
from ..core import Particle

UNKNOWN = 2**31  # the shell of a leaf that a mesh may cut
_OUTSIDE, _STUCK = 1, 2
_STILL, _MOST_STILL = 1e-3, 200  # a step that goes under this share of its radius is none; so many in a row are a fault
_WAYS = np.array([[0.5257311, 0.3141593, 0.7905694], [-0.6180340, 0.7071068, -0.3435607]])


def shells_of(surface: Triangles, tree: Octree, within: np.ndarray, around: np.ndarray) -> np.ndarray:
    """Return for each leaf the number of the innermost mesh that holds all of it, from 1, or 0 for none.

    `within` and `around` are that number behind each triangle and before it. A ray can slip through an edge, so two
    must agree.
    """
    empty, found = np.flatnonzero(tree.counts == 0), []
    for way in _WAYS:
        met = surface.first_met(tree.centers[empty], np.tile(way, (len(empty), 1)))[1]
        found.append(np.where(met < 0, 0, np.where(surface.normals[met] @ way > 0, within[met], around[met])))
    shells = np.full(len(tree.counts), UNKNOWN)
    shells[empty] = np.where(found[0] == found[1], found[0], UNKNOWN)
    return shells


def check_place(particle: Particle, shell: Value) -> None:
    """Report a particle whose leaf lies wholly in another mesh than its region does."""
    _report(particle, shell.differs(UNKNOWN) & shell.differs(particle.tables.shells[particle.at.region].own), _OUTSIDE)


class Watch:
    """A watch counts the steps in a row that have moved a particle nowhere."""

    def __init__(self, particle: Particle) -> None:
        self.particle, self.memory = particle, particle.new_registers(still=U32)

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
