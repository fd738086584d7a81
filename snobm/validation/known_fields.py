"""This module holds fields with known solutions: made to order, taken from the literature, or left to finite
elements."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..api.fields import field
from ..model import Problem, parse, sample
from .straight_sides import L_SHAPE


class Known(NamedTuple):
    """This is a field whose values are known at some points."""

    problem: Problem
    at: list[list[float]]
    solution: list[str] | None  # a formula for each point, or None for finite elements
    time: float | None = None

    def reference(self) -> list[tuple[float, float]]:
        """Return each point's value, and its error."""
        if self.solution is None:
            found = field(self.problem, at=self.at, time=self.time, method="fem").field
            return [(point.value or 0.0, point.error or 0.0) for point in found]
        places = (dict(zip("xyz", at, strict=False)) | {"t": self.time or 0.0} for at in self.at)
        return [(float(sample(parse(u), place)), 0.0) for u, place in zip(self.solution, places, strict=True)]


def coated(wall: str, time: float | None = None, dimension: int = 2, decay: float = 2.0) -> Known:
    """Return a round trap off the centre of the unit disk or ball, with α = 0.3 and unequal D.

    With X = x − 0.2 and ρ the distance from its centre, u = A(t)(1 + X + ρ²) outside, and A(t)(a + bX + cρ² + dXρ²)
    inside. The membrane's two conditions, for the parts with and without X, give a, b, c and d.
    """
    outer, inner, kappa, alpha, radius, reactivity = 1.5, 0.4, 3.0, 0.3, 0.45, 2.0
    c = outer / inner
    a = ((1 - alpha) * (1 + radius**2) - 2 * radius * outer / kappa) / alpha - c * radius**2
    b, d = np.linalg.solve(
        [[1, 3 * radius**2], [radius, radius**3]], [c, ((1 - alpha) * radius - outer / kappa) / alpha]
    )
    across = "y^2" + " + z^2" * (dimension == 3)
    x, square = "(x - 0.2)", f"((x - 0.2)^2 + {across})"
    shapes = f"(1 + {x} + {square})", f"({a} + {b}*{x} + {c}*{square} + {d}*{x}*{square})"
    laplacians = f"{2 * dimension}", f"({2 * dimension * c} + {(2 * dimension + 4) * d}*{x})"
    size, growth = ("1", "0") if time is None else ("(1 + sin(3*t))", "3*cos(3*t)")
    u = [f"{size}*{shape}" for shape in shapes]

    def data(k: int, diffusivity: float, gamma: float) -> dict[str, Any]:
        source = f"({growth} + {gamma}*{size})*{shapes[k]} - {diffusivity}*{size}*{laplacians[k]}"
        keys = {"diffusivity": diffusivity, "absorption_rate": gamma, "source": source}
        return keys | ({} if time is None else {"initial": shapes[k]})

    flux, rest = f"{outer}*{size}*(2 + 0.6*x)", [0.0] * (dimension - 2)
    walls: dict[str, dict[str, Any]] = {
        "Dirichlet": {"reactivity": np.inf, "value": u[0]},
        "Neumann": {"flux": flux},
        "Robin": {"reactivity": reactivity, "value": f"{u[0]} + y", "flux": f"{flux} - {reactivity}*y"},
    }
    shape = {"shape": "disk" if dimension == 2 else "ball"}
    trap = shape | {"center": [0.2, 0, *rest], "radius": radius, "permeability": kappa, "bias": alpha}
    problem = Problem(
        domain=shape | {"radius": 1} | walls[wall] | data(0, outer, 0), traps=[trap | data(1, inner, decay)]
    )
    if wall == "Neumann" and time is None and not decay:  # in the disk: less the equilibrium with the same ∫u
        mean, weights = 1.34 + radius**2 * (a - 1 + (c - 1) * radius**2 / 2), (1, (1 - alpha) / alpha)
        u = [f"{u[k]} - {mean * weights[k] / (1 + radius**2 * (weights[1] - 1))}" for k in (0, 1)]
    return Known(problem, [[-0.7, 0.3, *rest], [0.72, 0.1, *rest], [0.4, -0.2, *rest]], [u[0], u[0], u[1]], time)


