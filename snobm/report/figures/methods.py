"""This module holds figures about the methods themselves: the collision rule, and error against work."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...plots.style import COLOURS, REFERENCE, look, panels, power, run_label
from ...studies.rows import bias, estimated
from .errors import bars, below, solved_marks, zero_line


def flat_wall(wall: pd.DataFrame, robin: pd.DataFrame) -> Figure:
    """Return the figure of the collision rule's bias at a flat wall."""
    figure, (a, b) = panels(1, 2, height=4)
    names = [f"{row.rounding}\nδt = {row.table_step:g}" for row in wall.itertuples()]
    a.errorbar(names, 100 * wall.excess.to_numpy(), 100 * wall.excess_stderr.to_numpy(), **look("skorokhod"))
    a.axhline(0, color=REFERENCE, linewidth=0.6)
    a.set(title=f"(a) Flat wall, {power(wall.collisions.max())} collisions", xlabel="reading of the exit-time table")
    a.set(ylabel="credited local time / true push − 1 (%)", xlim=(-0.5, len(names) - 0.5))
    rows = estimated(robin, panel="rounding")
    bars(b, rows["rounding"], rows, "skorokhod")
    solved_marks(b, rows["rounding"], bias(rows), "skorokhod")
    zero_line(b)
    b.set(title=f"(b) MFPT on the Robin disk, δ = {rows.delta.max():g}", xlabel="reading of the exit-time table")
    b.set_xlim(-0.5, len(rows) - 0.5)
    below(b)
    return figure


def work_precision(robin: pd.DataFrame, single_trap: pd.DataFrame) -> Figure:
    """Return the figure of error against work.

    A line is √(bias² + σ²/M) with the solved bias, at the cost for each path that the marked run measured.
    """
    figure, both = panels(1, 2, 5.2, 4.6)
    for axes, table, title in zip(both, (robin, single_trap), ("(a) Robin disk", "(b) One trap"), strict=True):
        runs = pd.concat([estimated(table, panel="paths"), estimated(table, panel="delta")]).drop_duplicates("run")
        seconds = np.geomspace(runs.seconds.min() / 100, runs.seconds.max() * 100)
        for method, rows in runs.groupby("method", sort=False):
            spent, biases = rows.seconds.to_numpy(), bias(rows).to_numpy()
            noise = (rows.sigma / rows.reference / np.sqrt(rows.paths.astype(float))).to_numpy()
            lines = 100 * np.hypot(biases, noise * np.sqrt(spent / seconds[:, None]))
            axes.plot(seconds, np.where(lines < 50, lines, np.nan), color=COLOURS[method], linewidth=0.6)
            axes.plot(spent, 100 * np.hypot(biases, noise), **look(method, label=run_label(method, rows.paths)))
        axes.set(title=f"{title}: a line for each δ", xscale="log", yscale="log")
        axes.set(xlabel="CPU seconds", ylabel="root mean square error of the MFPT (%)")
        below(axes, 2)
    return figure
