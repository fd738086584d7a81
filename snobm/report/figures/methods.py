"""This module holds figures about the methods themselves: the collision rule, and error against work."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...plots.style import COLOURS, REFERENCE, look, panels, power
from ...studies.rows import bias, estimated
from .errors import bars, below, runs_label, solved_marks, zero_line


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

    A line is √(bias² + s²), with the solved bias and the standard error s that the marked run would have reached.
    """
    figure, both = panels(1, 2, 5.8, 4.9)
    for axes, table, title in zip(both, (robin, single_trap), ("(a) Robin disk", "(b) One trap"), strict=True):
        runs = pd.concat([estimated(table, panel=panel) for panel in ("paths", "layer", "delta")]).drop_duplicates(
            "run"
        )
        seconds = np.geomspace(runs.seconds.min() / 10, runs.seconds.max() * 100)
        for (method, is_guided), rows in runs.groupby(["method", runs.bias.notna()], sort=False):
            spent, biases, noise = rows.seconds.to_numpy(), bias(rows).to_numpy(), rows.error_stderr.to_numpy()
            lines = 100 * np.hypot(biases, noise * np.sqrt(spent / seconds[:, None]))
            line = {"color": COLOURS[method], "linewidth": 0.6, "linestyle": "-" if is_guided else "--"}
            axes.plot(seconds, np.where(lines < 50, lines, np.nan), **line)
            marks = look(method, label=runs_label(method, rows), fillstyle="full" if is_guided else "none")
            axes.plot(spent, 100 * np.hypot(biases, noise), **marks)
        axes.set(title=f"{title}: a line for each δ", xscale="log", yscale="log")
        axes.set(xlabel="wall time on one thread (s)", ylabel="root mean square error of the MFPT (%)")
        below(axes, 2)
    return figure
