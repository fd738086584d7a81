"""This module holds the workflow's figures, by name."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ...plots.style import save, styled
from ...studies.commands import OWN_FLAGS
from ...workflow.config import Config
from . import checks, commands, methods, paper


def draw_figure(name: str, config: Config, tables: Sequence[pd.DataFrame], outputs: Sequence[str | Path]) -> None:
    """Draw one of the workflow's figures, and save it.

    `tables` are those that `Config.figures` lists for it.
    """
    with styled():
        figure = _figure(name, config, tables)
        for output in outputs:
            save(figure, output)


def _figure(name: str, config: Config, tables: Sequence[pd.DataFrame]) -> Figure:
    match name:
        case "fig2":
            empty, trapped = config.drawn(name)
            return paper.fig2(empty, trapped, config.seed)
        case "fig1" | "fig3" | "fig4" | "fig5":
            return getattr(paper, name)(*tables, *config.drawn(name))
        case "flat_wall" | "work_precision":
            return getattr(methods, name)(*tables)
        case "fields" if name in config.further:
            return checks.fields(*tables)
        case "experiments" if name in config.validating:
            return commands.experiments(*tables)
        case _ if name in config.studies and config.studies[name].command in OWN_FLAGS:
            return commands.asked(*tables)
        case _ if name in config.validating:
            return (
                checks.check(*tables) if name in ("straight_sides", "meshes", "census") else checks.validation(*tables)
            )
    return checks.check(*tables) if name in config.checks else checks.sweep(*tables)
