"""This module says what the tolerance lets the layer method leave out: membranes that are no barrier, and vertices
that add nothing."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import logger
from ...geometry import NOWHERE, Arc, Arrangement, Face, Path, Side, Sphere, traced
from ..step_size.flat_faces import max_radius_at, rates_at
from ..step_size.outlines import cleaned
from ..step_size.widths import Lines
from .polylines import polylines, with_cusps

OPEN = 2.0  # κL/D times the tolerance, from which a membrane is left out
_MANY_VERTICES = 32
_STRAY = 0.05  # of a gap: more than a thinned line can move into it


def without_thin_membranes(arrangement: Arrangement, tolerance: float) -> Arrangement:
    """Return the arrangement without those membranes that a path would do nothing but cross.

    Their resistance 1/κ is lost beside the L/D of the regions.
    """

    def opened(face: Face, own: Side, other: Side) -> Side:
        if any(not 0 < side.permeance < np.inf for side in (own, other)):
            return own
        rates, decays = zip(*(rates_at(arrangement, side) for side in (own, other)), strict=True)
        decays += tuple(side.reactivity / arrangement.regions[side.region].diffusivity for side in (own, other))
        length = min(face.size, face.gap or face.size, 1 / (max(decays) + 1e-30), *(cap.size for cap in face.caps))
        if min(rates) * length * tolerance < OPEN or own.threshold:
            return own
        return own._replace(permeance=np.inf, partition_coefficient=own.permeance / other.permeance)

    return replace(arrangement, faces=[face.with_sides(partial(opened, face)) for face in arrangement.faces])


def with_fewer_vertices(arrangement: Arrangement, tolerance: float) -> Arrangement:
    """Return the arrangement with its outlines thinned.

    A reflected ray knows only the few nearest sides, so on a finely drawn outline its steps would be as short as they.
    """
    faces, start = list(arrangement.faces), arrangement.start
    whole = polylines(arrangement, tolerance)
    narrow = with_cusps(arrangement, whole)
    chosen = {
        f: _listed_alike(line, closed=not faces[f].ends)
        for f, line in whole.items()
        if len(line) > _MANY_VERTICES
        and faces[f] not in narrow
        and all(max_radius_at(arrangement, faces[f], s, tolerance) for s in faces[f].sides)
    }
    if not chosen:
        return arrangement
    whole |= {f: traced(face.surface, 2) @ [1, 1j] for f, face in enumerate(faces) if isinstance(face.surface, Sphere)}
    logger.info("thinning outlines of %d vertices", sum(len(line) - 1 for line in chosen.values()))
    lines = Lines.of([chosen.get(f, whole[f]) for f in range(len(faces))])
    measured = np.isin(range(len(faces)), list(chosen))
    widths = np.minimum(lines.to_facing(measured), lines.to_others(measured, np.zeros(len(faces), int)))
    for f, line in chosen.items():
        sides = [side for side in faces[f].sides if side.region != NOWHERE]
        width = np.minimum(widths[lines.firsts[f] :][: len(line)], lines.diameters[f])
        width = np.minimum(width, 2 * start.distance(line))
        width = width / (1 + width * max(sum(rates_at(arrangement, side)) for side in sides))
        keeps_length = start.on_wall or any(side.rate or side.surface != NOWHERE for side in sides)
        line = thinned(line, width, tolerance, keeps_length)
        curved = isinstance(faces[f].surface, Arc)
        faces[f] = replace(faces[f], surface=Path(np.column_stack([line.real, line.imag]), curved))
    for f, face in enumerate(faces):
        if isinstance(sphere := face.surface, Sphere):
            inner, outer = (gap * (1 - _STRAY) for gap in sphere.gaps)
            faces[f] = replace(face, surface=replace(sphere, gaps=(inner, outer)))
    return replace(arrangement, faces=faces)


def _listed_alike(line: np.ndarray, closed: bool) -> np.ndarray:
    kept = cleaned(line[:-1], *np.zeros((2, len(line) - 1), int)) if closed else None
    return line if kept is None else line[np.append(kept, kept[0])]


def thinned(line: np.ndarray, width: np.ndarray, tolerance: float, keeps_length: bool) -> np.ndarray:
    """Return an outline with fewer vertices.

    Runs of sides are split, as by Douglas and Peucker, until two sides can stand for each.
    """
    runs, kept = [(0, len(line) - 1)], [line[:1]]
    while runs:
        first, last = runs.pop()
        run = line[first : last + 1]
        if len(run) <= 3:
            kept.append(run[1:])
        elif (apex := _apex(run, width[first : last + 1].min(), tolerance, keeps_length)) is not None:
            kept.append(np.array([apex, run[-1]]))
        else:
            detour = abs(run[1:-1] - run[0]) + abs(run[1:-1] - run[-1])
            weight = np.minimum(np.arange(1, len(run) - 1), np.arange(len(run) - 2, 0, -1))
            split = first + 1 + int(np.argmax((detour - abs(run[-1] - run[0]) + 1e-12) * weight))
            runs += [(split, last), (first, split)]
    return np.concatenate(kept)


def _apex(run: np.ndarray, width: float, tolerance: float, keeps_length: bool) -> complex | None:
    """Return the vertex between two sides that keep the run's area and its centroid along the chord, if they may
    stand for it.

    They stray from it by δ, at a root mean square slope m. In a region of width W that changes the result by about
    δm/W, through the roughness, and by less than δℓ/W², through the area that moves along the chord ℓ.
    """
    chord = abs(run[-1] - run[0])
    if not chord * width:
        return None
    local = (run - run[0]) * chord / (run[-1] - run[0])
    x, y, steps = local.real, local.imag, np.diff(local)
    if steps.real.min() < 0:
        return None
    areas = steps.real * (y[1:] + y[:-1]) / 2
    centroid = areas @ (x[1:] + x[:-1]) / 2 / (areas.sum() or 1)
    apex = complex(np.clip(3 * centroid - chord, 0.3 * chord, 0.7 * chord), 2 * areas.sum() / chord)
    off = y - np.interp(x, [0, apex.real, chord], [0, apex.imag, 0])
    stray = max(abs(off).max(), abs(apex.imag - np.interp(apex.real, x, y)))
    slope = np.sqrt(np.sum(np.diff(off) ** 2 / (abs(steps) + 1e-300)) / chord)
    longer = abs(abs(apex) + abs(chord - apex) - abs(steps).sum()) / chord
    error = max(2 * stray * slope / width, stray * chord / width**2, 2 * longer * keeps_length)
    return run[0] + apex * (run[-1] - run[0]) / chord if error <= tolerance and stray < _STRAY * width / 2 else None
