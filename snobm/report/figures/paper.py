"""This module holds the paper's five figures."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...model import Problem, Trap
from ...paper.parameters import CHANGED
from ...plots.geometry import draw_geometry, draw_walk
from ...plots.style import ASYMPTOTIC, REFERENCE, look, panels, power
from ...studies.rows import bias, estimated, select
from ...transport import make_options
from ..formats import from_one
from .errors import (
    OURS,
    against_delta,
    against_paths,
    bars,
    below,
    rms_against_paths,
    runs_label,
    solved_marks,
    zero_line,
)

_WALK_DELTA, _WALK_STEPS = 0.015, 600  # coarse and few enough to see


def _label_under(axes: Any, trap: Trap, text: str, points: float, **style: Any) -> None:
    axes.annotate(text, trap.middle - [0, trap.size], (0, -points), textcoords="offset points", ha="center", **style)


def fig1(problem: Problem) -> Figure:
    """Return Figure 1, the model."""
    figure, (axes,) = panels(1, 1, 5.4, 5)
    draw_geometry(axes, problem)
    for j, trap in enumerate(problem.traps, start=1):
        axes.text(*trap.middle, f"$D_{j}$, $γ_{j}$", ha="center", va="center", zorder=5)
        _label_under(axes, trap, f"membrane: $κ_{j}$, $α_{j}$", 11)
    axes.annotate("start", problem.start, (8, -3), textcoords="offset points")
    axes.text(-0.8, -0.3, "bulk: $D_0$")
    axes.text(0.72, -0.82, "reflecting wall")
    axes.set_axis_off()
    return figure


def fig2(empty: Problem, trapped: Problem, seed: int) -> Figure:
    """Return Figure 2, two sample walks."""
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


def _claimed(table: pd.DataFrame, bound: float) -> float:
    """Return the bound that the paper claims, or 0 if the table is not for its parameters."""
    return 0 if CHANGED in table else bound


def _like(rows: pd.DataFrame) -> str:
    return f", for M = {power(rows.full_paths.max())}"


def _titled(figure: Figure, title: str, table: pd.DataFrame) -> Figure:
    """Return the figure with its title, which names any departure from the paper, and with the key to its marks."""
    if CHANGED in table:
        title += "\n" + textwrap.fill(f"Not the paper's parameters: {table[CHANGED].iloc[0]}", 120, max_lines=3)
    figure.suptitle(title)
    figure.supxlabel(f"{OURS} Our choice, since the paper does not give it.", x=0.01, ha="left", fontsize=8)
    return figure


def _convergence(three: list[Any], table: pd.DataFrame, labels: list[str], claimed_at_delta: float, mark: str) -> None:
    run, rms, deltas = three
    against_paths(run, table, _claimed(table, 0.5), mark)
    rms_against_paths(rms, table, _claimed(table, 0.5), mark)
    against_delta(deltas, table, estimated(table, panel="layer"), _claimed(table, claimed_at_delta))
    titles = ["Error of one run, against M", "Over blocks of M paths; lines are solved"]
    titles += [f"Against δ{_like(select(table, panel='delta'))}; lines are solved"]
    for axes, label, title in zip(three, labels, titles, strict=True):
        axes.set_title(f"({label}) {title}")


def fig3(table: pd.DataFrame) -> Figure:
    """Return Figure 3, the Robin disk."""
    figure, three = _mosaic("AB;CC", 4.5)
    _convergence(three, table, ["a1", "a2", "b"], 0, OURS)
    return _titled(figure, f"The MFPT in a disk with a partly absorbing wall, from our start{OURS}", table)


def _mosaic(layout: str, height: float) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(10.4, height * (layout.count(";") + 1)))
    return figure, [axes for _, axes in sorted(figure.subplot_mosaic(layout).items())]


def _estimates(axes: Any, rows: pd.DataFrame, x: str) -> None:
    for method, points in rows.dropna(subset="value").groupby("method", sort=False):
        hollow = {"markerfacecolor": "none", "markersize": 7} if method != "layer" else {}
        label = runs_label(method, points)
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


def _errors(axes: Any, rows: pd.DataFrame, x: pd.Series, solved: pd.Series, shift: float) -> None:
    """Draw the simulated errors and the solved ones, with the methods `shift` apart."""
    for k, (method, points) in enumerate(rows.groupby("method", sort=False)):
        places, walked = x[points.index] + shift * (k - 0.5), points.value.notna()
        bars(axes, places[walked], points[walked], method)
        solved_marks(axes, places, solved[points.index], method)


def _columns(axes: Any, names: pd.Series) -> pd.Series:
    """Return a place on the axis for each name."""
    places = {name: k for k, name in enumerate(dict.fromkeys(names))}
    axes.set_xticks(list(places.values()), list(places), fontsize=7)
    return names.map(places)


def fig4(table: pd.DataFrame) -> Figure:
    """Return Figure 4, the single trap."""
    figure, (a, errors, *three) = _mosaic("AB;CD;EE", 4.2)
    points = select(table, panel="points")
    _curves(a, select(table, panel="curve"), "permeability", "radius", "R = {:g}" + OURS)
    _estimates(a, points, "permeability")
    a.set(title=f"(a1) MFPT against κ, at δ = {points.delta.max():g}", xlabel="κ", ylabel="MFPT", yscale="log")
    names = points.apply(lambda row: f"{row.radius:g}\n{row.permeability:g}", axis=1)
    _errors(errors, points, _columns(errors, names), bias(points), 0.36)
    zero_line(errors, _claimed(table, 0.25))
    errors.set(title=f"(a2) Error at each point{_like(points)}", xlabel=f"R{OURS} (above) and κ")
    for axes in (a, errors):
        below(axes, 2)
    _convergence(three, table, ["b1", "b2", "b3"], 1, "")
    return _titled(figure, "One trap in a disk", table)


def _asymptotic_errors(axes: Any, rows: pd.DataFrame, x: pd.Series, shift: float, claimed: float) -> None:
    """As in the paper, an error is asymptotics/simulation − 1."""
    ratio = rows.asymptotic / rows.value.where(rows.value > 0)
    simulated = rows.assign(error=ratio - 1, error_stderr=ratio * rows.stderr / rows.value)
    _errors(axes, simulated, x, rows.asymptotic / rows.solved - 1, shift)
    zero_line(axes, _claimed(rows, claimed))
    axes.set_ylabel("asymptotics / method − 1 (%)")


def fig5(table: pd.DataFrame, problem: Problem) -> Figure:
    """Return Figure 5, the three traps."""
    figure, (a, b, b_errors, c, c_errors, d) = _mosaic("AF;BC;DE", 4.3)
    draw_geometry(a, problem)
    for j, trap in enumerate(problem.traps, start=1):
        _label_under(a, trap, f"trap {j}\nα = {trap.bias:g}", 3, fontsize=8, va="top")
    a.set_title(f"(a) Three traps, ε = {problem.traps[0].size:g}, start ★{OURS}")

    table = table.assign(trap=table.trap.map(from_one, na_action="ignore"))
    means, shares = select(table, panel="mfpt"), select(table, panel="splitting", quantity="splitting")
    _curves(b, select(table, panel="curve"), "rate", "permeability", "κ′ = {:g}" + OURS)
    _estimates(b, means, "rate")
    b.set(title=f"(b1) MFPT, δ = {means.delta.max():g}", xlabel="γ′", ylabel="MFPT", yscale="log")
    kappa = shares.permeability.max()
    _curves(c, select(table, panel="curve", quantity="splitting", permeability=kappa), "rate", "trap", "{}")
    _estimates(c, shares, "rate")
    c.set(title=f"(c1) Splitting, κ′ = {kappa:g}", xlabel="γ′", ylabel="probability")
    for axes, rows, key, name, label in [
        (b_errors, means, "permeability", "κ′" + OURS, "b2"),
        (c_errors, shares, "trap", "trap", "c2"),
    ]:
        names = rows.apply(lambda row, key=key: f"{row[key]}\n{row.rate:g}".removeprefix("trap "), axis=1)
        _asymptotic_errors(axes, rows, _columns(axes, names), 0.36, claimed=1)
        axes.set(title=f"({label}) Asymptotics' error{_like(rows)}", xlabel=f"{name} (above) and γ′")

    sweep = select(table, panel="epsilon")
    _asymptotic_errors(d, sweep, sweep.epsilon, 0, claimed=3)
    d.set(title=f"(d) Asymptotics' error{_like(sweep)}", xlabel=f"ε{OURS}", xlim=(0, np.max(sweep.epsilon) * 1.05))
    for axes in (b, b_errors, c, c_errors, d):
        below(axes)
    return _titled(figure, "Three small traps", table)
