"""This module holds domains, traps and walks."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PatchCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path

from ..geometry import arrange, bounds_of, traced
from ..geometry.crossings import patches_at
from ..geometry.triangulating import surfaces_of
from ..model import Body, Polygon, Problem, Round, Shape, Uniform, Union
from ..planar import signed_area
from ..tallies.positions import origins, trail
from ..transport import COLLISION_METHODS, Options
from .lines import LINES, draw_legend, kind_of
from .names import draw_names
from .space import draw_shaded, sections, space_figure
from .style import COLOURS, FAINT, REFERENCE, TRAP, panels

_MOST_NAMES_IN_SPACE = 12


def geometry_figure(problem: Problem) -> Figure:
    """Return a large picture of the shapes alone, with their names."""
    if problem.dimension == 3:
        return space_figure(problem)
    figure, (axes,) = panels(1, 1, 11, 10)
    drawn = problem if problem.start is not None else problem.changed(start=Uniform(uniform="domain"))
    draw_geometry(axes, drawn, legend=True, most_names=3000)
    axes.set_title(f"Traps: {len(problem.traps):,}")
    return figure


def draw_geometry(
    axes: Any, problem: Problem, filled: bool = True, legend: bool = False, plane: float | None = None,
    most_names: int = 200,
) -> None:  # fmt: skip
    """Draw a problem's shapes.

    A trap is darker the deeper it is nested, and a solid is grey. A 3D problem is seen along z, or cut at
    the `plane`.
    """
    lines, cell, problem = defaultdict[str, list[np.ndarray]](list), problem, problem.unrolled
    if plane is not None and (cell.traps or not cell.domain.is_open):
        lines.update({kind: list(own) for kind, own in sections(surfaces_of(cell), 2, plane).items()})
    else:
        for kind, points in _in_the_plane(cell) if problem.dimension == 2 else _along_z(problem):
            lines[kind].append(points)
    for side, axis in enumerate([1, 0, 1, 0] if cell.domain.periodic else []):
        lines["periodic"] += [cell.shapes[0].ring()[[side, (side + 1) % 4]]] * cell.domain.periodic[axis]  # type: ignore[index]
    for kind in [kind for kind in LINES if lines[kind]]:
        axes.add_collection(LineCollection(lines[kind], **LINES[kind], capstyle="round", zorder=4))
    if plane is None and problem.dimension == 3 and any(_is_shaded(body) or body.patches for body in cell.bodies):
        draw_shaded(axes, cell, surfaces_of(cell), np.array([0.0, 0.0, 1.0]), opacity=0.6)
    wall = axes.add_patch(PathPatch(_area(cell.shapes[0], 256, None), facecolor="none", edgecolor="none"))
    flat = [trap for trap in problem.traps if not _is_shaded(trap)]
    areas = [_area(trap.geometry, 256 if len(flat) < 100 else 12, plane) for trap in flat]
    faces = [FAINT if not trap.has_membrane else TRAP + "55" if filled else "none" for trap in flat]
    if areas:
        axes.add_collection(
            PathCollection(areas, facecolor=faces, edgecolor="none", zorder=3), autolim=False
        ).set_clip_path(wall)
    if filled:
        # Seen along z, many names would lie on one another.
        draw_names(axes, *((cell, _MOST_NAMES_IN_SPACE) if problem.dimension == 3 else (problem, most_names)))
    if filled and isinstance(problem.start, tuple):
        axes.plot(*problem.start[:2], "*", color=REFERENCE, markersize=9, zorder=5)
    if legend:
        draw_legend(axes, [kind for kind in lines if lines[kind]], FAINT in faces)
    axes.set_aspect("equal")
    axes.autoscale_view()
    if cell.domain.periodic:
        _crop(axes, cell, wall)
    if cell.is_from_a_picture:
        axes.yaxis.set_inverted(True)


def _is_shaded(body: Body) -> bool:
    return body.is_mesh or isinstance(body.geometry, Union)


def _crop(axes: Any, problem: Problem, wall: PathPatch) -> None:
    """Crop the picture to the periodic cell."""
    (left, bottom, *_), (right, top, *_) = problem.shapes[0].bounds
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.spines[:].set_visible(False)
    for artist in axes.collections:
        artist.set_clip_path(wall)


def _area(shape: Shape, count: int, plane: float | None) -> Path:
    """Holes run the other way round, and so stay empty."""
    rings = shape.rings if isinstance(shape, Polygon) else [_cut(shape, count, plane)]
    rings = [ring if (signed_area(ring) > 0) == (k == 0) else ring[::-1] for k, ring in enumerate(rings)]
    return Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings))


def _in_the_plane(problem: Problem) -> Iterator[tuple[str, np.ndarray]]:
    arrangement, problem = arrange(problem), problem.unrolled
    for face in arrangement.faces:
        line: Any = face.surface
        if face.at_infinity or (arrangement.period and not arrangement.period.meets(bounds_of(line), 1e-9)):
            continue
        points = arrangement.unscaled(traced(line, 16 if len(arrangement.faces) < 100 else 1))
        yield kind_of(face), points
        middle = arrangement.unscaled(line.at(line.knots[:2].mean(keepdims=True))[0])
        owners = {face.body, *problem.nesting.partners.get(face.body, ())}
        if any(
            abs(problem.shapes[body].distance(middle[None])[0]) < 1e-5 * problem.shapes[body].size
            for body in patches_at(problem, owners, middle)
        ):
            yield "patch", points


def _cut(shape: Shape, count: int, plane: float | None) -> np.ndarray:
    """Return its outline, or its section, which is NaN if it misses the plane."""
    if plane is None:
        return shape.ring(count)
    (*_, low), (*_, high), middle = *shape.bounds, shape.middle
    share = np.sqrt(max(1 - ((plane - middle[2]) / shape.size) ** 2, 0)) if isinstance(shape, Round) else 1
    return middle[:2] + (shape.ring(count) - middle[:2]) * (share if low <= plane <= high else np.nan)


def _along_z(problem: Problem) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the outline of each ball and box."""
    for body in [body for body in problem.bodies if not (_is_shaded(body) or body.is_open)]:
        ring, rate = body.geometry.ring(128), 1 if body.local_time_threshold else body.rates.max()
        kind = "absorbs" if not body.has_membrane else "no membrane" if rate == np.inf else "membrane"
        kind = "absorbing membrane" if body.has_membrane and body.reactivity else kind if rate else "reflects"
        if len(body.rates) > 1:  # the four faces that are seen edge on
            for side, rate in enumerate(body.rates[[2, 1, 3, 0]]):
                yield "absorbs" if rate else "reflects", ring[[side, (side + 1) % 4]]
        else:
            yield kind, np.vstack([ring, ring[:1]])


