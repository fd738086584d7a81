"""The targets for what is recorded, for waveforms and for packed cylinders."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from benchmarks.against import Version, export, ratio
from harness import LIMIT, ROOT
from mri_peers import described
from problems import honeycomb, many_traps, packed_cylinders, single_trap, three_traps
from timed import spine

import snobm
from snobm import Problem
from snobm.validation.cells import cylinders, oscillating
from snobm.validation.meshes import sphere
from snobm.validation.straight_sides import l_shape

pytestmark = pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")
RELEASE = "86412cf"
WAVEFORM, TRUE_SIGNAL = oscillating(0.4), 0.543688  # by `reference.waveforms.by_elements`, to 10⁻⁵
RECORDED = {
    "single trap": (single_trap, 3e5),
    "three traps": (three_traps, 4e4),
    "an L": (l_shape, 3e4),
    "1,000 traps": (lambda: many_traps(1000, gamma=0.03), 8000),
    "the cell": (lambda: snobm.load(ROOT / "examples/cell.yaml"), 1e4),
    "the spine": (spine, 1000),
}


@pytest.mark.parametrize("name", RECORDED)
def test_recording(benchmark, name):
    """Every trap has a name of its own."""
    make, paths = RECORDED[name]
    keys, ratios = make().as_dict(), []
    problem = Problem(**keys | {"traps": [trap | {"name": f"t{k}"} for k, trap in enumerate(keys["traps"])]})

    def seconds(record):
        return snobm.simulate(problem, paths=paths, seed=len(ratios), threads=1, guide="none", record=record).seconds

    benchmark.pedantic(lambda: ratios.append(seconds("place,residence,local_time") / seconds(None)), rounds=9)
    assert min(ratios) > 0
    benchmark.extra_info.update(name=f"everything recorded, {name}", ratio=float(np.median(ratios)), target="≤ 1.5")


def waveform_seconds(paths=3e5, **flags):
    """For each path, of a whole call on one thread."""
    began = time.perf_counter()
    assert snobm.signal(cylinders(), paths=paths, seed=1, threads=1, device="cpu", **WAVEFORM | flags).signal[0].value
    return (time.perf_counter() - began) / paths


def test_a_waveform_against_dmipy(benchmark):
    pytest.importorskip("dmipy_sim")
    arguments = json.dumps([*described(cylinders()), 1, 10, 40, 10_000, WAVEFORM["gradient"].tolist(), WAVEFORM["dt"]])
    waveform_seconds(100)
    ours = waveform_seconds()
    printed = benchmark.pedantic(subprocess.check_output, ([sys.executable, ROOT / "tests/mri_peers.py", arguments],))
    value, stderr, seconds = json.loads(printed)
    assert abs(value - TRUE_SIGNAL) < 0.01 + LIMIT * stderr
    errors = {"bias": value / TRUE_SIGNAL - 1, "stderr": stderr / TRUE_SIGNAL, "microseconds": 1e6 * seconds}
    found = 2 * seconds / (ours + waveform_seconds())
    benchmark.extra_info.update(name="waveform, dmipy-sim", ratio=found, target="≥ 50", **errors)


def test_the_error_of_a_waveform(benchmark):
    (found,) = benchmark.pedantic(snobm.signal, (cylinders(),), WAVEFORM | {"paths": 4e7, "seed": 2}).signal
    assert abs(found.value / TRUE_SIGNAL - 1) < 0.005
    benchmark.extra_info.update(name="waveform", bias=found.value / TRUE_SIGNAL - 1, stderr=found.stderr / TRUE_SIGNAL)


def test_many_directions_of_a_waveform(benchmark):
    gradients, ratios = WAVEFORM["gradient"][:, :1] * sphere(596).vertices[:, None], []
    assert len(gradients) == 300 and waveform_seconds(100) and waveform_seconds(100, gradient=gradients)
    benchmark.pedantic(lambda: ratios.append(waveform_seconds(gradient=gradients) / waveform_seconds()), rounds=5)
    benchmark.extra_info.update(name="waveform, 300 directions", ratio=float(np.median(ratios)), target="≤ 2")


def test_packed_cylinders(benchmark, tmp_path):
    flags = {"command": "signal", "b": 1, "pulse": 10, "separation": 40}
    export(RELEASE, tmp_path)
    with ExitStack() as stack:
        versions = Version(tmp_path, stack), Version(ROOT, stack)
        found, *_, steps, fewer = benchmark.pedantic(ratio, (*versions, packed_cylinders().as_dict(), flags, 7, 4))
    assert fewer < steps
    benchmark.extra_info.update(name="1,000 packed cylinders, 0.1.0 / now", ratio=found, target="≥ 5")


def test_the_bias_in_a_crowd(benchmark):
    """All the flux passes through throats that are 6% of a radius wide."""
    problem = honeycomb(0.06, permeability=0)
    found, truth = (
        benchmark.pedantic(snobm.simulate, (problem,), {"paths": 6e5, "seed": 2}).mfpt,
        snobm.solve(problem).mfpt,
    )
    assert abs(found.value / truth.value - 1) < 0.005
    benchmark.extra_info.update(name="a crowd", bias=found.value / truth.value - 1, stderr=found.stderr / truth.value)
