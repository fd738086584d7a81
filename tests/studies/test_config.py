import numpy as np
import pytest
from harness import LIMIT, ROOT

from snobm import InputError
from snobm.studies.config import read_config
from snobm.studies.flat_wall import measure

SWEEP = {"problem": "examples/dendrite.yaml", "parameter": "traps.*.bias", "values": ["0.1", "2e-1"]}


@pytest.mark.parametrize(
    "overrides, message",
    [
        ({"scale": "desktp"}, "did you mean 'desktop'"),
        ({"robin": {"reactivty": 1}}, "robin: unknown key 'reactivty'"),
        ({"robin": {"paths": "many"}}, "robin.paths"),
        ({"three_traps": {"epsilons": [0.4]}}, "three_traps: .*touch"),
        ({"single_trap": {"deltas": [0.2]}}, "single_trap: delta: 0.2 is too large"),
        ({"studies": {"../up": SWEEP}}, "must be a letter"),
        ({"studies": {"fig3": SWEEP}}, "is taken"),
        ({"studies": {"mine": SWEEP | {"parameter": "trap.0.bias"}}}, "studies.mine: .*did you mean 'traps'"),
        ({"studies": {"mine": SWEEP | {"values": [2]}}}, r"with traps.\*.bias = 2"),
        ({"studies": {"mine": SWEEP | {"problem": "none.yaml"}}}, "none.yaml"),
    ],
)
def test_faults_are_found_before_any_job(overrides, message):
    with pytest.raises(InputError, match=message):
        read_config(ROOT, overrides)


def test_a_sweep_sets_every_trap():
    cases = read_config(ROOT, {"studies": {"mine": SWEEP}}).cases("mine")
    assert [{trap.bias for trap in case.problem.traps} for case in cases] == [{0.1}, {0.2}]


@pytest.mark.parametrize(
    "scale, methods", [("desktop", {"layer"}), ("paper", {"layer", "skorokhod", "overshoot", "zhou"})]
)
def test_which_methods_run_at_the_published_m(scale, methods):
    config = read_config(ROOT, {"scale": scale})
    cases = [case for study in ("robin", "single_trap", "three_traps") for case in config.cases(study) if case.options]
    cut = {case.options.method for case in cases if case.paths < case.full_paths}
    assert {case.options.method for case in cases} - cut == methods


def test_the_flat_wall():
    """E√T₁ = 0.473956, and the mean push is 1.1634δ."""
    fine = measure(2 * 10**6, 0.01, seed=1).iloc[-1]
    assert fine.credit == pytest.approx(np.sqrt(2 * np.pi) * 0.473956, rel=1e-5)
    assert abs(fine.push - 1.1634) < LIMIT * fine.push_stderr < fine.credit - fine.push
