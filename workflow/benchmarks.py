"""This is the suite of `snakemake benchmarks`, for pytest-benchmark.

A machine's speed drifts. So the kernels and the scalar baseline take many short turns, and all meet the same drift.
"""

from functools import cache

import pytest

from snobm.tracking import baseline
from snobm.tracking.kernels import BASELINE_DELTA, KERNELS, three_traps
from snobm.tracking.runs import BASELINE

TURNS, BASELINE_PATHS = 80, 1
NAMES = [name for kernel in KERNELS for name in (BASELINE, kernel)] * TURNS


@cache
def prepared(name):
    """Return a function that walks a turn, and gives its paths and steps. Compiling is over by then."""
    if name == BASELINE:
        walk = baseline.walker(three_traps(), BASELINE_DELTA)
        walk(1, seed=1)
        return lambda: (BASELINE_PATHS, walk(BASELINE_PATHS, seed=1)[2])
    sampler, paths = KERNELS[name].sampler(), KERNELS[name].paths
    sampler.walk(0, paths)

    def turn():
        first, steps = sampler.paths, sampler.steps
        sampler.walk(first, first + paths)
        return sampler.paths - first, sampler.steps - steps

    return turn


@pytest.mark.parametrize("name", NAMES)
def test_turn(benchmark, name):
    paths, steps = benchmark.pedantic(prepared(name))
    assert steps > paths > 0
    benchmark.extra_info.update(name=name, paths=paths, steps=int(steps))
