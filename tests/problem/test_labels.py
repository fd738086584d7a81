"""Labels at the edge of their image, at a periodic seam and in a solid's hole, and names that are numbers."""

import numpy as np
import pytest

import snobm
from snobm import InputError, Problem

Y, X = np.indices((40, 40)) + 0.5
CELL = np.digitize(-np.hypot(X - 20, Y - 20), [-12, -6]).astype("u1")  # a ring 1 around a core 2
BOX = {"shape": "box", "lower": [0, 0], "upper": [40, 40]}


def read(labels, domain=None, **keys):
    domain = BOX | {"upper": labels.shape[::-1]} | (domain or {})
    return Problem(domain=domain, traps=[{"file": labels, "permeability": 1, "smooth": False} | keys])


@pytest.mark.parametrize("part", [np.s_[20:], np.s_[:17], np.s_[:, 22:], np.s_[20:, :20]])
def test_a_core_nests_in_its_ring_where_the_edge_cuts_both(part):
    problem = read(CELL[part])
    assert problem.nesting.parent == [-1, 0, 1] and problem.shapes[1].volume == (CELL[part] > 0).sum()
    assert Problem(**problem.as_dict()) == problem
    assert read(CELL[part], select=1).shapes[1].volume == (CELL[part] == 1).sum()
    inner = {"file": CELL[part], "select": 2, "permeability": 1}
    assert Problem(domain={"file": CELL[part], "select": 1}, traps=[inner]).nesting.parent == [-1, 0]


@pytest.mark.parametrize("second", [X + Y < 12, X + 3 * np.sin(Y / 6) < 20])
def test_neighbours_at_the_edge_do_not_nest(second):
    assert read(1 + second.astype("u1")).nesting.parent == [-1, 0, 0]


@pytest.mark.parametrize("shift", [(0, 20), (20, 20), (3, 28), (12, 29)])
@pytest.mark.parametrize("scale", [1, 0.37])
def test_a_label_is_one_cell_across_a_periodic_seam(shift, scale):
    problem = read(np.roll(CELL, shift, (0, 1)), {"periodic": True, "upper": [40 * scale] * 2}, scale=scale)
    whole = read(CELL, scale=scale)
    assert [trap.name for trap in problem.traps] == ["1", "2"] and problem.nesting.parent == [-1, 0, 1]
    for key in ("volume", "surface"):
        assert [getattr(s, key) for s in problem.shapes[1:]] == pytest.approx(
            [getattr(s, key) for s in whole.shapes[1:]]
        )


def test_only_a_periodic_side_is_a_seam():
    assert len(read(np.roll(CELL > 0, (20, 20), (0, 1)), {"periodic": [True, False]}).traps) == 2


@pytest.mark.long
def test_a_trap_may_fill_the_hole_of_a_solid():
    """The membrane's κ(1 − α) = 0.5 and the solid's 2 act in series."""
    ring, core = ({"file": CELL, "select": k, "smooth": False} for k in (1, 2))
    filled = Problem(domain=BOX, traps=[ring | {"reactivity": 2}, core | {"permeability": 1}], start=[20, 21])
    alone = Problem(domain=core | {"reactivity": 0.4}, start=[20, 21])
    found, expected = (snobm.simulate(problem, paths=2e4, seed=1).mfpt for problem in (filled, alone))
    assert abs(found.value - expected.value) < 4.5 * np.hypot(found.stderr, expected.stderr) < 0.1 * expected.value


def start_in(place, names):
    traps = [{"shape": "disk", "center": [10 * k + 9, 9], "radius": 2, "name": name} for k, name in enumerate(names)]
    return Problem(domain=BOX, traps=[trap | {"permeability": 1} for trap in traps], start={"uniform": place})


def test_text_is_a_name_and_a_bare_number_is_a_place():
    with pytest.warns(match="taken as the name of traps.0."):
        assert start_in("1", [1, 2]).start.uniform == 0
    with pytest.warns(match="taken as the place of traps.1."):
        assert start_in(1, [1, 2]).start.uniform == 1
    for place, names, meant in [("2", [1, 2], 1), ("1", "ab", 1), (1, [0, 1], 1), ("1e3", ["1e3"], 0)]:
        assert (problem := start_in(place, names)).start.uniform == meant and not problem.warnings
    with pytest.raises(InputError, match="no trap 2"), pytest.warns(match="in quotes"):
        start_in(2, [1, 2])