def draw_walk(axes: Any, problem: Problem, options: Options, seed: int, most_steps: int, spheres: bool = False) -> str:
    """Draw path 0 of the seed, and say how much of it that is."""
    points = (origins if options.method in COLLISION_METHODS else trail)(arrange(problem), options, seed, most_steps)
    steps = len(points)
    if options.method == "layer":  # a point beyond the wall is a move in flight, not a place that the path visits
        points = points[problem.unrolled.shapes[0].depth(points) > -1e-3 * problem.domain.size]
    points = problem.wrapped(points)
    if problem.domain.periodic:  # the line breaks where the walk comes back into the cell
        leaps = abs(np.diff(points, axis=0)) > np.ptp(problem.shapes[0].bounds, axis=0) / 2
        points = np.insert(points, np.flatnonzero((leaps & problem.domain.periodic).any(axis=1)) + 1, np.nan, axis=0)
    escapes = problem.escapes and math.dist(points[-1], problem.domain.middle) > problem.domain.size
    points = points[:, :2]
    if problem.domain.is_open:  # a path may wander out of sight
        reach = 1.5 * max(problem.domain.size, math.dist(points[0], problem.domain.middle[:2]))
        axes.set(**{f"{x}lim": (at - reach, at + reach) for x, at in zip("xy", problem.domain.middle, strict=False)})
    if spheres:
        radii = np.linalg.norm(np.diff(points, axis=0), axis=1)
        circles = [Circle(point, radius) for point, radius in zip(points, radii, strict=False) if radius > 0.12]
        axes.add_collection(PatchCollection(circles[:12], facecolor="none", edgecolor=FAINT, linewidth=0.4))
    axes.plot(*points.T, ".-", color=COLOURS[options.method], linewidth=0.4, markersize=1.5, zorder=2)
    if steps > most_steps:
        return f"the first {most_steps:,} steps"
    if escapes:
        return f"{steps:,} steps, and it escapes"
    axes.plot(*points[-1], "X", color=REFERENCE, markersize=7, zorder=5)
    return f"{steps:,} steps" + (" to ✖" if isinstance(problem.start, Uniform) else ", from ★ to ✖")
