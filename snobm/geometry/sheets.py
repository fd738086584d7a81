"""This module gives the faces of what is walked as triangles: meshes, and the boxes that they touch."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ..indexing import distinct_rows, grouped
from ..model import Faceted, Problem
from ..spatial import Triangles
from .arrangement import NOWHERE, Face
from .caps import caps_of
from .crossings import crossed
from .frame import Frame


def mesh_faces(frame: Frame, around_wall: int) -> Iterator[Face]:
    """Yield a face for each two regions that triangles part, and for each patch or rate between them.

    `around_wall` is the innermost ball that holds all of the wall, or else 0.
    """
    problem, nesting = frame.problem, frame.problem.nesting
    if not nesting.complex:
        return
    surface, faces = nesting.complex.surface, defaultdict[Any, list[np.ndarray]](list)
    chain, centroids = cache(nesting.chain), surface.centroids
    for own, behind, ahead in nesting.complex.each():
        owners = behind ^ ahead
        around = [k for body in owners for k in chain(body) if k not in nesting.meshed]
        around.append(around_wall if 0 in owners else 0)
        inner, outer = (max([*around, *bodies], key=lambda k: (len(chain(k)), -k)) for bodies in (behind, ahead))
        outer = NOWHERE if 0 in owners else outer
        for rows, patches in _by_patch(problem, inner, outer, own, centroids):
            sides = frame.sides(inner, outer, centroids[rows[0]], dict(patches))
            on_box = [
                problem.shapes[k].side_at(centroids[rows[0]])
                for k in sorted(owners)
                if len(problem.bodies[k].rates) > 1
            ]
            faces[owners, inner, outer, patches, sides, *on_box].append(rows)
    scaled = Triangles(frame.scaled(surface.vertices), surface.indices)
    has_area = scaled.areas > 0  # scaling may flatten one
    widths = {k: shape.volume / shape.surface / frame.length for k, shape in nesting.meshed.items()}
    for (owners, inner, outer, patches, sides, *_), parts in faces.items():
        rows = np.concatenate(parts)
        if not len(rows := rows[has_area[rows]]):
            continue
        part, bodies = scaled.part(rows), problem.bodies
        sizes = [bodies[k].radius_of((bodies[k].patches or ())[patch]) / frame.length for k, patch in patches]
        caps = caps_of(frame, part, inner, outer, centroids[rows[0]], dict(patches))
        resolution = max(getattr(problem.shapes[k], "resolution", None) or 0.0 for k in owners) / frame.length
        more = {"width": min([*(widths[k] for k in owners), *sizes]), "resolution": resolution, "patches": patches}
        yield frame.face(part, sides, min(owners), (inner, outer), owners, sizes, caps=caps, **more)


def _by_patch(
    problem: Problem, inner: int, outer: int, rows: np.ndarray, centroids: np.ndarray
) -> Iterator[tuple[np.ndarray, tuple[tuple[int, int], ...]]]:
    """Yield a sheet's triangles in groups, each with the bodies that have a patch of faces there, and the last such."""
    owners = [k for k, _ in crossed(problem, inner, outer) if any(p.faces for p in problem.bodies[k].patches or ())]
    if not owners:
        yield rows, ()
        return
    last = np.full((len(rows), len(owners)), -1)
    for column, owner in enumerate(owners):
        shape = problem.shapes[owner]
        assert isinstance(shape, Faceted)
        for k, patch in enumerate(problem.bodies[owner].patches or ()):
            if patch.faces:
                last[shape.on_faces(patch.faces, centroids[rows]), column] = k
    kinds, kind, _ = distinct_rows(last)
    for own, patches in zip(grouped(kind), kinds.tolist(), strict=True):
        yield rows[own], tuple((owner, k) for owner, k in zip(owners, patches, strict=True) if k >= 0)
