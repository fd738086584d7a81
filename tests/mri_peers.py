"""The spin echo of one permeable cylinder in a square cell, by fixed steps: in dmipy-sim, and in a plain compiled loop.

Lengths are in µm and times in ms. Each returns the signal, its standard error and the seconds for each path.
"""

import json
import os
import sys
import time

import numpy as np


def described(problem):
    (trap,), side = problem.traps, problem.domain.upper[0]
    return trap.radius, side, problem.domain.diffusivity, trap.permeability / 2


def dmipy_signal(radius, side, diffusivity, permeability, b, pulse, separation, particles, gradient=None, dt=None):
    """It sizes its own steps, at a 25th of the radius. Its compilation is timed with few walkers, and taken off.

    A `gradient` in T/m, with `dt` in s, takes the place of the pulses.
    """
    import dmipy_sim

    cylinders = dmipy_sim.PackedCylinders([radius * 1e-6], [[0, 0]], side * 1e-6, permeability=permeability * 1e-3)
    waveform = dmipy_sim.pgse(pulse * 1e-3, separation * 1e-3, 1.0, [[1, 0, 0]], 501, slew_rate=np.inf)
    waveform, seconds = dmipy_sim.set_b(waveform, b * 1e9), []
    if gradient:
        waveform = dmipy_sim.Waveform(G=np.array([gradient], np.float32), dt=dt, echo_idx=len(gradient) - 1)
    for count in (16, 16, particles):
        starts = np.random.default_rng(1).uniform(-0.5, 0.5, (count, 3)) * [side * 1e-6, side * 1e-6, 0]
        began = time.perf_counter()
        found = dmipy_sim.simulate(count, diffusivity * 1e-9, waveform, cylinders, r0=starts, require_gpu=False)
        seconds.append(time.perf_counter() - began)
    value = float(found[0])
    # The variance of cos φ is taken from a Gaussian phase.
    return value, ((1 + value**4) / 2 - value**2) ** 0.5 / particles**0.5, (seconds[2] - seconds[1]) / (particles - 16)


def plain_signal(radius, side, diffusivity, permeability, b, pulse, separation, particles, steps):
    """Steps of one length, mirrored in the membrane unless they pass it, with the chance πPℓ/4D/(1 + πPℓ/4D)."""
    import numba

    dt = (separation + pulse) / steps
    length, rise, fall = (4 * diffusivity * dt) ** 0.5, round(pulse / dt), round(separation / dt)
    odds, q = np.pi * permeability * length / (4 * diffusivity), (b / (separation - pulse / 3)) ** 0.5

    @numba.njit(fastmath=True)
    def walk(count):
        np.random.seed(1)
        found = np.empty(count)
        for path in range(count):
            x, y = (np.random.random() - 0.5) * side, (np.random.random() - 0.5) * side
            shift, phase, inside = 0.0, 0.0, x * x + y * y < radius * radius
            for step in range(steps):
                angle, before = 2 * np.pi * np.random.random(), x + shift
                x, y = x + length * np.cos(angle), y + length * np.sin(angle)
                if (x * x + y * y < radius * radius) != inside:
                    if np.random.random() * (1 + odds) < odds:
                        inside = not inside
                    else:
                        scale = 2 * radius / np.hypot(x, y) - 1
                        x, y = x * scale, y * scale
                cells = np.rint(x / side)
                x, y, shift = x - cells * side, y - np.rint(y / side) * side, shift + cells * side
                phase += (before + x + shift) / 2 * ((step < rise) - (step >= fall))
            found[path] = np.cos(q * phase / rise)
        return found

    walk(1)
    began = time.perf_counter()
    found = walk(particles)
    return found.mean(), found.std() / particles**0.5, (time.perf_counter() - began) / particles


if __name__ == "__main__":  # JAX takes every core that its process may use
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    print(json.dumps(dmipy_signal(*json.loads(sys.argv[1]))))
