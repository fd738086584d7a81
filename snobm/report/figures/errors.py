"""This module holds panels that several figures share.

Errors are signed and in per cent, and a bar is one standard error.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.inference import extrapolate
from ...plots.style import COLOURS, DASHES, FAINT, NAMES, REFERENCE, look, path_range, power
from ...studies.convergence import solved_curve
from ...studies.rows import bias, estimated, select

OURS = "†"  # marks a value that the paper does not give


def runs_label(method: str, rows: pd.DataFrame) -> str:
    """Return the label of a method's runs, which says how many paths they have and whether those are guided."""
    paths = path_range(rows.paths)
    return f"{NAMES[method]}, " + (f"{paths.removeprefix('M = ')} guided paths" if rows.bias.notna().any() else paths)


def bars(axes: Any, x: Any, rows: pd.DataFrame, method: str, **changes: Any) -> None:
    """Draw relative errors with their standard errors."""
    if rows.empty:
        return
    style = look(method, label=runs_label(method, rows)) | changes
    axes.errorbar(np.asarray(x), 100 * rows.error.to_numpy(), 100 * rows.error_stderr.to_numpy(), **style)


def solved_marks(axes: Any, x: Any, errors: pd.Series, method: str, **changes: Any) -> None:
    """Draw the errors of a method's solved means."""
    label = "series" if method == "layer" else f"{NAMES[method]}, solved"
    style = look(method, marker="_", markersize=13, markeredgewidth=1.6, label=label) | changes
    axes.plot(np.asarray(x), 100 * errors.to_numpy(), **style)


def zero_line(axes: Any, claimed: float = 0) -> None:
    """Draw the line of no error. With `claimed`, the band that the paper claims is shaded."""
    axes.axhline(0, color=REFERENCE, linewidth=0.6)
    if claimed:
        axes.axhspan(-claimed, claimed, color=FAINT, alpha=0.15, linewidth=0, label=f"claimed: ±{claimed:g}%")
    axes.set_ylabel("relative error (%)")


def _runs(rows: pd.DataFrame, mark: str) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Return each run's method, its rows, and its label and dashes."""
    for method, runs in rows.groupby("method", sort=False):
        for k, (delta, run) in enumerate(runs.groupby("delta", dropna=False)):
            label = NAMES[method] + (f", δ = {delta:g}{mark}" if delta > 0 else "")
            yield method, run, {"label": label, "linestyle": DASHES[k % 4]}


def against_paths(axes: Any, table: pd.DataFrame, claimed: float, mark: str) -> None:
    """Draw the error against M. Each line is the growing prefix of one run, and `mark` follows its δ."""
    rows = estimated(table, panel="paths", prefix=None)
    rows = rows[rows.paths >= min(1000, rows.paths[~rows.prefix].min() / 5)]
    for method, run, style in _runs(rows, mark):
        bars(axes, run.paths, run, method, **style, markersize=2.5, elinewidth=0.5)
    longest, paths = rows.loc[rows.paths.idxmax()], np.geomspace(rows.paths.min(), rows.paths.max())
    noise = 100 * longest.sigma / longest.reference / np.sqrt(paths)
    axes.plot(paths, noise, paths, -noise, color=REFERENCE, linestyle=":")[0].set_label("noise, ±σ/√M")
    zero_line(axes, claimed)
    axes.set_yscale("symlog", linthresh=1)
    axes.set_yticks(ticks := [-10, -3, -1, -0.5, 0, 0.5, 1, 3, 10], [f"{tick:g}" for tick in ticks])
    axes.set(xscale="log", xlabel="paths, M")
    below(axes, 2)


def rms_against_paths(axes: Any, table: pd.DataFrame, claimed: float, mark: str) -> None:
    """Draw the root mean square error against M.

    Lines are √(bias² + σ²/M) out to the published M, and markers are measured over independent blocks of a run.
    """
    for method, run, style in _runs(select(table, panel="paths", prefix=None), mark):
        whole, blocks = run.iloc[-1], run.dropna(subset="block_rms")
        paths = np.geomspace(10, max(whole.full_paths, 100))
        rms = np.hypot(whole.solved - whole.reference, whole.sigma / np.sqrt(paths)) / whole.reference
        axes.plot(paths, 100 * rms, color=COLOURS[method], **style)
        measured = blocks.assign(error=blocks.block_rms, error_stderr=blocks.block_rms_stderr)
        bars(axes, blocks.paths, measured, method, label=None, markersize=2.5, elinewidth=0.5)
    if claimed:
        axes.axhline(claimed, color=FAINT, linewidth=3, alpha=0.3, label=f"claimed: {claimed:g}%")
    axes.set(xscale="log", yscale="log", ylabel="root mean square relative error (%)")
    axes.set_xlabel(f"paths, M, up to {power(table.full_paths[table.panel == 'paths'].max())}{OURS}")
    below(axes, 2)


def against_delta(axes: Any, table: pd.DataFrame, layer: pd.DataFrame, claimed: float = 0) -> None:
    """Draw one problem's simulated points, each method's over its solved curve or else with a line if they follow one.

    The layer method has no δ, and stands at 0.
    """
    sweep = estimated(table, panel="delta")
    for method, points in sweep.groupby("method", sort=False):
        label, curve = runs_label(method, points), solved_curve(table, method)
        if len(curve):
            axes.plot(curve.delta, 100 * bias(curve), color=COLOURS[method], linewidth=0.9)
            label += "".join(f";  {100 * a:z.2f}% as δ → 0" for a in bias(curve[curve.panel == "limit"]))
        else:
            label += _line(axes, points, method)
        bars(axes, points.delta, points, method, label=label.replace("-", "−"))
    bars(axes, np.zeros(len(layer)), layer, "layer")
    zero_line(axes, claimed)
    if (table.panel == "limit").any():
        axes.set_xscale("symlog", linthresh=1e-3, linscale=0.7)
        axes.set_xlim(-1e-4, 1.2 * table.delta.max())
    axes.set_xlabel("δ")
    below(axes)


def _line(axes: Any, points: pd.DataFrame, method: str) -> str:
    """Draw a + bδ with the 95% interval of a, if the points show that a line fits. Return the legend's text."""
    if not (found := extrapolate(points.delta, 100 * points.error, 100 * points.error_stderr)):
        return "; no line is shown to fit"
    (line, half), deltas = found, np.array([0, points.delta.max()])
    axes.plot(deltas, line.at(deltas)[0], color=COLOURS[method], linewidth=0.7)
    axes.plot([0, 0], [line.a - half, line.a + half], color=COLOURS[method], linewidth=4, alpha=0.3)
    return f";  {line.a:+.2f} ± {half:.2f}% as δ → 0"


def along_setting(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return a sweep's table with a `setting` that tells its values apart, and the name of that setting.

    Where several parameters move together it is the first of them that does so, or else the place in the list.
    """
    names = table.parameter.fillna("").iloc[0].split(", ")
    if len(names) == 1:
        return table, names[0]
    places = table.groupby(names, sort=False, dropna=False).ngroup() + 1
    for name in [name for name in names if table[name].nunique() == places.max()]:
        return table.assign(setting=table[name]), name
    return table.assign(setting=places), "entry of the values"


def below(axes: Any, columns: int = 1) -> None:
    """Draw a legend under the panel, where it hides nothing."""
    has_tall_ticks = any("\n" in label.get_text() for label in axes.get_xticklabels())
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.23 if has_tall_ticks else -0.18), ncols=columns)
