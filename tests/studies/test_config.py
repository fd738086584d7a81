import numpy as np
import pytest
from harness import LIMIT, ROOT

from snobm import InputError
from snobm.paper.flat_wall import measure
from snobm.workflow.config import PAPER, check_settings, read_config, settings_from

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


def points(config):
    return [case for study in PAPER for case in config.cases(study) if case.full_paths]


def test_a_scale_thins_only_what_is_walked():
    smoke, desktop, paper = (points(read_config(ROOT, {"scale": scale})) for scale in ("smoke", "desktop", "paper"))
    asked = [[(case.labels, case.parameters, case.full_paths) for case in cases] for cases in (smoke, desktop, paper)]
    assert asked[0] == asked[1] == asked[2]
    assert all(case.paths == case.full_paths for case in paper) and all(case.paths for case in desktop)
    assert not all(case.paths for case in smoke)


def test_a_scale_with_limits_guides_all_but_the_curves_against_m():
    desktop, paper = (read_config(ROOT, {"scale": scale}) for scale in ("desktop", "paper"))
    assert {(case.mode, case.goal) for case in points(paper)} == {("none", None)}
    for case in points(desktop):
        expected = ("none", None) if case.labels["panel"] == "paths" else ("always", case.full_paths)
        assert (case.mode, case.goal and case.goal.unguided_paths) == expected
    own = [case for case in desktop.cases("validation") if case.labels["panel"] == "paper"]
    assert len(own) > 20 and {(case.mode, case.goal) for case in own} == {("auto", None)}


def test_the_config_of_the_first_release_still_serves():
    config = check_settings(settings_from(ROOT / "tests/data/config-0.1.yaml", {}))
    assert all(case.paths == case.full_paths for case in points(config) if case.options.method == "layer")
    assert config.changes() == []
    assert config.walked == ["robin", "single_trap", "three_traps", "shapes", "laws", "three_d"]


def test_the_flat_wall():
    """E√T₁ = 0.473956, and the mean push is 1.1634δ."""
    fine = measure(2 * 10**6, 0.01, seed=1).iloc[-1]
    assert fine.credit == pytest.approx(np.sqrt(2 * np.pi) * 0.473956, rel=1e-5)
    assert abs(fine.push - 1.1634) < LIMIT * fine.push_stderr < fine.credit - fine.push
