"""This module holds seeded random 2D problems that mix nesting, solids, contacts, cuts, patches and open borders."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import require_absorption
from ..model import KEYS, Problem, make_shape

Keys = dict[str, Any]


def _xy(point: complex) -> list[float]:
    return [float(point.real), float(point.imag)]


def _disk(center: complex, radius: float) -> Keys:
    return {"shape": "disk", "center": _xy(center), "radius": radius}


def _polygon(*corners: complex) -> Keys:
    return {"shape": "polygon", "vertices": list(map(_xy, corners))}


def _rectangle(corner: complex, along: complex, height: float) -> Keys:
    return _polygon(corner, corner + along, corner + along * (1 + 1j * height), corner + along * 1j * height)


def _oval(center: complex, along: complex) -> Keys:
    return {
        "shape": "ellipse",
        "center": _xy(center),
        "semi_axes": [abs(along), 0.6 * abs(along)],
        "angle": float(np.angle(along, deg=True)),
    }


# Each group is some shapes about a point z, with the size and direction of u. The outer ones come first.
GROUPS: dict[str, Callable[[complex, complex], list[Keys]]] = {
    "nested": lambda z, u: [_oval(z, 1.2 * u), _disk(z + 0.2 * u, 0.5 * abs(u)), _rectangle(z, 0.3 * u, 0.7)],
    "shared side": lambda z, u: [_rectangle(z, u, 0.8), _rectangle(z + 0.7 * u, -u, 0.7)],
    "tangent disks": lambda z, u: [_disk(z + 0.6 * u, 0.6 * abs(u)), _disk(z - 0.5 * u, 0.5 * abs(u))],
    "against the membrane": lambda z, u: [
        _rectangle(z - u * (0.7 + 0.6j), 1.4 * u, 0.9),
        _rectangle(z - u * (0.7 + 0.6j), 0.8 * u, 0.9),
    ],
    "tangent inside": lambda z, u: [_disk(z, abs(u)), _disk(z + 0.5 * u, 0.5 * abs(u))],
    "corner to corner": lambda z, u: [_rectangle(z, 0.8 * u, 1), _polygon(z, z - u, z - 1j * u)],
    "three meet": lambda z, u: [
        _polygon(z, z + u * 1j ** (4 * k / 3), z + u * 1j ** (4 * (k + 1) / 3)) for k in range(3)
    ],
    "oval on a side": lambda z, u: [_oval(z + 0.48j * u, 0.8 * u), _rectangle(z + 0.7 * u, -1.4 * u, 0.4)],
}
WALLS: list[Keys] = [
    _disk(0j, 1),
    {"shape": "box", "lower": [-1, -0.8], "upper": [1, 0.8]},
    _oval(0j, 1.2 + 0.3j),
    _polygon(-1 - 0.9j, 1 - 0.8j, 1.1 + 0.3j, 0.3 + 0.4j, 0.1 + 1j, -0.9 + 0.9j),
]


def random_regions(seed: int, number: int) -> tuple[str, Problem]:
    """Return the kind and the problem with this number.

    The groups come in turn. Every third problem has its group cut by the wall.
    """
    random, kind = np.random.default_rng([seed, number, 1]), list(GROUPS)[number % len(GROUPS)]
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem = _draw(random, kind, cut=number % 3 == 2)
            require_absorption(problem)
        except InputError:
            continue
        if (0 in problem.nesting.partners) == (number % 3 == 2):
            return kind + ", cut by the wall" * (number % 3 == 2), problem


def _draw(random: np.random.Generator, kind: str, cut: bool) -> Problem:
    def spread(low: float, high: float) -> float:
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")

    def point(radius: float) -> complex:
        return complex(np.round(radius * np.exp(2j * np.pi * random.random()), 3))

    def patched(body: Keys, key: str) -> Keys:
        ring = make_shape({k: v for k, v in body.items() if k in KEYS}).ring(50)
        patch = {
            "center": random.choice(ring).round(3).tolist(),
            "radius": spread(0.1, 0.4),
            key: random.choice([0, 8, np.inf]),
        }
        return body | {"patches": [patch]} if random.random() < (0.6 if body is wall else 0.2) else body

    def trap(shape: Keys) -> Keys:
        if random.random() < 0.25:
            return patched(shape | {"reactivity": random.choice([0, 0, spread(1, 20), np.inf])}, "reactivity")
        rates = {
            "permeability": np.inf if random.random() < 0.25 else spread(1, 30),
            "bias": round(random.uniform(0.25, 0.75), 2),
        }
        return patched(
            shape
            | rates
            | {"diffusivity": spread(0.25, 4), "absorption_rate": spread(3, 60) * (random.random() < 0.8)},
            "permeability",
        )

    wall = WALLS[random.integers(len(WALLS))] | {"absorption_rate": spread(0.5, 3) * (random.random() < 0.5)}
    sides = 4 if wall["shape"] == "box" else None
    wall["reactivity"] = random.choice([0, 0, 0.5, 3], sides).tolist() if sides else random.choice([0, 0, 1])
    center = point(random.uniform(0.6, 0.9) if cut else random.uniform(0, 0.3))
    traps = [trap(shape) for shape in GROUPS[kind](center, point(random.uniform(0.35, 0.5)))]
    starts = [
        _xy(point(random.uniform(0, 0.8))),
        # Where the bulk is pinched to a point, the answer depends on the way by which that point is reached.
        _xy(center + 0.02 * (kind == "corner to corner")),
        "equilibrium",
        *({"uniform": place} for place in ("domain", "bulk", "wall", 0)),
    ]
    return Problem(domain=patched(wall, "reactivity"), traps=traps, start=starts[random.integers(len(starts))])
