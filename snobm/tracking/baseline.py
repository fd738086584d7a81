"""This is Algorithm 1 as a textbook scalar loop, for disks in the unit disk.

It is the baseline of the benchmarks, so it must never be made faster. It shares nothing with the package's walks, and
so checks them too.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from scipy import special

from ..model import Problem

TICK = 0.01
Walked = tuple[np.ndarray, np.ndarray, int]


def walker(problem: Problem, delta: float) -> Callable[..., Walked]:
    """Return a function of the paths and a seed. It gives each path's time and trap (or −1), and the steps in all."""
    roots, times = special.jn_zeros(0, 50), np.arange(1, 400) * TICK
    cumulative = np.append(0, 1 - np.exp(-np.outer(times, roots**2)) @ (2 / (roots * special.j1(roots))))
    wall = [0, 0, 1, problem.domain.reactivity or 0, 0, 0, problem.diffusivity(0)]
    traps = [
        [*trap.middle, trap.size, trap.permeability, trap.bias, trap.absorption_rate, problem.diffusivity(j + 1)]
        for j, trap in enumerate(problem.traps)
    ]
    circles, (x, y) = np.array([wall, *traps], float), np.array(problem.start, float)
    return lambda paths, seed: _walk(circles, x, y, delta, cumulative, paths, np.random.default_rng(seed))


@numba.njit
def _nearest(circles: np.ndarray, x: float, y: float, region: int) -> tuple[int, float]:
    """Return the nearest circle of the region, and the distance to it, which is negative beyond it."""
    if region:
        return region, circles[region, 2] - math.sqrt((x - circles[region, 0]) ** 2 + (y - circles[region, 1]) ** 2)
    best, least = 0, 1 - math.sqrt(x * x + y * y)
    for j in range(1, len(circles)):
        distance = math.sqrt((x - circles[j, 0]) ** 2 + (y - circles[j, 1]) ** 2) - circles[j, 2]
        if distance < least:
            best, least = j, distance
    return best, least


@numba.njit
def _walk(circles: np.ndarray, x0: float, y0: float, delta: float, cumulative: Any, paths: int, random: Any) -> Walked:
    times, ends, steps = np.zeros(paths), np.zeros(paths, np.int64), 0
    for path in range(paths):
        x, y, region, time = x0, y0, 0, 0.0
        threshold, life = random.exponential(), random.exponential()
        distance = _nearest(circles, x, y, region)[1]
        while True:
            steps += 1
            gamma, diffusivity = circles[region, 5], circles[region, 6]
            radius = 2 * delta if distance < delta else distance
            angle = 2 * math.pi * random.random()
            u = random.random()
            entry = min(np.searchsorted(cumulative, u), len(cumulative) - 1)
            entry -= entry > 0 and u - cumulative[entry - 1] < cumulative[entry] - u
            duration = radius**2 * entry * TICK / diffusivity
            if gamma * duration > life:
                times[path], ends[path] = time + life / gamma, region - 1
                break
            x = x + radius * math.cos(angle)
            y = y + radius * math.sin(angle)
            time = time + duration
            life = life - gamma * duration
            j, distance = _nearest(circles, x, y, region)
            if distance >= 0:
                continue
            back = circles[j, 2] / math.sqrt((x - circles[j, 0]) ** 2 + (y - circles[j, 1]) ** 2)
            x, y, distance = circles[j, 0] + (x - circles[j, 0]) * back, circles[j, 1] + (y - circles[j, 1]) * back, 0.0
            threshold -= math.sqrt(math.pi / 2 * diffusivity * duration) * circles[j, 3] / diffusivity
            if threshold < 0:
                if j == 0:
                    times[path], ends[path] = time, -1
                    break
                region, threshold = j if random.random() > circles[j, 4] else 0, random.exponential()
    return times, ends, steps
