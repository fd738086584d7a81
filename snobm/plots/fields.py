"""This module holds a field and its standard error, with the geometry drawn over them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..model import Problem
from .errors import band, bars
from .geometry import draw_geometry
from .style import PALETTE, panels, plain, power

_MOST_MAPS = 4
_TITLES = {"concentration": "u", "mfpt": "MFPT", "survival": "P(T > t)"}


def field_figure(problem: Any, field: Any) -> Figure:
    """Return the picture of what `field` found: its values and their errors, or how they change with time."""
    if field.field[0].over or (len(field._times) > 1 and not field.grid):
        return _curves(field)
    if len(field._times) > 1:
        return _maps(problem, field)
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


def _curves(field: Any) -> Figure:
    figure, (axes,) = panels(1, 1, 6, 4)
    times, count = field._times, len(field._times)
    curves = [field.field[first : first + count] for first in range(0, len(field.field), count)]
    names = [plain(own[0].over or f"({', '.join(f'{x:.3g}' for x in own[0].at)})")[:30] for own in curves]
    title = f"{'The mean of ' * bool(field.field[0].over)}{_TITLES[field.quantity]}"
    title += f" with its 95% band, M = {power(field.paths)}" if field.paths else ""
    if count == 1:
        bars(axes, names, [own[0] for own in curves])
        axes.set(title=title, xlabel="" if field.time is None else f"at t = {field.time:g}")
        return figure
    for name, own, colour in zip(names, curves, PALETTE, strict=False):
        band(axes, times, own, color=colour, label=name)
    axes.set(title=title, xlabel="time", xscale="log" if times[-1] > 100 * times[0] > 0 else "linear")
    axes.legend(title=f"the first {len(PALETTE)} of {len(curves):,}" if len(curves) > len(PALETTE) else None)
    return figure


def _maps(problem: Problem, field: Any) -> Figure:
    """Draw the values at a few of the times, from the first to the last."""
    chosen = np.unique(np.linspace(0, len(field._times) - 1, _MOST_MAPS).round().astype(int))
    figure, all_axes = panels(1, len(chosen), 4.2, 3.8)
    for axes, own in zip(all_axes, map(field._at_time, chosen), strict=True):
        draw_values(axes, problem, own, own.columns()["value"], _TITLES[field.quantity])
        errors = list(own.columns().values())[-1]
        axes.set_title(f"t = {own.time:g}, error up to {np.nanmax(errors):.1g}")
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
