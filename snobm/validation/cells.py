"""This module holds problems whose spread or signal is known. Each is at equilibrium."""

from typing import Any

import numpy as np

from ..io.gradients import GYROMAGNETIC_RATIO
from ..model import Problem
from .meshes import mesh_of, sphere


def cell(dimension: int, side: float = 1.0, **keys: Any) -> dict[str, Any]:
    """Return the keys of a periodic box."""
    return {"shape": "box", "lower": [0] * dimension, "upper": [side] * dimension, "periodic": True} | keys


def at_rest(domain: dict[str, Any], *traps: dict[str, Any]) -> Problem:
    """Return the problem that starts at equilibrium, in µm and ms."""
    return Problem(domain=domain, traps=list(traps), start="equilibrium", units={"length": "um", "time": "ms"})


def array(dimension: int, share: float, biot: float, center: float = 0.5, **keys: Any) -> Problem:
    """Return one disk or ball in the unit cell. `biot` is Pa/D, with P = κ/2; at 0 it is an obstacle."""
    radius = (share / np.pi) ** 0.5 if dimension == 2 else (0.75 * share / np.pi) ** (1 / 3)
    trap = {"shape": "disk" if dimension == 2 else "ball", "center": [center] * dimension, "radius": radius}
    return at_rest(cell(dimension), trap | ({"permeability": 2 * biot / radius} if biot else {"reactivity": 0}) | keys)


def slabs(dimension: int, permeability: float = 4.0) -> Problem:
    """Return membranes across x, ½ apart."""
    slab = {"shape": "box", "lower": [0] * dimension, "upper": [0.5] + [1] * (dimension - 1)}
    return at_rest(cell(dimension), slab | {"permeability": permeability})


def cylinder() -> Problem:
    """Return an impermeable cylinder, in µm and ms."""
    return at_rest({"shape": "disk", "radius": 5, "diffusivity": 2})


def cylinders() -> Problem:
    """Return permeable axons in µm and ms: 5 in radius, 60% of the volume, and P = 20 µm/s."""
    side = 5 * (np.pi / 0.6) ** 0.5
    return at_rest(
        cell(2, side, diffusivity=2), {"shape": "disk", "center": [side / 2] * 2, "radius": 5, "permeability": 0.04}
    )


def nucleus(meshed: bool = False, **more: Any) -> Problem:
    """Return a ball with a nucleus, which may be a mesh."""
    keys = {"permeability": 3, "bias": 0.3, "diffusivity": 0.4, "absorption_rate": 0.5} | more
    trap = mesh_of(sphere(5000, 0.6), **keys) if meshed else {"shape": "ball", "radius": 0.6} | keys
    return at_rest({"shape": "ball", "radius": 1}, trap)


def oscillating(b: float, dt: float = 5e-5) -> dict[str, Any]:
    """Return the flags of a gradient along x in 1,000 blocks, with 4 periods in each lobe. `b` is in ms/µm²."""
    lobe = np.cos(8 * np.pi * (np.arange(450) + 0.5) / 450)
    gradient = np.outer([*lobe, *np.zeros(100), *-lobe], [1, 0, 0])
    usual = np.sum((np.cumsum(gradient, axis=0) * GYROMAGNETIC_RATIO * dt) ** 2) * dt / 1e9
    return {"gradient": gradient * (b / usual) ** 0.5, "dt": dt}


def polygons() -> Problem:
    """Return a triangle across a corner of the cell, and an obstacle."""
    triangle = {"shape": "polygon", "vertices": [[-0.3, -0.2], [0.4, 0], [0, 0.45]], "permeability": 3, "bias": 0.4}
    return at_rest(
        cell(2),
        triangle | {"diffusivity": 0.5},
        {"shape": "box", "lower": [0.4, 0.4], "upper": [0.6, 0.7], "reactivity": 0},
    )
