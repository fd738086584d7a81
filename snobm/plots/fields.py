"""This module holds a field and its standard error, with the geometry drawn over them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..model import Problem
from .geometry import draw_geometry
from .style import panels, power

_TITLES = {"concentration": "u", "mfpt": "MFPT", "survival": "P(T > t)"}


def field_figure(problem: Any, field: Any) -> Figure:
    """Return the picture of what `field` found: its values and their errors."""
    columns, (width, height) = field.columns(), np.ptp(problem.shapes[0].bounds, axis=0)[:2]
    when = "steady" * (field.quantity == "concentration") if field.time is None else f"at t = {field.time:g}"
    wide = width > 2 * height
    figure, (left, right) = panels(2, 1, 8, 1 + 7 * height / width) if wide else panels(1, 2, 5, 4.2)
    draw_values(left, problem, field, columns["value"], _TITLES[field.quantity])
    left.set_title(", ".join(filter(None, [_TITLES[field.quantity], when, plane_of(field)])))
    name = "error" if field.method == "fem" else "stderr"
    draw_values(right, problem, field, columns[name], "", "magma")
    right.set_title(f"Standard error, with M = {power(field.paths)} for each point" if field.paths else "Error")
    return figure


def plane_of(field: Any) -> str:
    """Return in words how a 3D field is seen."""
    if len(field.field[0].at) == 2:
        return ""
    return f"on the plane z = {field.field[0].at[2]:g}" if field.grid else "seen along z"


def draw_values(axes: Any, problem: Problem, field: Any, values: np.ndarray, label: str, colours: str = "") -> None:
    """Draw a field's values. Values that are well on both sides of 0 get colours that part there."""
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    style: dict[str, Any] = {"cmap": colours or "cividis"}
    if min(-low, high) > 0.1 * max(-low, high):
        style = {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
    if field.grid:
        (left, bottom, *_), (right, top, *_) = problem.shapes[0].bounds
        shown = axes.imshow(
            values.reshape(field.grid[::-1]), origin="lower", extent=(left, right, bottom, top),
            interpolation="nearest", **style,
        )  # fmt: skip
    else:
        shown = axes.scatter(*np.array([point.at[:2] for point in field.field]).T, c=values, zorder=5, **style)
    axes.figure.colorbar(shown, ax=axes, shrink=0.8, label=label)
    plane = field.field[0].at[2] if field.grid and problem.dimension == 3 else None
    draw_geometry(axes, problem, filled=False, plane=plane)
