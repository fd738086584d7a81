"""This module draws a 3D problem: a shaded view with its patches painted on, and three slices.

Views are shaded ray by ray, so a fine mesh takes no longer than a coarse one.
"""

from itertools import combinations, product
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ..geometry import NOWHERE, holders
from ..geometry.triangulating import Surfaces, surfaces_of
from ..indexing import grouped
from ..model import Problem
from ..spatial import Triangles
from .lines import LINES, draw_legend, kind_of
from .style import ASYMPTOTIC, FAINT, REFERENCE, panels, plain

_PIXELS, _SLICE_PIXELS, _MOST_NAMES = 700, 400, 80
_TRAPS = ["#56B4E9", "#009E73", "#CC79A7", "#0072B2", "#9CCB86", "#A28BD4", "#7FD1C7"]  # none is like a patch's
_BULK, _OFF_CENTRE = "#DDDDDD", 1.2345e-6  # a slice then lies in no face


def space_figure(problem: Problem) -> Figure:
    """Return a shaded view of a 3D problem, and a slice across each axis: through the start, or else the middle."""
    (figure, (view, *slices)), surfaces = panels(2, 2, 5.5, 4.6), surfaces_of(problem)
    (low, high), colours = problem.shapes[0].bounds, _colours(problem)
    # Of eight views, with those from above first, the first that shows about the most of the patches.
    eyes = np.array(list(product([0.5, -0.5], [0.5, -0.5], [-0.707, 0.707])))[:, [1, 2, 0]]
    shown = (surfaces.triangles.vector_areas[surfaces.patches >= 0] @ eyes.T).clip(0).sum(axis=0)
    frame = draw_shaded(view, problem, surfaces, eyes[np.argmax(shown >= 0.9 * shown.max())])
    _draw_box(view, problem, frame)
    patches = [patch for body in problem.bodies for patch in body.patches or ()]
    for k in [k for k in np.unique(surfaces.patches[surfaces.patches >= 0]) if patches[k].name][:12]:
        place = frame[:2] @ surfaces.triangles.centroids[surfaces.patches == k].mean(axis=0)
        view.annotate(
            plain(patches[k].name)[:40],
            place,
            (14, 14),
            textcoords="offset points",
            color="#9A6A00",
            arrowprops={"arrowstyle": "-", "color": "#9A6A00"},
        )
    view.set_title(f"Traps: {len(problem.traps):,}")
    point = problem.wrapped(np.array(problem.start)) if isinstance(problem.start, tuple) else (low + high) / 2
    kinds = set().union(
        *(
            _draw_slice(axes, problem, surfaces, colours, axis, point)
            for axes, axis in zip(slices, (2, 1, 0), strict=True)
        )
    )
    draw_legend(view, kinds | ({"patch"} if patches else set()), not all(trap.has_membrane for trap in problem.traps))
    return figure


def _colours(problem: Problem) -> np.ndarray:
    """Return the colour of each body, and last that of what lies outside. A nested trap is darker than its parent."""
    order: dict[Any, int] = {}
    found = [np.array(to_rgb(_BULK))]
    for body in range(1, len(problem.bodies)):
        *inner, top, _ = problem.nesting.chain(body)
        own = _TRAPS[order.setdefault(problem.traps[top - 1].name or top, len(order)) % len(_TRAPS)]
        found.append(np.array(to_rgb("#AAAAAA" if problem.is_solid(body) else own)) * 0.7 ** len(inner))
    return np.array([*found, (1, 1, 1)])


def _bodies_at(problem: Problem, points: np.ndarray) -> np.ndarray:
    found = holders(problem.unrolled, points)
    return np.append(problem.tiling.owners, NOWHERE)[found] if problem.tiling else found


def draw_shaded(axes: Any, problem: Problem, surfaces: Surfaces, eye: np.ndarray, opacity: float = 1.0) -> np.ndarray:
    """Draw the shapes as seen from a direction, and return the unit vectors to the right, upwards and to the eye.

    A box is left open, and shows the traps that it cuts. Any other wall is a veil over its traps.
    """
    eye = eye / np.linalg.norm(eye)
    right = np.cross([0, 0, 1], eye) if abs(eye[2]) < 1 else np.array([1.0, 0, 0])
    right /= np.linalg.norm(right)
    frame = np.array([right, np.cross(eye, right), eye])
    (low, high), mesh = problem.shapes[0].bounds, surfaces.triangles
    seen = (Triangles.of_box(np.array([low, high])) if problem.domain.is_box else mesh).vertices @ frame.T
    (first, last), colours = (seen.min(axis=0), seen.max(axis=0)), _colours(problem)
    counts = np.ceil(_PIXELS * (last - first)[:2] / (last - first)[:2].max()).astype(int)
    x, y = np.meshgrid(*(first[k] + (np.arange(counts[k]) + 0.5) / counts[k] * (last - first)[k] for k in (0, 1)))
    origins = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 2 * last[2] - first[2])]) @ frame
    light, rays = np.array([-0.35, 0.45, 0.82]) @ frame, np.tile(-eye, (x.size, 1))

    def paint(rows: np.ndarray, colour: np.ndarray, normals: np.ndarray, alpha: Any) -> None:
        image = np.zeros((x.size, 4))
        image[rows, :3], image[rows, 3] = (
            colour * (0.45 + 0.55 * abs(normals @ light).clip(0, 1))[:, None],
            alpha * opacity,
        )
        axes.imshow(image.reshape(*x.shape, 4), origin="lower", extent=(first[0], last[0], first[1], last[1]), zorder=1)

    def paint_triangles(chosen: np.ndarray, alpha: float) -> None:
        if not len(chosen := np.flatnonzero(chosen)):
            return
        met = Triangles(mesh.vertices, mesh.indices[chosen]).first_met(origins, rays)[1]
        own = chosen[met[rows := np.flatnonzero(met >= 0)]]
        is_patch, (inner, outer) = surfaces.patches[own] >= 0, surfaces.between[own].T
        body = np.where((mesh.normals[own] @ eye > 0) | (outer < 1), inner, outer)
        paint(
            rows,
            np.where(is_patch[:, None], to_rgb(ASYMPTOTIC), colours[body]),
            mesh.normals[own],
            np.maximum(alpha, 0.9 * is_patch),
        )

    is_wall, is_front = surfaces.between[:, 1] == NOWHERE, mesh.normals @ eye > 0
    is_shown = is_wall & ((surfaces.patches >= 0) | (not problem.domain.is_box))
    paint_triangles(is_shown & ~is_front, 0.3)
    paint_triangles(~is_wall, 1.0)
    if problem.domain.is_box:
        ahead = np.where(eye != 0, (origins - np.where(eye > 0, high, low)) / np.where(eye != 0, eye, 1), -np.inf)
        entries = origins - eye * (ahead.max(axis=1, keepdims=True) + 1e-5 * (high - low).min())
        rows = np.flatnonzero((entries == entries.clip(low, high)).all(axis=1))
        rows, bodies = rows[(bodies := _bodies_at(problem, entries[rows])) > 0], bodies[bodies > 0]
        paint(rows, colours[bodies], np.eye(3)[ahead[rows].argmax(axis=1)], 1.0)
    paint_triangles(is_shown & is_front, 0.3 if problem.traps else 1.0)
    axes.use_sticky_edges = False
    return frame


