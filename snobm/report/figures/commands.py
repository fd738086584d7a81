"""This module holds figures for studies that ask for a field, a spread or a signal."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...plots.style import DASHES, FAINT, PALETTE, REFERENCE, look, panels, path_range, plain
from .errors import along_setting, below

_MOST_CURVES, _MOST_MAPS = 12, 6
_PARTS = {"setting": "", "axis": "along ", "trap": "", "pulse": "δ = ", "separation": "Δ = "}
_DIRECTION = ["direction_x", "direction_y", "direction_z"]


def asked(table: pd.DataFrame) -> Figure:
    """Return the figure of a study that asks for a rate, a field, a spread or a signal."""
    if "parameter" in table:
        table, name = along_setting(table)
        table = table.assign(parameter=name)
    if table.quantity.iloc[0] == "field" and "at_x" in table:
        return _maps(table if table.time.nunique() < 2 else table[table.time == table.time.max()])
    shown = [
        name for name in ("rate", "field", "signal", "msd", "diffusivity", "occupancy") if name in set(table.quantity)
    ]
    figure, all_axes = panels(1, len(shown), 4.6, 4.6)
    for axes, quantity in zip(all_axes, shown, strict=True):
        rows = table[table.quantity == quantity]
        against = "b" if quantity == "signal" else "time" if rows.time.notna().any() else "setting"
        _curves(axes, rows if against in rows else rows.assign(setting=0.0), against)
        axes.set(title=path_range(table.paths), ylabel=quantity)
    return figure


def _curves(axes: Any, rows: pd.DataFrame, against: str) -> None:
    """Whatever varies parts them; but the points of many directions are only dots."""
    keys = [key for key in _PARTS if key in rows and key != against and rows[key].nunique() > 1]
    directions = [key for key in _DIRECTION if key in rows]
    keys += directions * (1 < len(rows[directions].drop_duplicates()) <= 3)
    names = _PARTS | {"setting": f"{rows.parameter.iloc[0]} = " if "parameter" in rows else ""}
    groups = list(rows.groupby(keys)) if keys else [((), rows)]
    for k, (values, curve) in enumerate(groups[:_MOST_CURVES]):
        parts = (
            f"{names.get(key, '')}{v if isinstance(v, str) else format(v, '.3g')}"
            for key, v in zip(keys, values, strict=True)
        )
        curve, line = curve.sort_values(against), DASHES[k // len(PALETTE)] if curve[against].is_unique else "none"
        style = {"color": PALETTE[k % len(PALETTE)], "marker": "o", "linestyle": line, "label": plain(", ".join(parts))}
        axes.errorbar(*curve[[against, "value", "stderr"]].to_numpy(float).T, **style)
    wide = rows[against].max() > 20 * rows[against].min() > 0
    axes.set(xlabel=against, xscale="log" if wide else "linear")
    if keys:
        below(axes, 2)


def _maps(table: pd.DataFrame) -> Figure:
    groups = list(table.groupby("setting"))[:_MOST_MAPS] if "setting" in table else [(None, table)]
    figure, all_axes = panels(1, len(groups), 4.6, 4)
    for axes, (setting, rows) in zip(all_axes, groups, strict=True):
        size = float(np.clip(4e4 / len(rows), 1, 60))
        figure.colorbar(
            axes.scatter(rows.at_x, rows.at_y, size, rows.value, marker="s", cmap="cividis"), ax=axes, shrink=0.8
        )
        title = "" if setting is None else plain(f"{rows.parameter.iloc[0]} = {setting:g}; ")
        axes.set(title=f"{title}standard error up to {rows.stderr.max():.2g}", xlabel="x", ylabel="y")
    return figure


def experiments(table: pd.DataFrame) -> Figure:
    """Return the figure of the errors of spreads and signals."""
    figure, all_axes = panels(1, 3, 4.6, 4.6)
    for axes, quantity in zip(all_axes, ["effective_diffusivity", "signal", "occupancy"], strict=True):
        rows = table[(table.quantity == quantity) & (table.error_stderr > 0)]
        places = pd.factorize(rows["name"])[0] + rows.groupby("name").cumcount().to_numpy() * 0.15 - 0.15
        axes.errorbar(100 * rows.error.to_numpy(), places, xerr=100 * rows.error_stderr.to_numpy(), **look("layer"))
        axes.set_yticks(range(rows["name"].nunique()), rows["name"].unique())
        axes.axvspan(-0.2, 0.2, color=FAINT, alpha=0.15, linewidth=0)
        axes.axvline(0, color=REFERENCE, linewidth=0.6)
        axes.set(title=quantity.replace("_", " ").capitalize(), xlabel="relative error (%)")
        axes.invert_yaxis()
    figure.suptitle(f"The layer method against references, {path_range(table.paths)}. The band is ±0.2%")
    return figure
