"""What the design promises: a tally is one file, sums are exact, and every public thing is described."""

import ast
import re
import runpy
from fractions import Fraction

import numpy as np
import pytest
from harness import LIMIT, ROOT

from snobm.api.estimator import Estimator, Sampler, Settings
from snobm.tallies import QUANTUM_BITS, exact_sums
from snobm.transport import Measurement, PartSpec, make_options


def example(folder, *edit):
    """Run the manual's file that adds a tally, perhaps with one piece of text replaced."""
    code = re.search(r"\*\*A tally\.\*\*.*?```python\n(.*?)```", (ROOT / "docs/development.md").read_text(), re.S)[1]
    (file := folder / "occupation.py").write_text(code.replace(*edit) if edit else code)
    return runpy.run_path(file, run_name="occupation")


def test_the_manuals_tally_gives_the_exact_occupation_time(tmp_path):
    """Only the trap absorbs, so the time in it is exponential with mean 1/γ."""
    found = example(tmp_path)
    assert found["stderr"] * found["unit"] < 1e-3
    assert abs(found["mean"] - 0.25 / found["unit"]) < LIMIT * found["stderr"]
    walk = Settings(make_options(found["problem"], method="skorokhod", delta=0.05), seed=1)
    (mean,), (stderr,) = Sampler(Estimator(found["problem"], Measurement(found["OccupationTime"])), walk).sample(20_000)
    assert abs(mean - 0.25 / found["unit"]) < LIMIT * stderr


def test_that_fails_if_the_step_that_is_absorbed_counts_in_full(tmp_path):
    found = example(tmp_path, "record.time_alive", "record.duration")
    assert abs(found["mean"] - 0.25 / found["unit"]) > LIMIT * found["stderr"]


def test_an_edit_to_a_tallys_file_changes_its_kernels_key(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (file := tmp_path / "own_tally.py").write_text("class Own: pass")
    spec = PartSpec(__import__("own_tally").Own)
    before = repr(spec)
    assert repr(spec) == before
    file.write_text("class Own: SCALE = 2")
    assert repr(spec) != before


@pytest.mark.parametrize("most_terms", [2**22, 1500])
def test_the_hosts_sums_are_exact_over_the_whole_range_of_floats(most_terms, monkeypatch):
    monkeypatch.setattr(exact_sums, "_MOST_TERMS", most_terms)
    random = np.random.default_rng(1)
    values = (random.choice([-1, 0, 1], 5000) * 2.0 ** random.uniform(-149, 127, 5000)).astype(np.float32)
    bins = random.integers(3, size=5000)
    exact = [sum(map(Fraction, values[bins == k].tolist())) * 2**QUANTUM_BITS for k in range(3)]
    assert exact_sums.integers(exact_sums.words_of(values, bins, 3), 3).tolist() == exact
    rows = np.array([values * (bins == k) for k in range(3)])
    assert exact_sums.integers(exact_sums.words_of(rows, None, 3), 3).tolist() == exact


def undescribed(node):
    """The names of the module, classes and public functions whose docstring is missing, or is no whole sentence."""
    name, text = getattr(node, "name", "the module"), ast.get_docstring(node) or ""
    if not name.startswith("_") and not re.search(r"\w \S.*\.(\s|$)", text, re.S) or re.match(r"(Of|With|For) ", text):
        yield name
    for child in () if isinstance(node, ast.FunctionDef) else node.body:
        if isinstance(child, ast.ClassDef) or (isinstance(child, ast.FunctionDef) and not child.name.startswith("_")):
            yield from undescribed(child)


def test_every_module_class_and_public_function_has_a_docstring():
    assert list(undescribed(ast.parse('class A:\n def f(self): "Of a CPU."'))) == ["the module", "A", "f"]
    found = {file: list(undescribed(ast.parse(file.read_text()))) for file in (ROOT / "snobm").rglob("*.py")}
    assert {file: names for file, names in found.items() if names} == {}
