"""Panels that several figures share. Errors are signed and in per cent, and a bar is one standard error."""

from typing import Any

import numpy as np
import pandas as pd

from ..analysis.inference import critical_z, fit_line
from .style import COLOURS, DASHES, FAINT, NAMES, REFERENCE, look, run_label


def bars(axes: Any, x: Any, rows: pd.DataFrame, method: str, **changes: Any) -> None:
    style = look(method, label=run_label(method, rows.paths)) | changes
    axes.errorbar(np.asarray(x), 100 * rows.error.to_numpy(), 100 * rows.error_stderr.to_numpy(), **style)


def zero_line(axes: Any, claimed: float = 0) -> None:
    """With `claimed`, the band that the paper claims is shaded."""
    axes.axhline(0, color=REFERENCE, linewidth=0.6)
    if claimed:
        axes.axhspan(-claimed, claimed, color=FAINT, alpha=0.15, linewidth=0, label=f"claimed: ±{claimed:g}%")
    axes.set_ylabel("relative error (%)")


def against_paths(axes: Any, rows: pd.DataFrame, claimed: float) -> None:
    """Each line is the growing prefix of one run."""
    rows = rows[rows.paths >= min(1000, rows.paths[~rows.prefix].min() / 5)]
    for method, runs in rows.groupby("method", sort=False):
        for k, (delta, run) in enumerate(runs.groupby("delta", dropna=False)):
            label = NAMES[method] + (f", δ = {delta:g}" if delta > 0 else "")
            bars(axes, run.paths, run, method, linestyle=DASHES[k % 4], label=label, markersize=2.5, elinewidth=0.5)
    longest, paths = rows.loc[rows.paths.idxmax()], np.geomspace(rows.paths.min(), rows.paths.max())
    noise = 100 * longest.error_stderr * np.sqrt(longest.paths / paths)
    axes.plot(paths, noise, paths, -noise, color=REFERENCE, linestyle=":")[0].set_label("noise, ∝ $M^{-1/2}$")
    zero_line(axes, claimed)
    axes.set_yscale("symlog", linthresh=1)
    axes.set_yticks(ticks := [-10, -3, -1, -0.5, 0, 0.5, 1, 3, 10], [f"{tick:g}" for tick in ticks])
    axes.set(xscale="log", xlabel="paths, M")
    below(axes, 2)


def against_delta(axes: Any, rows: pd.DataFrame, layer: pd.DataFrame, claimed: float = 0) -> None:
    """With each method's fit a + bδ and its 95% band. The layer method has no δ, and stands at 0."""
    for method, points in rows.groupby("method", sort=False):
        label = run_label(method, points.paths)
        if len(points) > 1:
            line, deltas = (
                fit_line(points.delta, 100 * points.error, 100 * points.error_stderr),
                np.linspace(0, points.delta.max()),
            )
            (values, stderrs), (a, b) = line.at(deltas), critical_z() * np.sqrt(np.diag(line.covariance))
            axes.plot(deltas, values, color=COLOURS[method], linewidth=0.7)
            half = critical_z() * stderrs
            axes.fill_between(deltas, values - half, values + half, color=COLOURS[method], alpha=0.15, linewidth=0)
            label += f":  ({line.a:+.2f} ± {a:.2f}) + ({line.b:.0f} ± {b:.0f}) δ"
        bars(axes, points.delta, points, method, label=label)
    bars(axes, np.zeros(len(layer)), layer, "layer")
    zero_line(axes, claimed)
    axes.set_xlabel("δ")
    below(axes)


def below(axes: Any, columns: int = 1) -> None:
    """A legend under the panel, where it hides nothing."""
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=columns)
