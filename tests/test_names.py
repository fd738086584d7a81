"""A trap's name in a picture is never in its neighbour."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import snobm
from snobm.plots.geometry import draw_geometry

ROOM = {"shape": "box", "lower": [-5, -5], "upper": [25, 25]}


def places(traps):
    problem = snobm.Problem(domain=ROOM, traps=traps, start=[-1, -1])
    draw_geometry(axes := Figure().add_subplot(), problem)
    assert [text.get_text() for text in axes.texts] == [trap.name for trap in problem.traps]
    return [(trap.geometry, np.array([text.xy])) for trap, text in zip(problem.traps, axes.texts, strict=True)]


@pytest.mark.parametrize("count", [3, 14])
def test_slanted_cells_that_touch_hold_their_own_names(count):
    cells = [
        {"name": f"cell {k}", "shape": "polygon", "vertices": [[0, k], [9, k + 6], [9, k + 7], [0, k + 1]]}
        for k in range(count)
    ]
    for shape, place in places([cell | {"permeability": 1} for cell in cells]):
        assert shape.depth(place)[0] > 0.1


def test_a_ring_holds_its_name_outside_its_hole():
    y, x = np.indices((20, 20)) - 9.5
    rings = np.digitize(np.hypot(x, y), [7, 9.9]) == 1
    dots = [
        {"name": f"dot {k}", "shape": "disk", "center": [k, 22], "radius": 0.3, "permeability": 1} for k in range(12)
    ]
    for shape, place in places([{"file": rings.astype(int), "permeability": 1}, *dots]):
        assert shape.depth(place)[0] > 0.1


def test_a_few_traps_with_room_have_their_names_above_them():
    cell = {"name": "cell", "shape": "disk", "center": [9, 9], "radius": 6, "permeability": 1}
    found = places([cell, cell | {"name": "nucleus", "radius": 2}])
    assert np.allclose([place[0] for _, place in found], [[9, 15], [9, 11]])


def test_the_name_of_a_cell_is_clear_of_its_nucleus():
    cells = [{"name": "cell", "shape": "box", "lower": [0, 4 * k], "upper": [4, 4 * k + 4]} for k in range(2)]
    nucleus = {"name": "nucleus", "shape": "disk", "center": [2, 2.5], "radius": 1}
    (cell, place), _, (inner, _) = places([trap | {"permeability": 1} for trap in [*cells, nucleus]])
    assert cell.depth(place)[0] > 0.5 and inner.depth(place)[0] < -0.5
