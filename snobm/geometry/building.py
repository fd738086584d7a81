"""This module builds a problem's arrangement."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError, logger
from ..model import Equilibrium, Problem, Uniform, Union, parse
from .arrangement import NOWHERE, Arrangement, Cycle, Face, Period, Region, Reset, Start
from .cycles import connected_parts, filled, find_cycles, nearest
from .folding import folded, period_of
from .frame import Frame
from .plane import plane_faces
from .space import Space
from .surfaces import Sphere


@lru_cache(maxsize=4)
def arrange(problem: Problem) -> Arrangement:
    """Return the problem's regions and faces, at unit size."""
    logger.info("arranging %d shapes into regions and faces", len(problem.bodies))
    frame, boxes, nesting = Frame(problem.unrolled), {}, problem.unrolled.nesting
    regions = [_region(frame, body) for body in range(len(problem.unrolled.bodies))]
    faces = [face for face in all_faces(frame) if any(side.region != NOWHERE for side in face.sides)]
    if problem.dimension == 3:
        space = Space(frame)
        boxes = {body: space.boxes(body) for body in {side.region for face in faces for side in face.sides} - {NOWHERE}}
    period, cycles = period_of(problem.tiling, frame) if problem.tiling else None, dict[int, list[Cycle]]()
    if period:
        regions, faces = folded(problem, period, regions, faces)
    if problem.dimension == 2:
        faces, cycles = (faces, dict(find_cycles(faces))) if period else _parted(faces, regions)
    for face in faces:
        if isinstance(face.surface, Sphere) and face.body and face.sides[0].region != NOWHERE:
            regions[face.sides[0].region] = replace(regions[face.sides[0].region], radius=face.surface.radius)
    start, reset = _start(frame, regions, faces, cycles, period), Reset(min(problem.reset_rate * frame.time, 1e30))
    if problem.resetting and reset.rate and (to := problem.resetting.to) is not None:
        again = _start(Frame(problem.changed(start=to).unrolled), regions, faces, cycles, period)
        start, reset = start._replace(again=(np.array(again.point),)), Reset(reset.rate, again.point, *again.weights)
    has_unions = any(isinstance(shape, Union) for shape in problem.shapes)
    return Arrangement(
        regions=regions,
        faces=faces,
        cycles=cycles,
        boxes=boxes,
        start=start,
        outcomes=len(problem.outcomes),
        concentric=problem.is_concentric,
        crossing=has_unions or (problem.dimension == 3 and bool(nesting.partners.keys() - nesting.meshed.keys())),
        origin=frame.origin,
        unit_length=frame.length,
        unit_time=frame.time,
        period=period,
        thresholds=(None, *problem.thresholds.values()),
        reset=reset,
    )


def all_faces(frame: Frame) -> list[Face]:
    """Return the faces of every boundary, also those that no path can meet."""
    return list(plane_faces(frame) if frame.problem.dimension == 2 else Space(frame).faces())


def real_faces(frame: Frame) -> list[Face]:
    """Return those of them that can be seen, which leaves out the wall that open space lacks."""
    return [face for face in all_faces(frame) if not face.at_infinity]


def _region(frame: Frame, body: int) -> Region:
    problem, own = frame.problem, frame.problem.bodies[body]
    biases = [problem.traps[k - 1].bias for k in problem.nesting.chain(body)[:-1]]
    return Region(
        name=problem.label(body) if body else "the bulk",
        body=body,
        diffusivity=problem.diffusivity(body) / problem.domain.diffusivity,
        absorption=(own.absorption_rate or 0.0) * frame.time,
        weight=math.prod((1 - bias) / bias if bias else math.inf for bias in biases),
        outcome=body or problem.outcomes.bulk,
        bounds=frame.scaled(np.array(own.geometry.bounds)),
        law=problem.traps[body - 1].occupation_threshold if body else None,
        source=parse(own.source),
        initial=parse(own.initial),
        parent=problem.nesting.parent[body],
        shell=next((k for k in problem.nesting.chain(body) if k in problem.nesting.meshed), NOWHERE),
    )


def _parted(faces: list[Face], regions: list[Region]) -> tuple[list[Face], dict[int, list[Cycle]]]:
    """Give each further connected part of a region its own number, and add it to `regions`."""
    cycles = {}
    numbers: dict[Any, int] = {}
    for body, own in find_cycles(faces).items():
        for k, part in enumerate(connected_parts(faces, own)):
            cycles[len(regions) if k else body] = part
            if k and regions[body].law:
                raise InputError(f"{regions[body].name} has an occupation_threshold, so it must be in one piece")
            if k:
                numbers |= dict.fromkeys((side for cycle in part for side in cycle), len(regions))
                regions.append(replace(regions[body], name=f"a part of {regions[body].name}"))
    for f in {f for f, _ in numbers}:
        inner, outer = (numbers.get((f, k), side.region) for k, side in enumerate(faces[f].sides))
        inside, outside = faces[f].sides
        sides = inside._replace(region=inner, beyond=outer), outside._replace(region=outer, beyond=inner)
        faces[f] = replace(faces[f], sides=sides)
    return faces, cycles


def _start(
    frame: Frame, regions: list[Region], faces: list[Face], cycles: dict[int, list[Cycle]], period: Period | None
) -> Start:
    problem, start = frame.problem, frame.problem.start
    on_wall, bodies = isinstance(start, Uniform) and start.uniform == "wall", set(problem.start_bodies)
    if period:
        bodies = set(period.regions[list(bodies)].tolist())
        bodies = {k for k in bodies if isinstance(start, tuple) or period.meets(regions[k].bounds, -1e-9)}
    bounded = {side.region for face in faces if face.body == 0 or not on_wall for side in face.sides}
    chosen = [k for k, region in enumerate(regions) if region.body in bodies and k in bounded]
    if not chosen:
        place = "the wall" if on_wall else regions[problem.start_bodies[0]].name
        raise InputError(f"start: the shapes leave no room {'on' if on_wall else 'in'} {place}")
    if isinstance(start, Uniform):
        return Start({k: regions[k].weight if isinstance(start, Equilibrium) else 1.0 for k in chosen}, on_wall=on_wall)
    point = frame.scaled(np.array(start))
    part = nearest([filled(faces, cycles[k]) for k in chosen], point) if len(chosen) > 1 else 0
    return Start({chosen[part]: 1.0}, point)
