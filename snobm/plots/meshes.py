"""This module draws meshes as seen along z.

They are shaded ray by ray, so a fine one takes no longer than a coarse one.
"""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from ..model import Mesh, Problem
from ..spatial import Triangles
from .style import FAINT, TRAP

_PIXELS, _LIGHT = 700, np.array([-0.35, 0.45, 0.82])


def draw_meshes(axes: Any, problem: Problem) -> None:
    """Draw meshes. Each depth of nesting is a veil over those that hold it."""
    (low, high), layers = problem.shapes[0].bounds, dict[tuple[int, bool], list[Triangles]]()
    for body, shape in enumerate(problem.shapes):
        if isinstance(shape, Mesh):
            layers.setdefault((len(problem.nesting.chain(body)), problem.is_solid(body)), []).append(shape.facets)
    if not layers:
        return
    counts = np.ceil(_PIXELS * (high - low)[:2] / (high - low)[:2].max()).astype(int)
    x, y = np.meshgrid(*(low[k] + (np.arange(counts[k]) + 0.5) / counts[k] * (high - low)[k] for k in (0, 1)))
    eyes = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 2 * high[2] - low[2])])
    for (depth, solid), parts in sorted(layers.items()):
        surface = Triangles.joined(parts)
        met = surface.first_met(eyes, np.tile([0.0, 0.0, -1.0], (x.size, 1)))[1]
        shade = 0.3 + 0.7 * abs(surface.normals[met] @ _LIGHT).clip(0, 1)
        colour = to_rgb("#BBBBBB" if depth == 1 else FAINT if solid else TRAP)
        image = np.column_stack([np.outer(shade, colour), (met >= 0) * (0.9 if solid else 0.6)])
        extent = (low[0], high[0], low[1], high[1])
        axes.imshow(image.reshape(*x.shape, 4), origin="lower", extent=extent, zorder=1 + depth / 100)
    axes.use_sticky_edges = False
