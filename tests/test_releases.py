"""What was written against 0.1 keeps working.

tests/data/release-0.1 has the examples of its first state, and what it made of them. release-0.1-final has those of its
last, with its config, its public names and its flags.
"""

import inspect
import json

import numpy as np
import pytest
import typer
from harness import LIMIT, ROOT

import snobm
from snobm.cli.commands import app
from snobm.workflow.config import check_settings, settings_from

FOLDER = ROOT / "tests/data/release-0.1"
OUTPUTS = json.loads((FOLDER / "outputs.json").read_text())
FINAL = ROOT / "tests/data/release-0.1-final"
LAST = json.loads((FINAL / "outputs.json").read_text())


def keys(value, path=""):
    """Those of every level, but for the cautions, which come and go with the sample."""
    if isinstance(value, list):
        return set().union(*(keys(item, path) for item in value))
    if isinstance(value, dict):
        return set().union({path}, *(keys(item, f"{path}.{key}") for key, item in value.items() if key != "caution"))
    return {path}


@pytest.mark.parametrize("name", ["cell", "dendrite", "narrow_escape"])
def test_its_examples_give_the_same_keys_and_another_valid_sample(name):
    problem, old = snobm.load(FOLDER / f"{name}.yaml"), OUTPUTS[name]
    new = snobm.simulate(problem, paths=5000, seed=2, survival_at=[1], max_time=1e6).as_dict()
    assert keys(old) - {".warnings"} <= keys(new) and new["format"] == 1
    stderr = np.hypot(old["mfpt"]["stderr"], new["mfpt"]["stderr"])
    assert abs(new["mfpt"]["value"] - old["mfpt"]["value"]) < LIMIT * stderr < 0.15 * old["mfpt"]["value"]


def test_its_python_calls():
    problem, old = snobm.Problem(**OUTPUTS["problem"]), OUTPUTS["solved"]
    assert problem.as_dict() == OUTPUTS["problem"] and problem.dimension == 2
    assert (problem.domain.shape, problem.traps[0].center, problem.traps[0].radius) == ("disk", (0.3, 0), 0.25)
    solved = snobm.solve(problem, survival_at=[1])
    assert keys(old) <= keys(solved.as_dict()) and solved.method == old["method"]
    assert [solved.mfpt.value, solved.survival[0].value] == pytest.approx(
        [old["mfpt"]["value"], old["survival"][0]["value"]], rel=1e-7
    )


def test_every_name_keyword_and_flag_is_still_there():
    assert set(LAST["names"]) <= set(snobm.__all__)
    for name, keywords in LAST["keywords"].items():
        assert set(keywords) <= inspect.signature(getattr(snobm, name)).parameters.keys()
    commands = typer.main.get_command(app).commands
    for name, flags in LAST["flags"].items():
        assert set(flags) <= {flag for each in commands[name].params for flag in each.opts}


@pytest.mark.parametrize(
    "command, main",
    [
        ("simulate", lambda found: found["mfpt"]),
        ("field", lambda found: found["field"][0]),
        ("spread", lambda found: found["spread"][1]["msd"]),
        ("signal", lambda found: found["signal"][0]),
    ],
)
@pytest.mark.slow
def test_every_command_gives_the_same_keys_and_another_valid_sample(command, main):
    call = LAST["calls"][command]
    old, new = call["result"], getattr(snobm, command)(FINAL / call["problem"], seed=2, **call["keywords"]).as_dict()
    assert keys(old) - {".warnings"} <= keys(new)
    stderr = np.hypot(main(old)["stderr"], main(new)["stderr"])
    assert abs(main(new)["value"] - main(old)["value"]) < LIMIT * stderr < 0.15 * main(old)["value"]


def test_its_last_config_still_serves():
    config = check_settings(settings_from(FINAL / "config.yaml", {}))
    assert config.changes() == [] and all(config.cases(name) for name in config.walked)
