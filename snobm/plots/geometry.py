"""Domains, traps and walks."""

from typing import Any

import numpy as np
from matplotlib.collections import PatchCollection, PolyCollection
from matplotlib.patches import Circle

from ..devices.cpu import trail
from ..problem import Problem
from ..problem.model import Uniform
from ..problem.shapes import Shape
from ..walk.options import Options
from ..walk.prepare.scene import make_scene
from .style import COLOURS, FAINT, REFERENCE, TRAP, plain

_MOST_NAMES = 12


def silhouette(shape: Shape, count: int = 256) -> np.ndarray:
    """The outline in the plane. A solid is seen along z."""
    if shape.dimension == 2:
        return shape.ring(count)
    if shape.radius:
        return Shape(shape="disk", center=shape.middle[:2].tolist(), radius=shape.radius).ring(count)
    (left, bottom, _), (right, top, _) = shape.bounds
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])


def draw_geometry(axes: Any, problem: Problem, filled: bool = True) -> None:
    """Reactive parts of the wall are bold."""
    domain, ring = problem.domain, silhouette(problem.domain)
    closed = np.vstack([ring, ring[:1]])
    axes.plot(*closed.T, color=REFERENCE, linewidth=0.8, zorder=4)
    reactive = np.resize(domain.reactivities > 0, len(ring)) | bool(domain.local_time_threshold)
    sides = np.stack([closed[:-1], closed[1:], np.full_like(ring, np.nan)], axis=1)[reactive]
    axes.plot(*sides.reshape(-1, 2).T, color=REFERENCE, linewidth=2.5, solid_capstyle="round", zorder=4)
    outlines = [silhouette(trap, 256 if len(problem.traps) < 100 else 12) for trap in problem.traps]
    face = TRAP + "55" if filled else "none"
    axes.add_collection(PolyCollection(outlines, facecolor=face, edgecolor=REFERENCE, linewidth=0.6, zorder=3))
    for trap, outline in zip(problem.traps, outlines, strict=True):
        if filled and trap.name and len(outlines) <= _MOST_NAMES:
            top = trap.middle[0], outline[:, 1].max()
            axes.annotate(plain(trap.name)[:40], top, (0, 3), textcoords="offset points", ha="center", zorder=6)
    if filled and not isinstance(problem.start, Uniform):
        axes.plot(*problem.start[:2], "*", color=REFERENCE, markersize=9, zorder=5)
    axes.set_aspect("equal")


def draw_walk(axes: Any, problem: Problem, options: Options, seed: int, most_steps: int, spheres: bool = False) -> str:
    """Draw path 0 of the seed, and say how much of it that is."""
    points = trail(make_scene(problem, options), seed, most_steps)
    steps = len(points)
    if options.method == "layer":  # a point beyond the wall is a move in flight, not a place that the path visits
        points = points[problem.domain.depth(points) > -1e-3 * problem.domain.size]
    points = points[:, :2]
    if spheres:
        radii = np.linalg.norm(np.diff(points, axis=0), axis=1)
        circles = [Circle(point, radius) for point, radius in zip(points, radii, strict=False) if radius > 0.12]
        axes.add_collection(PatchCollection(circles[:12], facecolor="none", edgecolor=FAINT, linewidth=0.4))
    axes.plot(*points.T, ".-", color=COLOURS[options.method], linewidth=0.4, markersize=1.5, zorder=2)
    if steps > most_steps:
        return f"the first {most_steps:,} steps"
    axes.plot(*points[-1], "X", color=REFERENCE, markersize=7, zorder=5)
    return f"{steps:,} steps" + (" to ✖" if isinstance(problem.start, Uniform) else ", from ★ to ✖")
