"""A staircase has 50% more area than the surface that it stands for, and would let that much too much through.

So a net's vertices are smoothed by a Gaussian, and the shrinkage is added back. Lines are smoothed along themselves,
and each vertex stays within about half a voxel. Then each piece is brought back to the volume of its voxels.
"""

from typing import Any

import numpy as np
from scipy import sparse

from .nets import BITS, Links, Net

_FARTHEST = 0.45  # of a voxel, that a vertex may move along each axis
_PASSES, _WEIGHT, _ORDER = 12, 0.75, 3
_RELAXATIONS, _SLACK = 3, 1.4  # of a light filter afterwards, which may go so many times as far
_MOST_STRETCH = 5.0  # of a voxel, up to which the smoothing is widened
_DESCENTS, _NEWTON_STEPS, _CLOSE = 12, 8, 1e-7


def smoothing_shifts(net: Net, links: Links, sides: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Return how far each vertex moves, by the filter 1 − (1 − G)³ with a Gaussian G, and within its `reach`.

    Voxels that are not cubes make wide terraces, so the Gaussian is then wider along their short sides.
    """
    count, both = len(net.points), np.r_[links.first, links.second]
    is_line, stretches = np.tile(links.is_line, 2), np.minimum(sides / sides.min(), _MOST_STRETCH)
    on_a_line = np.bincount(both[is_line], minlength=count) > 1
    weights = (is_line | ~on_a_line[both]).astype(np.float32)
    weights *= (np.where(on_a_line, _WEIGHT / 2, _WEIGHT) / np.bincount(both, weights, count).clip(1))[both]
    weights /= np.tile(stretches[links.axis], 2)
    steps = sparse.csr_array((weights, (both, np.r_[links.second, links.first])), (count, count))
    steps = (steps + sparse.diags_array(1 - steps.sum(axis=1), dtype=np.float32)).tocsr()
    # The links' own offsets, which wrap round a period, make the drift of the staircase in one pass.
    signs, is_free = np.repeat(np.array([1, -1], np.float32), len(links.axis)), net.is_free.astype(np.float32)
    drift = np.bincount(3 * both + np.tile(links.axis, 2), weights * signs, 3 * count).astype(np.float32).reshape(-1, 3)

    def filtered(shifts: np.ndarray, passes: int, order: int) -> np.ndarray:
        blurred = shifts = shifts.astype(np.float32)
        for _ in range(passes):
            blurred = (steps @ blurred + drift) * is_free
        lost = blurred - shifts
        for _ in range(order - 1):  # each further order adds back G of what is still lost
            blurred = lost
            for _ in range(passes):
                blurred = (steps @ blurred) * is_free
            lost = lost - blurred
        return shifts + lost

    shifts = _confined(net, filtered(0 * drift, round(_PASSES * stretches.max()), _ORDER), reach[:, None])
    for _ in range(_RELAXATIONS):  # where the reach has cut it short, the surface has the staircase's kinks again
        shifts = filtered(shifts, 2, 2).clip(-reach[:, None] * _SLACK, reach[:, None] * _SLACK)
    return shifts


def reaches(net: Net, volumes: np.ndarray) -> np.ndarray:
    """Return how far each vertex may move along an axis. Smoothing would shrink a speck, so its vertices move less."""
    areas = np.bincount(net.pieces.ravel() + 1)[1:]
    of_piece = np.append(_FARTHEST * (2 * (volumes / areas - 1 / 6)).clip(0, 1), _FARTHEST)
    of_face, found = of_piece[net.pieces].min(axis=1), np.full(len(net.points), _FARTHEST)
    is_held = of_face < _FARTHEST
    np.minimum.at(found, net.faces[is_held] >> 3, of_face[is_held, None])
    return found


def _confined(net: Net, shifts: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Return the shifts, with none beyond its vertex's `reach` along any axis.

    A shift along the surface changes nothing. So one that is cut short is made up along the other axes, to come as
    close as it can to the planes of its smoothed squares.
    """
    found, is_cut = shifts.clip(-reach, reach), abs(shifts).max(axis=1) > reach[:, 0]
    faces, cut = net.faces[is_cut[net.faces >> 3].any(axis=1)], np.flatnonzero(is_cut)
    a, b, c, d = net._replace(points=net.points + shifts).at(faces.T)
    normals = np.cross(c - a, d - b)
    squares = sparse.csr_array(
        (np.ones(faces.size), faces.ravel() >> 3, np.arange(0, faces.size + 1, 4)), (len(a), len(found))
    )
    metrics = (squares.T.tocsr()[cut] @ np.einsum("qi,qj->qij", normals, normals).reshape(-1, 9)).reshape(-1, 3, 3)
    metrics *= (net.is_free[cut] / (np.einsum("vii->v", metrics)[:, None] + 1e-30))[..., None]
    own, wanted, reach = found[cut], shifts[cut], reach[cut]
    for _ in range(_DESCENTS):
        own = (own + 1.5 * np.einsum("vij,vj->vi", metrics, wanted - own)).clip(-reach, reach)
    found[cut] = own
    return found


def with_volumes(net: Net, volumes: np.ndarray) -> Net:
    """Return a net of triangles whose pieces have these volumes.

    Each piece has a pressure, which Newton's method finds, and a vertex moves by the force on it for each unit of area.
    """
    from scipy.sparse.linalg import spsolve

    count, rows = len(volumes), np.arange(len(net.faces) + 1)
    signs = sparse.csr_array((np.tile([1.0, -1.0], rows[-1]), net.pieces.ravel() + 1, 2 * rows), (rows[-1], count + 1))
    signs, on = signs[:, 1:].T.tocsr(), np.flatnonzero(net.seams)
    thirds = sparse.csr_array((np.full(net.faces.size, 1 / 3), net.faces.ravel() >> 3, 3 * rows))
    for _ in range(_NEWTON_STEPS):
        a, b, c = net.at(net.faces.T)
        areas = np.cross(b - a, c - a) / 2
        # A seam's triangles bound the piece behind them one period further on.
        further = np.bincount(net.pieces[on, 0], (areas[on] * BITS[net.seams[on]]) @ net.size, count)
        lacking = volumes - (signs @ np.einsum("ti,ti->t", a, areas) + further) / 3
        if abs(lacking / volumes).max() < _CLOSE:
            break
        ease = net.is_free / (np.linalg.norm(areas, axis=1) @ thirds)[:, None]
        gradients = [signs.multiply(areas[:, axis]).tocsr() @ thirds for axis in range(3)]
        gram: Any = sum(own.multiply(ease[:, axis]) @ own.T for axis, own in enumerate(gradients))
        pressures = spsolve(sparse.csc_array(gram + sparse.diags_array(1e-6 * gram.diagonal() + 1e-9)), lacking)
        moves = ease * np.column_stack([np.atleast_1d(pressures) @ own for own in gradients])
        net = net._replace(points=net.points + moves.clip(-_FARTHEST / 3, _FARTHEST / 3))
    return net
