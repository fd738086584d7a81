"""Resets cut short the paths that wander off, but too many leave no time to cross the membrane."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import minimize_scalar

import snobm

target = {"shape": "ball", "radius": 1, "permeability": 2, "bias": 0.25, "absorption_rate": 5, "diffusivity": 0.5}


def problem(rate):
    return snobm.Problem(domain={"shape": "open"}, traps=[target], start=[2, 0, 0], resetting={"rate": rate})


def mean_time(rate):
    return snobm.solve(problem(rate)).mfpt.value


best, curve, dots = minimize_scalar(mean_time, bounds=(0.1, 10)), np.geomspace(0.1, 10), [0.15, 0.4, 1, 3, 7]
walked = [snobm.simulate(problem(rate), paths=1e4, seed=1).mfpt for rate in dots]

plt.figure(figsize=(5.6, 4), layout="constrained")
plt.loglog(curve, [mean_time(rate) for rate in curve], "k", label="solved")
plt.errorbar(dots, [each.value for each in walked], [each.stderr for each in walked], fmt="o", label="walked")
plt.plot(best.x, best.fun, "*", markersize=12, label=f"least: {best.fun:.2f}, at the rate {best.x:.2f}")
plt.gca().set(xlabel="rate of resetting", ylabel="MFPT")
plt.legend()
plt.savefig("optimal_resetting.png", dpi=150)
