"""Problems beyond the paper's model, each with its MFPT from elsewhere."""

import numpy as np
from problems import BALL, DISK, trap

from snobm import Problem


def box(lower, upper, **keys):
    return {"shape": "box", "lower": lower, "upper": upper} | keys


def solid(center, radius, reactivity, **keys):
    return {
        "shape": "disk" if len(center) == 2 else "ball",
        "center": center,
        "radius": radius,
        "reactivity": reactivity,
    } | keys


def nucleus(dimension):
    origin = [0] * dimension
    traps = [trap(origin, 0.6, 5, 0, diffusivity=0.5), trap(origin, 0.3, 2, 8, 0.25, diffusivity=0.25)]
    return Problem(domain=DISK if dimension == 2 else BALL, traps=traps, start=[0.8, *origin[1:]])


def neighbours(right, depth=None):
    """Two rectangles in the unit square; with a `depth`, drawn out through a box of that depth."""
    below, above = ([], []) if depth is None else ([0], [depth])
    first = box([0.2, 0.3, *below], [right, 0.7, *above], permeability=4, bias=0.3, diffusivity=0.5)
    second = box([0.5, 0.3, *below], [0.8, 0.7, *above], permeability=2, bias=0.6, absorption_rate=10, diffusivity=2)
    return Problem(
        domain=box([0, 0, *below], [1, 1, *above]), traps=[first, second], start=[0.35, 0.5, *np.divide(above, 2)]
    )


def pore(dimension, half_angle, start):
    patch = {"center": [1, 0, 0][:dimension], "radius": 2 * np.sin(half_angle / 2), "reactivity": np.inf}
    return Problem(domain=(DISK if dimension == 2 else BALL) | {"patches": [patch]}, start=start)


def leaky_cell():
    domain = DISK | {"absorption_rate": 0.5, "patches": [{"center": [1, 0], "radius": 0.3, "reactivity": 4}]}
    return Problem(domain=domain, traps=[trap([0, 0.4], 0.3, np.inf, 3), solid([0, -0.5], 0.2, 1)], start="equilibrium")


EVERYWHERE = {"uniform": "domain"}
VALUES = {
    "nucleus": (nucleus(2), 2.53894520),
    "nucleus in 3D": (nucleus(3), 5.69995795),
    "no membrane": (
        Problem(domain=DISK, traps=[trap([0, 0], 0.5, np.inf, 4, diffusivity=0.1)], start=[0.75, 0]),
        1.81847973,
    ),
    "solid ball": (Problem(domain=BALL, traps=[solid([0, 0, 0], 0.2, 3)], start=[0.5, 0, 0]), 3.72055556),
    "decay": (
        Problem(domain=DISK | {"absorption_rate": 0.3}, traps=[trap([0, 0], 0.25, 2, 5)], start=[0.75, 0]),
        2.15037856,
    ),
    "side by side": (neighbours(0.5), 2.6517),
    "against the membrane": (neighbours(0.8), 1.3414),
    "side by side in 3D": (neighbours(0.5, 0.6), 2.6517),
    "against the membrane in 3D": (neighbours(0.8, 0.6), 1.3414),
    "pore": (pore(2, 0.1, [0, 0]), 0.25 - np.log(np.sin(0.05))),
    "wide pore": (pore(2, 1, EVERYWHERE), 0.125 - np.log(np.sin(0.5))),
    "cap": (pore(3, 0.1, EVERYWHERE), 10.900268),
    "small cap": (pore(3, 0.02, EVERYWHERE), 53.331053),
    "half a sphere": (pore(3, np.pi / 2, EVERYWHERE), 0.26882576),
}