def gopal_trefethen() -> Known:
    """Return the field whose value beside the reflex corner of an L is known (Gopal and Trefethen, 2019)."""
    wall = {"shape": "polygon", "vertices": L_SHAPE, "reactivity": np.inf, "value": "x^2"}
    return Known(Problem(domain=wall), [[0.99, 0.99]], ["1.0267919261073"])


def flux_through_a_disk() -> Known:
    """Return a disk with the flux x through its wall, whose steady field is x."""
    return Known(Problem(domain={"shape": "disk", "radius": 1, "flux": "x"}), [[0.5, 0.2], [-1, 0]], ["x"] * 2)


def cosine(dimension: int) -> Known:
    """Return a cosine that decays in a box."""
    box = {"shape": "box", "lower": [0] * dimension, "upper": [1] * dimension, "initial": "cos(pi*x)"}
    at = [[x, 0.3, 0.6][:dimension] for x in (0, 0.3)]
    return Known(Problem(domain=box), at, ["exp(-pi^2*t)*cos(pi*x)"] * 2, 0.1)


def source_in_a_box() -> Known:
    """Return a steady field in a box with a source and decay."""
    wave = "cos(pi*x)*cos(pi*z/2)"
    box = {"shape": "box", "lower": [0, 0, 0], "upper": [1, 1, 2], "absorption_rate": 3, "source": wave}
    return Known(Problem(domain=box), [[0.1, 0.5, 0.3]], [f"{wave}/(3 + 1.25*pi^2)"])


def furnished(time: float | None = None) -> Known:
    """Return an L with every kind of data, on straight sides: a patch, a membrane, an open border and a solid."""
    wave = "1" if time is None else "cos(2*t)"
    start = {} if time is None else {"initial": "1 + x*y"}
    pore = {"center": [2, 0.5], "radius": 0.3, "reactivity": np.inf, "value": f"y*{wave}"}
    wall = {"shape": "polygon", "vertices": L_SHAPE, "reactivity": [0, 0, 0, 0, 2, 1], "patches": [pore]}
    traps = [
        {"shape": "box", "lower": [0.2, 1.2], "upper": [0.7, 1.7], "permeability": 2, "bias": 0.3, "diffusivity": 0.4}
        | {"absorption_rate": 3, "source": f"8*y*{wave}"},
        {"shape": "disk", "center": [0.4, 0.4], "radius": 0.2, "permeability": np.inf, "bias": 0.6, "diffusivity": 2},
        {"shape": "polygon", "vertices": [[1.1, 0.3], [1.5, 0.3], [1.3, 0.7]], "reactivity": 1, "value": 2, "flux": -1},
    ]
    wall |= {"value": "1 + x", "flux": f"0.5*sin(x + y)*{wave}", "source": "x - y"}
    problem = Problem(domain=wall | start, traps=[traps[0] | start, *traps[1:]])
    return Known(problem, [[0.85, 0.9], [0.4, 1.5], [1.8, 0.2]], None, time)


def robin_square() -> Known:
    """Return a field nearly all of whose steps are reflected rays, so that its bias shows at a large tolerance."""
    box = {"shape": "box", "lower": [0, 0], "upper": [1, 1], "reactivity": 8, "source": f"{2 * math.pi**2}"}
    return Known(Problem(domain=box), [[0.05, 0.3]], None)


KNOWN: dict[str, Callable[[], Known]] = {
    **{f"{wall}, steady": partial(coated, wall) for wall in ("Dirichlet", "Neumann", "Robin")},
    **{f"{wall}, in time": partial(coated, wall, 0.6) for wall in ("Dirichlet", "Neumann", "Robin")},
    "Neumann, nothing absorbs": partial(coated, "Neumann", decay=0.0),
    "Robin, steady, 3D": partial(coated, "Robin", dimension=3),
    "Neumann, in time, 3D": partial(coated, "Neumann", 0.6, dimension=3),
    "L of Gopal and Trefethen": gopal_trefethen,
    "flux through a disk": flux_through_a_disk,
    "cosine in a square": partial(cosine, 2),
    "cosine in a cube": partial(cosine, 3),
    "source in a box": source_in_a_box,
    "furnished L, steady": furnished,
    "furnished L, in time": partial(furnished, 0.4),
    "Robin square": robin_square,
}
