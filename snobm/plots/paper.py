"""The paper's five figures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..problem import Problem
from ..problem.shapes import Shape
from ..studies.claims import against_asymptotics, select
from ..walk.options import make_options
from .errors import against_delta, against_paths, bars, below, zero_line
from .geometry import draw_geometry, draw_walk
from .style import ASYMPTOTIC, REFERENCE, look, panels, run_label

_WALK_DELTA, _WALK_STEPS = 0.015, 600  # coarse and few enough to see


def _label_under(axes: Any, trap: Shape, text: str, points: float, **style: Any) -> None:
    axes.annotate(text, trap.middle - [0, trap.size], (0, -points), textcoords="offset points", ha="center", **style)


def fig1(problem: Problem) -> Figure:
    figure, (axes,) = panels(1, 1, 5.4, 5)
    draw_geometry(axes, problem)
    for j, trap in enumerate(problem.traps):
        axes.text(*trap.middle, f"$D_{j}$, $γ_{j}$", ha="center", va="center", zorder=5)
        _label_under(axes, trap, f"membrane: $κ_{j}$, $α_{j}$", 11)
    axes.annotate("start", problem.start, (8, -3), textcoords="offset points")
    axes.text(-0.8, -0.3, "bulk: $D$")
    axes.text(0.72, -0.82, "reflecting wall")
    axes.set_axis_off()
    return figure


def fig2(empty: Problem, trapped: Problem, seed: int) -> Figure:
    figure, both = panels(1, 2, 4.6, 4.7)
    for axes, problem, title in zip(both, (empty, trapped), ("(a) No traps", "(b) With traps"), strict=True):
        draw_geometry(axes, problem)
        options = make_options(
            problem,
            method="skorokhod",
            delta=min(_WALK_DELTA, problem.spacing.gap.min() / 4, *(t.size / 4 for t in problem.shapes)),
        )
        shown = draw_walk(axes, problem, options, seed, _WALK_STEPS, spheres=True)
        axes.set_title(f"{title}: {shown}, δ = {options.delta:g}")
        axes.set_axis_off()
    return figure


def fig3(table: pd.DataFrame) -> Figure:
    figure, (a, b) = panels(1, 2, 5.2, 5)
    against_paths(a, select(table, panel="paths", prefix=None), claimed=0.5)
    against_delta(b, select(table, panel="delta"), select(table, method="layer"))
    a.set_title("(a) Robin disk: error of the MFPT against M")
    b.set_title("(b) Against δ, with fits a + bδ")
    return figure


def _estimates(axes: Any, rows: pd.DataFrame, x: str) -> None:
    for method, points in rows.groupby("method", sort=False):
        hollow = {"markerfacecolor": "none", "markersize": 7} if method != "layer" else {}
        label = run_label(method, points.paths)
        axes.errorbar(
            points[x].to_numpy(),
            points.value.to_numpy(),
            points.stderr.to_numpy(),
            **look(method, label=label, **hollow),
        )
    axes.set_xscale("log")


def _curves(axes: Any, rows: pd.DataFrame, x: str, by: str, name: str) -> None:
    for k, (key, curve) in enumerate(rows.groupby(by)):
        axes.plot(
            curve[x],
            curve.reference,
            color=REFERENCE,
            linewidth=0.8,
            label=None if k else curve.reference_method.iloc[0],
        )
        if curve.asymptotic.notna().any():
            axes.plot(curve[x], curve.asymptotic, "--", color=ASYMPTOTIC, label=None if k else "asymptotics")
        end = curve[x].iloc[-1], curve.reference.iloc[-1]
        axes.annotate(name.format(key), end, (3, 0), textcoords="offset points", va="center", fontsize=8)


def _point_errors(axes: Any, rows: pd.DataFrame, names: pd.Series, claimed: float) -> None:
    """One column for each point, with the methods side by side."""
    places = {name: k for k, name in enumerate(dict.fromkeys(names))}
    for k, (method, points) in enumerate(rows.assign(place=names.map(places)).groupby("method", sort=False)):
        bars(axes, points.place + 0.2 * k - 0.1, points, method)
    axes.set_xticks(list(places.values()), list(places), fontsize=7)
    zero_line(axes, claimed)


def fig4(table: pd.DataFrame) -> Figure:
    figure, (a, errors, paths, deltas) = panels(2, 2, 5.2, 4.3)
    points = select(table, panel="points")
    _curves(a, select(table, panel="curve"), "permeability", "radius", "R = {:g}")
    _estimates(a, points, "permeability")
    a.set(title=f"(a) One trap: MFPT against κ, δ = {points.delta.max():g}", xlabel="κ", ylabel="MFPT", yscale="log")
    _point_errors(errors, points, points.apply(lambda row: f"{row.radius:g}\n{row.permeability:g}", axis=1), 0.25)
    errors.set(title="(a) Error at each point", xlabel="R (above) and κ")
    for axes in (a, errors):
        below(axes, 2)
    against_paths(paths, select(table, panel="paths", prefix=None), claimed=0.5)
    against_delta(deltas, select(table, panel="delta"), select(table, panel="paths", method="layer"), claimed=1)
    paths.set_title("(b) Error against M")
    deltas.set_title("(b) Error against δ, with fits a + bδ")
    return figure


def _asymptotic_errors(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([against_asymptotics(rows, method) for method in ("layer", "skorokhod")])


def fig5(table: pd.DataFrame, problem: Problem) -> Figure:
    figure, (a, b, c, d, b_errors, c_errors) = panels(2, 3, 4.1, 4.2)
    draw_geometry(a, problem)
    for j, trap in enumerate(problem.traps):
        _label_under(a, trap, f"trap {j}, α = {trap.bias:g}", 10, fontsize=7)
    a.set_title(f"(a) Three traps, ε = {problem.traps[0].size:g}, start ★")

    means, shares = select(table, panel="mfpt"), select(table, panel="splitting", quantity="splitting")
    _curves(b, select(table, panel="curve"), "rate", "permeability", "κ′ = {:g}")
    _estimates(b, means, "rate")
    b.set(title=f"(b) MFPT, δ = {means.delta.max():g}", xlabel="γ′", ylabel="MFPT", yscale="log")
    kappa = shares.permeability.max()
    _curves(c, select(table, panel="curve", quantity="splitting", permeability=kappa), "rate", "trap", "{}")
    _estimates(c, shares, "rate")
    c.set(title=f"(c) Splitting, κ′ = {kappa:g}", xlabel="γ′", ylabel="probability")
    for axes, rows, key, name in [(b_errors, means, "permeability", "κ′"), (c_errors, shares, "trap", "trap")]:
        names = rows.apply(lambda row, key=key: f"{row[key]}\n{row.rate:g}".removeprefix("trap "), axis=1)
        errors, exact = _asymptotic_errors(rows), against_asymptotics(rows, "series")
        _point_errors(axes, errors, names[errors.index], claimed=1)
        axes.plot(100 * exact.error.to_numpy(), "_", color=REFERENCE, markersize=16, label="series")
        axes.set(
            title=f"({'b' if key != 'trap' else 'c'}) Asymptotics against each method", xlabel=f"{name} (above) and γ′"
        )

    sweep = select(table, panel="epsilon")
    for method, points in _asymptotic_errors(sweep).groupby("method", sort=False):
        bars(d, points.epsilon, points, method)
    exact = against_asymptotics(sweep, "series")
    d.plot(exact.epsilon, 100 * exact.error, color=REFERENCE, label="series")
    zero_line(d, 3)
    d.set(title="(d) Asymptotic MFPT against each method", xlabel="ε", xlim=(0, np.max(sweep.epsilon) * 1.05))
    for axes in (b_errors, c_errors, d):
        axes.set_ylabel("asymptotics / method − 1 (%)")
    for axes in (b, b_errors, c, c_errors, d):
        below(axes)
    return figure
