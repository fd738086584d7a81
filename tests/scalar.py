"""Algorithm 1 as a textbook scalar loop, for disks in the unit disk: the benchmarks' baseline, and a cross-check.

It shares nothing with the package's walks.
"""

import math

import numba
import numpy as np
from scipy import special

TICK = 0.01


def walk(problem, delta, paths, seed):
    """Each path's time and trap (−1 for the wall), and the number of steps in all."""
    roots, times = special.jn_zeros(0, 50), np.arange(1, 400) * TICK
    cumulative = np.append(0, 1 - np.exp(-np.outer(times, roots**2)) @ (2 / (roots * special.j1(roots))))
    wall = [0, 0, 1, problem.domain.reactivity or 0, 0, 0, problem.diffusivity(0)]
    traps = [
        [*trap.middle, trap.radius, trap.permeability, trap.bias, trap.absorption_rate, problem.diffusivity(j + 1)]
        for j, trap in enumerate(problem.traps)
    ]
    return _walk(np.array([wall, *traps], float), *problem.start, delta, cumulative, paths, np.random.default_rng(seed))


@numba.njit
def _nearest(circles, x, y, region):
    """The nearest circle of the region, and the distance to it, which is negative beyond it."""
    if region:
        return region, circles[region, 2] - math.sqrt((x - circles[region, 0]) ** 2 + (y - circles[region, 1]) ** 2)
    best, least = 0, 1 - math.sqrt(x * x + y * y)
    for j in range(1, len(circles)):
        distance = math.sqrt((x - circles[j, 0]) ** 2 + (y - circles[j, 1]) ** 2) - circles[j, 2]
        if distance < least:
            best, least = j, distance
    return best, least


@numba.njit
def _walk(circles, x0, y0, delta, cumulative, paths, random):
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
