"""Edges are collapsed until a net has no more triangles than its shape needs.

A new vertex keeps the volume on each side of each sheet (Lindstrom and Turk, 1998). The libraries that do this cannot
collapse a line at which three sheets meet, and each collapse depends on those before it, so this is a Numba kernel.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ...cache import folder_for
from .nets import BITS, SHEET, Net

_FIRST_LENGTH, _GROWTH, _PASSES = 1.3, 1.25, 18  # of the edges that each pass tries, in voxels
_LEAST_COSINE = 0.85  # of the angle by which a triangle may turn
_SLIM = 0.2  # the least height over length of a triangle, unless it was slimmer before
_MOST_AROUND = 48  # triangles at an edge's two ends
_PHASES = 3  # edges take turns by a hash, so that a change in one place stays there


# These allocate nothing, and counting the references to their arrays would be most of their cost.
_helper = numba.njit(error_model="numpy", fastmath=True, _nrt=False)


def _compiled(function: Callable[..., Any]) -> Any:
    before, folder = numba.config.CACHE_DIR, folder_for("numba")
    numba.config.CACHE_DIR = str(folder or "")
    try:
        return numba.njit(cache=bool(folder), error_model="numpy", fastmath=True)(function)
    finally:
        numba.config.CACHE_DIR = before


def decimated(net: Net, sides: np.ndarray, strays: np.ndarray) -> Net:
    """Return a net of triangles with fewer of them, for voxels with these sides.

    No collapse moves a vertex further from the plane of one of its triangles than its entry of `strays`.
    """
    points, faces, ranks = net.points * sides, net.faces.astype(np.int32), net.ranks.astype(np.int32)
    sheets, kept = (net.pieces + 1).astype(np.int64) @ [2**34, 8] + net.seams, np.arange(len(faces))
    size, periods, pins = net.size * sides, BITS * net.size * sides, net.pins.astype(np.int32)
    changed = np.zeros(len(points), np.int8)
    for turn in range(_PASSES):
        firsts = np.append(0, np.cumsum(np.bincount(faces.ravel() >> 3, minlength=len(points) + 1)))
        _collapse(points, faces, sheets, pins, ranks, strays, size, periods, firsts, changed, turn)
        is_left = faces[:, 0] >= 0
        faces, sheets, kept = faces[is_left], sheets[is_left], kept[is_left]
    used, vertices = np.unique(faces >> 3, return_inverse=True)
    points = np.where(net.is_free[used], points[used] / sides, net.points[used])
    faces = vertices.reshape(-1, 3) * 8 + (faces & 7)
    return Net(points, faces, net.pieces[kept], net.seams[kept], net.size, net.pins[used], ranks[used])


@_compiled
def _collapse(
    points: np.ndarray, faces: np.ndarray, sheets: np.ndarray, pins: np.ndarray, ranks: np.ndarray, strays: np.ndarray,
    size: np.ndarray, periods: np.ndarray, firsts: np.ndarray, changed: np.ndarray, turn: int,
) -> None:  # fmt: skip
    """Make one pass, which collapses an edge at most at each vertex. A face that is dropped begins with −1.

    `changed` has the last turn in which a vertex's triangles changed, so that no edge is tried twice in vain.
    """
    longest = (_FIRST_LENGTH * _GROWTH**turn) ** 2
    # The corners at vertex v are slots[firsts[v]:firsts[v + 1]], each as 3 times its face plus its place there.
    slots, counts = np.empty(faces.size, np.int32), np.zeros(len(points), np.int32)
    for slot in range(faces.size):
        vertex = faces[slot // 3, slot % 3] >> 3
        slots[firsts[vertex] + counts[vertex]] = slot
        counts[vertex] += 1
    is_done, around = np.zeros(len(points), np.int8), np.empty(_MOST_AROUND, np.int64)
    corners, place = np.empty((_MOST_AROUND, 4, 3)), np.empty(3)
    for phase in range(_PHASES):
        for slot in range(faces.size):
            if faces[slot // 3, 0] < 0:
                continue
            stays, goes = faces[slot // 3, slot % 3], faces[slot // 3, (slot + 1) % 3]
            a, b = stays >> 3, goes >> 3
            if is_done[a] or is_done[b] or (a > b and ranks[a] == SHEET) or a == b:
                continue
            if ((a * 40503 + b * 2654435761) >> 7) % _PHASES != phase:
                continue
            if ranks[b] > ranks[a] or pins[b] & ~pins[a]:
                stays, goes, a, b = goes, stays, b, a
            if pins[b] & ~pins[a] or (stays ^ goes) & pins[b] & 7 or min(strays[a], strays[b]) <= 0:
                continue
            square = 0.0
            for i in range(3):
                place[i] = points[b, i] + periods[goes & 7, i] - points[a, i] - periods[stays & 7, i]
                square += place[i] ** 2
            is_stale = max(changed[a], changed[b]) < turn - 1 and square * _GROWTH**2 < longest
            if square > longest or is_stale:
                continue
            count, own, shared = _gather(points, faces, periods, firsts, slots, a, b, place, around, corners)
            common = pins[a] & pins[b]
            if not count or (ranks[b] > SHEET and shared == 2 and not common & (common - 1)):
                continue  # two lines would be joined across a sheet
            moves = ranks[a] == ranks[b] and pins[a] == pins[b]
            for i in range(3):
                place[i] *= 0.5 * moves
            if moves:
                _keep_volumes(corners, around, sheets, count, pins[a], place)
            is_within = True
            for i in range(3):
                is_within &= place[i] == 0 or 0 < points[a, i] + place[i] < size[i]
            if not (is_within and _is_faithful(corners, around, count, place, min(strays[a], strays[b]))):
                continue
            if not _keeps_topology(faces, around, own, count):
                continue
            for i in range(3):
                points[a, i] += place[i]
            for k in range(count):
                face = max(around[k], ~around[k]) // 3
                for j in range(3):
                    changed[faces[face, j] >> 3] = turn
                    if faces[face, j] >> 3 == b:
                        faces[face, j] = 8 * a + (faces[face, j] & 7 | stays & 7 & ~pins[b])
                if around[k] < 0:
                    faces[face, 0] = -1
            is_done[a] = is_done[b] = 1
            ranks[a] = max(ranks[a], ranks[b])


@_helper
def _gather(
    points: np.ndarray, faces: np.ndarray, periods: np.ndarray, firsts: np.ndarray, slots: np.ndarray, a: int, b: int,
    edge: np.ndarray, around: np.ndarray, corners: np.ndarray,
) -> tuple[int, int, int]:  # fmt: skip
    """List the triangles at an edge's ends, and return how many there are, how many have a, and how many have both.

    `around` gets their slots, with the bits inverted for those that have both. `corners` gets their corners as seen
    from a, and twice their area times their normal. The counts are 0 if it cannot be collapsed.
    """
    count = shared = own = 0
    for end in range(2):
        vertex, other = (b, a) if end else (a, b)
        own = count
        for k in range(firsts[vertex], firsts[vertex + 1]):
            face, first = slots[k] // 3, slots[k] % 3
            second, third = faces[face, (first + 1) % 3] >> 3, faces[face, (first + 2) % 3] >> 3
            has_both = second == other or third == other
            if faces[face, 0] < 0 or (end and has_both):
                continue
            if count == _MOST_AROUND or second == third or min(abs(second - vertex), abs(third - vertex)) == 0:
                return 0, 0, 0
            origin = faces[face, first]
            for j in range(3):
                corner = faces[face, (first + j) % 3]
                for i in range(3):
                    offset = (
                        points[corner >> 3, i] - points[vertex, i] + periods[corner & 7, i] - periods[origin & 7, i]
                    )
                    corners[count, j, i] = offset + end * edge[i]
                    if corner >> 3 == b and abs(corners[count, j, i] - edge[i]) > 0.5 * periods[7, i]:
                        return 0, 0, 0  # it is another edge, which goes round the period
            for i in range(3):
                u, v = (i + 1) % 3, (i + 2) % 3
                corners[count, 3, i] = (corners[count, 1, u] - corners[count, 0, u]) * (
                    corners[count, 2, v] - corners[count, 0, v]
                ) - (corners[count, 1, v] - corners[count, 0, v]) * (corners[count, 2, u] - corners[count, 0, u])
            around[count] = ~slots[k] if has_both else slots[k]
            count, shared = count + 1, shared + has_both
    return count, own, shared


@_helper
def _keeps_topology(faces: np.ndarray, around: np.ndarray, own: int, count: int) -> bool:
    """Return whether each neighbour of both ends makes a triangle with them, which is the link condition."""
    for k in range(2 * own, 2 * count):
        neighbour, is_common, is_tip = faces[around[k // 2] // 3, (around[k // 2] + 1 + k % 2) % 3] >> 3, False, False
        for j in range(own):
            face = max(around[j], ~around[j]) // 3
            if faces[face, 0] >> 3 == neighbour or faces[face, 1] >> 3 == neighbour or faces[face, 2] >> 3 == neighbour:
                is_common, is_tip = True, is_tip or around[j] < 0
        if is_common and not is_tip:
            return False
    return True


@_helper
def _keep_volumes(
    corners: np.ndarray, around: np.ndarray, sheets: np.ndarray, count: int, pins: int, place: np.ndarray
) -> None:
    """Move the place along each sheet's normal in turn, until the volume that the sheet sweeps is 0."""
    for k in range(count):
        sheet, is_new = sheets[max(around[k], ~around[k]) // 3], True
        for j in range(k):
            is_new &= sheets[max(around[j], ~around[j]) // 3] != sheet
        if not is_new:
            continue
        x = y = z = swept = area = 0.0
        for j in range(k, count):
            if sheets[max(around[j], ~around[j]) // 3] == sheet:
                x, y, z = x + corners[j, 3, 0], y + corners[j, 3, 1], z + corners[j, 3, 2]
                for i in range(3):
                    swept += (place[i] - corners[j, 0, i]) * corners[j, 3, i]
                    area += corners[j, 3, i] ** 2
        x, y, z = x * (not pins & 9), y * (not pins & 18), z * (not pins & 36)
        step = -swept / (x * x + y * y + z * z + 1e-3 * area)
        place[0], place[1], place[2] = place[0] + step * x, place[1] + step * y, place[2] + step * z


@_helper
def _is_faithful(corners: np.ndarray, around: np.ndarray, count: int, place: np.ndarray, stray: float) -> bool:
    """Return whether the place is close to each triangle's plane, and leaves none turned or much slimmer."""
    for k in range(count):
        height = before = after = agreement = far = first = second = first_before = second_before = 0.0
        for i in range(3):
            u, v = (i + 1) % 3, (i + 2) % 3
            normal = (corners[k, 1, u] - place[u]) * (corners[k, 2, v] - place[v]) - (corners[k, 1, v] - place[v]) * (
                corners[k, 2, u] - place[u]
            )
            height += (place[i] - corners[k, 0, i]) * corners[k, 3, i]
            before, after = before + corners[k, 3, i] ** 2, after + normal**2
            agreement += normal * corners[k, 3, i]
            far += (corners[k, 1, i] - corners[k, 2, i]) ** 2
            first, second = first + (corners[k, 1, i] - place[i]) ** 2, second + (corners[k, 2, i] - place[i]) ** 2
            first_before += (corners[k, 1, i] - corners[k, 0, i]) ** 2
            second_before += (corners[k, 2, i] - corners[k, 0, i]) ** 2
        if not height**2 <= stray**2 * before:
            return False
        if around[k] >= 0:
            slimmest = min(_SLIM**2, before / max(far, first_before, second_before) ** 2)
            if agreement <= _LEAST_COSINE * (before * after) ** 0.5 or after < slimmest * max(far, first, second) ** 2:
                return False
    return True
