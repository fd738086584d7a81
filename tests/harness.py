"""One way to compare estimates, and to run the commands."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import snobm

ROOT = Path(__file__).parent.parent
LIMIT = 4.5  # standard errors: a thousand scores all stay within it 99 times in 100
SEED = 1


def entries(answer):
    return [answer.mfpt, answer.wall, *answer.splitting, answer.bulk, *answer.patches, *answer.survival]


def values(answer):
    return np.array([entry.value for entry in entries(answer)])


def scores(result, truth):
    """z for each quantity. A share takes its variance from the truth, and a floor that allows for a few stray hits."""
    expected = values(truth)
    stderr = np.sqrt(np.maximum(expected * (1 - expected) * result.paths, 2)) / result.paths
    stderr[0] = result.mfpt.stderr
    return (values(result) - expected) / stderr


def worst_score(problem, paths, reference=None, survival_at=(), **flags):
    result = snobm.simulate(problem, paths=paths, seed=SEED, device="cpu", survival_at=survival_at, **flags)
    return abs(scores(result, snobm.solve(problem, method=reference, survival_at=survival_at))).max()


def apart(first, second, factor=1):
    """z between two independent results, after the first one's times are multiplied by `factor`."""
    scales = np.append(factor, np.ones(len(entries(first)) - 1))
    stderrs = [np.array([entry.stderr for entry in entries(result)]) for result in (first, second)]
    return abs(values(first) * scales - values(second)) / (np.hypot(stderrs[0] * scales, stderrs[1]) + 1e-300)


def run(module, *arguments, cwd=None, **environment):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True, timeout=900)
