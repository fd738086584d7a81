"""One way to compare estimates, and to run the commands."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import snobm
from snobm.api.estimator import Estimator, Sampler, Settings
from snobm.backends.cpu import Cpu
from snobm.geometry import arrange, locate
from snobm.jit import F32
from snobm.tallies.positions import trail
from snobm.transport import Measurement, Tally
from snobm.transport.kernel import Progress
from snobm.transport.options import make_options
from snobm.transport.scene import make_scene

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
    z = (values(result) - expected) / stderr
    if result.guide:  # it would cancel a wrong variate, and it resolves the bias that is allowed
        plain, excess = result.guide.plain, abs(z[0]) - (result.mfpt.bias or 0) / stderr[0]
        z[0] = max((plain.value - expected[0]) / plain.stderr, np.sign(z[0]) * max(excess, 0), key=abs)
    return z


def worst_score(problem, paths, reference=None, survival_at=(), **flags):
    result = snobm.simulate(problem, paths=paths, seed=SEED, device="cpu", survival_at=survival_at, **flags)
    return abs(scores(result, snobm.solve(problem, method=reference, survival_at=survival_at))).max()


def meets(estimate, expected, wrong_by=0.02):
    """Whether it is within the limit and its own bias of a value, and would not be of one that is a little wrong."""
    allowed = LIMIT * estimate.stderr + (getattr(estimate, "bias", None) or 0)
    return abs(estimate.value - expected) < allowed < abs(estimate.value - expected * (1 + wrong_by))


def apart(first, second, factor=1):
    """z between two independent results, after the first one's times are multiplied by `factor`."""
    scales = np.append(factor, np.ones(len(entries(first)) - 1))
    stderrs = [np.array([entry.stderr for entry in entries(result)]) for result in (first, second)]
    return abs(values(first) * scales - values(second)) / (np.hypot(stderrs[0] * scales, stderrs[1]) + 1e-300)


def run(module, *arguments, cwd=None, **environment):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True, timeout=900)


def with_long(cases, long):
    """The parameters of a test, of which those in `long` are left to `make test LONG=1`."""
    assert all(case in cases for case in long)
    return [pytest.param(case, marks=[pytest.mark.long] * (case in long)) for case in cases]


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def farthest_outside(problem, seeds, **flags):
    arrangement, options = arrange(problem), make_options(problem, **flags)
    trails = [trail(arrangement, options, seed, 50_000) for seed in seeds]
    # A move past the wall is put back by the step after it, so a leak is a particle that stays outside.
    depths = [problem.shapes[0].depth(points) for points in trails if len(points) > 50]
    return max((-np.lib.stride_tricks.sliding_window_view(depth, 50).max(axis=1).min() for depth in depths), default=0)


class Whereabouts(Tally):
    """Its readings are where a path ends, and the region that it takes itself to be in."""

    def on_finish(self):
        for k, value in enumerate([*self.particle.at.x, self.particle.at.region]):
            self.write(k, value.to(F32))


def strays(problem, time, paths, judge=None):
    """The walkers that at this time lie clearly outside their own region of the `judge`; and all their steps."""
    estimator = Estimator(problem, Measurement(Whereabouts, readings=4))
    device = Sampler(estimator, Settings(make_options(problem, max_time=time), SEED, "cpu")).device
    readings = device.walk(SEED, 0, paths, lambda ended: True).readings().astype(float)
    judge, arrangement = judge or problem, estimator.arrangement
    points, nudges = arrangement.unscaled(readings[:, :3]), np.vstack([np.eye(3), -np.eye(3)]) * arrangement.unit_length
    found = [locate(judge, arrange(judge), points + 1e-5 * nudge) for nudge in nudges]
    owners = np.append(arrangement.owners, -1)
    return points[(owners[found] != owners[readings[:, 3].astype(int)]).all(axis=0)], device.steps


def leaks(problem, steps, look_every=4):
    """Walkers that are found outside a mesh domain, when all are looked at after every few bursts of so many steps."""
    scene = make_scene(arrange(problem), make_options(problem))
    device, shape, found = Cpu(scene, threads=1), problem.shapes[0], []
    block, lanes = device.prepare(SEED, 0, device.most_paths), device.lanes(1)
    seen = np.empty((100, lanes, 3))
    while not found and steps > 0:
        for row in seen:
            steps -= block.advance(look_every)[Progress.STEPS]
            row[:] = block.positions()
        assert block.read("ticket", 1)[0] < device.most_paths, "the paths ended too soon"
        points = scene.arrangement.unscaled(seen.reshape(-1, 3))
        outside = points[~shape.holds(points)]
        found += list(outside[~(shape.depth(outside) > -1e-5 * shape.extent)])
    return found