def _draw_box(axes: Any, problem: Problem, frame: np.ndarray) -> None:
    """Draw the edges of a box that face the eye, and three arrows for the axes."""
    low, high = problem.shapes[0].bounds
    hidden, corners = np.where(frame[2] > 0, low, high), Triangles.of_box(np.array([low, high])).vertices
    edges = [
        (a, b)
        for a, b in combinations(corners, 2)
        if (a != b).sum() == 1 and (a != hidden).any() and (b != hidden).any()
    ]
    if problem.domain.is_box:
        axes.add_collection(LineCollection(np.array(edges) @ frame[:2].T, color=FAINT, linewidth=0.6))
    for name, way in zip("xyz", frame[:2].T, strict=True):
        style = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "center", "va": "center"}
        axes.annotate(
            name, (0.02, 0.06), 26 * way, arrowprops={"arrowstyle": "<-", "shrinkB": 0, "linewidth": 0.6}, **style
        )
    axes.margins(0.06)
    axes.set_axis_off()


def sections(surfaces: Surfaces, axis: int, level: float) -> dict[str, np.ndarray]:
    """Return the segments in which a plane across an axis cuts the boundaries, by their kind of line."""
    mesh, kinds = surfaces.triangles, np.array([kind_of(face) for face in surfaces.faces])[surfaces.places]
    kinds, vertices = (
        np.where(surfaces.patches >= 0, "patch", kinds),
        mesh.vertices[:, [*np.delete(range(3), axis), axis]],
    )
    return {str(kind): Triangles(vertices, mesh.indices[kinds == kind]).section(level) for kind in np.unique(kinds)}


def _draw_slice(
    axes: Any, problem: Problem, surfaces: Surfaces, colours: np.ndarray, axis: int, point: np.ndarray
) -> set[str]:
    """Draw the plane through a point and across an axis, and return its kinds of line."""
    (low, high), along = problem.shapes[0].bounds, np.delete(range(3), axis)
    sides, inset = high - low, _OFF_CENTRE * (high - low)[axis]
    level = np.clip(point[axis] + inset, low[axis] + inset, high[axis] - inset)
    counts = np.ceil(_SLICE_PIXELS * sides[along] / sides[along].max()).astype(int)
    grid = np.stack(
        np.meshgrid(*(low[k] + (np.arange(n) + 0.5) / n * sides[k] for k, n in zip(along, counts, strict=True))),
        axis=-1,
    )
    bodies = _bodies_at(problem, np.insert(grid, axis, level, axis=-1).reshape(-1, 3))
    extent = np.array([low, high])[:, along].T.ravel()
    axes.imshow((0.35 + 0.65 * colours)[bodies].reshape(*grid.shape[:2], 3), origin="lower", extent=extent)
    lines = {kind: own for kind, own in sections(surfaces, axis, level).items() if len(own)}
    for kind in [kind for kind in LINES if kind in lines]:
        axes.add_collection(LineCollection(list(lines[kind]), **LINES[kind], capstyle="round", clip_on=False))
    named = [
        (body, own) for body, own in enumerate(grouped(bodies + 1)[2:]) if len(own) > 100 and problem.traps[body].name
    ]
    for body, own in named if len(named) <= _MOST_NAMES else ():
        from scipy import ndimage

        depth = ndimage.distance_transform_edt(np.pad(bodies.reshape(grid.shape[:2]) == body + 1, 1))[1:-1, 1:-1]
        place = grid.reshape(-1, 2)[own[depth.ravel()[own].argmax()]]
        axes.text(*place, plain(problem.traps[body].name)[:40], ha="center", va="center", fontsize=7, in_layout=False)
    if isinstance(problem.start, tuple):
        axes.plot(*point[along], "*", color=REFERENCE, markersize=9, zorder=5)
    axes.set(title=f"{'xyz'[axis]} = {point[axis]:.4g}", xlabel="xyz"[along[0]], ylabel="xyz"[along[1]])
    return set(lines)
