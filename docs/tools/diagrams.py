"""Draw the diagram of each kind of step. `make gallery` runs this."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Circle, Rectangle, Wedge

PICTURES = Path(__file__).parents[1] / "pictures"
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#DDDDDD"


def arrow(axes: Any, start: Any, end: Any, colour: str = BLUE, style: str = "-") -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": colour, "linestyle": style, "shrinkB": 0})


def floor(axes: Any, left: float, right: float, depth: float) -> None:
    axes.add_patch(Rectangle((left, -depth), right - left, depth, color=GREY))
    axes.plot([left, right], [0, 0], "k")


def walk_on_spheres(axes: Any) -> None:
    axes.add_patch(Rectangle((-1.6, -1), 3.2, 2, fill=False, linewidth=1.5))
    axes.plot(*(x := np.array([-0.7, 0.15])), "k*", markersize=10)
    for turn in np.radians([-15, -35, 20, 75, 10, -20]):
        radius = min(1.6 - abs(x[0]), 1 - abs(x[1]))
        axes.add_patch(Circle(tuple(x), radius, fill=False, color="grey", linewidth=0.7))
        arrow(axes, x, x := x + radius * np.array([np.cos(turn), np.sin(turn)]))


def layer(axes: Any) -> None:
    axes.add_patch(Wedge((0, 0), 1.8, 0, 180, width=0.8, color=BLUE, alpha=0.12))
    axes.add_patch(Wedge((0, 0), 1, 0, 180, facecolor=GREY, edgecolor="k"))
    axes.plot(-0.2, 1.2, "k*", markersize=10)
    arrow(axes, (-0.2, 1.2), (0.9, 1.56))
    arrow(axes, (-0.2, 1.2), (-0.8, 0.6), ORANGE)
    for x, y, text, colour in [(1, 1.6, "it escapes", BLUE), (-1.72, 0.35, "or snaps", ORANGE)]:
        axes.text(x, y, text, color=colour)
    axes.text(0, 0.35, "trap", ha="center")
    axes.text(1.35, 0.35, "layer", ha="center")


def reflected_ray(axes: Any) -> None:
    floor(axes, -1.5, 1.7, 0.75)
    axes.add_patch(Circle((0, 0.35), 1, fill=False, color="grey", linewidth=0.7))
    axes.plot([0, 0.35], [0.35, 0], color=BLUE)
    axes.plot(0, 0.35, "k*", markersize=10)
    arrow(axes, (0.35, 0), (0.707, 0.357))
    arrow(axes, (0.35, 0), (0.707, -0.357), "grey", "--")
    axes.annotate("", (1.05, 0), (1.05, -0.357), arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
    axes.text(1.1, -0.22, "depth $o$")


def bridge(axes: Any) -> None:
    floor(axes, -0.3, 3.3, 0.6)
    x, free = np.linspace(0, 3, 400), np.cumsum(np.random.default_rng(3).normal(0, 0.03, 400))
    y = free - free[0] - (free[-1] - free[0]) * x / 3 + 0.5 + 0.05 * x
    y -= np.sin(np.pi * x / 3) * (y.min() + 0.3)
    axes.plot(x, y, color=BLUE, linewidth=0.8)
    for k, name, colour in [(0, "$y_0$", "k"), (-1, "$y_1$", "k"), (y.argmin(), "$m$", ORANGE)]:
        axes.plot([x[k]] * 2, [0, y[k]], "o:", markevery=[1], color=colour)
        axes.text(x[k] + 0.07, y[k] + (0.08 if y[k] > 0 else -0.15), name, color=colour)


def return_step(axes: Any) -> None:
    axes.add_patch(Circle((0, 0), 1, fill=False, color="grey", linestyle="--"))
    for center, radius in [((-0.4, 0.3), 0.45), ((0.45, -0.4), 0.35)]:
        axes.add_patch(Circle(center, radius, facecolor=GREY, edgecolor="k"))
    axes.plot(2.2, 0, "k*", markersize=10)
    arrow(axes, (2.2, 0), (0.82, 0.57))
    arrow(axes, (2.2, 0), (3.3, -0.6), ORANGE)
    axes.text(1.2, 0.55, "it returns, with chance $R/r$", color=BLUE)
    axes.text(2.3, -0.85, "or it escapes", color=ORANGE)
    axes.plot(3.6, 0)


DIAGRAMS = {
    "walk-on-spheres": walk_on_spheres, "layer": layer, "reflected-ray": reflected_ray, "bridge": bridge,
    "return": return_step,
}  # fmt: skip

if __name__ == "__main__":
    for name, draw in DIAGRAMS.items():
        figure, axes = plt.subplots(figsize=(4.6, 2.8))
        draw(axes)
        axes.set_aspect("equal")
        axes.autoscale_view()
        axes.set_axis_off()
        figure.savefig(PICTURES / f"{name}.png", dpi=120, bbox_inches="tight")
