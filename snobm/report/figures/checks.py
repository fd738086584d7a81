"""This module holds figures for the studies that set the layer method against references, and for users' sweeps."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special

from ...api.solution import SOLVERS
from ...plots.style import COLOURS, DASHES, FAINT, NAMES, PALETTE, REFERENCE, look, panels, path_range, plain
from ...studies.rows import select
from .errors import against_delta, along_setting, below, runs_label, zero_line

_MARKS = {"mfpt": "o", "splitting": "x", "survival": "|"}
_MOST_CURVES = 8


def check(table: pd.DataFrame) -> Figure:
    """Return the figure of a check: each problem's error, and its bias against δ or the tolerance."""
    layer, sweeps = select(table, panel="layer", quantity=None), select(table, panel="delta").groupby("name")
    curves = layer[layer.quantity == "survival"]
    coarse = select(table, panel="tolerance")
    count = 2 + (not curves.empty) + (not coarse.empty) + len(sweeps)
    figure, all_axes = panels(-(-count // 2), 2, 5.2, 4.1)
    errors, scores, *rest = all_axes
    means = select(layer)
    places = {name: k for k, name in enumerate(means["name"])}
    errors.errorbar(
        100 * means.error.to_numpy(), range(len(means)), xerr=100 * means.error_stderr.to_numpy(), **look("layer")
    )
    errors.set(title=f"Layer method, {path_range(means.paths)}", xlabel="relative error of the MFPT (%)")
    errors.set_yticks(range(len(places)), list(map(plain, places)))
    for quantity, rows in layer.groupby("quantity"):
        scores.plot(
            rows.z, rows["name"].map(places), **look("layer", marker=_MARKS[quantity], markersize=6, label=quantity)
        )
    scores.axvspan(-2, 2, color=FAINT, alpha=0.15, linewidth=0)
    scores.set(title="Every quantity", xlabel="error in standard errors, z", yticks=[])
    below(scores, 3)
    for axes in (errors, scores):
        axes.axvline(0, color=REFERENCE, linewidth=0.6)
        axes.set_ylim(len(places) - 0.5, -0.5)
    if not curves.empty:
        _survival(rest.pop(0), curves)
    if not coarse.empty:
        _against_tolerance(rest.pop(0), pd.concat([coarse, means[means["name"].isin(coarse["name"])]]))
    for name, rows in sweeps:
        against_delta(axes := rest.pop(0), rows, select(layer, name=name))
        axes.set_title(plain(name))
    for axes in rest:
        axes.remove()
    return figure


def _against_tolerance(axes: Any, rows: pd.DataFrame) -> None:
    for k, (name, curve) in enumerate(rows.sort_values("tolerance").groupby("name")):
        style = look("layer", marker="os^vD<"[k % 6], label=plain(name), linestyle=DASHES[k % 4], linewidth=0.7)
        errors, stderrs = 100 * curve.error.to_numpy(), 100 * curve.error_stderr.to_numpy()
        axes.errorbar(curve.tolerance.to_numpy(), errors, stderrs, **style)
    axes.axhline(0, color=REFERENCE, linewidth=0.6)
    axes.set(title="Bias against the tolerance", xscale="log", xlabel="tolerance")
    axes.set_ylabel("relative error of the MFPT (%)")
    below(axes, 3)


def _survival(axes: Any, rows: pd.DataFrame) -> None:
    for k, (name, curve) in enumerate(rows.groupby("name", sort=False)):
        axes.plot(curve.time, curve.reference, color=REFERENCE, linewidth=0.5, linestyle=DASHES[k % 4])
        style = look("layer", marker="os^vD<>p"[k % 8], label=plain(name), markerfacecolor="none", markersize=5)
        axes.errorbar(curve.time.to_numpy(), curve.value.to_numpy(), curve.stderr.to_numpy(), **style)
    axes.set(title="Survival: lines join the reference values", xscale="log", xlabel="time", ylabel="P(T > t)")
    below(axes, 2)


def validation(table: pd.DataFrame) -> Figure:
    """Return the figure of the layer method's z-scores on many problems."""
    figure, all_axes = panels(1, 3, 3.5, 3.7)
    for axes, quantity in zip(all_axes, _MARKS, strict=True):
        rows = select(table, quantity=quantity).dropna(subset="z").sort_values("z")
        z, flagged = rows.z.to_numpy(), rows.caution.notna().to_numpy()
        normal = special.ndtri((np.arange(len(z)) + 0.5) / len(z))
        axes.plot(normal, z, **look("layer", markersize=2.5, label=None))
        if flagged.any():
            ring = {"color": REFERENCE, "markerfacecolor": "none", "markersize": 7}
            axes.plot(normal[flagged], z[flagged], "o", **ring, label="the run itself warned")
            axes.legend(loc="lower right")
        axes.axline((0, 0), slope=1, color=REFERENCE, linewidth=0.6)
        axes.set(title=f"{quantity}: {len(z)} scores", xlabel="standard normal quantile", ylabel="z")
    reference = "finite elements" if (table.reference_method == "fem").all() else "the series"
    figure.suptitle(f"The layer method against {reference}, {path_range(table.paths)}")
    return figure


def fields(table: pd.DataFrame) -> Figure:
    """Return the figure of the fields' errors."""
    figure, (scores, paths, tolerance) = panels(1, 3, 4.4, 4.6)
    values, counts, coarse = (table[table.panel == panel] for panel in ("values", "paths", "tolerance"))
    scores.plot(values.z, values["name"], **look("layer", label=None))
    scores.axvspan(-2, 2, color=FAINT, alpha=0.15, linewidth=0)
    scores.set(title=f"Each point, {path_range(values.paths)}", xlabel="error in standard errors, z")
    scores.invert_yaxis()
    paths.errorbar(
        *counts[["paths", "rms", "rms_stderr"]].to_numpy().T, **look("layer", label="root mean square error")
    )
    paths.plot(counts.paths, counts.stderr, color=REFERENCE, linewidth=0.7, label="standard error, as reported")
    paths.set(title=f"Against M: {counts['name'].iloc[0]}", xscale="log", yscale="log", xlabel="paths", ylabel="error")
    paths.legend()
    rows = pd.concat([coarse, values[values["name"].isin(coarse["name"])]]).sort_values("tolerance")
    percent = 100 * rows[["error", "stderr"]].to_numpy().T / rows.reference.to_numpy()
    tolerance.errorbar(rows.tolerance.to_numpy(), *percent, **look("layer", linestyle="-", linewidth=0.7))
    tolerance.axhline(0, color=REFERENCE, linewidth=0.6)
    tolerance.set(title=f"Against the tolerance: {' '.join(rows['name'][:1])}", xscale="log", xlabel="tolerance")
    tolerance.set_ylabel("relative error (%)")
    return figure


def sweep(table: pd.DataFrame) -> Figure:
    """Return the figure of a user's sweep."""
    table, xlabel = along_setting(table)
    means = select(table)
    extras = [quantity for quantity in ("splitting", "survival") if (table.quantity == quantity).any()]
    judged, is_finite = bool(means.error.notna().any()), means.value != float("inf")
    figure, all_axes = panels(1, 1 + judged + len(extras), 4.4, 4.3)
    _against_setting(all_axes[0], means[is_finite], "")
    if not is_finite.any():
        all_axes[0].text(0.5, 0.5, "infinite in open space", ha="center", transform=all_axes[0].transAxes)
        all_axes[0].set_yticks([])
    all_axes[0].set_ylabel("mean of min(T, max_time)" if (table.quantity == "censored").any() else "MFPT")
    if judged:
        for method, rows in means.groupby("method", sort=False):
            errors = 100 * rows[["error", "error_stderr"]].to_numpy(float).T
            all_axes[1].errorbar(rows.setting.to_numpy(), *errors, **_look(method, rows))
        zero_line(all_axes[1])
    for axes, quantity in zip(all_axes[1 + judged :], extras, strict=True):
        rows, key = select(table, quantity=quantity), "trap" if quantity == "splitting" else "time"
        for k, name in enumerate(rows.groupby(key).value.max().nlargest(_MOST_CURVES).index):
            _against_setting(axes, rows[rows[key] == name], plain(name) if key == "trap" else f"t = {name:g}", k)
        axes.set_ylabel("splitting probability" if key == "trap" else "P(T > t)")
    for axes in all_axes:
        wide = means.setting.min() > 0 and means.setting.max() > 20 * means.setting.min()
        axes.set(xlabel=plain(xlabel), xscale="log" if wide else "linear")
        below(axes)
    return figure


def _look(method: str, rows: pd.DataFrame) -> dict[str, Any]:
    """Return the style of a walk's points, or of those of a method of `solve`."""
    if rows.paths.notna().any():
        return look(method, label=runs_label(method, rows))
    colour = COLOURS.get(method) or PALETTE[-list(SOLVERS).index(method)]
    return {"color": colour, "marker": ".", "linestyle": "none", "label": f"{NAMES.get(method, method)}, solved"}


def _against_setting(axes: Any, rows: pd.DataFrame, name: str, number: int = 0) -> None:
    rows = rows.sort_values("setting", kind="stable")
    for method, points in rows.groupby("method", sort=False):
        style = _look(method, points) | {"linestyle": DASHES[number % 4], "linewidth": 0.7}
        style |= {"label": f"{name}, {NAMES.get(method, method)}"} if name else {}
        axes.errorbar(points.setting.to_numpy(), points.value.to_numpy(), points.stderr.to_numpy(float), **style)
    if rows.reference.notna().any():
        axes.plot(
            rows.setting, rows.reference, "_", color=REFERENCE, markersize=12, label=None if number else "reference"
        )
