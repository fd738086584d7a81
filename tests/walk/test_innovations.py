"""Whatever the guide, it changes no path and its sum has mean zero, for each kind of step and each method."""

import re
from dataclasses import replace

import numpy as np
import pytest
from harness import LIMIT, SEED
from kernels import KERNELS
from problems import DISK, quick_trap, trap

import snobm
from snobm import Problem
from snobm.api import guiding
from snobm.api.estimator import Settings
from snobm.api.fields.estimating import everywhere
from snobm.api.fields.posing import asked
from snobm.api.fields.walks import AtSites
from snobm.api.simulation import AbsorptionTimes
from snobm.model.resetting import Resetting
from snobm.tallies.guide_sums import controlled
from snobm.transport import make_options
from snobm.transport.core import Particle
from snobm.transport.steps.walk_on_spheres import WalkOnSpheresStep
from snobm.validation import cells, meshes
from snobm.validation.census import ENTRIES
from snobm.validation.known_fields import KNOWN

# Their paths are short, so that many of them can be walked.
QUICK = Problem(domain=DISK | {"reactivity": 2}, traps=[trap([0.3, 0], 0.4, 3, 6, bias=0.3)], start=[0.75, 0])
PERIODIC = Problem(domain=cells.cell(2), traps=[trap([0.1, 0.05], 0.3, 5, 20)], start=[0.6, 0.5])
WALKS = {
    **{
        name: walk for name, walk in KERNELS.items() if name.startswith("layer") and not re.search("float64|open", name)
    },
    "resets": (quick_trap().changed(resetting=Resetting(rate=3, to=(0.0, 0.5))), {}),
    **{name: (entry.problems()[0], {}) for name, entry in ENTRIES.items() if name.startswith("bridges")},
    **{method: (QUICK, {"method": method, "delta": 0.04}) for method in ("skorokhod", "overshoot", "zhou")},
    "a membrane that is a mesh": (meshes.nucleus(200)[0], {"tolerance": 1e-2}),
    "a periodic cell": (PERIODIC, {}),
    "a time limit": (QUICK, {"max_time": 0.2}),
}


@pytest.fixture
def wrong_guide(monkeypatch):
    """It is too large, turned, bent, and jumps from region to region."""
    right = guiding.quadratic_tables

    def wrong(leaves, tree_of, centers, values, gradients, hessians):
        size = abs(values).mean(axis=0)
        values = 2 * values + size * np.cos(3.0 * leaves.trees)[:, None]
        gradients = gradients + np.roll(gradients, 1, axis=1) + size * centers[..., None]
        hessians = size * np.eye(centers.shape[1])[::-1, :, None] - hessians
        return right(leaves, tree_of, centers, values, gradients, hessians)

    monkeypatch.setattr(guiding, "quadratic_tables", wrong)


def walked(problem, flags, mode, steps=1e7, paths=None):
    settings = Settings(make_options(problem, **flags), SEED, "cpu", 1)
    run = guiding.guided_sampler(AbsorptionTimes(problem), settings, mode, worth=1)
    run.walk(0, 200)
    run.walk(200, paths or int(np.clip(steps * 200 / run.steps, 1000, 200_000)))
    return run.sums


def scores(sums):
    """The mean of each Z, in its standard errors."""
    samples = [controlled(sums, row, 0 if row else None)[0] for row in range(len(sums.guide) // 7)]
    assert samples[0].control_variance > 0.1 * samples[0].score_variance
    return [
        abs(each.control) * (each.paths / each.control_variance) ** 0.5 for each in samples if each.control_variance
    ]


@pytest.mark.parametrize("name", WALKS)
@pytest.mark.long
def test_a_wrong_guide_changes_no_path_and_no_mean(name, wrong_guide):
    guided = walked(*WALKS[name], "always")
    assert max(scores(guided)) < LIMIT
    assert replace(guided, guide={}) == replace(walked(*WALKS[name], "none", paths=guided.paths), guide={})


@pytest.mark.long
def test_an_innovation_whose_mean_is_not_zero_is_noticed(wrong_guide, mutate):
    surprise, scatter = Particle.surprise, WalkOnSpheresStep.scatter
    mutate(Particle, "surprise", lambda self, snaps, local_time, face: surprise(self, snaps, local_time * 0.9, face))
    mutate(WalkOnSpheresStep, "scatter", lambda self, *given: scatter(self, *given[:3], given[3] * 1.1))
    assert (
        min(max(scores(walked(*WALKS[name], "always"))) for name in ("skorokhod", "layer, mirrors and an exit")) > LIMIT
    )


@pytest.mark.parametrize("name", ["Robin, steady, 3D", "flux through a disk", "source in a box"])
def test_a_wrong_guide_leaves_a_field_unchanged(name, wrong_guide):
    known = KNOWN[name]()
    problem = everywhere(known.problem)
    settings = Settings(make_options(problem), SEED, "cpu", 1)
    estimator = AtSites(problem, *asked(problem, at=known.at[:1]), settings.options)
    (run := guiding.guided_sampler(estimator, settings, "always", worth=1)).walk(0, 20_000)
    (_, control, _), (_, stderr, _) = run.sums.moments().estimates()
    assert 0 < abs(control) < LIMIT * stderr
    plain = snobm.field(problem, at=known.at[:1], paths=20_000, seed=SEED, guide="none", device="cpu")
    assert plain.field[0].value == pytest.approx(estimator.answer(run.sums.moments()[:1], method="").field[0].value)
