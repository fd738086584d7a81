"""This module holds seeded random problems of disks, across the ranges that the layer method must cover."""

from typing import Any

import numpy as np

from ..model import Problem

# Every problem has one of these difficulties, in turn.
KINDS = (
    "plain",
    "absorbing wall",
    "narrow gap",
    "start inside",
    "tiny trap",
    "start on membrane",
    "near wall",
    "uniform",
)
MOST_CROSSINGS = 100  # κ/γR


def random_problem(seed: int, number: int) -> tuple[str, Problem]:
    """Return one to three traps with D from 1/100 to 100, and κR/D and γR²/D from 10⁻³ to 10³, all log-uniform."""
    random, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]

    def spread(low: float, high: float) -> float:
        return _rounded(np.exp(random.uniform(np.log(low), np.log(high))))

    def direction() -> complex:
        return np.exp(2j * np.pi * random.random())

    radii = [spread(0.05, 0.3) for _ in range(random.integers(1 + (kind == "narrow gap"), 4))]
    radii[0] = 1e-6 if kind == "tiny trap" else radii[0]
    while True:
        centers = [np.round(direction() * random.uniform(0, 0.9 - radius), 3) for radius in radii]
        if kind == "narrow gap":
            centers[1] = np.round(centers[0] + direction() * (radii[0] + radii[1] + 1e-3 * min(radii[:2])), 10)
        if kind == "near wall":
            centers[0] = np.round(direction() * (1 - 1.001 * radii[0]), 10)
        apart = [abs(a - b) - radii[i] - radii[j] for i, a in enumerate(centers) for j, b in enumerate(centers[:i])]
        clear = [1 - abs(center) - radius for center, radius in zip(centers, radii, strict=True)]
        gaps = sorted(apart + clear)
        if gaps[0] > 0 and min(gaps[kind in ("narrow gap", "near wall") :], default=1) > 0.05:
            break

    traps = []
    for center, radius in zip(centers, radii, strict=True):
        diffusivity, kappa, gamma = spread(0.01, 100), 1.0, 0.0
        while kappa > MOST_CROSSINGS * gamma * radius:
            kappa, gamma = spread(1e-3, 1e3) / radius, spread(1e-3, 1e3) * diffusivity / radius**2
        traps.append({
            "shape": "disk", "center": [center.real, center.imag], "radius": radius, "diffusivity": diffusivity,
            "permeability": _rounded(kappa), "absorption_rate": _rounded(gamma),
            "bias": _rounded(random.uniform(0.1, 0.9)),
        })  # fmt: skip
    reactivity = np.inf if kind == "absorbing wall" else spread(1e-3, 1e3) if random.random() < 0.3 else 0.0
    point = np.round(direction() * random.uniform(0, 0.95), 3)
    point = {"start inside": centers[0] + radii[0] / 2, "start on membrane": centers[0] + radii[0]}.get(kind, point)
    start: Any = {"uniform": "domain"} if kind == "uniform" else [point.real, point.imag]
    return kind, Problem(domain={"shape": "disk", "radius": 1, "reactivity": reactivity}, traps=traps, start=start)


def _rounded(number: float) -> float:
    """Return a number to three digits, so that every machine makes the same problem."""
    return float(f"{number:.3g}")
