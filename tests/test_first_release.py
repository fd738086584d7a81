"""What was written against 0.1 keeps working. tests/data/release-0.1 has its examples, and what it made of them."""

import json

import numpy as np
import pytest
from harness import LIMIT, ROOT

import snobm

FOLDER = ROOT / "tests/data/release-0.1"
OUTPUTS = json.loads((FOLDER / "outputs.json").read_text())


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
