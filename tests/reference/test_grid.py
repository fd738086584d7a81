"""The finite cell method, against the other references."""

import numpy as np
import pytest
from harness import entries, values
from problems import DISK, l_shape, single_trap, three_traps, trap
from regions import leaky_cell

import snobm
from snobm import InputError, Problem
from snobm.api.solution import solve_revolved
from snobm.reference.grid import refinement
from snobm.validation import cells, meshes, straight_sides
from snobm.validation.revolved import BODIES

PERIODIC = Problem(domain=cells.cell(2), traps=[trap([0.1, 0.05], 0.2, 3, 5, bias=0.3)], start=[0.6, 0.5])
# The problem, the one whose reference it has, and the greatest relative error that it may state.
CASES = {
    "three traps": (three_traps(), None, 2e-3),
    "polygons": (l_shape(), None, 2e-3),
    "nesting and a patch": (leaky_cell(), None, 3e-3),
    "a periodic cell": (PERIODIC, None, 2e-3),
    "balls": (single_trap(dimension=3), None, 1e-2),
    "a start in a trap in a box": (straight_sides.ball_in_box(), None, 1e-2),
    "a start on a mesh": (*meshes.leaky_spine(), 1e-2),
    "a cube": (*meshes.cube(), 1e-2),
}


@pytest.fixture(autouse=True)
def small_grids(monkeypatch):
    monkeypatch.setattr(refinement, "MOST_ELEMENTS", {2: 30_000, 3: 10_000})


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_the_stated_error_is_small_and_covers_the_true_one(name):
    problem, twin, most = CASES[name]
    found, truth = snobm.solve(problem, method="grid"), snobm.solve(twin or problem)
    errors = np.array([each.error for each in entries(found)])
    assert found.method == "grid" and (abs(values(found) - values(truth)) <= errors + 1e-7).all()
    assert errors[0] < most * truth.mfpt.value and errors[1:].max() < most


def test_a_sharp_neck_converges_slowly_and_says_so():
    meshed, section = BODIES["dumbbell"]()
    found = snobm.solve(meshed, method="grid")
    assert abs(found.mfpt.value - solve_revolved(section).mfpt.value) < found.mfpt.error
    assert "last refinements" in found.warnings[-1]


@pytest.mark.parametrize(
    "problem, flags, cause",
    [
        (three_traps(), {"survival_at": [1]}, "no survival times"),
        (Problem(domain=DISK | {"local_time_threshold": {"distribution": "gamma", "a": 2}}, start=[0, 0]), {}, "expon"),
        (Problem(domain=DISK, traps=[trap([0.3, 0], 1e-6, 1e6, 1e12)], start=[0, 0]), {}, "in size"),
    ],
)
def test_what_it_cannot_solve_is_refused(problem, flags, cause):
    with pytest.raises(InputError, match=cause):
        snobm.solve(problem, method="grid", **flags)
