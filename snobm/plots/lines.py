"""This module says how each kind of boundary is drawn."""

from collections.abc import Collection
from typing import Any

from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import offset_copy

from ..geometry import NOWHERE, Face
from .style import ASYMPTOTIC, FAINT, REFERENCE

LINES: dict[str, dict[str, Any]] = {
    "reflects": {"color": REFERENCE, "linewidth": 0.8},
    "absorbs": {"color": REFERENCE, "linewidth": 2.5},
    "membrane": {"color": "#17597D", "linewidth": 0.8},
    "absorbing membrane": {"color": "#17597D", "linewidth": 2.5},
    "no membrane": {"color": "#17597D", "linewidth": 0.8, "linestyle": ":"},
    "periodic": {"color": FAINT, "linewidth": 1.5, "linestyle": "--"},
    "patch": {"color": ASYMPTOTIC, "linewidth": 1.5},
}


def kind_of(face: Face) -> str:
    """Return which of the `LINES` a face has."""
    sides = [side for side in face.sides if side.region != NOWHERE and side.rate]
    if not sides:
        return "reflects"
    if sides[0].reactivity:
        return "absorbing membrane" if sides[0].permeance else "absorbs"
    return "no membrane" if sides[0].partition_coefficient else "membrane"


def draw_legend(axes: Any, kinds: Collection[str], has_solids: bool) -> None:
    """Draw a legend of these kinds of line under the axes."""
    keys: list[Artist] = [Line2D([], [], **LINES[kind], label=kind) for kind in LINES if kind in kinds]
    keys += [Rectangle((0, 0), 1, 1, color=FAINT, label="solid")] * has_solids
    under_the_ticks = offset_copy(axes.transAxes, axes.figure, y=-16, units="points")
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=under_the_ticks, ncols=3)
