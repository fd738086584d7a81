"""This module draws where paths end."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm

from ..geometry import arrange
from ..model import Problem
from .geometry import draw_geometry
from .style import power

_WITHIN = "#CC79A7"  # it is in neither the colours of the density nor those of the shapes
_NEIGHBOURS, _MOST_DOTS = 100, 20_000


def draw_ends(axes: Any, problem: Problem, points: np.ndarray, outcomes: np.ndarray) -> None:
    """Draw the ends of some paths, coloured by their density on the boundary. Those within a region are pink.

    The density at an end is that of its nearest neighbours with the same outcome (Loftsgaarden and Quesenberry, 1965).
    """
    from scipy.spatial import KDTree

    on_faces = {sink.outcome for side in arrange(problem).sides for sink in side.sinks if sink.reactivity}
    shown, densities, dimension = np.arange(len(points)) < _MOST_DOTS, np.zeros(len(points)), problem.dimension - 1
    for outcome in on_faces & set(np.unique(outcomes).tolist()):
        own = outcomes == outcome
        if outcome < len(problem.bodies) and problem.bodies[outcome].has_membrane:  # it may absorb within, too
            own[own] = abs(problem.shapes[outcome].depth(points[own])) < 2e-3 * problem.bodies[outcome].size
        if (count := min(_NEIGHBOURS, int(own.sum()) - 1)) > 1:
            radii = KDTree(points[own]).query(points[own & shown], [count + 1])[0][:, 0]
            densities[own & shown] = (count - 1) / len(points) / ((2, np.pi)[dimension - 1] * radii**dimension + 1e-300)
    draw_geometry(axes, problem, filled=False)
    axes.scatter(
        *points[shown & (densities == 0) & (outcomes >= 0), :2].T,
        s=1,
        color=_WITHIN,
        linewidths=0,
        zorder=2,
        rasterized=True,
    )
    if len(chosen := np.flatnonzero(densities)):
        chosen = chosen[np.argsort(points[chosen, -1] if dimension == 2 else densities[chosen])]
        low, high = np.quantile(densities[chosen], [0.01, 0.99])
        style: dict[str, Any] = {"norm": LogNorm(low, high)} if high > 30 * low else {"vmin": 0, "vmax": high}
        dots = axes.scatter(
            *points[chosen, :2].T,
            16 // dimension**2,
            densities[chosen],
            cmap="viridis",
            linewidths=0,
            zorder=6,
            rasterized=True,
            **style,
        )
        axes.figure.colorbar(
            dots, ax=axes, shrink=0.8, label=f"share for each unit of {('length', 'area')[dimension - 1]}"
        )
    axes.set_title(f"Ends of {power(len(points))} paths" + ", seen along z" * (dimension == 2))
