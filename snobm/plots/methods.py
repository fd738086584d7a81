"""Figures about the methods themselves: the collision rule, and error against work."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..studies.claims import select
from .errors import bars, below, zero_line
from .style import COLOURS, REFERENCE, look, panels, power, run_label


def flat_wall(wall: pd.DataFrame, robin: pd.DataFrame) -> Figure:
    figure, (a, b) = panels(1, 2, height=4)
    names = [f"{row.rounding}\nδt = {row.table_step:g}" for row in wall.itertuples()]
    a.errorbar(names, 100 * wall.excess.to_numpy(), 100 * wall.excess_stderr.to_numpy(), **look("skorokhod"))
    a.axhline(0, color=REFERENCE, linewidth=0.6)
    a.set(title=f"(a) Flat wall, {power(wall.collisions.max())} collisions", xlabel="reading of the exit-time table")
    a.set(ylabel="credited local time / true push − 1 (%)", xlim=(-0.5, len(names) - 0.5))
    rows = select(robin, panel="rounding")
    bars(b, rows["rounding"], rows, "skorokhod")
    zero_line(b)
    b.set(title=f"(b) MFPT on the Robin disk, δ = {rows.delta.max():g}", xlabel="reading of the exit-time table")
    b.set_xlim(-0.5, len(rows) - 0.5)
    below(b)
    return figure


def work_precision(robin: pd.DataFrame, single_trap: pd.DataFrame) -> Figure:
    """A line is √(bias² + noise²) as one run grows, with bias² taken as the squared error less the noise's share."""
    figure, both = panels(1, 2, 5.2, 4.6)
    for axes, table, title in zip(both, (robin, single_trap), ("(a) Robin disk", "(b) One trap"), strict=True):
        runs = pd.concat([select(table, panel="paths"), select(table, panel="delta")]).drop_duplicates("run")
        for method, rows in runs.groupby("method", sort=False):
            bias = np.maximum(rows.error**2 - rows.error_stderr**2, 0).to_numpy()
            shares = np.geomspace(np.minimum(100 / rows.paths.to_numpy(float), 1), 1)
            errors = 100 * np.sqrt(bias + rows.error_stderr.to_numpy() ** 2 / shares)
            axes.plot(shares * rows.seconds.to_numpy(), errors, color=COLOURS[method], linewidth=0.6)
            label = run_label(method, rows.paths)
            spread = np.minimum(100 * rows.error_stderr.to_numpy() * (bias > 0), 0.8 * errors[-1])
            axes.errorbar(rows.seconds.to_numpy(), errors[-1], spread, elinewidth=0.5, **look(method, label=label))
        axes.set(title=f"{title}: a line for each δ", xscale="log", yscale="log")
        axes.set(xlabel="CPU seconds", ylabel="root mean square error of the MFPT (%)")
        below(axes, 2)
    return figure
